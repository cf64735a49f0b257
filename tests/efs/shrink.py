# Copyright (c) 2026 The ovs-express authors.
# SPDX-License-Identifier: Apache-2.0

"""Cuts a failing case down to the rules, actions and fields it needs."""

import time

from . import Wrong
from .mutate import shorter, wider
from .rules import well_formed
from .stock import Rejected


def _replace(case, old, new):
    """Puts the rules 'new' in place of 'old', in the mutant too."""
    def edit(rules):
        return rules and [result for rule in rules
                          for result in (new if rule == old else [rule])]

    return case.but(rules=edit(case.rules), mutant=edit(case.mutant))


def _distinct(case):
    return case.rules + [rule for rule in case.mutant or ()
                         if rule not in case.rules]


def shrink(case, error, check, seconds):
    """Returns a smaller case for which check() makes the claim of 'error'."""
    deadline = time.monotonic() + seconds

    def fails(trial):
        if time.monotonic() < deadline and all(
                well_formed(rules or (), case.profile.ties)
                for rules in (trial.rules, trial.mutant)):
            try:
                check(trial)
            except Wrong as other:
                return other.claim == error.claim
            except Rejected:
                pass                # For example, a pop lost its push.
        return False

    before = None
    while before != case:
        before = case
        for simpler in (lambda rule: [[]],
                        lambda rule: [[r] for r in shorter(rule)],
                        lambda rule: [[r] for r in wider(rule)]):
            pending = _distinct(case)
            while pending:
                rule = pending.pop()
                for new in simpler(rule):
                    trial = _replace(case, rule, new)
                    if fails(trial):
                        case = trial
                        pending += new
                        break
    return case
