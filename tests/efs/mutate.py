# Copyright (c) 2026 The ovs-express authors.
# SPDX-License-Identifier: Apache-2.0

"""Small changes to a pipeline.  Some change what it does, and some do not."""

from .rules import PREREQUISITES, well_formed


def without(items, i):
    return items[:i] + items[i + 1:]


def wider(rule):
    """Returns each copy of 'rule' that matches one field less."""
    return [rule.but(match={f: v for f, v in rule.match.items() if f != field})
            for field in rule.match if field not in PREREQUISITES]


def shorter(rule):
    """Returns each copy of 'rule' that has one action less."""
    return [rule.but(actions=without(rule.actions, i))
            for i in range(len(rule.actions))]


def _swapped(rule):
    # The meaning of a VLAN action would depend on the OpenFlow version.
    a = rule.actions
    return [rule.but(actions=(*a[:i], a[i + 1], a[i], *a[i + 2:]))
            for i in range(len(a) - 1) if "vlan" not in a[i] + a[i + 1]]


def _replacements(generator, rule):
    """Returns lists of rules that might take the place of 'rule'."""
    narrower = rule.but(match=generator.narrow(rule.match, 1))
    choices = [[], [narrower], [rule, generator.rule(rule.table)]]
    choices += [[generator.rng.choice(rules)]
                for rules in (wider(rule), _swapped(rule)) if rules]
    if not rule.is_clause():
        choices += [
            [rule.but(priority=generator.priority())],
            [rule.but(actions=generator.actions(rule.table, rule.match))],
            [rule, narrower.but(priority=rule.priority + 3)],
            [generator.rng.choice(shorter(rule) or [rule])]]
    return choices


def mutate(generator, rules):
    """Returns a changed copy of 'rules'.  Stock may yet reject it."""
    while True:
        i = generator.rng.randrange(len(rules))
        change = generator.rng.choice(_replacements(generator, rules[i]))
        mutant = rules[:i] + change + rules[i + 1:]
        if mutant != rules and well_formed(mutant, generator.profile.ties):
            return mutant
