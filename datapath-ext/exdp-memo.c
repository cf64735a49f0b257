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

#include "datapath-ext/exdp-memo.h"

#include <string.h>

#include "odp-util.h"

/* Four 16-bit tags are compared in one 64-bit word. */
#define WAYS 4
#define EACH_TAG UINT64_C(0x0001000100010001)

/* Plain packets have room for 32,768 flows, of two cache lines each.  The
 * others have room for 8,192, like stock's exact-match cache, and for all the
 * fields of IPv6 in a tunnel with some options. */
#define PLAIN_BUCKETS 8192
#define OTHER_BUCKETS 2048
#define OTHER_WORDS 32

/* Ports that are equal modulo this take turns at a port-wide answer. */
#define N_PORTS 64

/* A way gets its slot when it is first filled.  Slots are handed out in order,
 * so that few flows take few pages, and few entries of the TLB. */
struct bucket {
    uint64_t tags;              /* Odd, or zero for an empty way. */
    uint16_t slots[WAYS];
};
BUILD_ASSERT_DECL(PLAIN_BUCKETS * WAYS <= UINT16_MAX + 1);

struct answer {
    uint64_t version;
    const struct exdp_actions *actions;
    uint32_t leaf_counter;
    uint16_t n_steps;
    bool front;
    bool used;                  /* Since it was last challenged. */
    uint32_t counters[EXDP_MEMO_STEPS];
};
BUILD_ASSERT_DECL(sizeof(struct answer) <= CACHE_LINE_SIZE);

struct exdp_memo {
    struct {
        struct answer answer;
        uint64_t key[CACHE_LINE_SIZE / sizeof(uint64_t)];
    } plains[PLAIN_BUCKETS * WAYS];
    struct {
        struct answer answer;
        uint64_t key[OTHER_WORDS];
    } others[OTHER_BUCKETS * WAYS];
    struct bucket buckets[PLAIN_BUCKETS + OTHER_BUCKETS];
    struct port {
        struct answer answer;
        odp_port_t port_no;
    } ports[N_PORTS];
    uint32_t n_slots[2];        /* Of others, and of plains. */
    uint32_t random;

    /* The last lookup. */
    uint32_t hashes[EBT_MAX_BURST];
    uint32_t slots[EBT_MAX_BURST];
    uint32_t stale;             /* Packets with an answer that is too old. */
};

/* Most functions below take 'plain', which tells the kind of packet, as a
 * constant. */
#define SPECIALIZED static inline ALWAYS_INLINE

/* Returns the bytes that a memo takes. */
size_t
exdp_memo_size(void)
{
    return sizeof(struct exdp_memo);
}

struct exdp_memo *
exdp_memo_create(void)
{
    struct exdp_memo *memo = xmalloc_pagealign(sizeof *memo);

    /* A slot is read only once a tag refers to it. */
    memset(memo->buckets, 0,
           sizeof *memo - offsetof(struct exdp_memo, buckets));
    for (size_t i = 0; i < N_PORTS; i++) {
        memo->ports[i].port_no = ODPP_NONE;
    }
    return memo;
}

void
exdp_memo_destroy(void *memo)
{
    free_pagealign(memo);
}

/* Returns the key of packet 'i', and stores its length in '*n'. */
SPECIALIZED const uint64_t *
packet_key(const struct exdp_headers *headers, size_t i, bool plain, size_t *n)
{
    *n = (plain ? EXDP_PLAIN_WORDS
          : FLOWMAP_UNITS + miniflow_n_values(&headers->others[i].flow));
    return plain ? headers->plains[i].words : headers->others[i].words;
}

/* The RSS hash would not do: it may leave out any field, and a connection
 * needs an entry for each set of TCP flags and for each recirculation. */
SPECIALIZED uint32_t
hash_key(const uint64_t key[], size_t n)
{
    uint64_t hash = 0;

#pragma GCC unroll 5
    for (size_t i = 0; i < n; i++) {
        hash = ((hash << 32 | hash >> 32) ^ key[i]) * 0x9e3779b97f4a7c15;
    }
    return hash >> 32;
}

SPECIALIZED struct bucket *
hash_bucket(struct exdp_memo *memo, uint32_t hash, bool plain)
{
    return &memo->buckets[plain ? (hash >> 16) % PLAIN_BUCKETS
                          : PLAIN_BUCKETS + (hash >> 16) % OTHER_BUCKETS];
}

SPECIALIZED struct answer *
slot_answer(struct exdp_memo *memo, size_t slot, bool plain)
{
    return plain ? &memo->plains[slot].answer : &memo->others[slot].answer;
}

SPECIALIZED uint64_t *
slot_key(struct exdp_memo *memo, size_t slot, bool plain)
{
    return plain ? memo->plains[slot].key : memo->others[slot].key;
}

