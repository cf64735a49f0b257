# Copyright (c) 2026 The ovs-express authors.
# SPDX-License-Identifier: Apache-2.0

man_MANS += \
	docs/man/ovs-efs.1 \
	docs/man/ovs-extable.7 \
	docs/man/ovs-hitters.1 \
	docs/man/ovs-liteflow.7
CLEANFILES += $(man_MANS)

$(man_MANS): %: %.rst
	$(AM_V_GEN)$(MKDIR_P) $(@D) && $(RST2MAN) --halt=warning $< $@
