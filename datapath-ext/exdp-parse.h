/*
 * Copyright (c) 2026 The ovs-express authors.
 *
 * Licensed under the Apache License, Version 2.0 (the "License");
 * you may not use this file except in compliance with the License.
 * You may obtain a copy of the License at:
 *
 *     http://www.apache.org/licenses/LICENSE-2.0
 *
 * Unless required by applicable law or agreed to in writing, software
 * distributed under the License is distributed on an "AS IS" BASIS,
 * WITHOUT WARRANTIES OR CONDITIONS OF ANY KIND, either express or implied.
 * See the License for the specific language governing permissions and
 * limitations under the License.
 */

#ifndef EXDP_PARSE_H
#define EXDP_PARSE_H 1

#include "datapath-ext/exdp-key.h"

struct dp_packet;

/* The headers of a burst.
 *
 * Most packets are plain: TCP or UDP over IPv4 with no options, VLAN or
 * metadata.  Their fields are at fixed offsets, so they are parsed with no
 * branch that depends on the protocol.  miniflow_extract() takes the rest. */

/* All the nonzero fields of a plain packet, as 'struct flow' has them.  They
 * are put together in registers, 64 bits at a time, because a wide load must
 * wait long for narrower stores. */
#define EXDP_PLAIN_WORDS 5
union exdp_plain {
    struct {
        uint32_t macs[3];
        odp_port_t in_port;
        ovs_be32 nw_src;
        ovs_be32 nw_dst;
        ovs_be32 nw_frag_tos_ttl_proto;
        ovs_be32 ports;
        ovs_be32 tcp_flags;
    };
    uint64_t words[EXDP_PLAIN_WORDS];
};

struct exdp_headers {
    /* A bit for each packet.  A runt has neither. */
    uint32_t plain;
    uint32_t other;

    uint32_t sizes[EBT_MAX_BURST];
    uint16_t tcp_flags[EBT_MAX_BURST];
    union exdp_plain plains[EBT_MAX_BURST];
    union exdp_other {
        struct miniflow flow;
        uint64_t words[FLOWMAP_UNITS + FLOW_U64S];
    } others[EBT_MAX_BURST];
};

void exdp_parse(struct exdp_headers *, struct dp_packet *const[], size_t n,
                odp_port_t port_no);
void exdp_headers_to_keys(const struct exdp_headers *, uint32_t packets,
                          struct exdp_keys *);

#endif /* exdp-parse.h */
