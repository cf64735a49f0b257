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

/* The lookup of a burst, for one instruction set.
 *
 * The including file defines:
 *
 *   - EBT_BURST_NAME, the name of the resulting ebt_burst_func.
 *   - EBT_BURST_TARGET, function attributes that enable the instructions.
 *   - EBT_BURST_EXTRACT, with the contract of ebt_extract_bits().
 *   - EBT_BURST_MATCH, with the contract of ebt_block_match().
 *
 * The path of a key through a tree cannot be predicted, and one mispredicted
 * branch costs as much as visiting several nodes.  So the loops below do not
 * branch on what they find.  They write each item to the end of every list
 * that it might belong to, and let a comparison advance the list's length. */

#ifdef EBT_BURST_NAME

#include <string.h>

#include "datapath-ext/ebt-burst.h"

/* Nodes visited in one step.  Each adds at most two items to the lists. */
#define STEP 64

/* Buckets wait for the nodes to run out, or for this many to gather. */
#define MAX_BLOCKS (6 * STEP)

struct item {
    uint32_t ref;
    uint16_t query;
    uint16_t matches;
};

struct burst {
    struct ebt_query *queries;

    /* The two highest ranks that have matched.  If they are equal, there may
     * be a tie. */
    uint32_t best[EBT_MAX_BURST];
    uint32_t second[EBT_MAX_BURST];

    /* A stack, on which each level of the trees leaves at most STEP items. */
    struct item nodes[(EBT_MAX_DEPTH + 2) * STEP];
    struct item blocks[MAX_BLOCKS + 1];
};

static inline EBT_BURST_TARGET void
burst_push(struct burst *b, size_t *n_nodes, size_t *n_blocks, size_t query,
           const uint8_t *arena, uint32_t ref)
{
    struct item item = { .ref = ref, .query = query };
    uint32_t is_block = ref & EBT_REF_BLOCK;
    const uint8_t *first = ebt_deref(arena, ref + is_block * EBT_ALIGN);

    /* The start of a node, or the first group of a block. */
    OVS_PREFETCH(first);
    OVS_PREFETCH(first + EBT_ALIGN);

    b->nodes[*n_nodes] = item;
    b->blocks[*n_blocks] = item;
    *n_nodes += (ref != 0) - is_block;
    *n_blocks += is_block;
}

/* Takes the result of 'item' into account.  Returns the next block of its
 * bucket if that could change the result, otherwise 0. */
static inline EBT_BURST_TARGET uint32_t
burst_merge(struct burst *b, struct item item)
{
    struct ebt_query *query = &b->queries[item.query];
    const struct ebt_block *block = ebt_deref(query->view.arena, item.ref);
    unsigned int end = 1u << EBT_BLOCK_ROWS;
    int first = raw_ctz(item.matches | end);
    int next = raw_ctz(zero_rightmost_1bit(item.matches) | end);

    uint32_t rank = block->ranks[first];
    uint32_t best = b->best[item.query];
    uint32_t second = MAX(block->ranks[next], MIN(rank, best));
    uint64_t wins = -(uint64_t) (rank > best);

    query->result ^= ((query->result ^ block->data[first % EBT_BLOCK_ROWS])
                      & wins);
    b->second[item.query] = MAX(b->second[item.query], second);
    b->best[item.query] = best = MAX(best, rank);
    return block->next & -(uint32_t) (block->next_rank >= best);
}

/* Searches the first 'n' buckets in 'b->blocks'. */
static inline EBT_BURST_TARGET void
burst_search_buckets(struct burst *b, size_t n)
{
    while (n) {
        size_t n_left = 0;

        for (size_t i = 0; i < n; i++) {
            struct item item = b->blocks[i];
            const struct ebt_query *query = &b->queries[item.query];
            const uint8_t *arena = query->view.arena;

            item.matches = EBT_BURST_MATCH(ebt_deref(arena, item.ref),
                                           query->key, query->view.n_groups);

            uint32_t keep = (item.matches | (item.ref & EBT_REF_MORE)) != 0;
            OVS_PREFETCH(ebt_deref(arena, item.ref & -keep));
            b->blocks[n_left] = item;
            n_left += keep;
        }

        n = 0;
        for (size_t i = 0; i < n_left; i++) {
            struct item item = b->blocks[i];

            item.ref = burst_merge(b, item);

            const struct ebt_block *next
                = ebt_deref(b->queries[item.query].view.arena, item.ref);
            OVS_PREFETCH(next->groups[0].values);
            OVS_PREFETCH(next->groups[0].masks);
            b->blocks[n] = item;
            n += item.ref != 0;
        }
    }
}

EBT_BURST_TARGET void
EBT_BURST_NAME(struct ebt_query queries[], size_t n)
{
    size_t n_nodes = 0, n_blocks = 0;
    struct burst b;

    b.queries = queries;
    memset(b.best, 0, sizeof b.best);
    memset(b.second, 0, sizeof b.second);
    for (size_t i = 0; i < n; i++) {
        queries[i].result = EBT_NO_MATCH;
        burst_push(&b, &n_nodes, &n_blocks, i, queries[i].view.arena,
                   queries[i].view.root);
    }

    while (n_nodes) {
        size_t n_step = MIN(n_nodes, STEP);
        struct item step[STEP];

        n_nodes -= n_step;
        memcpy(step, &b.nodes[n_nodes], sizeof step);
        for (size_t i = 0; i < n_step; i++) {
            const struct ebt_query *query = &queries[step[i].query];
            const uint8_t *arena = query->view.arena;
            const struct ebt_node *node = ebt_deref(arena, step[i].ref);
            uint64_t input = ebt_cut_input(&node->cut, query->key);
            uint32_t index = EBT_BURST_EXTRACT(input, node->cut.mask);

            burst_push(&b, &n_nodes, &n_blocks, step[i].query, arena,
                       node->cut.wild);
            burst_push(&b, &n_nodes, &n_blocks, step[i].query, arena,
                       node->children[index]);
        }

        if (OVS_UNLIKELY(n_blocks > MAX_BLOCKS - 2 * STEP)) {
            burst_search_buckets(&b, n_blocks);
            n_blocks = 0;
        }
    }
    burst_search_buckets(&b, n_blocks);

    for (size_t i = 0; i < n; i++) {
        if (OVS_UNLIKELY(b.second[i] >= MAX(b.best[i], 1))) {
            queries[i].result = ebt_view_lookup(&queries[i].view,
                                                queries[i].key);
        }
    }
}

#endif /* EBT_BURST_NAME */
