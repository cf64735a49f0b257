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

#include "ofproto/extable-choose.h"

#include <math.h>

#include "efs/cube.h"
#include "ofproto/extable-compile.h"
#include "ofproto/extable-flat.h"
#include "ofproto/extable-layout.h"
#include "ofproto/extable-memory.h"
#include "ofproto/extable-update.h"

/* Ahead of a tree, the table must stay in a CPU's level 2 cache to be any
 * faster.  This many rows of IPv4 5-tuples take about a megabyte. */
#define MAX_OPTIONAL_ROWS 8192

/* About what a row takes while its table is being made and the old one is
 * still in force. */
#define ROW_SIZE 2048

/* Costs are estimates, so a table ahead of a tree must promise to save this
 * share of the tree's cost. */
#define MIN_GAIN 0.15

/* A new table must save this share of what the one in force leaves to pay. */
#define MIN_IMPROVEMENT 0.02

/* Covers keep all of an entry's packets where narrowing keeps some, but an
 * entry may not spend more than this many rows on them, or an eighth of
 * all. */
#define MAX_HOLES 4

/* Entries flattened between two releases of the mutex. */
#define BATCH 64

/* The sums over some candidates. */
struct worth {
    double n_rows;
    double n_hits;
    double saving;              /* The cost that their hits are spared. */
};

struct choice {
    struct extable *ex;
    struct ex_chooser *chooser;
    struct ex_ranking *ranking;
    bool standby;
    double n_packets;
    double n_memo_hits;         /* Among 'n_packets'. */

    struct worth resident;
    struct worth levels[EX_N_LEVELS]; /* By saving for each row. */

    /* The best table. */
    size_t n_rows;
    double gain;
};

static void update_trust(struct ex_chooser *, const struct ex_outlook *);
static void sum_candidates(struct choice *);
static void choose_size(struct choice *);
static double total_cost(const struct choice *);
static double overhead(const struct choice *, double front_cost);
static void build_table(struct choice *);

void
ex_chooser_init(struct ex_chooser *chooser)
{
    *chooser = (struct ex_chooser) { .bias = 1, .trust = 1 };
}

/* Drops the front table if it no longer pays and, if 'may_build', replaces it
 * if a better one can be had.  May release the mutex and quiesce. */
void
ex_choose(struct extable *ex, struct ex_chooser *chooser,
          struct ex_ranking *ranking, bool may_build,
          struct ex_outlook *outlook)
{
    struct choice *choice = xzalloc(sizeof *choice);
    const struct ex_candidate *c;
    double gain = 0, needed;

    choice->ex = ex;
    choice->chooser = chooser;
    choice->ranking = ranking;
    choice->standby = ex->standby;
    choice->n_packets = outlook->n_packets;
    choice->n_memo_hits = outlook->n_packets * outlook->memo_rate;
    update_trust(chooser, outlook);
    sum_candidates(choice);
    choose_size(choice);

    if (ex_front_get(ex)) {
        gain = (choice->resident.saving
                - (ex->standby ? 0 : overhead(choice, chooser->front_cost)));
        if (!ex->standby && (gain <= 0 || ex->full || !ranking->predictor)) {
            ex_front_drop(ex);
            ex_commit(ex);
            gain = 0;
        }
    }

    needed = (!ranking->predictor ? gain
              : gain + MAX(MIN_IMPROVEMENT * (total_cost(choice) - gain),
                           total_cost(choice) / 1000));
    if (!ex->standby) {
        needed = MAX(needed, MIN_GAIN * total_cost(choice));
    }
    outlook->built = may_build && choice->gain > needed;
    if (outlook->built) {
        build_table(choice);
    }

    /* One unlucky table must not rule out all later ones. */
    chooser->bias += (1 - chooser->bias) / 256;

    outlook->n_front_hits = 0;
    if (ranking->predictor && ex_front_get(ex)) {
        HMAP_FOR_EACH (c, hmap_node, &ranking->candidates) {
            outlook->n_front_hits += c->flat ? c->score : 0;
        }
    }
    free(choice);
}

/* The best of many noisy predictions are too high, most of all when packets
 * seldom repeat.  So a table is held to the hits that it really gets. */
