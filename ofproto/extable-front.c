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

#include "ofproto/extable-front.h"

#include "coverage.h"
#include "efs/cube.h"
#include "hmapx.h"
#include "ofproto/extable-compile.h"
#include "ofproto/extable-flat.h"
#include "ofproto/extable-leaf.h"
#include "ofproto/extable-memory.h"
#include "ofproto/extable-retire.h"
#include "ofproto/extable-tally.h"
#include "ofproto/extable-tree.h"

COVERAGE_DEFINE(extable_front_install);

/* Edges up to the covers' lead to the next level.  Then each row has one. */
enum { COVER_EDGE = EBT_TIE + 1, FIRST_ROW_EDGE };

/* A new table is given up if this many rows change while it is being made. */
#define MAX_CHANGES 16384

/* Finding the entries that a change kills can take a visit to each row.  After
 * this many visits for one commit, some milliseconds, the table goes. */
#define MAX_VISITS 1000000

struct ex_front {
    struct exdp_node top;       /* The datapath's root. */
    struct exdp_state *state;   /* Its newest. */
    uint64_t root_version;      /* Of the tree's root, as 'state' knows it. */

    struct ex_front_table *table; /* May be null. */
    bool changed;
    size_t n_visits;            /* Since the last commit. */

    /* Changes since ex_front_begin(). */
    bool logging;
    struct ex_front_change {
        const struct ex_index *stage;
        struct ebt_row row;
    } *changes;
    size_t n_changes, allocated_changes;
};

static void ex_front_table_destroy(struct extable *, struct ex_front_table *);
static void ex_front_publish(struct extable *);
static void ex_front_cover(struct extable *, struct ex_front_row *);
static void ex_front_invalidate(struct extable *, const struct ex_index *,
                                const struct ebt_row *);
static void ex_front_stop_logging(struct ex_front *);

/* Returns the root of the datapath's tree. */
const struct exdp_node *
ex_front_init(struct extable *ex)
{
    ex->front = xzalloc(sizeof *ex->front);
    exdp_node_init(&ex->front->top);
    return &ex->front->top;
}

/* The table must have been dropped, and the datapath must be done. */
void
ex_front_destroy(struct extable *ex)
{
    ex_free(ex->front->state);
    free(ex->front);
}

/* Prepares the datapath's root for the next version, once the tree has been
 * compiled for it.  Returns true if that changed anything. */
bool
ex_front_run(struct extable *ex)
{
    bool standby = ex->stats.tree_entries > ex->config.max_entries;
    struct ex_front *front = ex->front;
    const struct ex_front_table *table;

    if (standby != ex->standby) {
        ex->standby = standby;
        front->changed = true;
        latch_set(&ex->wake);

        /* A table that had to hold all it could would only slow the tree. */
        if (!standby) {
            ex_front_drop(ex);
        }
    }

    table = front->table;
    if (table && (!table->n_flats || table->n_rows > ex_front_room(ex)
                  || ebt_has_failed(table->tree))) {
        ex_front_drop(ex);
    }
    front->n_visits = 0;

    if (front->changed
        || front->root_version != ex_compile_root(ex)->version) {
        ex_front_publish(ex);
        return true;
    }
    return false;
}

/* Returns NULL if there is no front table. */
const struct ex_front_table *
ex_front_get(const struct extable *ex)
{
    return ex->front->table;
}

/* Returns the rows that 'extable-max-entries' leaves for the front table. */
size_t
ex_front_room(const struct extable *ex)
{
    return ex->config.max_entries - (ex->standby ? 0 : ex->stats.tree_entries);
}

/* Removes the front table, as of the next commit, losing no count. */
void
ex_front_drop(struct extable *ex)
{
    if (ex->front->table) {
        ex_front_table_destroy(ex, ex->front->table);
        ex->front->table = NULL;
        ex->front->changed = true;
    }
}