static inline uint16_t
hash_tag(uint32_t hash)
{
    return hash | 1;
}

/* Returns zero if no way of 'bucket' has 'tag'.  Otherwise the lowest 1-bit is
 * in the first way that has. */
static inline uint64_t
find_tag(const struct bucket *bucket, uint16_t tag)
{
    uint64_t x = bucket->tags ^ tag * EACH_TAG;

    return (x - EACH_TAG) & ~x & EACH_TAG << 15;
}

/* Returns those of the 'packets' whose tag is in the memo, and notes where. */
SPECIALIZED uint32_t
find_slots(struct exdp_memo *memo, const struct exdp_headers *headers,
           uint32_t packets, bool plain)
{
    uint32_t tagged = 0;

    EXDP_FOR_EACH_PACKET (i, packets) {
        size_t n;
        const uint64_t *key = packet_key(headers, i, plain, &n);
        uint32_t hash = memo->hashes[i] = hash_key(key, n);

        OVS_PREFETCH(hash_bucket(memo, hash, plain));
    }

    /* Whether a tag is found cannot be predicted, so nothing branches on it.
     * If it is not, this fetches slot 0, which is then soon in the cache. */
    EXDP_FOR_EACH_PACKET (i, packets) {
        const struct bucket *b = hash_bucket(memo, memo->hashes[i], plain);
        uint64_t found = find_tag(b, hash_tag(memo->hashes[i]));
        uint32_t all = -(uint32_t) (found != 0);
        uint32_t way = raw_ctz(found | UINT64_C(1) << 63) / 16;
        uint32_t slot = memo->slots[i] = b->slots[way] & all;

        OVS_PREFETCH(slot_answer(memo, slot, plain));
        OVS_PREFETCH(slot_key(memo, slot, plain));
        if (!plain) {
            OVS_PREFETCH(slot_key(memo, slot, plain) + 8);
        }
        tagged |= all & 1u << i;
    }
    return tagged;
}

SPECIALIZED bool
slot_matches(struct exdp_memo *memo, size_t slot,
             const struct exdp_headers *headers, size_t i, bool plain)
{
    size_t n;
    const uint64_t *a = packet_key(headers, i, plain, &n);
    const uint64_t *b = slot_key(memo, slot, plain);
    uint64_t diff = 0;

    /* Keys with the same map are equally long. */
    if (!plain && memcmp(a, b, sizeof(struct flowmap))) {
        return false;
    }
#pragma GCC unroll 5
    for (size_t j = plain ? 0 : FLOWMAP_UNITS; j < n; j++) {
        diff |= a[j] ^ b[j];
    }
    return !diff;
}

/* Gives 'answer' to packet 'i'.  Takes and returns the number of steps. */
static inline size_t
give_answer(const struct answer *answer, uint32_t i,
            struct exdp_answers *answers, size_t n_steps)
{
    struct exdp_step *steps = &answers->steps[n_steps];
    size_t n = answer->n_steps;

    answers->actions[i] = answer->actions;
    answers->leaf_counters[i] = answer->leaf_counter;

    /* Copying too many is cheaper than a mispredicted loop. */
#pragma GCC unroll 4
    for (size_t j = 0; j < 4; j++) {
        steps[j] = (struct exdp_step) { answer->counters[j], i };
    }
    for (size_t j = 4; OVS_UNLIKELY(j < n); j++) {
        steps[j] = (struct exdp_step) { answer->counters[j], i };
    }
    return n_steps + n;
}

SPECIALIZED uint32_t
lookup(struct exdp_memo *memo, const struct exdp_headers *headers,
       uint32_t packets, uint64_t version, struct exdp_answers *answers,
       bool plain)
{
    uint32_t known = find_slots(memo, headers, packets, plain);
    size_t n_steps = answers->n_steps;
    uint32_t front = 0;

    EXDP_FOR_EACH_PACKET (i, known) {
        uint32_t slot = memo->slots[i];
        struct answer *answer = slot_answer(memo, slot, plain);

        if (OVS_UNLIKELY(!slot_matches(memo, slot, headers, i, plain))) {
            known &= ~(1u << i);
            continue;
        }
        if (OVS_UNLIKELY(answer->version != version)) {
            known &= ~(1u << i);
            memo->stale |= 1u << i;
            continue;
        }

        answer->used = true;
        n_steps = give_answer(answer, i, answers, n_steps);
        front |= (uint32_t) answer->front << i;
    }
    answers->n_steps = n_steps;
    answers->front |= front;
    return known;
}

/* Returns the entry for the port of packet 'i', which is plain. */
static struct port *
packet_port(struct exdp_memo *memo, const struct exdp_headers *headers,
            size_t i)
{
    return &memo->ports[odp_to_u32(headers->plains[i].in_port) % N_PORTS];
}