static void
update_trust(struct ex_chooser *chooser, const struct ex_outlook *outlook)
{
    if (outlook->last_expected_rate) {
        double kept = MIN(1, outlook->last_rate / outlook->last_expected_rate);

        chooser->trust += (kept - chooser->trust) / 2;
    } else {
        chooser->trust += (1 - chooser->trust) / 64;
    }
}

/* Returns what the packets would cost with no front table. */
static double
total_cost(const struct choice *choice)
{
    return choice->n_packets * (choice->standby ? 1
                                : choice->ranking->tree_cost);
}

/* Returns what to deduct from the savings of a table ahead of a tree, whose
 * lookups take 'front_cost'.  Memos and front tables both hold what is most
 * popular, so this takes it that the table would have had all their hits. */
static double
overhead(const struct choice *choice, double front_cost)
{
    return (choice->n_memo_hits * choice->ranking->tree_cost
            + (choice->n_packets - choice->n_memo_hits) * front_cost);
}

static double
saving(const struct choice *choice, const struct ex_candidate *c)
{
    return (c->unlearned ? 0
            : choice->standby ? c->score
            : (c->score * choice->chooser->trust
               * (c->cost ? c->cost : choice->ranking->tree_cost)));
}

static size_t
level(const struct choice *choice, const struct ex_candidate *c)
{
    return ex_level(saving(choice, c) / c->n_rows);
}

static void
worth_add(struct worth *worth, const struct choice *choice,
          const struct ex_candidate *c)
{
    worth->n_rows += c->n_rows;
    worth->n_hits += c->score;
    worth->saving += saving(choice, c);
}

static void
sum_candidates(struct choice *choice)
{
    const struct ex_candidate *c;

    HMAP_FOR_EACH (c, hmap_node, &choice->ranking->candidates) {
        worth_add(&choice->levels[level(choice, c)], choice, c);
        if (c->flat) {
            worth_add(&choice->resident, choice, c);
        }
    }
}

/* Estimates exdp_table_cost() for a table of 'n_rows'. */
static double
estimate_cost(double n_rows)
{
    return 5 + log2(n_rows);
}

static size_t
count_room(const struct choice *choice)
{
    const struct extable *ex = choice->ex;
    const struct ex_front_table *table = ex_front_get(ex);
    size_t n = MIN(ex_front_room(ex), (ex_memory_left() / ROW_SIZE
                                       + (table ? table->n_rows / 2 : 0)));

    return (choice->standby ? n
            : ex->full || !choice->ranking->predictor ? 0
            : MIN(n, MAX_OPTIONAL_ROWS));
}

static void
choose_size(struct choice *choice)
{
    size_t room = count_room(choice);
    struct worth sum = { .n_rows = 0 };

    for (size_t i = EX_N_LEVELS - 1; i > 0 && sum.n_rows < room; i--) {
        const struct worth *more = &choice->levels[i];

        if (more->n_rows) {
            double part = MIN(1, (room - sum.n_rows) / more->n_rows);
            double gain;

            sum.n_rows += part * more->n_rows;
            sum.n_hits += part * more->n_hits;
            sum.saving += part * more->saving;

            gain = sum.saving;
            if (!choice->standby) {
                /* Candidates that share packets can promise too many. */
                gain *= MIN(1, choice->n_packets / sum.n_hits);
                gain -= overhead(choice, (choice->chooser->bias
                                          * estimate_cost(sum.n_rows)));
            }
            if (gain > choice->gain) {
                choice->gain = gain;
                choice->n_rows = (choice->standby ? room
                                  : MIN(room, 2 * ceil(sum.n_rows)));
            }
        }
    }
}

/* Returns the best candidates, '*np' of them, with some to spare for those
 * that turn out to need many covers. */
static struct ex_candidate **
make_shortlist(const struct choice *choice, size_t *np)
{
    double n_rows = choice->n_rows * (choice->standby ? 1.25 : 0.5);
    struct ex_candidate **list, *c;
    size_t last = EX_N_LEVELS - 1;
    size_t n = 0;

    for (; last > 1 && n_rows > choice->levels[last].n_rows; last--) {
        n_rows -= choice->levels[last].n_rows;
    }

    list = xmalloc(hmap_count(&choice->ranking->candidates) * sizeof *list);
    HMAP_FOR_EACH (c, hmap_node, &choice->ranking->candidates) {
        size_t i = level(choice, c);

        if (i > last || (i == last && (c->flat || n_rows > 0))) {
            n_rows -= i == last ? c->n_rows : 0;
            list[n++] = c;
        }
    }
    *np = n;
    return list;
}

