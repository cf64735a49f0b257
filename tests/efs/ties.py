# Copyright (c) 2026 The ovs-express authors.
# SPDX-License-Identifier: Apache-2.0

"""What ovs-efs must get right where rules of equal priority overlap.

Stock picks one of the tied rules, so the oracle gives each its turn: it
breaks the ties with priorities, in enough ways, and gathers the outcomes.
That is right as long as a packet visits each table at most once.
"""

import collections
import itertools
import re

from . import Wrong
from .checks import Checks, listing, parse_witness
from .program import DONE, FOUND
from .rules import text


def _number(name, line, default):
    found = re.search(rf"\b{name}=(\d+)", line)
    return int(found[1]) if found else default


def resolutions(flows):
    """Yields 'flows' with its ties broken, first in favor of earlier lines."""
    levels = collections.defaultdict(list)
    for line in flows.splitlines():
        if "actions=" in line:
            key = _number("table", line, 0), _number("priority", line, 32768)
            levels[key].append(re.sub(r"priority=\d+,?", "", line))
    widths = collections.Counter()
    for (table, _), lines in levels.items():
        widths[table] = max(widths[table], len(lines))

    for choice in itertools.product(*map(range, widths.values())):
        turns = dict(zip(widths, choice))
        ordered = []
        for (table, _), lines in sorted(levels.items(), reverse=True):
            turn = turns[table] % len(lines)
            ordered += lines[turn:] + lines[:turn]
        yield text(f"priority={len(ordered) - i},{line}"
                   for i, line in enumerate(ordered))


class TieChecks(Checks):
    SINGLE = ("flatten", "minimize", "lint")

    def flatten(self, case):
        flows = text(case.rules)
        result = self.efs(case, "flatten", rules=flows)
        self.counts["flattened"] += 1
        if self._is_ambiguous(case) and not result.stderr:
            raise Wrong("flatten does not warn of a tie")
        earlier = self._sets(case, next(resolutions(flows)))
        self._same(case, "flatten", earlier, result.stdout)

    def minimize(self, case):
        small = self.efs(case, "minimize", rules=text(case.rules)).stdout
        self._same(case, "minimize", self._sets(case, text(case.rules)), small)
        self._prove(case, "minimize", small)

    def lint(self, case):
        output, findings = self._lint(case)
        if self._is_ambiguous(case) and not findings["ambiguous"]:
            raise Wrong("lint misses a tie", output)
        for line in findings["ambiguous"]:
            rule = case.rules[line - 1]
            if not any(rule.ties_with(other) and rule.actions != other.actions
                       for other in case.rules):
                raise Wrong("lint finds a tie where there is none", output)

    def mutant(self, case):
        flows = text(case.rules), text(case.mutant)
        first, second = (self._sets(case, f) for f in flows)
        result = self.efs(case, "equiv", allow=(DONE, FOUND), rules=flows[0],
                          mutant=flows[1])
        if result.returncode == DONE:
            self._same(case, "a mutant that equiv accepts", first, flows[1])
            self.counts["mutants equal"] += 1
            return
        packet = parse_witness(result.stdout)
        self.stock.admit(packet)
        a, b = (self._sets(case.but(packets=[packet]), f) for f in flows)
        if first == second or a == b:
            raise Wrong("equiv's packet has the same outcomes in stock", a,
                        result.stdout)
        self.counts["mutants differ"] += 1

    def _sets(self, case, flows):
        """Returns the possible outcomes of each packet."""
        return [set(outcomes) for outcomes in zip(*(
            self.stock.outcomes(case, way) for way in resolutions(flows)))]

    def _is_ambiguous(self, case):
        return any(len(s) > 1 for s in self._sets(case, text(case.rules)))

    def _same(self, case, what, expected, flows):
        for packet, a, b in zip(case.packets, expected,
                                self._sets(case, flows)):
            if a != b:
                raise Wrong(f"{what} changes a packet's outcomes", packet,
                            f"before: {sorted(a)}", f"after:  {sorted(b)}",
                            listing("result", flows))
        self.counts["packets"] += len(case.packets)
