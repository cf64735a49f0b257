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

#include "ofproto/extable-rank.h"

#include "efs/cube.h"
#include "ofproto/extable-compile.h"
#include "ofproto/extable-flat.h"
#include "ofproto/extable-leaf.h"
#include "ofproto/extable-memory.h"
#include "ofproto/extable-tally.h"
#include "ofproto/extable-tree.h"
#include "ofproto/extable-update.h"
#include "ofproto/ofproto-provider.h"
#include "random.h"
#include "timeval.h"

/* A candidate with no packet in this many intervals with traffic is forgotten.
 * Its history is worth little by then. */
#define MAX_IDLE_INTERVALS 120

/* The candidates with one hash are searched in turn, so they are few. */
#define MAX_SIBLINGS 128

/* Without prediction, these scores keep what is resident, until it is idle,
 * and let the rest in while there is room. */
#define RESIDENT_SCORE 1000
#define WAITING_SCORE 1

/* Surveyed packets, as one burst. */
struct survey {
    size_t n;
    struct surveyed {
        struct miniflow flow;
        uint64_t values[FLOW_U64S];
    } packets[EBT_MAX_BURST];
};

static void survey_take(struct extable *, struct survey *, size_t max);
static struct ex_candidate *ex_ranking_count(struct ex_ranking *,
                                             uint32_t hash, bool unlearned,
                                             const struct miniflow *);
static void ex_ranking_trim(struct ex_ranking *, const size_t levels[]);

void
ex_ranking_init(struct ex_ranking *ranking, enum extable_policy policy)
{
    *ranking = (struct ex_ranking) {
        .candidates = HMAP_INITIALIZER(&ranking->candidates),
        .predictor = (policy == EXTABLE_POLICY_NONE ? NULL
                      : predictor_create(policy == EXTABLE_POLICY_HMM
                                         ? PREDICT_HMM : PREDICT_FREQUENCY)),
    };
}

void
ex_ranking_destroy(struct ex_ranking *ranking)
{
    struct ex_candidate *c;

    HMAP_FOR_EACH_SAFE (c, hmap_node, &ranking->candidates) {
        ex_ranking_remove(ranking, c);
    }
    hmap_destroy(&ranking->candidates);
    if (ranking->predictor) {
        predictor_destroy(ranking->predictor);
    }
}

void
ex_ranking_remove(struct ex_ranking *ranking, struct ex_candidate *c)
{
    if (c->flat) {
        c->flat->owner = NULL;
    }
    hmap_remove(&ranking->candidates, &c->hmap_node);
    ex_free(c->witness);
    ex_free(c->region);
    ex_free(c);
}

/* Deals with a surveyed packet that has no path.  Unless memory 'was_full' at
 * the last commit, the tree may have changed since and cannot be searched. */
static void
survey_unlearned(struct extable *ex, struct ex_ranking *ranking, bool was_full,
                 const struct miniflow *packet)
{
    if (!ex->full && ex->standby) {
        /* The datapath does not search the tree, so it cannot tell. */
        struct flow flow;

        miniflow_expand(packet, &flow);
        ex_learn(ex, &flow);
    } else if (was_full && ranking->predictor) {
        uint32_t key[EXDP_KEY_WORDS];
        uint32_t hash;

        exdp_key_from_miniflow(key, packet);
        if (ex_tree_hash_gap(ex, key, &hash)) {
            ex_ranking_count(ranking, hash, true, packet);
        }
    }
}

/* Measures the way of 'packet' through the tree, for 'c' if it is nonnull and
 * for the mean. */
static void
survey_cost(const struct extable *ex, struct ex_ranking *ranking,
            const struct miniflow *packet, struct ex_candidate *c)
{
    uint32_t key[EXDP_KEY_WORDS];
    double cost;

    exdp_key_from_miniflow(key, packet);
    cost = ex_compile_cost(ex, key);
    ranking->tree_cost += ((cost - ranking->tree_cost)
                           / (ranking->tree_cost ? 32 : 1));
    if (c) {
        c->cost = cost;
    }
}

/* Counts one burst of at most 'max' surveyed packets, and returns how many.
 * There must be no uncommitted changes, and there may be some afterward. */
size_t
ex_ranking_survey(struct extable *ex, struct ex_ranking *ranking, size_t max)
{
    uint32_t hashes[EBT_MAX_BURST] = { 0 };
    struct exdp_walk *walk = ex->walk;
    bool was_full = ex->full;
    uint32_t unlearned = 0;
    struct survey survey;
    bool costed = false;

    survey_take(ex, &survey, max);
    exdp_walk(walk, exdp_first_packets(survey.n),
              ex_compile_node(ex, ex->root), ex->version,
              ebt_variant_get(0)->lookup);
    for (size_t i = 0; i < walk->n_steps; i++) {
        const struct exdp_step *step = &walk->steps[i];

        hashes[step->packet] = ex_flat_hash_rules(
            ex_tally_find(ex, step->counter), hashes[step->packet]);
    }

    for (size_t i = 0; i < survey.n; i++) {
        const struct miniflow *packet = &survey.packets[i].flow;
        const struct exdp_state *state = walk->leaves[i];

        if (state->miss == EXDP_HIT) {
            struct ex_node *node = ex_tally_find(ex, state->counter)->leaf;
            struct ex_candidate *c;

            c = ex_ranking_count(ranking, ex_flat_hash_leaf(node, hashes[i]),
                                 false, packet);
            if (ex->standby) {
                /* The path is in use, though its counter may not move. */
                node->leaf->n_surveyed++;
                node->leaf->tally->used = time_msec();
            }
            if (!costed) {
                survey_cost(ex, ranking, packet, c);
                costed = true;
            }
        } else if (state->miss == EXDP_MISS_UNLEARNED) {
            unlearned |= 1u << i;
        }
    }

    /* Learning changes the tree, so it comes last. */
    for (; unlearned; unlearned = zero_rightmost_1bit(unlearned)) {
        survey_unlearned(ex, ranking, was_full,
                         &survey.packets[raw_ctz(unlearned)].flow);
    }
    return survey.n;
}

