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

#include "ofproto/extable.h"

#include "ofproto/extable-compile.h"
#include "ofproto/extable-leaf.h"
#include "ofproto/extable-memory.h"
#include "ofproto/extable-record.h"
#include "ofproto/extable-tally.h"
#include "ofproto/extable-tree.h"
#include "ofproto/extable-verify.h"
#include "ofproto/ofproto-dpif.h"
#include "openvswitch/poll-loop.h"
#include "timeval.h"

/* Translations between two commits, and so with the mutex held.  One takes
 * from a few microseconds to a few hundred, in a large ACL. */
#define BATCH 32

/* A change to a group has this many of its leaves checked on the spot.  The
 * rest are removed, to be learned again. */
#define MAX_URGENT 256

/* Leaves that a revalidation round has not checked in this time are removed
 * instead.  Stock sheds megaflows when a round takes not much longer. */
#define MAX_CHECK_MSEC 1000

/* Rounds can follow each other closely.  Looking for idle leaves need not. */
#define EXPIRY_MSEC 500

/* Learning resumes when this much is free again. */
#define RESUME_BYTES (64 * 1024)

static void *extable_main(void *);
static void ex_update(struct extable *);
static void ex_commit(struct extable *);
static void ex_clear(struct extable *);
static size_t ex_check_leaves(struct extable *, struct ovs_list *, size_t max);
static void ex_remove_leaves(struct extable *, struct ovs_list *);
static size_t ex_work(struct extable *, size_t max_samples, bool *more);
static void ex_expire(struct extable *);

static void
fair_mutex_init(struct ex_fair_mutex *m)
{
    ovs_mutex_init(&m->turnstile);
    ovs_mutex_init(&m->mutex);
}

static void
fair_mutex_destroy(struct ex_fair_mutex *m)
{
    ovs_mutex_destroy(&m->turnstile);
    ovs_mutex_destroy(&m->mutex);
}

static void
fair_mutex_lock(struct ex_fair_mutex *m)
    OVS_NO_THREAD_SAFETY_ANALYSIS
{
    ovs_mutex_lock(&m->turnstile);
    ovs_mutex_lock(&m->mutex);
    ovs_mutex_unlock(&m->turnstile);
}

static void
fair_mutex_unlock(struct ex_fair_mutex *m)
    OVS_NO_THREAD_SAFETY_ANALYSIS
{
    ovs_mutex_unlock(&m->mutex);
}

static void
wake_cb(void *ex_)
{
    struct extable *ex = ex_;

    latch_set(&ex->wake);
}

static void
flush_cb(void *ex)
{
    extable_flush(ex);
}

/* Starts an empty ExTable in front of the userspace datapath of 'backer'.  To
 * be called in the main thread. */
struct extable *
extable_create(struct dpif_backer *backer)
{
    static const struct exdp_callbacks callbacks = { wake_cb, flush_cb };
    struct extable *ex = xzalloc(sizeof *ex);

    ex->backer = backer;
    ex->walk = xzalloc(sizeof *ex->walk);
    fair_mutex_init(&ex->mutex);
    fair_mutex_init(&ex->work_mutex);
    latch_init(&ex->wake);
    latch_init(&ex->exit);
    ovs_list_init(&ex->changed_indexes);
    ovs_list_init(&ex->build_queue);
    ovs_list_init(&ex->changed_stages);
    ovs_list_init(&ex->dirty_units);
    ovs_list_init(&ex->deferred_units);
    ovs_list_init(&ex->starved_units);
    ovs_list_init(&ex->suspects);

    ex_tallies_init(ex);
    ex_mirrors_init(ex);
    ex_leaves_init(ex);
    ex_tree_init(ex);
    ex->exdp = exdp_create(backer->dpif, ex_compile_init(ex), &ex_budget,
                           &callbacks, ex);
    ex->thread = ovs_thread_create("extable", extable_main, ex);
    return ex;
}

/* Destroys 'ex', after crediting its last packets, and adds its counts of
 * packets and mismatches to 'totals'.  Waits for RCU grace periods. */
