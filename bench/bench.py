# Copyright (c) 2026 The ovs-express authors.
# SPDX-License-Identifier: Apache-2.0
"""Measures the forwarding rate and the memory of stock Open vSwitch's caches
and of the ExTable, on one PMD thread, and then the hit rates of the popularity
model and of CacheFlow, in simulation.  See docs/benchmark.rst."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import NamedTuple

import caching
import command
import filters
import host
import liteflow
import packets
import pipelines
import plot
import prediction
import switch
import tables
from command import say, status
from traffic import Output

SIMULATED = ["prediction", "caching"]
PARTS = ["forwarding", *SIMULATED, "liteflow"]

STOCK = {"extable-enable": "false"}
STOCK_SMC = {**STOCK, "smc-enable": "true", "emc-insert-inv-prob": "0"}
EXTABLE = {"extable-enable": "true"}

N_WIRE_FLOWS = 1000
N_COMPARED = 10_000

ROW = ("{:<12} {:<8} {:>9} | {:>7} {:>7} {:>4} |"
       " {:>7} {:>4} {:>7} {:>7}  {}")
HEADING = (
    ROW.format("", "", "", "stock", "+SMC", "", "ExTable", "", "share",
               "times", ""),
    ROW.format("filters", "pipeline", "flows", "Mpps", "Mpps", "MiB", "Mpps",
               "MiB", "of wire", "stock", "output"))


class Result(NamedTuple):
    mpps: float
    mib: float          # Growth of the switch's memory under traffic.
    output: Output
    hits: int           # ExTable hits while it produced 'output'.


class Benchmark:
    def __init__(self, scratch: Path, args: argparse.Namespace) -> None:
        self.scratch = scratch
        self.args = args
        self.trace = scratch / "trace"

    def generate_trace(self, rules: list[filters.Filter],
                       n_flows: int) -> None:
        status(f"generating {n_flows:,} flows")
        packets.write_trace(self.trace, rules, n_flows, self.args.seed)

    def measure(self, label: str, flows: list[str],
                config: dict[str, str]) -> Result:
        """Runs the current trace through 'flows' in a new switch."""
        status(f"{label}: loading {len(flows):,} OpenFlow rules")
        with switch.running(self.scratch, self.trace, config) as ovs:
            ovs.load(flows)
            idle_mib = ovs.heap_mib()

            # Stock is quickest while it has few megaflows.  The ExTable's
            # output means something only once it has learned.
            output, hits = ovs.traffic.replay(N_COMPARED), 0
            rate = ovs.traffic.rate(label, self.args.warm_up,
                                    self.args.seconds)
            mib = ovs.heap_mib() - idle_mib
            if config["extable-enable"] == "true":
                hits = -ovs.extable_hits()
                output = ovs.traffic.replay(N_COMPARED)
                hits += ovs.extable_hits()
        return Result(rate / 1e6, mib, output, hits)

    def row(self, workload: tuple[str, str, str], flows: list[str],
            wire: float) -> bool:
        """Prints one line of the table, and returns whether it is valid."""
        label = " ".join(workload)
        stock = self.measure(f"{label}, stock", flows, STOCK)
        smc = self.measure(f"{label}, stock with SMC", flows, STOCK_SMC)
        ours = self.measure(f"{label}, ExTable", flows,
                            {**EXTABLE, **dict(self.args.set)})
        verdict = ("DIFFERS" if not stock.output == smc.output == ours.output
                   else "same" if ours.hits else "NO HITS")
        say(ROW.format(
            *workload, f"{stock.mpps:.3f}", f"{smc.mpps:.3f}",
            round(stock.mib), f"{ours.mpps:.3f}", round(ours.mib),
            f"{ours.mpps / wire:.1%}",
            f"{ours.mpps / max(stock.mpps, smc.mpps):.2f}", verdict))
        return verdict == "same"


def setting(text: str) -> tuple[str, str]:
    """An argparse type: KEY=VALUE."""
    key, equals, value = text.partition("=")
    if not key or not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not KEY=VALUE")
    return key, value


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="./run bench", description=__doc__)
    add = parser.add_argument
    add("files", nargs="*", type=Path, metavar="FILE",
        help="ClassBench filter set, plain or gzipped (default: generate one)")
    add("--only", choices=PARTS, help="run just this part (default: all)")
    add("--plots", type=Path, metavar="DIR",
        help="draw prediction and caching into DIR (needs matplotlib)")
    add("--routes", type=Path, action="append", default=[], metavar="FILE",
        help="routing table for caching, as flows (default: generate one)")
    add("--rules", type=command.count, default=3000, metavar="N",
        help="filters to generate (default: %(default)s)")
    add("--pipeline", nargs="+", choices=pipelines.BY_NAME,
        default=list(pipelines.BY_NAME), help="(default: all)")
    add("--flows", nargs="+", type=command.count, metavar="N",
        default=[1000, 100_000, 1_000_000],
        help="flows in the traffic (default: 1000 100000 1000000)")
    add("--warm-up", type=command.duration, default=6, metavar="SECONDS",
        help="traffic before each measurement (default: %(default)s)")
    add("--seconds", type=command.duration, default=3,
        help="length of each measurement (default: %(default)s)")
    add("--seed", type=int, default=1,
        help="for generated input (default: %(default)s)")
    add("--set", type=setting, action="append", default=[],
        metavar="KEY=VALUE", help="other_config for the ExTable's runs")
    return parser.parse_args()


def forward(scratch: Path, args: argparse.Namespace,
            filter_sets: list[tuple[str, list[filters.Filter]]]) -> bool:
    """Prints the forwarding rates, and returns whether all are valid."""
    host.isolation()
    benchmark = Benchmark(scratch, args)

    say(f"{host.describe()}; 60-byte frames")
    benchmark.generate_trace(filter_sets[0][1], N_WIRE_FLOWS)
    wire = benchmark.measure("wire rate", pipelines.wire(), STOCK).mpps
    say(f"Wire rate (stock, one rule): {wire:.3f} Mpps")
    say()
    for line in HEADING:
        say(line.rstrip())

    all_valid = True
    for name, rules in filter_sets:
        for n_flows in args.flows:
            benchmark.generate_trace(rules, n_flows)
            for pipeline in args.pipeline:
                all_valid &= benchmark.row(
                    (name, pipeline, f"{n_flows:,}"),
                    pipelines.BY_NAME[pipeline](rules), wire)
    return all_valid


def caching_tables(filter_sets: list[tuple[str, list[filters.Filter]]],
                   args: argparse.Namespace) -> list[tables.Table]:
    result = [make(name, rules) for name, rules in filter_sets
              for make in (tables.sources, tables.five_tuples)]
    result += map(tables.read_routes, args.routes)
    if not args.files and not args.routes:
        [(name, rules)] = filter_sets
        result.append(tables.routes(name, pipelines.routes(rules), name))
    return result


def main(scratch: Path) -> int:
    args = parse_arguments()
    parts = [args.only] if args.only else PARTS

    # Bad input is reported before anything is measured.
    filter_sets = [(path.stem, filters.read(path)) for path in args.files] or [
        (f"random-{args.rules}", filters.generate(args.rules, args.seed))]
    to_cache = caching_tables(filter_sets, args) if "caching" in parts else []
    if args.plots:
        plot.prepare(args.plots)

    all_valid = True
    for part in parts:
        if part != parts[0]:
            say()
        if part == "forwarding":
            all_valid = forward(scratch, args, filter_sets)
        elif part == "liteflow":
            all_valid &= liteflow.run(scratch)
        elif part == "prediction":
            prediction.run(args.plots)
        else:
            caching.run(to_cache, args.seed, args.plots)
    return 0 if all_valid else 1


def prepare() -> None:
    if parse_arguments().only not in SIMULATED:
        host.isolate_self()


if __name__ == "__main__":
    command.run(main, prepare)
