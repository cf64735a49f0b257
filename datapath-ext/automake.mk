# Copyright (c) 2026 The ovs-express authors.
# SPDX-License-Identifier: Apache-2.0

libexpress_a_SOURCES += \
	datapath-ext/ebt-burst-avx2.c \
	datapath-ext/ebt-burst-avx512.c \
	datapath-ext/ebt-burst-template.h \
	datapath-ext/ebt-burst.c \
	datapath-ext/ebt-burst.h \
	datapath-ext/exdp-graph.c \
	datapath-ext/exdp-graph.h \
	datapath-ext/exdp-input.c \
	datapath-ext/exdp-key.c \
	datapath-ext/exdp-key.h \
	datapath-ext/exdp-memo.c \
	datapath-ext/exdp-memo.h \
	datapath-ext/exdp-parse.c \
	datapath-ext/exdp-parse.h \
	datapath-ext/exdp-private.h \
	datapath-ext/exdp.c \
	datapath-ext/exdp.h
