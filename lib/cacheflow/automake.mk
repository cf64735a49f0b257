# Copyright (c) 2026 The ovs-express authors.
# SPDX-License-Identifier: Apache-2.0

libexpress_a_SOURCES += \
	lib/cacheflow/graph.c \
	lib/cacheflow/graph.h \
	lib/cacheflow/plan.c \
	lib/cacheflow/plan.h \
	lib/cacheflow/table.c \
	lib/cacheflow/table.h

check_PROGRAMS += tests/unit/test-cacheflow
tests_unit_test_cacheflow_SOURCES = tests/unit/test-cacheflow.c
tests_unit_test_cacheflow_CFLAGS = $(unit_cflags)
tests_unit_test_cacheflow_LDADD = $(unit_libs)

check_PROGRAMS += tests/unit/test-cacheflow-plan
tests_unit_test_cacheflow_plan_SOURCES = tests/unit/test-cacheflow-plan.c
tests_unit_test_cacheflow_plan_CFLAGS = $(unit_cflags)
tests_unit_test_cacheflow_plan_LDADD = $(unit_libs)