void
extable_destroy(struct extable *ex, struct extable_stats *totals)
{
    exdp_detach(ex->exdp);
    latch_set(&ex->exit);
    ovsrcu_quiesce_start();
    xpthread_join(ex->thread, NULL);
    ovsrcu_quiesce_end();

    extable_lock(ex);
    ex_clear(ex);
    ex_tree_destroy(ex);
    ex_mirrors_destroy(ex);
    ex_suspects_acquit(ex, EX_DEP_CONFIG);
    ex_release_retired(ex);
    extable_unlock(ex);
    ex_wait_for_release();

    extable_add_stats(ex, totals);
    ex_leaves_destroy(ex);
    ex_tallies_destroy(ex);
    exdp_destroy(ex->exdp);
    latch_destroy(&ex->wake);
    latch_destroy(&ex->exit);
    fair_mutex_destroy(&ex->mutex);
    fair_mutex_destroy(&ex->work_mutex);
    free(ex->walk);
    free(ex);
}

void
extable_lock(struct extable *ex)
{
    fair_mutex_lock(&ex->mutex);
}

void
extable_unlock(struct extable *ex)
{
    fair_mutex_unlock(&ex->mutex);
}

/* Notes that 'changes' have happened.  Takes no mutex. */
void
extable_note_change(struct extable *ex, enum ex_dependency changes)
{
    unsigned int orig;

    atomic_or(&ex->changes, changes, &orig);
}

/* Notes that the groups with these ex_group_bit()s have changed. */
void
extable_note_groups(struct extable *ex, uint64_t groups)
{
    uint64_t orig;

    atomic_or(&ex->changed_groups, groups, &orig);
    extable_note_change(ex, EX_DEP_GROUPS);
}

static bool
ex_has_changes(const struct extable *ex)
{
    unsigned int changes;

    atomic_read(&CONST_CAST(struct extable *, ex)->changes, &changes);
    return changes || !ex_journal_is_empty(ex);
}

/* Puts in force all the changes of rules and groups so far.  Other changes
 * are in force too if they affect few leaves, and otherwise will be soon. */
void
extable_sync(struct extable *ex)
{
    bool pending = ex_has_changes(ex);

    if (!pending) {
        atomic_read(&ex->updating, &pending);
    }
    if (pending) {
        extable_lock(ex);
        ex_update(ex);
        ex_check_leaves(ex, &ex->stale_leaves, 2 * BATCH);
        ex_commit(ex);
        if (!ovs_list_is_empty(&ex->stale_leaves)) {
            latch_set(&ex->wake);
        }
        extable_unlock(ex);
    }
}

/* To be called in each iteration of the main loop. */
void
extable_run(struct extable *ex)
{
    bool has_suspects;

    if (ex_has_changes(ex)) {
        extable_sync(ex);
    }

    atomic_read_relaxed(&ex->has_suspects, &has_suspects);
    if (has_suspects) {
        extable_lock(ex);
        if (ex_suspects_run(ex)) {
            ex_clear(ex);
            ex_commit(ex);
        }
        extable_unlock(ex);
    }
}

/* Does for the ExTable what a revalidation round does for megaflows: puts all
 * changes in force, pushes the counts and removes what is idle.  Quiesces. */
void
extable_round_done(struct extable *ex)
{
    struct ovs_list *due = &ex->due_leaves;
    long long int deadline = time_msec() + MAX_CHECK_MSEC;

    extable_lock(ex);
    if (time_msec() >= ex->next_expiry) {
        extable_note_change(ex, EX_DEP_TIME);
    }
    ex_update(ex);

    /* Leaves that become stale from here on can wait for the next round. */
    ovs_list_push_back_all(due, &ex->stale_leaves);
    while (ex_check_leaves(ex, due, BATCH) == BATCH
           && time_msec() < deadline) {
        ex_commit(ex);
        extable_unlock(ex);
        ovsrcu_quiesce();
        extable_lock(ex);
    }
    ex_remove_leaves(ex, due);

    ex_tallies_push(ex);
    ex_expire(ex);
    ex_commit(ex);
    extable_unlock(ex);
}

