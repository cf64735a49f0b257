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
 * that it might belong to, and let a comparison advance the list's length.
 * That is done in loops of its own, so that no store's address waits for a
 * cache miss. */

#ifdef EBT_BURST_NAME

#include "datapath-ext/ebt-burst.h"

/* Nodes visited in one step.  Each adds at most two items to the lists. */
#define STEP 64

/* Buckets wait for the nodes to run out, or for this many to gather. */
#define MAX_BLOCKS (6 * STEP)

/* A reference and, in the upper half, the query that has reached it. */
typedef uint64_t item_t;

struct burst {
    struct ebt_query *queries;

    /* The two highest ranks that have matched.  If they are equal, there may
     * be a tie. */
    uint32_t best[EBT_MAX_BURST];
    uint32_t second[EBT_MAX_BURST];

    /* A stack, on which each level of the trees leaves at most STEP items. */
    item_t nodes[(EBT_MAX_DEPTH + 2) * STEP];
    size_t n_nodes;

    item_t blocks[MAX_BLOCKS + 1];
    size_t n_blocks;
};

static inline item_t
item_move(item_t item, uint32_t ref)
{
    return (item & ~(item_t) UINT32_MAX) | ref;
}

static inline const struct ebt_query *
item_query(const struct burst *b, item_t item)
{
    return &b->queries[item >> 32];
}

/* Prefetches the start of a node, or the first group of a block. */
static inline void
prefetch_ref(const uint8_t *arena, uint32_t ref)
{
    const uint8_t *line = ebt_deref(arena, ref);

    OVS_PREFETCH(line + EBT_ALIGN);
    OVS_PREFETCH(line + (ref & EBT_REF_BLOCK) * 2 * EBT_ALIGN);
}

/* Adds each of the 'n' 'items' to the list for its kind, if any. */
static inline EBT_BURST_TARGET void
burst_file(struct burst *b, const item_t items[], size_t n)
{
    size_t n_nodes = b->n_nodes, n_blocks = b->n_blocks;

    for (size_t i = 0; i < n; i++) {
        item_t item = items[i];
        size_t is_block = item & EBT_REF_BLOCK;

        b->nodes[n_nodes] = item;
        b->blocks[n_blocks] = item;
        n_nodes += ((uint32_t) item != 0) - is_block;
        n_blocks += is_block;
    }
    b->n_nodes = n_nodes;
    b->n_blocks = n_blocks;
}

/* Replaces up to STEP nodes from the stack by what lies below them. */
static inline EBT_BURST_TARGET void
burst_descend(struct burst *b)
{
    size_t n = MIN(b->n_nodes, STEP);
    const item_t *items = &b->nodes[b->n_nodes - n];
    item_t below[2 * STEP];

    for (size_t i = 0; i < n; i++) {
        const struct ebt_query *query = item_query(b, items[i]);
        const uint8_t *arena = query->view.arena;
        const struct ebt_node *node = ebt_deref(arena, items[i]);
        uint64_t input = ebt_cut_input(&node->cut, query->key);
        uint32_t child = node->children[EBT_BURST_EXTRACT(input,
                                                          node->cut.mask)];

        prefetch_ref(arena, child);
        prefetch_ref(arena, node->cut.wild);
        below[2 * i] = item_move(items[i], child);
        below[2 * i + 1] = item_move(items[i], node->cut.wild);
    }
    b->n_nodes -= n;
    burst_file(b, below, 2 * n);
}

/* Takes the 'matches' in the block of 'item' into account.  Returns the next
 * block of its bucket if that could change the result, otherwise 0. */
static inline EBT_BURST_TARGET uint32_t
burst_merge(struct burst *b, item_t item, unsigned int matches)
{
    size_t i = item >> 32;
    struct ebt_query *query = &b->queries[i];
    const struct ebt_block *block = ebt_deref(query->view.arena, item);
    unsigned int end = 1u << EBT_BLOCK_ROWS;
    int first = raw_ctz(matches | end);
    int next = raw_ctz(zero_rightmost_1bit(matches) | end);

    uint32_t rank = block->ranks[first];
    uint32_t best = b->best[i];
    uint32_t second = MAX(block->ranks[next], MIN(rank, best));
    uint64_t wins = -(uint64_t) (rank > best);

    query->result ^= ((query->result ^ block->data[first % EBT_BLOCK_ROWS])
                      & wins);
    b->second[i] = MAX(b->second[i], second);
    b->best[i] = best = MAX(best, rank);

    uint32_t ref = block->next & -(uint32_t) (block->next_rank >= best);
    prefetch_ref(query->view.arena, ref);
    return ref;
}

/* Searches the buckets in 'b->blocks', and empties it. */
static inline EBT_BURST_TARGET void
burst_search_buckets(struct burst *b)
{
    uint8_t matches[ARRAY_SIZE(b->blocks)];
    item_t *items = b->blocks;

    for (size_t n = b->n_blocks, n_left; n;) {
        for (size_t i = 0; i < n; i++) {
            const struct ebt_query *query = item_query(b, items[i]);
            const struct ebt_block *block = ebt_deref(query->view.arena,
                                                      items[i]);

            matches[i] = EBT_BURST_MATCH(block, query->key,
                                         query->view.n_groups);
            OVS_PREFETCH(block);
        }

        n_left = 0;
        for (size_t i = 0; i < n; i++) {
            item_t item = items[i];
            unsigned int found = matches[i];

            items[n_left] = item;
            matches[n_left] = found;
            n_left += (found | (item & EBT_REF_MORE)) != 0;
        }

        for (size_t i = 0; i < n_left; i++) {
            items[i] = item_move(items[i],
                                 burst_merge(b, items[i], matches[i]));
        }

        n = 0;
        for (size_t i = 0; i < n_left; i++) {
            item_t item = items[i];

            items[n] = item;
            n += (uint32_t) item != 0;
        }
    }
    b->n_blocks = 0;
}

EBT_BURST_TARGET void
EBT_BURST_NAME(struct ebt_query queries[], size_t n)
{
    item_t roots[EBT_MAX_BURST];
    struct burst b;

    b.queries = queries;
    b.n_nodes = b.n_blocks = 0;
    for (size_t i = 0; i < n; i++) {
        queries[i].result = EBT_NO_MATCH;
        b.best[i] = b.second[i] = 0;
        roots[i] = (item_t) i << 32 | queries[i].view.root;
        prefetch_ref(queries[i].view.arena, queries[i].view.root);
    }
    burst_file(&b, roots, n);

    do {
        while (b.n_nodes && b.n_blocks <= MAX_BLOCKS - 2 * STEP) {
            burst_descend(&b);
        }
        burst_search_buckets(&b);
    } while (b.n_nodes);

    for (size_t i = 0; i < n; i++) {
        if (OVS_UNLIKELY(b.second[i] >= MAX(b.best[i], 1))) {
            queries[i].result = ebt_view_lookup(&queries[i].view,
                                                queries[i].key);
        }
    }
}

#endif /* EBT_BURST_NAME */
