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

/* "ovs-efs minimize". */

#include <config.h>

#include "analysis.h"
#include "efs/cube.h"
#include "hmapx.h"
#include "openvswitch/json.h"
#include "print.h"
#include "sym/model.h"
#include "sym/prune.h"
#include "sym/reduce.h"
#include "sym/sym.h"
#include "util.h"
#include "watch.h"

/* The search for rules that are redundant across tables takes several proofs,
 * so it is made only among this many rules. */
#define MAX_CROSS_TABLE_RULES 5000

static void
parse_lengths(const char *text, struct sym_reduction *reduction)
{
    uint64_t lengths = UINT64_C(1) << 32;
    unsigned int n;

    reduction->prefixes_only = true;
    if (!strncmp(text, "best:", 5)) {
        if (!str_to_uint(text + 5, 10, &n) || !n || n > 32) {
            efs_fail("--prefix-lengths=best:N takes 1 to 32, not \"%s\"",
                     text + 5);
        }
        reduction->choose_lengths = true;
        reduction->n_lengths = n;
        return;
    }

    char *copy = xstrdup(text), *rest = copy, *word;
    while ((word = strsep(&rest, ","))) {
        if (!str_to_uint(word, 10, &n) || n > 32) {
            efs_fail("--prefix-lengths takes numbers up to 32 or best:N, not "
                     "\"%s\"", word);
        }
        lengths |= UINT64_C(1) << n;
    }
    free(copy);

    for (n = 1; n <= 32; n++) {
        if (lengths >> n & 1) {
            reduction->lengths[reduction->n_lengths++] = n;
        }
    }
}

/* Returns the number of subtables in stock's classifiers. */
static size_t
count_masks(const struct pipeline *pipeline)
{
    struct hmapx masks = HMAPX_INITIALIZER(&masks);
    size_t n;

    for (size_t i = 0; i < pipeline->n_rules; i++) {
        const struct pl_rule *rule = pipeline->rules[i];
        union sym_key value, mask;

        cube_expand(rule->match, value.words, mask.words, PL_KEY_WORDS);
        mask.flow.pad3 = htonl(rule->table);
        if (!pipeline->names->has_packet_types) {
            mask.flow.packet_type = htonl(0);
        }
        hmapx_add(&masks, CONST_CAST(void *, sym_intern(&mask, sizeof mask)));
    }
    n = hmapx_count(&masks);
    hmapx_destroy(&masks);
    return n;
}

/* A group that is not known could lead to any table. */
static bool
can_enter_anywhere(const struct efs_job *job)
{
    struct sym_model *model = sym_model_create(job->sources[0], 0);
    uint32_t group = model->unknown_group;

    sym_model_destroy(model);
    if (group != OFPG_ANY && !job->options.keep_unreachable) {
        efs_note("group %"PRIu32" could lead to any table, so unreachable "
                 "rules stay (see --groups)", group);
    }
    return group != OFPG_ANY || job->options.keep_unreachable;
}

static struct pipeline *
replace(struct pipeline *old, struct pipeline *new)
{
    pl_destroy(old);
    return new;
}

static struct pipeline *
shrink(const struct pipeline *live, const struct sym_reduction *reduction,
       bool anywhere)
{
    struct sym_reduction first = *reduction;
    struct pipeline *p;
    size_t n_rules;

    efs_watch_phase("merging rules");
    first.n_lengths = 0;
    p = sym_reduce(live, &first);
    n_rules = p->n_rules;
    if (!anywhere && n_rules <= MAX_CROSS_TABLE_RULES) {
        efs_watch_phase("looking across tables");
        p = replace(p, sym_prune_redundant(p));
    }
    if (p->n_rules < n_rules) {
        p = replace(p, sym_prune_dead(p, false));
    }
    if (p->n_rules < n_rules || reduction->n_lengths) {
        efs_watch_phase("merging rules");
        p = replace(p, sym_reduce(p, reduction));
    }
    return p;
}

static struct pipeline *
minimize(const struct efs_job *job, struct sym_reduction *reduction)
{
    bool anywhere = can_enter_anywhere(job);
    struct pipeline *live;

    efs_watch_phase("finding dead rules");
    live = sym_prune_dead(job->sources[0], anywhere);

    /* A conjunction can depend on rules that its packets never hit, which
     * merging does not know.  That is rare, and the proof finds it. */
    for (int i = 0; i < 2; i++) {
        struct pipeline *small;

        reduction->spare_conjunctions = i;
        small = shrink(i ? job->sources[0] : live, reduction, anywhere);
        efs_watch_phase("proving the result");
        if (sym_equivalent(job->sources[0], small)) {
            return replace(live, small);
        }
        pl_destroy(small);
    }
    efs_give_up("undecided: cannot prove that the smaller pipeline is "
                "equivalent");
}

static int
compare_rules(const void *a_, const void *b_)
{
    const struct pl_rule *a = *(const struct pl_rule *const *) a_;
    const struct pl_rule *b = *(const struct pl_rule *const *) b_;

    return (a->table != b->table ? a->table - b->table
            : a->priority != b->priority ? b->priority - a->priority
            : a->line != b->line ? (a->line < b->line ? -1 : 1)
            : memcmp(a->match, b->match,
                     MIN(cube_size(a->match), cube_size(b->match))));
}

static struct json *
size_to_json(const struct pipeline *pipeline)
{
    struct json *json = json_object_create();

    json_object_put(json, "rules", json_integer_create(pipeline->n_rules));
    json_object_put(json, "masks", json_integer_create(count_masks(pipeline)));
    return json;
}

enum efs_status
efs_minimize(struct efs_job *job)
{
    const struct pipeline *source = job->sources[0];
    struct sym_reduction reduction = {
        .prefixes_only = job->options.prefixes_only,
        .max_rules = job->options.max_rules,
    };
    struct pipeline *small;

    if (job->options.prefix_lengths) {
        parse_lengths(job->options.prefix_lengths, &reduction);
    }
    efs_analysis_init(job);
    small = minimize(job, &reduction);
    if (small->n_rules) {
        qsort(small->rules, small->n_rules, sizeof *small->rules,
              compare_rules);
    }

    efs_print_pipeline(job, small);
    if (job->json) {
        json_object_put(job->json, "before", size_to_json(source));
        json_object_put(job->json, "after", size_to_json(small));
    } else {
        efs_note("rules: %"PRIuSIZE" -> %"PRIuSIZE"; masks: %"PRIuSIZE
                 " -> %"PRIuSIZE"; proven equivalent", source->n_rules,
                 small->n_rules, count_masks(source), count_masks(small));
    }
    pl_destroy(small);
    return EFS_OK;
}