/* Empties 'ex', losing no count. */
void
extable_flush(struct extable *ex)
{
    extable_lock(ex);
    ex_clear(ex);
    ex_tallies_push(ex);
    ex_commit(ex);
    extable_unlock(ex);
}

/* Does the learning thread's work until the packets sampled so far have been
 * dealt with and all changes are in force.  Quiesces. */
void
extable_wait(struct extable *ex)
{
    size_t n_samples;
    bool more;

    fair_mutex_lock(&ex->work_mutex);
    n_samples = exdp_count_samples(ex->exdp);
    extable_note_change(ex, EX_DEP_TIME);
    do {
        n_samples -= ex_work(ex, n_samples, &more);
    } while (n_samples || more);
    fair_mutex_unlock(&ex->work_mutex);

    /* Samples that came meanwhile may have found the queue nonempty. */
    latch_set(&ex->wake);
}

void
extable_add_stats(struct extable *ex, struct extable_stats *stats)
{
    extable_lock(ex);
    exdp_add_stats(ex->exdp, &stats->packets);
    stats->verified += ex->stats.verified;
    stats->mismatches += ex->stats.mismatches;
    stats->entries += ex->stats.entries;
    stats->paths += ex->stats.paths;
    stats->stages += ex->stats.stages;
    stats->tables += ex->stats.tables;
    stats->joined_tables += ex->stats.joined_tables;
    extable_unlock(ex);
}

static void
ex_set_full(struct extable *ex, bool full)
{
    ex->full = full;
    exdp_set_full(ex->exdp, full);
}

static void
ex_learn(struct extable *ex, const struct flow *flow)
{
    struct ex_recording recording;

    ex_record(&recording, ex->backer, flow);
    if (!ex_tree_insert(ex, &recording)) {
        ex_set_full(ex, true);
    }
    ex_recording_uninit(&recording);
}

/* Checks up to 'max' leaves from the front of 'list', which leave it, and
 * returns how many. */
static size_t
ex_check_leaves(struct extable *ex, struct ovs_list *list, size_t max)
{
    long long int now = time_msec();
    size_t n;

    for (n = 0; n < max && !ovs_list_is_empty(list); n++) {
        struct ex_leaf *leaf = CONTAINER_OF(ovs_list_pop_front(list),
                                            struct ex_leaf, list_node);
        struct ovs_list unconfirmed = OVS_LIST_INITIALIZER(&unconfirmed);

        /* Learning the witness again refreshes the leaf or destroys it, and so
         * takes it off this list, unless the witness now goes another way. */
        ovs_list_push_back(&unconfirmed, &leaf->list_node);
        if (!ex_leaf_is_idle(leaf, now, true)) {
            struct flow witness;

            miniflow_expand(leaf->witness, &witness);
            ex_learn(ex, &witness);
        }
        if (!ovs_list_is_empty(&unconfirmed)) {
            ex_tree_remove(ex, leaf->node);
        }
    }
    return n;
}

static void
ex_remove_leaves(struct extable *ex, struct ovs_list *list)
{
    while (!ovs_list_is_empty(list)) {
        ex_tree_remove(ex, CONTAINER_OF(ovs_list_front(list), struct ex_leaf,
                                        list_node)->node);
    }
}

/* Takes in the changes of rules, and marks the leaves that other changes
 * affect.  Leaves the tree at one version of the OpenFlow tables. */
static void
ex_update(struct extable *ex)
{
    while (ex_has_changes(ex)) {
        unsigned int changes;
        uint64_t groups;

        atomic_store(&ex->updating, true);
        if (!ex_journal_apply(ex, ex_stages_edit)) {
            ex_memory_warn();
            ex_clear(ex);
        }
        ex_stages_update(ex, ex_tree_cut);

        atomic_and(&ex->changes, 0, &changes);
        atomic_and(&ex->changed_groups, 0, &groups);
        changes |= groups ? EX_DEP_GROUPS : 0;
        ex_leaves_invalidate(ex, changes, groups);
        ex_suspects_acquit(ex, changes);

        /* Translating may see a later version than the journal did. */
        if (!ex_check_leaves(ex, &ex->urgent_leaves, MAX_URGENT)) {
            break;
        }
        ex_remove_leaves(ex, &ex->urgent_leaves);
    }
}

