# A library for LD_PRELOAD.  Declaring it a program spares the project libtool.
noinst_PROGRAMS += bench/traffic.so
bench_traffic_so_SOURCES = bench/traffic.c
bench_traffic_so_CFLAGS = $(AM_CFLAGS) -fPIC
bench_traffic_so_LDFLAGS = -shared -Wl,--as-needed
bench_traffic_so_LDADD = $(OVS_SYSTEM_LIBS) -ldl

EXTRA_DIST += \
	bench/bench.py \
	bench/command.py \
	bench/demo.py \
	bench/filters.py \
	bench/host.py \
	bench/packets.py \
	bench/pipelines.py \
	bench/switch.py \
	bench/traffic.py
