# A library for LD_PRELOAD.  Declaring it a program spares the project libtool.
if HAVE_DPDK
noinst_PROGRAMS += bench/traffic.so
endif
bench_traffic_so_SOURCES = bench/traffic.c
bench_traffic_so_CFLAGS = $(AM_CFLAGS) -fPIC
bench_traffic_so_LDFLAGS = -shared -Wl,--as-needed
bench_traffic_so_LDADD = $(OVS_SYSTEM_LIBS) -ldl

noinst_PROGRAMS += bench/caching
bench_caching_SOURCES = bench/caching.c
bench_caching_LDADD = libexpress.a $(OVS_LIBS)

noinst_PROGRAMS += bench/prediction
bench_prediction_SOURCES = \
	bench/prediction-policy.c \
	bench/prediction-policy.h \
	bench/prediction-traffic.c \
	bench/prediction-traffic.h \
	bench/prediction.c
bench_prediction_LDADD = libexpress.a $(OVS_LIBS)

if HAVE_DPDK
noinst_PROGRAMS += bench/lookup
endif
bench_lookup_SOURCES = \
	bench/lookup-acl.c \
	bench/lookup-ebt.c \
	bench/lookup.c \
	bench/lookup.h
bench_lookup_LDADD = libefs.a libexpress.a $(OVS_LIBS)

noinst_PROGRAMS += bench/fat-tree
bench_fat_tree_SOURCES = bench/fat-tree.c
bench_fat_tree_LDADD = libexpress.a $(OVS_LIBS)

EXTRA_DIST += $(patsubst $(srcdir)/%,%,$(wildcard $(srcdir)/bench/*.py))
