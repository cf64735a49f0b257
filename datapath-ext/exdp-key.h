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

#ifndef EXDP_KEY_H
#define EXDP_KEY_H 1

#include "datapath-ext/ebt-burst.h"
#include "flow.h"

/* The key of a packet is its 'struct flow', taken as 32-bit words, and then
 * one more word, its shape. */
#define EXDP_SHAPE_WORD (sizeof(struct flow) / sizeof(uint32_t))
#define EXDP_KEY_WORDS (EXDP_SHAPE_WORD + 1)
BUILD_ASSERT_DECL(EXDP_KEY_WORDS <= EBT_MAX_WORDS);

#define EXDP_WORD(FIELD) (offsetof(struct flow, FIELD) / sizeof(uint32_t))

/* A shape holds the Ethertype, in host byte order, and these flags.  They let
 * a match say "zero" or "nonzero" of a field with one bit, and keep what every
 * path must test down to a single word. */
enum exdp_shape {
    EXDP_SHAPE_ETH_TYPE = 0xffff,
    EXDP_SHAPE_NOT_ETH = 1 << 16,
    EXDP_SHAPE_VLAN = 1 << 17,
    EXDP_SHAPE_FRAGMENT = 1 << 18,
    EXDP_SHAPE_TUNNEL = 1 << 19,
    EXDP_SHAPE_RECIRC = 1 << 20,
    EXDP_SHAPE_TRACKED = 1 << 21,
    EXDP_SHAPE_HASHED = 1 << 22,
};

uint32_t exdp_flow_shape(const struct flow *);
void exdp_key_from_miniflow(uint32_t key[EXDP_KEY_WORDS],
                            const struct miniflow *);

/* The keys of a burst.  Storing them word by word keeps the dozen words that
 * a typical packet has in as many pairs of cache lines.
 *
 * All-zero bytes are a valid initial state. */
struct exdp_keys {
    uint32_t words[EXDP_KEY_WORDS][EBT_MAX_BURST];
    struct flowmap used;        /* Outside these, every key is zero. */
    uint32_t plain;             /* Keys of plain packets from one port. */
    bool has_others;            /* exdp_keys_put() has set one. */
};

/* Returns false if 'word' is the same in all the plain packets of a port.  See
 * exdp-parse.h. */
static inline bool
exdp_plain_word_varies(size_t word)
{
    return ((word >= EXDP_WORD(dl_dst) && word < EXDP_WORD(dl_type))
            || word == EXDP_WORD(nw_src) || word == EXDP_WORD(nw_dst)
            || word == EXDP_WORD(nw_proto) || word == EXDP_WORD(tcp_flags)
            || word == EXDP_WORD(tp_src));
}

void exdp_keys_clear(struct exdp_keys *);
void exdp_keys_put(struct exdp_keys *, size_t index, const struct miniflow *);

/* A set of packets has a bit for each place in the burst. */
BUILD_ASSERT_DECL(EBT_MAX_BURST <= 32);

static inline uint32_t
exdp_first_packets(size_t n)
{
    return (UINT64_C(1) << n) - 1;
}

#define EXDP_FOR_EACH_PACKET(I, PACKETS)                                \
    for (uint32_t bits__ = (PACKETS), I;                                \
         bits__ && ((I) = raw_ctz(bits__), true);                       \
         bits__ = zero_rightmost_1bit(bits__))

#endif /* exdp-key.h */
