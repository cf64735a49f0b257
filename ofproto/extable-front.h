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

#ifndef EXTABLE_FRONT_H
#define EXTABLE_FRONT_H 1

#include "ofproto/extable-index.h"

/* The front table
 * ===============
 *
 * The datapath has two levels.  The front table holds some flattened entries,
 * each of which leads straight to a leaf, and covers for their holes.  A cover
 * leads to the next level, and so does a packet that matches no row.
 *
 * The next level is the compiled tree, if all its rows fit in
 * 'extable-max-entries'.  Otherwise the tree is on standby, where only the
 * control side searches it, and the next level is stock.  Every commit
 * enforces that limit.
 *
 * An entry dies when its leaf goes, or when a row that could win over it comes
 * or goes.  It turns into a cover in the same commit as that change, so the
 * front table is never behind the tree. */

struct ex_front_row {
    struct ebt_row up;          /* Owns its match. */
    struct ex_flat *flat;       /* Has a reference.  Null for a cover. */
};

struct ex_front_table {
    struct ex_front_row *rows;
    size_t n_rows;
    size_t n_flats;

    struct ebt *tree;
    struct ebt_view view;
    struct exdp_edges *edges;
};

const struct exdp_node *ex_front_init(struct extable *);
void ex_front_destroy(struct extable *);
bool ex_front_run(struct extable *);

const struct ex_front_table *ex_front_get(const struct extable *);
size_t ex_front_room(const struct extable *);
void ex_front_drop(struct extable *);

void ex_front_row_changed(struct extable *, const struct ex_index *stage,
                          const struct ebt_row *);
void ex_front_leaf_removed(struct extable *, struct ex_node *);

/* Making a new table.  The mutex may be released at any point, since changes
 * from ex_front_begin() on are applied by ex_front_finish(). */
void ex_front_begin(struct extable *);
struct ex_front_table *ex_front_table_create(size_t max_rows);
void ex_front_table_prepend(struct ex_front_table *, struct cube *match,
                            struct ex_flat *);
bool ex_front_table_build(struct ex_front_table *);
bool ex_front_finish(struct extable *, struct ex_front_table *, bool wanted);

#endif /* extable-front.h */
