# Copyright (c) 2026 The ovs-express authors.
# SPDX-License-Identifier: Apache-2.0

"""Groups, meters, clones and patch ports."""

from .. import actions
from ..steps import Appctl, Ofctl, Settle, Vsctl
from .base import Profile


class Groups(Profile):
    """Groups of every type, chained, modified, and with ports going down."""
    counters = Profile.counters + ("groups",)
    kinds = ("all", "indirect", "ff", "select", "select", "all")

    def bucket(self, group, kind):
        rng = self.rng
        parts = []
        if kind == "ff":
            parts.append(f"watch_port:{rng.choice(self.outputs)}")
        elif kind == "select":
            parts.append(f"weight:{rng.choice((50, 100))}")
            if rng.random() < 0.3:
                parts.append(f"watch_port:{rng.choice(self.outputs)}")
        ends = [self.output("br0"), f"resubmit(,{self.last_table})"]
        if group > 1:
            ends.append(f"group:{rng.randrange(1, group)}")
        change = rng.choice((actions.load(rng), actions.load(rng),
                             actions.rewrite(self.pools, "")))
        return ",".join([*parts, f"actions={change}", rng.choice(ends)])

    def group(self, group):
        kind = self.kinds[group - 1]
        n = 1 if kind == "indirect" else self.rng.randint(2, 3)
        head = f"group_id={group},type={kind}"
        if kind == "select" and self.rng.random() < 0.5:
            head += ",selection_method=dp_hash"
        return ",".join([head] + [f"bucket={self.bucket(group, kind)}"
                                  for _ in range(n)])

    def prepare(self):
        yield Ofctl("add-groups br0 -", tuple(
            self.group(i + 1) for i in range(len(self.kinds))))

    def action(self, bridge, table, protocol):
        # Buckets lead to the last table, so its rules use no groups.
        if table < self.last_table and self.rng.random() < 0.35:
            return f"group:{self.rng.randint(1, len(self.kinds))}"
        return super().action(bridge, table, protocol)

    def change(self):
        rng = self.rng
        roll = rng.random()
        if roll < 0.45:
            group = self.group(rng.randint(1, len(self.kinds)))
            yield Ofctl(f"{rng.choice(('', '--bundle '))}add-groups br0 -",
                        (f"modify {group}",))
        elif roll < 0.7:
            yield Ofctl(f"mod-port br0 {rng.choice(self.outputs[2:])} "
                        f"{rng.choice(('up', 'down', 'down'))}")
            yield Settle()
        else:
            yield from super().change()


class Meters(Profile):
    """Meters that run dry in every round, and are refilled by hand."""
    counters = Profile.counters + ("meters",)
    modes = ("main",)               # A PMD thread reads the clock lazily.
    frozen = True

    def meter(self, meter):
        unit = "pktps" if meter % 2 else "kbps"
        return (f"meter={meter},{unit},burst,stats,band=type=drop,"
                f"rate={self.rng.randint(5, 40)},"
                f"burst_size={self.rng.randint(5, 40)}")

    def prepare(self):
        for meter in 1, 2, 3:
            yield Ofctl(f"add-meter br0 {self.meter(meter)}")

    def actions(self, bridge, table, protocol):
        text = super().actions(bridge, table, protocol)
        if text != "drop" and self.rng.random() < 0.4:
            return f"meter:{self.rng.randint(1, 3)},{text}"
        return text

    def change(self):
        yield Appctl("time/warp 500")
        if self.rng.random() < 0.4:
            yield Ofctl(f"mod-meter br0 {self.meter(self.rng.randint(1, 3))}")
            yield Settle()
        else:
            yield from super().change()


class Clones(Profile):
    """clone, whose changes to the packet must not leak out of it."""

    def action(self, bridge, table, protocol):
        rng = self.rng
        if rng.random() < 0.35:
            end = (f"resubmit(,{self.later(table)})"
                   if table < self.last_table and rng.random() < 0.6
                   else self.output(bridge))
            return f"clone({self.action(bridge, table, protocol)},{end})"
        return super().action(bridge, table, protocol)


class Patches(Profile):
    """Two bridges, each with a pipeline, joined by patch ports."""
    bridges = ("br0", "br1")
    n_tables = (2, 3)

    def topology(self):
        yield from super().topology()
        yield self.bridge("br1")
        for number in 5, 6:
            yield self.port("br1", number)
        for n in 10, 11:
            for bridge, name, peer in ("br0", "a", "b"), ("br1", "b", "a"):
                yield (f"add-port {bridge} {name}{n} -- set interface "
                       f"{name}{n} type=patch options:peer={peer}{n} "
                       f"ofport_request={n}")

    def load(self):
        for bridge in self.bridges:
            yield from self.load_random(bridge)

    def output(self, bridge):
        ports = (3, 4, 10, 10, 11) if bridge == "br0" else (5, 6)
        return f"output:{self.rng.choice(ports)}"

    def change(self):
        if self.rng.random() < 0.3:
            peer = self.rng.choice(("b11", "nowhere"))
            yield Vsctl(f"set interface a11 options:peer={peer}")
            yield Settle()
        else:
            yield from super().change()


class Ports(Profile):
    """Flooding and output by register, as ports come, go and are blocked."""
    counters = ("rules", "tables")

    def __init__(self, seed, mode):
        super().__init__(seed, mode)
        self.has_port = True

    def output(self, bridge):
        return self.rng.choice((
            "flood", "all", "in_port", "output:reg1[0..1]",
            "output(port=3,max_len=40)", "output:4", super().output(bridge)))

    def change(self):
        rng = self.rng
        if rng.random() < 0.4:
            yield Vsctl("del-port p4" if self.has_port
                        else self.port("br0", 4))
            self.has_port = not self.has_port
        else:
            flag = rng.choice(("flood", "no-flood", "forward", "no-forward"))
            yield Ofctl(f"mod-port br0 {rng.randint(1, 3)} {flag}",
                        version="OpenFlow10")
        yield Settle()