/* Returns a reference to the entry for 'c', or NULL if it is no more. */
static struct ex_flat *
flatten(const struct choice *choice, struct ex_candidate *c)
{
    uint32_t key[EXDP_KEY_WORDS];
    struct ex_flat *flat = c->flat;

    if (flat) {
        flat->n_refs++;
        return flat;
    }

    exdp_key_from_miniflow(key, c->witness);
    flat = ex_flat_create(choice->ex, key,
                          MIN(MAX_HOLES, choice->n_rows / 8));
    if (!flat || flat->hash != c->hmap_node.hash) {
        ex_flat_unref(choice->ex, flat);
        return NULL;
    }

    ex_free(c->region);
    c->region = ex_adopt(cube_clone(flat->match));
    c->n_rows = 1 + flat->n_holes;
    c->cost = ex_compile_cost(choice->ex, key);
    return flat;
}

/* Flattens the '*np' candidates in 'list' and returns their offers.  Removes
 * from both the list and the ranking those that no longer exist. */
static struct ex_offer *
make_offers(const struct choice *choice, struct ex_candidate *list[],
            size_t *np)
{
    struct ex_offer *offers = xmalloc(*np * sizeof *offers);
    size_t n = 0;

    for (size_t i = 0; i < *np; i++) {
        struct ex_candidate *c = list[i];
        struct ex_flat *flat = flatten(choice, c);

        if (flat) {
            list[n] = c;
            offers[n++] = (struct ex_offer) { flat, saving(choice, c) };
        } else {
            ex_ranking_remove(choice->ranking, c);
        }
        if (i % BATCH == BATCH - 1) {
            ex_yield(choice->ex);
        }
    }
    *np = n;
    return offers;
}

/* Tries the new 'table' on the candidates' packets.  Returns true, and notes
 * its cost, if it should replace the one in force. */
static bool
try_table(const struct choice *choice, const struct ex_front_table *table,
          struct ex_candidate *list[], const struct ex_offer offers[],
          size_t n)
{
    struct ex_chooser *chooser = choice->chooser;
    double cost = 0, gain = 0;

    for (size_t i = 0; i < n; i++) {
        uint32_t key[EXDP_KEY_WORDS];
        uint64_t result;

        exdp_key_from_miniflow(key, list[i]->witness);
        cost += exdp_table_cost(&table->view, key, &result) / n;
        gain += result >> 32 ? offers[i].weight : 0;
    }
    chooser->bias = cost / estimate_cost(table->n_rows);

    gain -= overhead(choice, cost);
    if (gain < MIN_GAIN * total_cost(choice)) {
        return false;
    }
    chooser->front_cost = cost;
    return true;
}

/* Makes the candidates in 'list' own those of the 'offers' that are now in the
 * front table. */
static void
adopt_entries(const struct choice *choice, struct ex_candidate *list[],
              const struct ex_offer offers[], size_t n)
{
    const struct ex_front_table *table = ex_front_get(choice->ex);

    for (size_t i = 0; i < n; i++) {
        struct ex_flat *flat = offers[i].flat;

        if (flat->row) {
            list[i]->flat = flat;
            flat->owner = &list[i]->flat;

            /* Covers are shared, so each entry bears its part of them. */
            list[i]->n_rows = (float) table->n_rows / table->n_flats;
        }
    }
}

static void
build_table(struct choice *choice)
{
    struct extable *ex = choice->ex;
    struct ex_front_table *table;
    struct ex_candidate **list;
    struct ex_offer *offers;
    size_t n;
    bool ok;

    ex_front_begin(ex);
    list = make_shortlist(choice, &n);
    offers = make_offers(choice, list, &n);

    extable_unlock(ex);
    ovsrcu_quiesce_start();
    table = ex_layout(offers, n, choice->n_rows);
    ok = (table->n_flats && ex_front_table_build(table)
          && (choice->standby || try_table(choice, table, list, offers, n)));
    ovsrcu_quiesce_end();
    extable_lock(ex);

    if (ex_front_finish(ex, table, ok && choice->standby == ex->standby)) {
        adopt_entries(choice, list, offers, n);
    }
    for (size_t i = 0; i < n; i++) {
        ex_flat_unref(ex, offers[i].flat);
    }
    ex_commit(ex);

    free(offers);
    free(list);
}
