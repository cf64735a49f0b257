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

#include "ofproto/extable-mirror.h"

#include "efs/cube.h"
#include "hash.h"
#include "ofproto/extable-memory.h"
#include "ofproto/ofproto-dpif.h"

/* About what a mirror takes for each rule. */
#define RULE_SIZE 150

struct ex_journal {
    struct ex_change {
        struct rule *rule;      /* Holds a reference. */
        bool inserted;
    } *changes OVS_GUARDED_BY(ofproto_mutex);
    size_t n OVS_GUARDED_BY(ofproto_mutex);
    size_t allocated OVS_GUARDED_BY(ofproto_mutex);

    unsigned int main_thread;
    atomic_bool nonempty;
    atomic_bool paused;         /* The datapath waits for the journal. */
};

/* The mirrors of all the ExTables. */
static struct hmap watched OVS_GUARDED_BY(ofproto_mutex)
    = HMAP_INITIALIZER(&watched);

static struct ex_mirror *ex_mirror_find(const struct extable *,
                                        const struct ofproto *,
                                        uint8_t table_id);
static struct ex_rule *ex_rule_create(struct ex_mirror *, struct rule *);
static void ex_rule_note_bits(struct ex_mirror *, const struct ex_rule *);
static void ex_rule_unlink(struct ex_mirror *, struct ex_rule *);
static void ex_rule_free(struct ex_rule *);

static uint32_t
hash_table(const struct ofproto *ofproto, uint8_t table_id)
{
    return hash_pointer(ofproto, table_id);
}

/* To be called in the main thread. */
void
ex_mirrors_init(struct extable *ex)
{
    hmap_init(&ex->mirrors);
    ex->journal = xzalloc(sizeof *ex->journal);
    ex->journal->main_thread = ovsthread_id_self();
}

/* The mirrors must have been destroyed. */
void
ex_mirrors_destroy(struct extable *ex)
    OVS_NO_THREAD_SAFETY_ANALYSIS
{
    ovs_assert(hmap_is_empty(&ex->mirrors));
    for (size_t i = 0; i < ex->journal->n; i++) {
        ofproto_rule_unref(ex->journal->changes[i].rule);
    }
    free(ex->journal->changes);
    hmap_destroy(&ex->mirrors);
    free(ex->journal);
}

/* Returns the mirror of a table, or NULL if there is no room to create it.  A
 * new mirror may be ahead of the others until the journal is next applied. */
struct ex_mirror *
ex_mirror_get(struct extable *ex, struct ofproto_dpif *ofproto,
              uint8_t table_id)
{
    struct ex_mirror *mirror = ex_mirror_find(ex, &ofproto->up, table_id);
    struct classifier *cls = &ofproto->up.tables[table_id].cls;
    uint32_t hash = hash_table(&ofproto->up, table_id);
    struct rule *rule;

    if (mirror) {
        return mirror;
    }

    ovs_mutex_lock(&ofproto_mutex);
    if (ex_has_room(sizeof *mirror + classifier_count(cls) * RULE_SIZE)) {
        mirror = ex_zalloc(sizeof *mirror);
        mirror->ex = ex;
        mirror->ofproto = ofproto;
        mirror->table_id = table_id;
        hmap_init(&mirror->rules);
        hmap_init(&mirror->conjs);
        hmap_init(&mirror->stages);
        hmap_insert(&ex->mirrors, &mirror->hmap_node, hash);
        hmap_insert(&watched, &mirror->watch_node, hash);

        CLS_FOR_EACH (rule, cr, cls) {
            ex_rule_note_bits(mirror, ex_rule_create(mirror, rule));
        }
    }
    ovs_mutex_unlock(&ofproto_mutex);
    return mirror;
}

/* 'mirror' must have no stages. */
void
ex_mirror_destroy(struct ex_mirror *mirror)
{
    struct ex_rule *rule;

    ovs_mutex_lock(&ofproto_mutex);
    hmap_remove(&watched, &mirror->watch_node);
    ovs_mutex_unlock(&ofproto_mutex);

    HMAP_FOR_EACH_SAFE (rule, hmap_node, &mirror->rules) {
        ex_rule_unlink(mirror, rule);
        ex_rule_free(rule);
    }
    hmap_remove(&mirror->ex->mirrors, &mirror->hmap_node);
    hmap_destroy(&mirror->rules);
    hmap_destroy(&mirror->conjs);
    hmap_destroy(&mirror->stages);
    ex_free(mirror);
}

struct ex_rule *
ex_mirror_find_rule(const struct ex_mirror *mirror,
                    const struct rule_dpif *target)
{
    struct ex_rule *rule;

    HMAP_FOR_EACH_IN_BUCKET (rule, hmap_node, hash_pointer(target, 0),
                             &mirror->rules) {
        if (rule->rule == target) {
            return rule;
        }
    }
    return NULL;
}

