# Copyright (c) 2026 The ovs-express authors.
# SPDX-License-Identifier: Apache-2.0

libexpress_a_SOURCES += \
	lib/predict/frequency.c \
	lib/predict/frequency.h \
	lib/predict/hmm.c \
	lib/predict/hmm.h \
	lib/predict/predict.c \
	lib/predict/predict.h

check_PROGRAMS += tests/unit/test-predict
tests_unit_test_predict_SOURCES = tests/unit/test-predict.c
tests_unit_test_predict_CFLAGS = $(unit_cflags)
tests_unit_test_predict_LDADD = $(unit_libs)
