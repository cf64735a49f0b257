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

#ifndef SYM_MODEL_H
#define SYM_MODEL_H 1

#include "openvswitch/ofp-actions.h"
#include "openvswitch/shash.h"
#include "sym/field.h"

/* An interned list of actions. */
struct sym_actions {
    uint32_t len;
    uint32_t goes_on;           /* True if it might lead to another lookup. */
    struct ofpact ofpacts[];
};

const struct sym_actions *sym_actions_intern(const struct ofpact *,
                                             size_t len);

struct sym_rule {
    const struct pl_rule *rule;
    const struct sym_actions *actions; /* Equal if they print the same. */
    size_t order;               /* In the pipeline. */

    /* The match, in three parts.  A lookup treats the last two specially. */
    struct cube *match;         /* Includes 'ports'. */
    struct cube *others;
    struct cube *ports;         /* The transport ports. */
    uint32_t conj_id;
    bool tests_conj_id;

    bool is_clause;             /* Of a conjunction. */
    bool behind_clause;         /* A higher clause has the same match. */
    bool may_hide_conj;         /* It may outrank a "conj_id" rule. */
    bool is_learned;            /* Not in the pipeline yet. */
    bool transparent;           /* It may be there or not, so it hides none. */
};

struct sym_table {
    struct sym_rule *rules;     /* By falling priority, then by 'order'. */
    size_t n_rules;
    union sym_key reads;
    bool break_ties;
    struct hmap views, aliases; /* For view.c. */
};

enum sym_model_flags {
    /* Adds, for each "learn", a transparent rule that stands for all those
     * that it could add. */
    SYM_WILL_LEARN = 1 << 0,

    /* Makes the rules that have a timeout transparent. */
    SYM_WILL_EXPIRE = 1 << 1,

    /* Of rules that tie, lets the earliest win. */
    SYM_BREAK_TIES = 1 << 2,
};

struct sym_model {
    const struct pipeline *pipeline;
    struct pipeline *learned;
    struct sym_table tables[PL_N_TABLES];
    struct shash actions;       /* By their text. */

    /* A group that an action names and that the pipeline lacks, or OFPG_ANY.
     * Such a group could lead to any table. */
    uint32_t unknown_group;

    bool has_resumes;           /* Any "ct(table=...)". */
};

/* The model refers to the pipeline, which must not change. */
struct sym_model *sym_model_create(const struct pipeline *,
                                   enum sym_model_flags);
void sym_model_destroy(struct sym_model *);

/* A default "drop" does what a miss does, but says that it is meant, and holds
 * even where a miss goes to a controller. */
bool sym_is_default_drop(const struct pl_rule *);

void sym_model_format_action(const struct sym_model *, const struct ofpact *,
                             struct ds *);

#endif /* sym/model.h */
