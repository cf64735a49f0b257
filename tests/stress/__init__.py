# Copyright (c) 2026 The ovs-express authors.
# SPDX-License-Identifier: Apache-2.0

"""The stress test: everything changes at once, under traffic."""
