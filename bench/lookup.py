# Copyright (c) 2026 The ovs-express authors.
# SPDX-License-Identifier: Apache-2.0
"""The ExTable's classifier alone, beside DPDK's rte_acl."""

from __future__ import annotations

import json
import statistics

import host
import simulator
from command import Record, say, status
from filters import Filter

ROW = "{:<14} {:<10} {:<10} {:>9} {:>8} {:>8} {:>12}  {}"


def run(filter_sets: list[tuple[str, list[Filter]]],
        seed: int) -> list[Record]:
    say(f"The lookup alone; {host.describe().partition(';')[0]}")
    say(ROW.format("filters", "classifier", "method", "ns/lookup", "build s",
                   "MiB", "us/update", "output"))
    records = []
    pairs = []
    for name, rules in filter_sets:
        status(f"{name}: building and looking up")
        ours, theirs = map(json.loads, simulator.call(
            "lookup", seed, stdin="".join(f"{rule}\n" for rule in rules)))
        built = [result for result in (ours, theirs) if "digest" in result]
        same = len({result.pop("digest") for result in built}) == 1
        for result in built:
            result.update(filters=name, output="same" if same else "DIFFERS")
            say(ROW.format(name, result["classifier"], result["method"],
                           f"{result['lookup_ns']:.0f}",
                           f"{result['build_s']:.2f}", f"{result['mib']:.1f}",
                           f"{result['update_us']:,.0f}", result["output"]))
        records += built
        if len(built) == 2:
            pairs.append(built)
        else:
            say(f"{name}: rte_acl cannot be built")

    if pairs:
        time, memory = (
            statistics.geometric_mean(a[key] / b[key] for a, b in pairs)
            for key in ("lookup_ns", "mib"))
        say(f"In geometric mean, the ExTable takes {time:.2f} of rte_acl's "
            f"time and {memory:.2f} of its memory.")
    return records
