# Copyright (c) 2026 The ovs-express authors.
# SPDX-License-Identifier: Apache-2.0

efs_lib_sources += \
	lib/hitters/detect.c \
	lib/hitters/detect.h \
	lib/hitters/identify.c \
	lib/hitters/identify.h \
	lib/hitters/rule.c \
	lib/hitters/rule.h \
	lib/hitters/series.c \
	lib/hitters/series.h
