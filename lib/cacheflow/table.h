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

#ifndef CACHEFLOW_TABLE_H
#define CACHEFLOW_TABLE_H 1

#include "cacheflow/graph.h"
#include "cacheflow/plan.h"

/* A cache for a prioritized table
 * ===============================
 *
 * The cache is a list of rows, of which the first that matches a key decides.
 * A key whose rule in the full table is cached finds that rule's row, so
 * counters stay exact.  Any other key finds a cover or nothing, and must be
 * looked up in the full table.
 *
 * All covers do the same thing, so they can be merged.  Each sinks to just
 * above the first cached rule that overlaps it, and those that meet there go
 * through qm_minimize_with().  They may grow into the other rules that the
 * cached rule depends on, whose keys could not have reached it anyway.  The
 * plan is then made again with more rows, to use those that merging freed.
 *
 * All of this is tried twice, the second time covering light rules even where
 * they could be cached in the same row, since only covers merge. */

struct cf_row {
    struct cube *match;
    const struct cf_rule *rule; /* Null for a cover. */
};

struct cf_table {
    struct cf_row *rows;        /* From the top down.  To load them, give them
                                 * falling priorities, not their rules'. */
    size_t n_rows;
    double weight;              /* Of the cached rules. */
    double unmerged_weight;     /* What fitted before covers were merged. */
};

/* Returns a cache of at most 'budget' rows for 'graph', whose rules it refers
 * to.  'weights[i]' is for 'graph->rules[i]', as in 'struct cf_item'.
 * 'maskable' is as for qm_minimize_with(). */
struct cf_table *cf_table_create(const struct cf_graph *,
                                 const double weights[], size_t budget,
                                 enum cf_method, const struct cube *maskable);
void cf_table_destroy(struct cf_table *);

#endif /* cacheflow/table.h */
