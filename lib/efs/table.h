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

#ifndef EFS_TABLE_H
#define EFS_TABLE_H 1

#include <stddef.h>
#include <stdint.h>

#include "efs/cube.h"

/* Equivalent forwarding sets
 * ==========================
 *
 * An EFS table maps each key to a rewrite, to the source rules that the key
 * matched, and to an outcome.  A pipeline is a set of tables in which some
 * outcomes lead on to other tables.  efs_table_join() merges a table with its
 * successors; repeating it flattens the pipeline into one table.
 *
 * Rules and outcomes are the client's pointers, never followed here.  Actions
 * other than rewrites to constants belong to them.
 *
 * This is Yang's match-oriented conversion, with two additions that forwarding
 * needs.  A later match is pulled back through the earlier rewrites, so that
 * every match in the result applies to the key as it arrived.  And a key that
 * misses a later table gets that table's miss outcome, instead of falling to a
 * lower entry of the earlier table.
 *
 *
 * Order
 * -----
 *
 * Entries are kept by falling priority and the first match wins.  OpenFlow
 * leaves the choice among overlapping entries of one priority to the switch,
 * so a client that must not choose calls efs_table_mark_ties() first.
 *
 *
 * Cost
 * ----
 *
 * A join has up to the product of its operands' entries, and pruning and
 * marking ties are quadratic.  Clients bound the sizes.
 *
 * A table has no locks.  Any number of threads may read it at once. */

struct efs_entry {
    struct cube *match;
    struct cube *rewrite;
    uint32_t priority;

    void *outcome;
    const void **rules;         /* Source rules, in pipeline order. */
    size_t n_rules;
};

struct efs_table {
    struct efs_entry *entries;
    size_t n, allocated;
    void *miss;                 /* Outcome for keys that match no entry. */
};

#define EFS_TABLE_FOR_EACH(ENTRY, TABLE)                \
    for (struct efs_entry *ENTRY = (TABLE)->entries;    \
         (ENTRY) != (TABLE)->entries + (TABLE)->n; (ENTRY)++)

struct efs_table *efs_table_create(void *miss);
void efs_table_destroy(struct efs_table *);

void efs_table_add(struct efs_table *, const struct cube *match,
                   uint32_t priority, const struct cube *rewrite,
                   const void *rule, void *outcome);
const struct efs_entry *efs_table_lookup(const struct efs_table *,
                                         const uint32_t key[]);

void efs_table_mark_ties(struct efs_table *, void *outcome);
void efs_table_prune(struct efs_table *);
void efs_table_aggregate(struct efs_table *);
struct efs_table *efs_table_specialize(const struct efs_table *,
                                       const struct cube *known);

/* Returns the table that 'outcome' leads to, or NULL to keep the outcome. */
typedef const struct efs_table *efs_successor_func(void *outcome, void *aux);
struct efs_table *efs_table_join(const struct efs_table *,
                                 efs_successor_func *, void *aux);

#endif /* efs/table.h */
