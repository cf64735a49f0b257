# Copyright (c) 2026 The ovs-express authors.
# SPDX-License-Identifier: Apache-2.0
"""Holds "ovs-efs estimate", "ovs-efs masks" and ovs-hitters to real
switches."""

# Each takes the options and a new directory, and may return a summary.
TESTS = {}


def test(function):
    TESTS[function.__name__.replace("_", "-")] = function
    return function
