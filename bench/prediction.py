# Copyright (c) 2026 The ovs-express authors.
# SPDX-License-Identifier: Apache-2.0
"""Compares the popularity model with other replacement policies, in the
simulator prediction.c.  See docs/prediction-figures.rst."""

from __future__ import annotations

import statistics
from pathlib import Path
from typing import NamedTuple

import plot
import simulator
from command import say, status

ONLINE = ("model", "eq. 26", "frequency", "LRU", "EWMA 1/2", "EWMA 1/16")
POLICIES = (*ONLINE, "true rate", "oracle")

WORKLOADS = {
    "zipf": "Steady Zipf",
    "bursts": "On/off bursts",
    "drift": "Gradually drifting popularity",
    "churn": "Abruptly changing popularity",
    "scans": "Steady Zipf with scans",
}
CHANGING = ("bursts", "drift", "churn")
BUDGETS = (100, 300, 1000, 3000, 10_000)
PRINTED_BUDGETS = (100, 1000, 10_000)

# Tune the model on seeds below this one, and on no others.
FIRST_SEED = 1001

# The targets: how many points the model may trail the best online policy, and
# how much of the way from frequency to the oracle it must go under change.
MAX_DEFICIT = 1
MIN_PROGRESS = 1 / 3

# Wang and Youn's 5 tables of 20 entries, and their hit rate with 9 of each.
PAPER_BUDGETS = (15, 25, 35, 45)
PAPER_HITS = 68

COLUMNS = "{:<12} {:>6} |" + " {:>9}" * len(POLICIES)
VERDICT = "{:<12} {:>6} | {:>9} | {:<9} {:>6} {:<6} | {:>8} {:<6} | {:>9}"


class Result(NamedTuple):
    hits: float             # Percent of the packets.
    expected: float         # What the policy predicted that to be.
    replacements: float     # Per interval.


# By budget, then by policy.
Results = dict[int, dict[str, Result]]


def run(plots: Path | None) -> None:
    """Prints the tables, and draws into the directory 'plots' if given."""
    results = {name: simulate(name, BUDGETS, entries=50_000, rate=20_000,
                              tables=1, warm_up=40, intervals=120, runs=3)
               for name in WORKLOADS}
    print_table("Hits, in percent of the packets", "hits", 1, results)
    print_table("Replacements per interval", "replacements", 0, results)
    print_verdicts(results)
    paper = rebuild_paper()
    print_time()

    if plots:
        for name, title in WORKLOADS.items():
            plot.lines(plots / f"prediction-{name}.svg", title,
                       "Budget (entries)", "Hits above frequency's (points)",
                       curves(results[name], "frequency"), log_x=True)
        plot.lines(plots / "prediction-wang-youn.svg",
                   "Wang and Youn's experiment, with exponential rates",
                   "Budget (% of the entries)", "Hits (%)",
                   {**curves(paper, None), "the paper": [(45, PAPER_HITS)]})


def simulate(workload: str, budgets: tuple[int, ...], *, entries: int,
             rate: int, tables: int, warm_up: int, intervals: int,
             runs: int) -> Results:
    status(f"prediction: {workload}")
    results: Results = {budget: {} for budget in budgets}
    for line in simulator.call("prediction", "hits", workload, entries, rate,
                               tables, warm_up, intervals, FIRST_SEED, runs,
                               *budgets):
        policy, budget, hits, expected, replacements = line.split(",")
        results[int(budget)][policy] = Result(
            100 * float(hits), 100 * float(expected), float(replacements))
    return results


def print_table(title: str, field: str, digits: int,
                results: dict[str, Results]) -> None:
    say(title)
    say(COLUMNS.format("workload", "budget", *POLICIES))
    for name, by_budget in results.items():
        for budget in PRINTED_BUDGETS:
            print_row(name, budget, field, digits, by_budget[budget])
    say()


def print_row(name: str, number: int, field: str, digits: int,
              row: dict[str, Result]) -> None:
    say(COLUMNS.format(name, f"{number:,}",
                       *(f"{getattr(row[policy], field):,.{digits}f}"
                         for policy in POLICIES)))


def print_verdicts(results: dict[str, Results]) -> None:
    say(f"The model's targets: within {MAX_DEFICIT} point of the best rival, "
        f"and under change\n{MIN_PROGRESS:.0%} of the way from frequency to "
        "the oracle")
    say(VERDICT.format("workload", "budget", "predicted", "rival", "lead", "",
                       "progress", "", "true rate"))
    for name, by_budget in results.items():
        for budget, row in by_budget.items():
            hits = {policy: result.hits for policy, result in row.items()}
            rival = max(ONLINE[1:], key=hits.__getitem__)
            lead = hits["model"] - hits[rival]
            share = progress(hits, "model")
            change = ((f"{share:.0%}", verdict(share >= MIN_PROGRESS),
                       f"{progress(hits, 'true rate'):.0%}")
                      if name in CHANGING else ("", "", ""))
            error = row["model"].expected - hits["model"]
            say(VERDICT.format(name, f"{budget:,}", f"{error:+.2f}", rival,
                               f"{lead:+.2f}", verdict(lead >= -MAX_DEFICIT),
                               *change).rstrip(" |"))
    say()


def progress(hits: dict[str, float], policy: str) -> float:
    """How much of the way from frequency to the oracle 'policy' goes."""
    return ((hits[policy] - hits["frequency"])
            / (hits["oracle"] - hits["frequency"]))


def verdict(met: bool) -> str:
    return "met" if met else "MISSED"


def rebuild_paper() -> Results:
    """Prints Wang and Youn's experiment under both readings of its traffic,
    and returns the results for exponential rates and the shortest period."""
    say("Wang and Youn's experiment: hits with 45% of the entries "
        f"(theirs: {PAPER_HITS}% at period 20)")
    say(COLUMNS.format("rates", "period", *POLICIES))
    results = {}
    for rates in ("uniform", "exponential"):
        for period in (20, 40, 60):
            # A flow arrives in each unit of time, 1,000 in all.
            results[rates, period] = simulate(
                rates, PAPER_BUDGETS, entries=100, rate=period, tables=5,
                warm_up=1, intervals=1000 // period - 1, runs=1000)
            print_row(rates, period, "hits", 1, results[rates, period][45])
    say()
    return results["exponential", 20]


def print_time() -> None:
    status("prediction: timing")
    times = [1000 * float(line)
             for line in simulator.call("prediction", "time", "zipf", 100_000,
                                        60_000, 200)]
    say(f"The model's CPU time for 100,000 entries: "
        f"{statistics.median(times):.1f} ms an interval "
        f"(worst {max(times):.1f})")


def curves(results: Results,
           origin: str | None) -> dict[str, list[tuple[float, float]]]:
    """Returns each policy's hits by budget, less those of 'origin'."""
    return {policy: [(budget,
                      row[policy].hits - (row[origin].hits if origin else 0))
                     for budget, row in results.items()]
            for policy in POLICIES}