struct ex_conj *
ex_mirror_find_conj(const struct ex_mirror *mirror, uint32_t id)
{
    struct ex_conj *conj;

    HMAP_FOR_EACH_IN_BUCKET (conj, hmap_node, hash_int(id, 0),
                             &mirror->conjs) {
        if (conj->id == id) {
            return conj;
        }
    }
    return NULL;
}

/* Stores in '*idsp', for the caller to free, the IDs of the conjunctions that
 * 'rule' has a part in, perhaps with repeats.  Returns their number. */
size_t
ex_rule_get_conj_ids(const struct ex_rule *rule, uint32_t **idsp)
{
    const struct rule_actions *actions = rule_get_actions(&rule->rule->up);
    const struct ofpact *a;
    size_t n = 0;

    *idsp = NULL;
    if (rule->conj_id || rule->is_clause) {
        *idsp = xmalloc((1 + actions->ofpacts_len / OFPACT_ALIGNTO)
                        * sizeof **idsp);
    }
    if (rule->conj_id) {
        (*idsp)[n++] = rule->conj_id;
    }
    if (rule->is_clause) {
        OFPACT_FOR_EACH (a, actions->ofpacts, actions->ofpacts_len) {
            if (a->type == OFPACT_CONJUNCTION) {
                (*idsp)[n++] = ofpact_get_CONJUNCTION(a)->id;
            }
        }
    }
    return n;
}

/* Returns the mirror of the table that 'rule' is in, or NULL. */
static struct ex_mirror *
find_watcher(const struct rule *rule)
    OVS_REQUIRES(ofproto_mutex)
{
    struct ex_mirror *mirror;

    HMAP_FOR_EACH_WITH_HASH (mirror, watch_node,
                             hash_table(rule->ofproto, rule->table_id),
                             &watched) {
        if (&mirror->ofproto->up == rule->ofproto
            && mirror->table_id == rule->table_id) {
            return mirror;
        }
    }
    return NULL;
}

/* Leaves all packets to stock until ex_journal_resume(). */
static void
ex_journal_pause(struct extable *ex)
    OVS_REQUIRES(ofproto_mutex)
{
    atomic_store(&ex->journal->paused, true);
    exdp_set_paused(ex->exdp, true);
    latch_set(&ex->wake);
}

/* Notes that 'rule' is entering or leaving its table.  Any thread may call
 * this, with 'ofproto_mutex' and with or without the ExTable's mutex. */
void
ex_journal_add(struct rule *rule)
    OVS_REQUIRES(ofproto_mutex)
{
    struct ex_mirror *mirror = find_watcher(rule);
    struct ex_journal *journal;

    if (!mirror) {
        return;
    }

    journal = mirror->ex->journal;
    if (journal->n == journal->allocated) {
        journal->changes = x2nrealloc(journal->changes, &journal->allocated,
                                      sizeof *journal->changes);
    }
    ofproto_rule_ref(rule);
    journal->changes[journal->n++].rule = rule;
    atomic_store(&journal->nonempty, true);

    /* The main loop is not about to apply another thread's change. */
    if (ovsthread_id_self() != journal->main_thread) {
        ex_journal_pause(mirror->ex);
    }
}

/* To follow ex_journal_add() when a packet has caused the change.  That packet
 * may recirculate, or its reply be next in line, and must find the new rule
 * with no barrier in between. */
void
ex_journal_learned(struct rule *rule)
    OVS_REQUIRES(ofproto_mutex)
{
    struct ex_mirror *mirror = find_watcher(rule);

    if (mirror && mirror->ex->journal->n) {
        ex_journal_pause(mirror->ex);
    }
}

/* Needs no mutex. */
bool
ex_journal_is_empty(const struct extable *ex)
{
    bool nonempty;

    atomic_read(&ex->journal->nonempty, &nonempty);
    return !nonempty;
}

static void
ex_change_apply(struct extable *ex, const struct ex_change *change,
                ex_rule_func *notify)
{
    struct ex_mirror *mirror;
    struct ex_rule *rule;

    mirror = ex_mirror_find(ex, change->rule->ofproto, change->rule->table_id);
    if (!mirror) {
        return;
    }

    rule = ex_mirror_find_rule(mirror, CONTAINER_OF(change->rule,
                                                    struct rule_dpif, up));
    if (change->inserted && !rule) {
        rule = ex_rule_create(mirror, change->rule);
        notify(mirror, rule, true);
        ex_rule_note_bits(mirror, rule);
    } else if (!change->inserted && rule) {
        ex_rule_unlink(mirror, rule);
        notify(mirror, rule, false);
        ex_rule_free(rule);
    }
}

/* Brings all the mirrors up to date, calling 'notify' for each difference.
 * Stops early, and returns false, if that passes the memory limit; the caller
 * must then destroy the mirrors. */
