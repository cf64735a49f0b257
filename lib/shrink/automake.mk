# Copyright (c) 2026 The ovs-express authors.
# SPDX-License-Identifier: Apache-2.0

efs_lib_sources += \
	lib/shrink/field.c \
	lib/shrink/lengths.c \
	lib/shrink/merge.c \
	lib/shrink/ortc.c \
	lib/shrink/ortc.h \
	lib/shrink/prefix.c \
	lib/shrink/private.h \
	lib/shrink/prune.c \
	lib/shrink/shrink.c \
	lib/shrink/shrink.h \
	lib/shrink/table.c \
	lib/shrink/widen.c

check_PROGRAMS += tests/unit/test-shrink
tests_unit_test_shrink_SOURCES = tests/unit/test-shrink.c
tests_unit_test_shrink_CFLAGS = $(unit_cflags)
tests_unit_test_shrink_LDADD = libefs-asan.a $(unit_libs)
