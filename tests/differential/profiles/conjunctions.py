# Copyright (c) 2026 The ovs-express authors.
# SPDX-License-Identifier: Apache-2.0

"""Conjunctive matches among ordinary rules."""

from .. import matches
from ..pipeline import Key
from ..steps import Ofctl
from .base import Profile


class Conjunctions(Profile):
    """Several conjunctions at a priority, which share clauses.

    Which of two satisfied conjunctions wins depends on the classifier's
    history, so here each one has ports of its own in its first clause.
    """
    protocols = ("tcp", "tcp", "tcp", "tcp", "ip", "udp", "")
    n_tables = (2, 4)
    table_sizes = (1, 3, 6)
    exclusive = True

    def __init__(self, seed, mode):
        super().__init__(seed, mode)
        self.clauses = {}           # From Key to conjunction actions.
        self.last_id = 0

    def load(self):
        yield from super().load()
        lines = []
        for table in range(self.last_table + 1):
            for _ in range(self.rng.randint(1, 3)):
                lines += self.level(table)
        yield Ofctl("add-flows br0 -", tuple(lines))

    def clause(self, table, priority, term, action):
        key = Key(table, priority, f"tcp,{term}")
        shared = self.clauses.setdefault(key, [])
        if action not in shared:
            shared.append(action)
        return f"add {key} actions={','.join(shared)}"

    def term(self, field):
        if field == "reg0":
            return f"reg0={self.rng.randrange(2)}/1"
        return matches.header(self.pools, field)

    def level(self, table):
        """Yields the rules of the conjunctions at a new priority."""
        rng = self.rng
        priority = self.pipelines["br0"].unused.pop()
        ports = sorted(set(self.pools.values["tp_src"]))
        rng.shuffle(ports)
        n = rng.randint(1, 3)
        for i in range(n):
            self.last_id += 1
            own = ports[i::n] if self.exclusive else rng.sample(ports, 3)
            dimensions = [[f"tp_dst={port}" for port in own]]
            for field in rng.sample(("nw_src", "nw_dst", "tp_src", "reg0"),
                                    rng.choice((1, 1, 2))):
                dimensions.append([self.term(field)
                                   for _ in range(rng.randint(2, 5))])
            for k, terms in enumerate(dimensions, 1):
                action = f"conjunction({self.last_id},{k}/{len(dimensions)})"
                for term in terms:
                    yield self.clause(table, priority, term, action)
            yield from self.outcomes(table, priority)

    def outcomes(self, table, priority):
        """Yields the conj_id rules: one, several, or none at all."""
        rng = self.rng
        pipeline = self.pipelines["br0"]
        for i in range(rng.choice((0, 1, 1, 1, 2, 2))):
            terms = ["tcp", f"conj_id={self.last_id}"]
            if i or rng.random() < 0.3:
                terms += matches.headers(self.pools, "tcp", 1)
            rank = (priority if not i and rng.random() < 0.6
                    else pipeline.unused.pop())
            key = Key(table, rank, ",".join(terms))
            yield f"add {pipeline.line(key, 'tcp', terms)}"
        if rng.random() < 0.2:
            # A clause that itself depends on a conjunction.
            outer = self.last_id + 1000
            rank = pipeline.unused.pop()
            yield self.clause(table, rank, f"conj_id={self.last_id}",
                              f"conjunction({outer},1/2)")
            yield self.clause(table, rank, self.term("nw_src"),
                              f"conjunction({outer},2/2)")
            yield (f"add table={table},priority={rank},conj_id={outer} "
                   f"actions={self.output('br0')}")

    def change(self):
        rng = self.rng
        roll = rng.random()
        key = rng.choice(list(self.clauses))
        if roll < 0.25:
            yield from super().change()
        elif roll < 0.5 or not self.exclusive:
            yield Ofctl("--bundle add-flows br0 -",
                        tuple(self.level(key.table)))
        elif roll < 0.75 or "tp_dst" in key.match:
            del self.clauses[key]
            yield Ofctl("add-flows br0 -", (f"delete_strict {key}",))
        else:
            yield Ofctl("add-flows br0 -", (self.clause(
                key.table, key.priority, self.term("nw_dst"),
                rng.choice(self.clauses[key])),))


class ConjunctionTies(Conjunctions):
    """Conjunctions of one priority that a packet can satisfy together."""
    modes = ("main", "pmd")
    exclusive = False
    ties = 50
    min_repeated = 0.2
    min_fresh = 0.05