bool
ex_journal_apply(struct extable *ex, ex_rule_func *notify)
{
    struct ex_journal *journal = ex->journal;
    bool ok = true;

    if (ex_journal_is_empty(ex)) {
        return true;
    }

    /* No transaction is under way while the mutex is free, so a rule's state
     * tells whether its changes stood or were reverted. */
    ovs_mutex_lock(&ofproto_mutex);
    struct ex_change *changes = journal->changes;
    size_t n = journal->n;
    for (size_t i = 0; i < n; i++) {
        changes[i].inserted = changes[i].rule->state == RULE_INSERTED;
    }
    journal->changes = NULL;
    journal->n = journal->allocated = 0;
    atomic_store(&journal->nonempty, false);
    ovs_mutex_unlock(&ofproto_mutex);

    for (size_t i = 0; i < n; i++) {
        ok = ok && !(changes[i].inserted && ex_is_over_limit());
        if (ok) {
            ex_change_apply(ex, &changes[i], notify);
        }
        ofproto_rule_unref(changes[i].rule);
    }
    free(changes);
    return ok;
}

/* To be called after a commit.  Ends the datapath's pause, if the commit has
 * caught up with the journal. */
void
ex_journal_resume(struct extable *ex)
{
    bool paused;

    atomic_read(&ex->journal->paused, &paused);
    if (paused) {
        ovs_mutex_lock(&ofproto_mutex);
        if (!ex->journal->n) {
            atomic_store(&ex->journal->paused, false);
            exdp_set_paused(ex->exdp, false);
        }
        ovs_mutex_unlock(&ofproto_mutex);
    }
}

static struct ex_mirror *
ex_mirror_find(const struct extable *ex, const struct ofproto *ofproto,
               uint8_t table_id)
{
    struct ex_mirror *mirror;

    HMAP_FOR_EACH_WITH_HASH (mirror, hmap_node, hash_table(ofproto, table_id),
                             &ex->mirrors) {
        if (&mirror->ofproto->up == ofproto && mirror->table_id == table_id) {
            return mirror;
        }
    }
    return NULL;
}

static struct ex_rule *
ex_rule_create(struct ex_mirror *mirror, struct rule *source)
{
    const struct rule_actions *actions = rule_get_actions(source);
    struct ex_rule *rule = ex_zalloc(sizeof *rule);
    const struct ofpact *a;
    struct match match;
    uint32_t *ids;

    /* Outside the second lookup for a conjunction, 'conj_id' is zero, so a
     * match on zero is as good as none.  It cannot be masked. */
    minimatch_expand(&source->cr.match, &match);
    rule->conj_id = match.flow.conj_id;
    match.wc.masks.conj_id = 0;
    rule->match = ex_adopt(cube_create((const uint32_t *) &match.flow,
                                       (const uint32_t *) &match.wc.masks,
                                       EX_FLOW_WORDS));

    OFPACT_FOR_EACH (a, actions->ofpacts, actions->ofpacts_len) {
        rule->is_clause |= a->type == OFPACT_CONJUNCTION;
    }

    ofproto_rule_ref(source);
    rule->rule = CONTAINER_OF(source, struct rule_dpif, up);
    hmap_insert(&mirror->rules, &rule->hmap_node, hash_pointer(rule->rule, 0));

    for (size_t i = ex_rule_get_conj_ids(rule, &ids); i-- > 0;) {
        struct ex_conj *conj = ex_mirror_find_conj(mirror, ids[i]);

        if (!conj) {
            conj = ex_zalloc(sizeof *conj);
            conj->id = ids[i];
            hmapx_init(&conj->rules);
            hmap_insert(&mirror->conjs, &conj->hmap_node,
                        hash_int(conj->id, 0));
        }
        ex_adopt(hmapx_add(&conj->rules, rule));
    }
    free(ids);
    return rule;
}

static void
ex_rule_note_bits(struct ex_mirror *mirror, const struct ex_rule *rule)
{
    CUBE_FOR_EACH_TERM (term, rule->match) {
        mirror->tested[term->word] |= term->mask;
    }
}

static void
ex_rule_unlink(struct ex_mirror *mirror, struct ex_rule *rule)
{
    uint32_t *ids;

    for (size_t i = ex_rule_get_conj_ids(rule, &ids); i-- > 0;) {
        struct ex_conj *conj = ex_mirror_find_conj(mirror, ids[i]);
        struct hmapx_node *node = conj ? hmapx_find(&conj->rules, rule) : NULL;

        if (node) {
            hmapx_delete(&conj->rules, ex_disown(node));
            if (hmapx_is_empty(&conj->rules)) {
                hmap_remove(&mirror->conjs, &conj->hmap_node);
                hmapx_destroy(&conj->rules);
                ex_free(conj);
            }
        }
    }
    free(ids);
    hmap_remove(&mirror->rules, &rule->hmap_node);
}

static void
ex_rule_free(struct ex_rule *rule)
{
    ofproto_rule_unref(&rule->rule->up);
    ex_free(rule->match);
    ex_free(rule);
}
