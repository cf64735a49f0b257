# Copyright (c) 2026 The ovs-express authors.
# SPDX-License-Identifier: Apache-2.0

"""What the daemon-level tests share: a private switch, and packets for it."""


class Failure(Exception):
    """The switch did not do what a test required."""
