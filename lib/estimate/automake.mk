# Copyright (c) 2026 The ovs-express authors.
# SPDX-License-Identifier: Apache-2.0

efs_lib_sources += \
	lib/estimate/blur.c \
	lib/estimate/estimate.c \
	lib/estimate/estimate.h \
	lib/estimate/flows.c \
	lib/estimate/period.c \
	lib/estimate/period.h \
	lib/estimate/private.h \
	lib/estimate/program.c \
	lib/estimate/program.h \
	lib/estimate/query.c \
	lib/estimate/query.h \
	lib/estimate/traits.c \
	lib/estimate/winner.c
