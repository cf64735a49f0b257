# Copyright (c) 2026 The ovs-express authors.
# SPDX-License-Identifier: Apache-2.0
"""Rebuilds CacheFlow's experiments, with the help of caching.c.  See
docs/caching-figures.rst."""

from __future__ import annotations

import math
import random
from pathlib import Path
from typing import NamedTuple

import plot
import simulator
from command import say, status
from tables import Match, Table

# Budgets, in percent of a table's rules.
PERCENTS = (0.5, 1, 2, 5, 10)
PRINTED_PERCENTS = (1, 5)

# In the order of weigh()'s results.
WEIGHTINGS = {"size": "weighted by size", "zipf": "Zipf weights"}

SERIES = ("dependent", "cover", "mixed", "cover merged", "mixed merged",
          "bound")

# The paper's budgets and hit rates, by the kind of table.
PAPER: dict[str, list[tuple[float, float]]] = {
    "sources": [(1, 87), (5, 90)],
    "routes": [(5, 70)],
}

ROW = "{:<8} {:>6} {:>6} | {:>9} {:>6} {:>6} | {:>6} {:>6} | {:>6} | {:>7}"
HEADING = (
    ROW.format("", "", "", "", "", "", "merged", "merged", "", "slowest"),
    ROW.format("weights", "budget", "rows", "dependent", "cover", "mixed",
               "cover", "mixed", "bound", "seconds"))


class Result(NamedTuple):
    """For one weighting and budget."""
    hits: dict[str, float]      # Percent of the weight, for each of SERIES.
    seconds: list[float]        # For each method.


def run(tables: list[Table], seed: int, plots: Path | None) -> None:
    """Prints the results, and draws into the directory 'plots' if given."""
    say("CacheFlow: hits, in percent of the weight (the paper's, by size: 87% "
        "with 1% of\nClassBench sources, and 70% with 5% of Stanford's "
        "routes)")
    for table in tables:
        say()
        results = measure(table, seed)
        print_results(table, results)
        if plots:
            draw(table, results, plots)


def weigh(rules: list[Match], seed: int) -> list[list[float]]:
    """Returns the weights of 'rules' under each of WEIGHTINGS, in percent."""
    ranks = random.Random(seed).sample(range(len(rules)), len(rules))
    weightings = ([2.0 ** -rule.fixed_bits() for rule in rules],
                  [1 / (1 + rank) for rank in ranks])
    return [percentages(weights) for weights in weightings]


def percentages(weights: list[float]) -> list[float]:
    total = sum(weights)
    return [100 * weight / total for weight in weights]


def rows(table: Table, percent: float) -> int:
    return math.ceil(len(table.rules) * percent / 100)


def measure(table: Table, seed: int) -> dict[tuple[str, int], Result]:
    """Describes 'table', and returns its results by weighting and rows."""
    status(f"caching: {table.name}, {table.kind}")
    weightings = weigh(table.rules, seed)
    budgets = sorted({rows(table, percent) for percent in PERCENTS})
    graph, *lines = simulator.call("caching", *budgets, stdin="".join(
        " ".join([*(f"{word.value:x}/{word.mask:x}" for word in rule),
                  *map(repr, weights)]) + "\n"
        for rule, *weights in zip(table.rules, *weightings)))

    edges, depth, seconds = graph.split(",")
    say(f"{table.name}, {table.kind}: {len(table.rules):,} rules, "
        f"{int(edges):,} edges, longest chain {int(depth):,}, "
        f"graph in {float(seconds):.2f} s")

    # No cache beats the heaviest rules, taken with no regard for the others.
    results = {
        (name, n): Result({"bound": sum(sorted(weights)[-n:])}, [])
        for name, weights in zip(WEIGHTINGS, weightings) for n in budgets}
    for line in lines:
        weighting, method, n_rows, plain, merged, seconds = line.split(",")
        result = results[list(WEIGHTINGS)[int(weighting)], int(n_rows)]
        result.hits[method] = float(plain)
        result.hits[f"{method} merged"] = float(merged)
        result.seconds.append(float(seconds))
    return results


def print_results(table: Table,
                  results: dict[tuple[str, int], Result]) -> None:
    for line in HEADING:
        say(line)
    for weighting in WEIGHTINGS:
        for percent in PRINTED_PERCENTS:
            result = results[weighting, rows(table, percent)]
            say(ROW.format(weighting, f"{percent}%",
                           f"{rows(table, percent):,}",
                           *(f"{result.hits[name]:.1f}" for name in SERIES),
                           f"{max(result.seconds):.2f}"))


def draw(table: Table, results: dict[tuple[str, int], Result],
         plots: Path) -> None:
    for weighting, title in WEIGHTINGS.items():
        series: dict[str, list[tuple[float, float]]] = {
            name: [(percent,
                    results[weighting, rows(table, percent)].hits[name])
                   for percent in PERCENTS]
            for name in SERIES}
        if weighting == "size" and table.kind in PAPER:
            series["the paper"] = PAPER[table.kind]
        plot.lines(
            plots / f"caching-{table.name}-{table.kind}-{weighting}.svg",
            f"{table.name}, {table.kind}: {title}",
            "Budget (% of the rules)", "Hits (%)", series)