/* To be called when 'row' is added to 'stage' or removed from it. */
void
ex_front_row_changed(struct extable *ex, const struct ex_index *stage,
                     const struct ebt_row *row)
{
    struct ex_front *front = ex->front;

    if (front->logging && front->n_changes == MAX_CHANGES) {
        ex_front_stop_logging(front);
    } else if (front->logging) {
        if (front->n_changes == front->allocated_changes) {
            front->changes = x2nrealloc(front->changes,
                                        &front->allocated_changes,
                                        sizeof *front->changes);
        }
        front->changes[front->n_changes++] = (struct ex_front_change) {
            stage, { cube_clone(row->match), row->rank, row->data }
        };
    }
    ex_front_invalidate(ex, stage, row);
}

/* To be called just before the leaf 'node' is destroyed. */
void
ex_front_leaf_removed(struct extable *ex, struct ex_node *node)
{
    struct ex_flat *flat;

    LIST_FOR_EACH_SAFE (flat, leaf_node, &node->leaf->flats) {
        if (flat->row) {
            ex_front_cover(ex, flat->row);
        } else {
            ex_flat_kill(ex, flat);
        }
    }
}

/* To be called before making the entries for a new table. */
void
ex_front_begin(struct extable *ex)
{
    ex->front->logging = true;
}

struct ex_front_table *
ex_front_table_create(size_t max_rows)
{
    struct ex_front_table *table = ex_zalloc(sizeof *table);

    table->rows = ex_zalloc(max_rows * sizeof *table->rows);
    return table;
}

/* Adds a row above all the others, which takes over 'match'.  It is for
 * 'flat', or a cover if that is null.  Needs no mutex: the caller must keep a
 * reference to 'flat' until ex_front_finish() takes one. */
void
ex_front_table_prepend(struct ex_front_table *table, struct cube *match,
                       struct ex_flat *flat)
{
    size_t i = table->n_rows++;

    table->rows[i].up = (struct ebt_row) {
        .match = ex_adopt(match),
        .rank = i + 1,
        .data = (flat ? exdp_result(flat->counter, FIRST_ROW_EDGE + i)
                 : exdp_result(0, COVER_EDGE)),
    };
    if (flat) {
        table->rows[i].flat = flat;
        table->n_flats++;
    }
}

/* Gives 'table' its tree and view.  Returns false if memory ran out.  Needs no
 * mutex, and uses nothing that RCU protects. */
bool
ex_front_table_build(struct ex_front_table *table)
{
    struct ebt_row *rows = xmalloc(table->n_rows * sizeof *rows);
    struct ebt_arena *retired;

    for (size_t i = 0; i < table->n_rows; i++) {
        rows[i] = table->rows[i].up;
    }
    table->tree = ebt_build(rows, table->n_rows, &ex_budget);
    free(rows);
    return ebt_commit(table->tree, &table->view, &retired);
}

static void
ex_front_table_destroy(struct extable *ex, struct ex_front_table *table)
{
    for (size_t i = 0; i < table->n_rows; i++) {
        struct ex_front_row *row = &table->rows[i];

        if (row->flat && row->flat->row == row) {
            row->flat->row = NULL;
        }
        ex_flat_unref(ex, row->flat);
        ex_free(CONST_CAST(struct cube *, row->up.match));
    }
    ex_retire_ebt(ex, table->tree);
    ex_retire_block(ex, table->edges);
    ex_free(table->rows);
    ex_free(table);
}

static void
ex_front_install(struct extable *ex, struct ex_front_table *table)
{
    size_t n_edges = FIRST_ROW_EDGE + table->n_rows;

    COVERAGE_INC(extable_front_install);
    ex_front_drop(ex);
    ex->front->table = table;
    ex->front->changed = true;

    table->edges = ex_zalloc(sizeof *table->edges
                             + n_edges * sizeof *table->edges->nodes);
    table->edges->n = n_edges;
    for (size_t i = 0; i < table->n_rows; i++) {
        struct ex_front_row *row = &table->rows[i];

        if (row->flat && row->flat->leaf) {
            row->flat->row = row;
            ovsrcu_init(&table->edges->nodes[FIRST_ROW_EDGE + i],
                        ex_compile_node(ex, row->flat->leaf));
        } else if (row->flat) {
            ex_front_cover(ex, row);
        }
    }
}

/* Ends what ex_front_begin() started.  Takes over 'table', which must be built
 * if it is 'wanted'.  Returns true if it is installed. */
