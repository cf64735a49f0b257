# Copyright (c) 2026 The ovs-express authors.
# SPDX-License-Identifier: Apache-2.0

"""The rules of one bridge, and random changes to them."""

from dataclasses import dataclass

from . import actions, matches

TAGGED = ("dl_vlan=", "vlan_tci=0x")

# Random rules lie between a table's default and the rules a profile fixes.
LOW_PRIORITIES = range(2, 1000)
PRIORITIES = range(1000, 60000)


@dataclass(frozen=True)
class Key:
    table: int
    priority: int
    match: str

    def __str__(self):
        return f"table={self.table},priority={self.priority},{self.match}"


class Pipeline:
    """Draws its matches and actions from 'profile'."""

    def __init__(self, profile, bridge):
        self.profile = profile
        self.rng = profile.rng
        self.bridge = bridge
        self.rules = {}             # From Key to (protocol, terms).
        self.classes = {}           # From table to [(needs, actions)].
        self.priorities = {}        # From table and shape to priority.
        self.unused = self.rng.sample(PRIORITIES, len(PRIORITIES))
        self.low = self.rng.sample(LOW_PRIORITIES, len(LOW_PRIORITIES))

    def priority(self, table, terms):
        """Rules share a priority only if no packet matches both, unless the
        profile asks for ties."""
        if self.profile.ties:
            return self.rng.choice(PRIORITIES[:self.profile.ties])
        key = table, matches.shape(terms), self.rng.randrange(2)
        if key not in self.priorities:
            # A rule that matches little more than a protocol would hide the
            # others, so it is usually put low.
            wide = len(terms) < 2 and self.rng.random() < 0.8
            self.priorities[key] = (self.low if wide else self.unused).pop()
        return self.priorities[key]

    def actions(self, table, protocol, terms=()):
        """Most rules share their actions with others of the same table."""
        implied = actions.IMPLIED[protocol]
        classes = self.classes.setdefault(table, [])
        usable = [text for needs, text in classes if needs in implied]
        if usable and self.rng.random() > 1 / len(usable) ** 2:
            text = self.rng.choice(usable)
        else:
            needs = self.rng.choice(implied + implied[1:])
            text = self.profile.actions(self.bridge, table, needs)
            classes.append((needs, text))
        if text == "drop" and len(terms) < 2:
            text = self.profile.onward(self.bridge, table)
        if (any(term.startswith(TAGGED) for term in terms)
                and text != "drop" and not text.startswith("meter")
                and self.rng.random() < 0.6):
            text = f"{actions.tagged(self.rng)},{text}"
        return text

    def line(self, key, protocol, terms):
        """Records a rule and returns it with a cookie and actions."""
        self.rules[key] = protocol, terms
        return (f"cookie={self.rng.randrange(1, 1 << 16):#x},{key} "
                f"actions={self.actions(key.table, protocol, terms)}")

    def add(self, table):
        protocol, terms = self.profile.match(self.bridge, table)
        key = Key(table, self.priority(table, terms), ",".join(terms))
        return self.line(key, protocol, terms)

    def default(self, table, protocol):
        """Returns a rule for the packets of 'protocol' that no other matches.
        It never drops, so that traffic reaches every table."""
        key = Key(table, 0, protocol)
        self.rules[key] = protocol, ()
        return f"{key} actions={self.profile.onward(self.bridge, table)}"

    def change(self):
        """Returns one flow-mod, as a line for 'ovs-ofctl add-flows'."""
        key = self.rng.choice(list(self.rules))
        protocol, terms = self.rules[key]
        roll = self.rng.random()
        if roll < 0.35 or not key.priority:
            return f"add {self.add(key.table)}"
        if roll < 0.45:
            flag = self.rng.choice(("", "reset_counts,"))
            return f"add {flag}{self.line(key, protocol, terms)}"

        # Which of two tied rules wins depends on when deleted rules leave
        # the classifier, and that is up to RCU.
        if roll < 0.7 or self.profile.ties:
            return (f"modify_strict {key} "
                    f"actions={self.actions(key.table, protocol, terms)}")
        del self.rules[key]
        if roll < 0.95 or len(terms) < 3:
            return f"delete_strict {key}"
        return f"delete table={key.table},{key.match}"
