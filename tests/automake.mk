# Build rules for tests/.  tests/run runs what they build.

TESTSUITE_AT = \
	tests/testsuite.at \
	tests/macros.at \
	tests/changes.at \
	tests/commands.at \
	tests/counters.at \
	tests/field-failures.at \
	tests/misses.at \
	tests/pmd.at \
	tests/settings.at \
	tests/tables.at

EXTRA_DIST += \
	$(TESTSUITE_AT) tests/differential tests/functions.sh tests/harness \
	tests/run tests/stress

check_DATA += tests/testsuite
CLEANFILES += tests/testsuite tests/testsuite.log
tests/testsuite: $(TESTSUITE_AT)
	$(AM_V_GEN)$(MKDIR_P) tests && \
	autom4te --language=autotest --no-cache -I $(srcdir) -o $@.tmp \
	    $(srcdir)/tests/testsuite.at && \
	mv $@.tmp $@

include tests/unit/automake.mk
