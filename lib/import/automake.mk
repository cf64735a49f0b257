# Copyright (c) 2026 The ovs-express authors.
# SPDX-License-Identifier: Apache-2.0

efs_lib_sources += \
	lib/import/classbench.c \
	lib/import/classbench.h \
	lib/import/expand.c \
	lib/import/expand.h \
	lib/import/range.c \
	lib/import/range.h

check_PROGRAMS += tests/unit/test-range
tests_unit_test_range_SOURCES = tests/unit/test-range.c
tests_unit_test_range_CFLAGS = $(unit_cflags)
tests_unit_test_range_LDADD = libefs-asan.a $(unit_libs)
