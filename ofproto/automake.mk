# Copyright (c) 2026 The ovs-express authors.
# SPDX-License-Identifier: Apache-2.0

daemon_sources += \
	ofproto/extable-choose.c \
	ofproto/extable-choose.h \
	ofproto/extable-compile.c \
	ofproto/extable-compile.h \
	ofproto/extable-config.c \
	ofproto/extable-config.h \
	ofproto/extable-conj.c \
	ofproto/extable-conj.h \
	ofproto/extable-dump.c \
	ofproto/extable-dump.h \
	ofproto/extable-evict.c \
	ofproto/extable-evict.h \
	ofproto/extable-fields.c \
	ofproto/extable-fields.h \
	ofproto/extable-flat.c \
	ofproto/extable-flat.h \
	ofproto/extable-front.c \
	ofproto/extable-front.h \
	ofproto/extable-hooks.c \
	ofproto/extable-hooks.h \
	ofproto/extable-index.c \
	ofproto/extable-index.h \
	ofproto/extable-join.c \
	ofproto/extable-join.h \
	ofproto/extable-layout.c \
	ofproto/extable-layout.h \
	ofproto/extable-leaf.c \
	ofproto/extable-leaf.h \
	ofproto/extable-memory.c \
	ofproto/extable-memory.h \
	ofproto/extable-metrics.c \
	ofproto/extable-metrics.h \
	ofproto/extable-mirror.c \
	ofproto/extable-mirror.h \
	ofproto/extable-predict.c \
	ofproto/extable-predict.h \
	ofproto/extable-rank.c \
	ofproto/extable-rank.h \
	ofproto/extable-record.c \
	ofproto/extable-record.h \
	ofproto/extable-stage.c \
	ofproto/extable-stage.h \
	ofproto/extable-tally.c \
	ofproto/extable-tally.h \
	ofproto/extable-tree.c \
	ofproto/extable-tree.h \
	ofproto/extable-unixctl.c \
	ofproto/extable-unixctl.h \
	ofproto/extable-update.c \
	ofproto/extable-update.h \
	ofproto/extable-verify.c \
	ofproto/extable-verify.h \
	ofproto/extable.c \
	ofproto/extable.h