/* Returns true if one answer did for all the plain packets. */
static bool
lookup_port(struct exdp_memo *memo, const struct exdp_headers *headers,
            uint64_t version, struct exdp_answers *answers)
{
    size_t first = raw_ctz(headers->plain), n_steps = answers->n_steps;
    const struct port *port = packet_port(memo, headers, first);

    if (port->port_no != headers->plains[first].in_port
        || port->answer.version != version) {
        return false;
    }

    const struct answer answer = port->answer;
    EXDP_FOR_EACH_PACKET (i, headers->plain) {
        n_steps = give_answer(&answer, i, answers, n_steps);
    }
    answers->n_steps = n_steps;
    return true;
}

/* Returns the packets that 'memo' knows in 'version', and adds them to
 * 'answers'. */
uint32_t
exdp_memo_lookup(struct exdp_memo *memo, const struct exdp_headers *headers,
                 uint64_t version, struct exdp_answers *answers)
{
    uint32_t known = headers->plain;

    memo->stale = 0;
    if (known && !lookup_port(memo, headers, version, answers)) {
        known = lookup(memo, headers, known, version, answers, true);
    }
    if (headers->other) {
        known |= lookup(memo, headers, headers->other, version, answers,
                        false);
    }
    return known;
}

/* Returns false if the path of packet 'i' is too long for 'answer'. */
static bool
answer_from_walk(struct answer *answer, const struct exdp_walk *walk, size_t i,
                 uint64_t version)
{
    uint32_t counters[EXDP_MEMO_STEPS + 1] = { 0 };
    size_t n = 0;

    for (size_t j = 0; j < walk->n_steps; j++) {
        counters[n] = walk->steps[j].counter;
        n += walk->steps[j].packet == i;
        if (OVS_UNLIKELY(n > EXDP_MEMO_STEPS)) {
            return false;
        }
    }

    answer->version = version;
    answer->actions = walk->leaves[i]->actions;
    answer->leaf_counter = walk->leaves[i]->counter;
    answer->n_steps = n;
    answer->front = walk->front & 1u << i;
    memcpy(answer->counters, counters, sizeof answer->counters);
    return true;
}

/* Finds packet 'i' an empty way, or lets it challenge 'way'. */
static void
admit(struct exdp_memo *memo, const struct exdp_headers *headers,
      uint64_t version, const struct exdp_walk *walk, size_t i, size_t way)
{
    bool plain = headers->plain & 1u << i;
    struct bucket *bucket = hash_bucket(memo, memo->hashes[i], plain);
    uint16_t tag = hash_tag(memo->hashes[i]);

    /* A lookup sees only the first way with a tag. */
    uint64_t twin = find_tag(bucket, tag);
    uint64_t empty = twin ? 0 : find_tag(bucket, 0);
    way = twin | empty ? (size_t) raw_ctz(twin | empty) / 16 : way;

    size_t slot = empty ? memo->n_slots[plain] : bucket->slots[way], n;
    const uint64_t *key = packet_key(headers, i, plain, &n);
    struct answer *answer = slot_answer(memo, slot, plain);
    bool taken = !empty && answer->used;

    answer->used = false;
    if (!taken && n <= OTHER_WORDS
        && answer_from_walk(answer, walk, i, version)) {
        memcpy(slot_key(memo, slot, plain), key, n * sizeof *key);
        bucket->tags &= ~((uint64_t) UINT16_MAX << 16 * way);
        bucket->tags |= (uint64_t) tag << 16 * way;
        bucket->slots[way] = slot;
        memo->n_slots[plain] += empty != 0;
    }
}

/* Offers 'memo' the 'packets' of its last lookup that it did not know, and
 * that 'walk' has since taken to leaves with actions. */
void
exdp_memo_update(struct exdp_memo *memo, const struct exdp_headers *headers,
                 uint64_t version, const struct exdp_walk *walk,
                 uint32_t packets)
{
    if (walk->port_wide && packets & headers->plain) {
        size_t i = raw_ctz(packets & headers->plain);
        struct port *port = packet_port(memo, headers, i);

        if (answer_from_walk(&port->answer, walk, i, version)) {
            port->port_no = headers->plains[i].in_port;
        }
    }

    EXDP_FOR_EACH_PACKET (i, packets & memo->stale) {
        struct answer *answer = slot_answer(memo, memo->slots[i],
                                            headers->plain & 1u << i);

        answer->used = answer_from_walk(answer, walk, i, version);
    }

    packets &= ~memo->stale;
    if (packets) {
        /* A linear congruential generator, whose high bits are the best. */
        uint32_t random = memo->random = memo->random * 1664525 + 1013904223;
        uint32_t later = packets & UINT32_MAX << (random >> 27);

        admit(memo, headers, version, walk, raw_ctz(later ? later : packets),
              (random >> 20) % WAYS);
    }
}
