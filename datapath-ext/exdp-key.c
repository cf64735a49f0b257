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

#include <config.h>

#include "datapath-ext/exdp-key.h"

#include <string.h>

/* Returns the shape of the key whose words are 'stride' apart. */
static inline uint32_t
exdp_shape(const uint32_t *words, size_t stride)
{
    uint32_t tunnel_dst = words[EXDP_WORD(tunnel.ip_dst) * stride];

    for (size_t i = 0; i < sizeof(struct in6_addr) / sizeof *words; i++) {
        tunnel_dst |= words[(EXDP_WORD(tunnel.ipv6_dst) + i) * stride];
    }

#define GET(FIELD)                                                      \
    (*(const OVS_TYPEOF(((struct flow *) NULL)->FIELD) *) (const void *) \
     ((const char *) &words[EXDP_WORD(FIELD) * stride]                  \
      + offsetof(struct flow, FIELD) % sizeof *words))
    return (ntohs(GET(dl_type))
            | (GET(packet_type) != htonl(PT_ETH) ? EXDP_SHAPE_NOT_ETH : 0)
            | (GET(vlans[0].qtag) ? EXDP_SHAPE_VLAN : 0)
            | (GET(nw_frag) ? EXDP_SHAPE_FRAGMENT : 0)
            | (tunnel_dst ? EXDP_SHAPE_TUNNEL : 0)
            | (GET(recirc_id) ? EXDP_SHAPE_RECIRC : 0)
            | (GET(ct_state) ? EXDP_SHAPE_TRACKED : 0)
            | (GET(dp_hash) ? EXDP_SHAPE_HASHED : 0));
#undef GET
}

uint32_t
exdp_flow_shape(const struct flow *flow)
{
    return exdp_shape((const uint32_t *) flow, 1);
}

void
exdp_key_from_miniflow(uint32_t key[EXDP_KEY_WORDS],
                       const struct miniflow *miniflow)
{
    struct flow flow;

    miniflow_expand(miniflow, &flow);
    memcpy(key, &flow, sizeof flow);
    key[EXDP_SHAPE_WORD] = exdp_shape(key, 1);
}

/* Zeros all the keys, in time proportional to the words in use. */
void
exdp_keys_clear(struct exdp_keys *keys)
{
    size_t i;

    FLOWMAP_FOR_EACH_INDEX (i, keys->used) {
        memset(&keys->words[2 * i], 0, 2 * sizeof *keys->words);
    }
    memset(&keys->words[EXDP_SHAPE_WORD], 0, sizeof *keys->words);
    flowmap_init(&keys->used);
    keys->plain = 0;
    keys->has_others = false;
}

/* Sets key number 'index', which must be zero, from 'flow'. */
void
exdp_keys_put(struct exdp_keys *keys, size_t index,
              const struct miniflow *flow)
{
    const uint32_t *values = (const uint32_t *) miniflow_get_values(flow);
    size_t unit;

    keys->has_others = true;
    FLOWMAP_FOR_EACH_UNIT (unit) {
        map_t map = flow->map.bits[unit];

        keys->used.bits[unit] |= map;
        for (; map; map = zero_rightmost_1bit(map)) {
            size_t word = 2 * (unit * MAP_T_BITS + raw_ctz(map));

            keys->words[word][index] = *values++;
            keys->words[word + 1][index] = *values++;
        }
    }
    keys->words[EXDP_SHAPE_WORD][index]
        = exdp_shape((const uint32_t *) keys + index, EBT_MAX_BURST);
}
