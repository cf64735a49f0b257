# Copyright (c) 2026 The ovs-express authors.
# SPDX-License-Identifier: Apache-2.0

libexpress_a_SOURCES += \
	lib/qm/absorb.c \
	lib/qm/private.h \
	lib/qm/qm.c \
	lib/qm/qm.h \
	lib/qm/solve.c

check_PROGRAMS += tests/unit/test-qm
tests_unit_test_qm_SOURCES = tests/unit/test-qm.c
tests_unit_test_qm_CFLAGS = $(unit_cflags)
tests_unit_test_qm_LDADD = $(unit_libs)
