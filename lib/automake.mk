# Copyright (c) 2026 The ovs-express authors.
# SPDX-License-Identifier: Apache-2.0

libexpress_a_SOURCES += \
	lib/express-version.h \
	lib/budget/budget.c \
	lib/budget/budget.h \
	lib/ebt/arena.c \
	lib/ebt/build.c \
	lib/ebt/cut.c \
	lib/ebt/ebt.h \
	lib/ebt/format.h \
	lib/ebt/lookup.c \
	lib/ebt/private.h \
	lib/ebt/search.c \
	lib/ebt/update.c \
	lib/efs/cube.c \
	lib/efs/cube.h \
	lib/efs/overlap.c \
	lib/efs/overlap.h \
	lib/efs/table.c \
	lib/efs/table.h