/* Ends an interval, in which one packet counted for 'scale' in the survey. */
void
ex_ranking_update(struct extable *ex, struct ex_ranking *ranking, double scale)
{
    uint32_t max_idle = ofproto_max_idle / ex->config.interval;
    size_t levels[EX_N_LEVELS] = { 0 };
    struct ex_candidate *c;

    HMAP_FOR_EACH_SAFE (c, hmap_node, &ranking->candidates) {
        double count = c->count;

        if (c->flat) {
            count += scale * ex_flat_take_hits(ex, c->flat);
        }
        c->count = 0;
        c->n_idle = count ? 0 : c->n_idle + 1;
        c->score = (ranking->predictor
                    ? ex_observe(ranking->predictor, &c->state, count)
                    : c->n_idle > max_idle ? 0
                    : c->flat ? RESIDENT_SCORE : WAITING_SCORE);

        if (c->flat || c->promised) {
            continue;
        } else if (c->n_idle > (ranking->predictor ? MAX_IDLE_INTERVALS : 0)
                   || (c->unlearned && !ex->full)) {
            ex_ranking_remove(ranking, c);
        } else {
            levels[ex_level(c->score)]++;
        }
    }
    ex_ranking_trim(ranking, levels);
}

/* Like predictor_observe(), for a 'count' that need not be whole. */
float
ex_observe(struct predictor *predictor, struct predict_state *state,
           double count)
{
    uint32_t whole = MIN(count, INT32_MAX);

    /* Rounding at random keeps the mean. */
    whole += count > whole && random_uint16() < (count - whole) * 65536;
    return predictor_observe(predictor, state, whole);
}

static void
survey_take(struct extable *ex, struct survey *survey, size_t max)
{
    struct exdp_sample sample;

    exdp_keys_clear(&ex->walk->keys);
    for (survey->n = 0;
         (survey->n < MIN(max, EBT_MAX_BURST)
          && exdp_take_sample(ex->exdp, EXDP_SURVEY, &sample));
         survey->n++) {
        struct miniflow *packet = &survey->packets[survey->n].flow;

        miniflow_map_init(packet, &sample.flow);
        miniflow_init(packet, &sample.flow);
        exdp_keys_put(&ex->walk->keys, survey->n, packet);
    }
}

static void
ex_candidate_set_witness(struct ex_candidate *c, const struct miniflow *packet)
{
    size_t n_values = miniflow_n_values(packet);

    ex_free(c->witness);
    c->witness = ex_zalloc(sizeof *packet + MINIFLOW_VALUES_SIZE(n_values));
    miniflow_clone(c->witness, packet, n_values);
}

/* Counts 'packet' for its candidate, which is added if there is room, and
 * returns the candidate or NULL. */
static struct ex_candidate *
ex_ranking_count(struct ex_ranking *ranking, uint32_t hash, bool unlearned,
                 const struct miniflow *packet)
{
    struct ex_candidate *c, *rest = NULL;
    uint32_t key[EXDP_KEY_WORDS];
    size_t n_regions = 0;

    HMAP_FOR_EACH_WITH_HASH (c, hmap_node, hash, &ranking->candidates) {
        if (c->region) {
            if (!n_regions++) {
                exdp_key_from_miniflow(key, packet);
            }
            if (cube_matches(c->region, key)) {
                c->count++;
                return c;
            }
        } else if (c->unlearned == unlearned) {
            rest = c;
        }
    }

    if (!rest) {
        if (n_regions >= MAX_SIBLINGS
            || hmap_count(&ranking->candidates) >= ranking->max) {
            return NULL;
        }
        rest = ex_zalloc(sizeof *rest);
        rest->unlearned = unlearned;
        rest->n_rows = 1;
        hmap_insert(&ranking->candidates, &rest->hmap_node, hash);
    }

    /* An entry is narrowed around its witness, which should therefore be from
     * a heavy flow.  The heavier the flow, the likelier it is to come now. */
    rest->count++;
    if (!rest->witness || rest->count == 2) {
        ex_candidate_set_witness(rest, packet);
    }
    return rest;
}

/* Forgets the coldest candidates, of which 'levels' counts those that may go,
 * to keep an eighth of the room for new ones. */
static void
ex_ranking_trim(struct ex_ranking *ranking, const size_t levels[])
{
    size_t n = hmap_count(&ranking->candidates);
    size_t excess = n - MIN(n, ranking->max - ranking->max / 8);
    struct ex_candidate *c;
    size_t level = 0;

    if (!excess) {
        return;
    }
    for (; level < EX_N_LEVELS && excess > levels[level]; level++) {
        excess -= levels[level];
    }

    HMAP_FOR_EACH_SAFE (c, hmap_node, &ranking->candidates) {
        if (c->flat || c->promised) {
            continue;
        } else if (ex_level(c->score) < level) {
            ex_ranking_remove(ranking, c);
        } else if (ex_level(c->score) == level && excess) {
            ex_ranking_remove(ranking, c);
            excess--;
        }
    }
}
