# Build rules for the libcheck programs.