bool
ex_front_finish(struct extable *ex, struct ex_front_table *table, bool wanted)
{
    struct ex_front *front = ex->front;
    bool ok = wanted && front->logging && table->n_rows <= ex_front_room(ex);

    for (size_t i = 0; i < table->n_rows; i++) {
        if (table->rows[i].flat) {
            table->rows[i].flat->n_refs++;
        }
    }

    if (ok) {
        ex_front_install(ex, table);
        for (size_t i = 0; i < front->n_changes; i++) {
            ex_front_invalidate(ex, front->changes[i].stage,
                                &front->changes[i].row);
        }
    } else {
        ex_front_table_destroy(ex, table);
    }
    ex_front_stop_logging(front);
    return ok;
}

static void
ex_front_stop_logging(struct ex_front *front)
{
    for (size_t i = 0; i < front->n_changes; i++) {
        free(CONST_CAST(struct cube *, front->changes[i].row.match));
    }
    free(front->changes);
    front->changes = NULL;
    front->n_changes = front->allocated_changes = 0;
    front->logging = false;
}

/* Kills the entry in 'row'.  The row stays, as a cover, because it may stand
 * for a hole in a later entry. */
static void
ex_front_cover(struct extable *ex, struct ex_front_row *row)
{
    struct ex_front_table *table = ex->front->table;

    ebt_remove(table->tree, &row->up);
    row->up.data = exdp_result(0, COVER_EDGE);
    ebt_insert(table->tree, &row->up);

    row->flat->row = NULL;
    ex_flat_kill(ex, row->flat);
    ex_flat_unref(ex, row->flat);
    row->flat = NULL;
    table->n_flats--;
    ex->front->changed = true;
}

struct invalidation {
    struct ex_front *front;
    const struct ex_index *stage;
    uint32_t rank;
    struct hmapx doomed;        /* Of 'struct ex_front_row'. */
};

static bool
check_row(const struct ebt_row *found, void *invalidation)
{
    struct invalidation *inv = invalidation;
    struct ex_front_row *row = &inv->front->table->rows[found->rank - 1];

    if (row->flat && ex_flat_depends_on(row->flat, inv->stage, inv->rank)) {
        hmapx_add(&inv->doomed, row);
    }
    return ++inv->front->n_visits < MAX_VISITS;
}

static void
ex_front_invalidate(struct extable *ex, const struct ex_index *stage,
                    const struct ebt_row *row)
{
    struct ex_front_table *table = ex->front->table;

    /* A tree that has failed goes at the next commit. */
    if (table && table->n_flats && !ebt_has_failed(table->tree)) {
        struct invalidation inv = {
            ex->front, stage, row->rank, HMAPX_INITIALIZER(&inv.doomed)
        };
        struct hmapx_node *node;

        if (ebt_search(table->tree, row->match, 0, check_row, &inv)) {
            HMAPX_FOR_EACH (node, &inv.doomed) {
                ex_front_cover(ex, node->data);
            }
        } else {
            ex_front_drop(ex);
        }
        hmapx_destroy(&inv.doomed);
    }
}

static void
ex_front_publish(struct extable *ex)
{
    struct exdp_state *state = ex_zalloc(sizeof *state);
    const struct exdp_state *root = ex_compile_root(ex);
    struct ex_front *front = ex->front;
    struct ex_front_table *table = front->table;

    if (table && !ex_commit_ebt(ex, table->tree, &table->view)) {
        ex_front_drop(ex);
        table = NULL;
    }

    if (table) {
        /* Either level is right in any version, so these change in place. */
        for (size_t i = 0; i <= COVER_EDGE; i++) {
            ovsrcu_set(&table->edges->nodes[i],
                       (ex->standby ? exdp_miss_node(EXDP_MISS_ENTRIES)
                        : ex_compile_node(ex, ex->root)));
        }
        state->table = table->view;
        state->edges = table->edges;
        state->front = true;
    } else if (ex->standby) {
        state->miss = EXDP_MISS_ENTRIES;
    } else {
        *state = *root;
    }

    ex_compile_set_state(ex, &front->top, &front->state, state);
    front->root_version = root->version;
    front->changed = false;
}
