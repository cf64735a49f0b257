# Copyright (c) 2026 The ovs-express authors.
# SPDX-License-Identifier: Apache-2.0

"""A pipeline that reveals a packet which saw half of a bundle.

Table 0 loads a generation number, and tables 1 to 3 each pass on only the
packets of that generation.  A bundle replaces all of them with the next.  The
packets that meet one generation throughout leave by port GOOD, and any other
leaves by port TORN.  The table of noise comes last, because it recirculates,
and two passes may rightly see two generations.
"""

INPUT, GOOD, TORN = 1, 2, 3
NOISE_TABLE = 50


def port(bridge, number, kind):
    return (f"-- add-port {bridge} p{number} -- set interface p{number} "
            f"type={kind} ofport_request={number} options:n_rxq=2").split()


def bundle(generation):
    lines = [f"delete table={table},udp" for table in range(4)]
    lines.append(f"add table=0,udp actions=load:{generation}->reg0,"
                 f"resubmit(,1),resubmit(,{NOISE_TABLE})")
    for table in 1, 2, 3:
        onward = f"resubmit(,{table + 1})" if table < 3 else f"output:{GOOD}"
        lines += [f"add table={table},udp,reg0={generation},tp_dst={dst} "
                  f"actions={onward}" for dst in range(4)]
    return "\n".join(lines)


def install(switch):
    switch.vsctl(*"add-br br0 -- set bridge br0 datapath-type=dummy "
                 "fail-mode=secure -- add-port br0 a -- set interface a "
                 "type=patch options:peer=b ofport_request=10".split(),
                 *port("br0", INPUT, "dummy-pmd"),
                 *(word for number in (GOOD, TORN, 4)
                   for word in port("br0", number, "dummy")))
    switch.ofctl("add-group", "br0", "group_id=1,type=select,bucket=output:4")
    switch.ofctl("add-flows", "br0", "-", stdin="\n".join(
        [f"table={table},priority=0 actions=output:{TORN}"
         for table in range(4)]
        + ["table=51,udp actions=ct(commit),output:4", bundle(1)]))
