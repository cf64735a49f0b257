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

#ifndef EXTABLE_MIRROR_H
#define EXTABLE_MIRROR_H 1

#include "hmapx.h"
#include "ofproto/extable.h"

struct ofproto_dpif;
struct rule;

/* A mirror is the ExTable's copy of one OpenFlow table.
 *
 * ofproto reports each rule that it inserts into or removes from a mirrored
 * table to a journal.  ex_journal_apply() reads the journal between two of
 * ofproto's transactions, so the mirrors all show one version of the tables,
 * with each bundle wholly in or out. */

#define EX_FLOW_WORDS EXDP_SHAPE_WORD

struct ex_rule {
    struct hmap_node hmap_node; /* In the mirror's 'rules', by 'rule'. */
    struct rule_dpif *rule;     /* Holds a reference. */
    struct cube *match;         /* Without 'conj_id'. */
    uint32_t conj_id;           /* What it matches there, or 0 for none. */
    bool is_clause;             /* Its actions are "conjunction"s. */

    /* A translation has used the rule itself, not only its actions. */
    bool pinned;
};

/* The clauses of the conjunctions with one ID, and the rules that match it. */
struct ex_conj {
    struct hmap_node hmap_node; /* In the mirror's 'conjs', by 'id'. */
    uint32_t id;
    struct hmapx rules;
};

struct ex_mirror {
    struct hmap_node hmap_node; /* In 'mirrors'. */
    struct hmap_node watch_node; /* Under 'ofproto_mutex'. */
    struct extable *ex;
    struct ofproto_dpif *ofproto;
    uint8_t table_id;

    struct hmap rules;
    struct hmap conjs;
    uint32_t tested[EX_FLOW_WORDS]; /* Bits that any rule has matched on. */

    struct hmap stages;         /* For extable-stage. */
};

void ex_mirrors_init(struct extable *);
void ex_mirrors_destroy(struct extable *);

struct ex_mirror *ex_mirror_get(struct extable *, struct ofproto_dpif *,
                                uint8_t table_id);
void ex_mirror_destroy(struct ex_mirror *);
struct ex_rule *ex_mirror_find_rule(const struct ex_mirror *,
                                    const struct rule_dpif *);
struct ex_conj *ex_mirror_find_conj(const struct ex_mirror *, uint32_t id);
size_t ex_rule_get_conj_ids(const struct ex_rule *, uint32_t **idsp);

/* Called for a rule that has just joined a mirror, or has just left it and is
 * about to be freed.  'tested' does not include a new rule's bits yet. */
typedef void ex_rule_func(struct ex_mirror *, struct ex_rule *, bool inserted);

void ex_journal_add(struct rule *);
void ex_journal_learned(struct rule *);
bool ex_journal_is_empty(const struct extable *);
bool ex_journal_apply(struct extable *, ex_rule_func *);
void ex_journal_resume(struct extable *);

#endif /* extable-mirror.h */