static void
ex_commit(struct extable *ex)
{
    ex_update(ex);
    ex_compile_commit(ex);
    atomic_store(&ex->updating, false);
    ex_journal_resume(ex);
}

static void
ex_clear(struct extable *ex)
{
    ex_tree_clear(ex);
    ex_stages_expire(ex, LLONG_MAX);
    ex_set_full(ex, false);
}

static void
ex_expire(struct extable *ex)
{
    long long int now = time_msec();
    struct ex_leaf *leaf;

    if (now < ex->next_expiry) {
        return;
    }
    ex->next_expiry = now + MIN(EXPIRY_MSEC, ofproto_max_idle);

    LIST_FOR_EACH_SAFE (leaf, list_node, &ex->fresh_leaves) {
        if (ex_leaf_is_idle(leaf, now, ex->full)) {
            ex_tree_remove(ex, leaf->node);
        }
    }
    ex_stages_expire(ex, ex->full ? now : now - ofproto_max_idle);
    if ((ex->full || !ovs_list_is_empty(&ex->starved_units))
        && ex_has_room(RESUME_BYTES)) {
        ex_set_full(ex, false);
        ex_compile_retry(ex);
    }
}

/* Deals with samples until there are none, or 'max', or a batch has been
 * translated.  Returns how many it took. */
static size_t
ex_take_samples(struct extable *ex, size_t max)
{
    size_t n = 0, n_translated = 0;
    struct exdp_sample sample;

    while (n < max && n_translated < BATCH
           && exdp_take_sample(ex->exdp, &sample)) {
        const struct exdp_state *leaf;

        /* Most misses in a queue are solved by the first few. */
        n++;
        exdp_walk_flow(ex->exdp, ex->walk, &sample.flow);
        leaf = ex->walk->leaves[0];
        if (leaf->miss == EXDP_MISS_UNLEARNED) {
            ex_learn(ex, &sample.flow);
            n_translated++;
        } else if (leaf->miss == EXDP_HIT && sample.hit) {
            ex_verify(ex, &sample.flow);
            n_translated++;
        }
    }
    return n;
}

/* Does one batch of the learning thread's work, with 'work_mutex' held, and
 * returns how many samples it took.  Sets '*more' to whether anything remains
 * apart from samples.  Quiesces. */
static size_t
ex_work(struct extable *ex, size_t max_samples, bool *more)
{
    struct ex_build *build;
    size_t n_samples;

    extable_lock(ex);
    ex_update(ex);
    if (!ex_check_leaves(ex, &ex->due_leaves, BATCH)) {
        ex_check_leaves(ex, &ex->stale_leaves, BATCH);
    }
    ex_compile_resume(ex);
    ex_commit(ex);
    n_samples = ex_take_samples(ex, max_samples);
    ex_commit(ex);

    build = ex_build_start(ex);
    if (build) {
        extable_unlock(ex);
        ovsrcu_quiesce_start();
        ex_build_run(build);
        ovsrcu_quiesce_end();
        extable_lock(ex);
        ex_build_finish(ex, build);
    }
    ex_commit(ex);

    *more = (!ex_leaves_are_fresh(ex) || !ovs_list_is_empty(&ex->build_queue)
             || !ovs_list_is_empty(&ex->deferred_units));
    extable_unlock(ex);
    ovsrcu_quiesce();
    return n_samples;
}

static void *
extable_main(void *ex_)
{
    struct extable *ex = ex_;

    while (!latch_is_set(&ex->exit)) {
        bool more;

        latch_poll(&ex->wake);
        fair_mutex_lock(&ex->work_mutex);
        ex_work(ex, EXDP_MAX_SAMPLES, &more);
        more |= exdp_count_samples(ex->exdp) != 0;
        fair_mutex_unlock(&ex->work_mutex);

        if (!more) {
            latch_wait(&ex->wake);
            latch_wait(&ex->exit);
            poll_block();
        }
    }
    return NULL;
}
