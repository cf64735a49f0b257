# Copyright (c) 2026 The ovs-express authors.
# SPDX-License-Identifier: Apache-2.0

"""The kinds of change.  The test repeats each in a thread of its own."""

import time

from .pipeline import NOISE_TABLE, bundle, port

TEMPORARY_PORT = 7


def bundles(switch, rng):
    switch.ofctl("--bundle", "add-flows", "br0", "-",
                 stdin=bundle(rng.randrange(1, 200)))


def rules(switch, rng):
    """Changes a table that every packet visits, but that decides nothing."""
    lines = []
    for _ in range(rng.choice((1, 5, 200))):
        key = (f"table={NOISE_TABLE},priority={rng.randrange(1, 40)},udp,"
               f"nw_src=10.0.0.{rng.randrange(64)}/{rng.randint(27, 32)},"
               f"tp_dst={rng.randrange(4)}")
        actions = rng.choice((
            f"load:{rng.randrange(4)}->reg5", f"output:{TEMPORARY_PORT}",
            "group:1", "output:10", "clone(ct(table=51))",
            "learn(table=52,hard_timeout=1,eth_type=0x800,ip_dst=ip_src)"))
        lines.append(f"add {key} actions={actions}" if rng.random() < 0.5
                     else f"delete_strict {key}")
    if rng.random() < 0.05:
        lines.append(f"delete table={NOISE_TABLE}")
    switch.ofctl("add-flows", "br0", "-", stdin="\n".join(lines))
    switch.ofctl("mod-group", "br0", "group_id=1,type=select" + "".join(
        f",bucket=output:{rng.choice((4, TEMPORARY_PORT))}"
        for _ in range(rng.randint(1, 3))))


def ports(switch, rng):
    switch.vsctl(*port("br0", TEMPORARY_PORT,
                       rng.choice(("dummy", "dummy-pmd"))))
    time.sleep(rng.uniform(0, 0.4))
    switch.vsctl("del-port", f"p{TEMPORARY_PORT}")


def bridges(switch, rng):
    """Puts a bridge behind br0's patch port, and takes it away."""
    switch.vsctl(*"add-br br1 -- set bridge br1 datapath-type=dummy -- "
                 "add-port br1 b -- set interface b type=patch "
                 "options:peer=a".split(), *port("br1", 8, "dummy"))
    switch.ofctl("add-flow", "br1", "udp,tp_dst=1,actions=output:8")
    time.sleep(rng.uniform(0, 0.8))
    switch.vsctl("del-br", "br1")


def threads(switch, rng):
    time.sleep(rng.uniform(0.3, 1.5))
    switch.configure(rng.choice((
        {"pmd-cpu-mask": rng.choice((1, 2, 3, 6, 8))},
        {"pmd-cpu-mask": rng.choice((1, 2, 3, 6, 8))},
        {"n-revalidator-threads": rng.randint(1, 3)})))


def settings(switch, rng):
    time.sleep(rng.uniform(0.3, 1.2))
    switch.configure({"extable-enable": "false"})
    switch.configure({"extable-enable": "true",
                      "extable-max-memory": rng.choice((1, 512, 512)),
                      "extable-verify-inv-prob": rng.choice((0, 1, 1, 7))})


def budgets(switch, rng):
    time.sleep(rng.uniform(0.1, 0.6))
    switch.configure({
        "extable-max-entries": rng.choice((1, 4, 8, 40, 1000000)),
        "extable-interval": rng.choice((10, 10, 50)),
        "extable-policy": rng.choice(("hmm", "hmm", "frequency", "none"))})


def commands(switch, rng):
    time.sleep(rng.uniform(0, 0.2))
    switch.run("ovs-appctl", "-t", switch.path("ovs-vswitchd.ctl"),
               *rng.choice((
                   "extable/show", "extable/dump-entries", "extable/wait",
                   "extable/predict",
                   "extable/explain br0 in_port=1,udp,nw_src=10.0.0.1") * 3
                   + ("extable/flush", "revalidator/purge")).split())


CHANGES = (bundles, rules, ports, bridges, threads, settings, budgets,
           commands)
