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

#include "verifier.h"

#include <math.h>

#include "hitters/rule.h"
#include "openvswitch/json.h"
#include "openvswitch/ofp-actions.h"
#include "poller.h"
#include "util.h"

#define MAX_COUNTERS 32

/* A count starts at the first poll that shows the rule.  It takes at least two
 * more, and this long, to span some of the switch's updates of counters. */
#define MIN_POLLS 3
#define MIN_SECONDS 1.5

struct counter {
    struct ovs_list node;
    char *question;
    char *host_id;
    struct ofputil_flow_stats rule; /* As it should be.  Owns its actions. */

    bool is_changed;            /* Someone has modified it. */
    unsigned int n_polls;       /* Those that have shown it. */
    uint64_t bytes;             /* At the last one. */
    uint64_t first_bytes, first_host_bytes;
    double first_time;
};

void
verifier_init(struct verifier *v, struct poller *poller, double interval)
{
    v->poller = poller;
    v->timeout = MIN(ceil(MIN_SECONDS + (MIN_POLLS + 2) * interval),
                     UINT16_MAX);
    ovs_list_init(&v->counters);
    shash_init(&v->taken);
}

static void
send_flow_mod(struct verifier *v, const struct ofputil_flow_stats *rule,
              enum ofp_flow_mod_command command)
{
    bool add = command == OFPFC_ADD;
    struct ofputil_flow_mod fm = {
        .priority = rule->priority,
        .cookie = add ? 0 : rule->cookie,
        .cookie_mask = add ? 0 : OVS_BE64_MAX,
        .new_cookie = add ? rule->cookie : OVS_BE64_MAX,
        .table_id = rule->table_id,
        .command = command,
        .hard_timeout = rule->hard_timeout,
        .buffer_id = UINT32_MAX,
        .out_port = OFPP_ANY,
        .out_group = OFPG_ANY,
        .flags = add ? OFPUTIL_FF_CHECK_OVERLAP : 0,
        .ofpacts = CONST_CAST(struct ofpact *, rule->ofpacts),
        .ofpacts_len = add ? rule->ofpacts_len : 0,
    };

    minimatch_init(&fm.match, &rule->match);
    poller_modify(v->poller, &fm);
    minimatch_destroy(&fm.match);
}

static void
counter_destroy(struct verifier *v, struct counter *c, bool installed)
{
    if (installed) {
        send_flow_mod(v, &c->rule, OFPFC_DELETE_STRICT);
    }
    ovs_list_remove(&c->node);
    free(CONST_CAST(struct ofpact *, c->rule.ofpacts));
    free(c->question);
    free(c->host_id);
    free(c);
}

void
verifier_destroy(struct verifier *v)
{
    struct counter *c;

    LIST_FOR_EACH_SAFE (c, node, &v->counters) {
        counter_destroy(v, c, true);
    }
    shash_destroy_free_data(&v->taken);
}

static bool
has_same_effect(const struct ofputil_flow_stats *a,
                const struct ofputil_flow_stats *b)
{
    return (a->cookie == b->cookie
            && ofpacts_equal_stringwise(a->ofpacts, a->ofpacts_len, b->ofpacts,
                                        b->ofpacts_len));
}

static bool
is_counter(const struct counter *c, const struct ofputil_flow_stats *rule)
{
    return (rule->priority == c->rule.priority
            && rule->table_id == c->rule.table_id
            && rule->hard_timeout == c->rule.hard_timeout
            && match_equal(&rule->match, &c->rule.match));
}

static const struct ofputil_flow_stats *
find_rule(const struct poller *p, const char *id)
{
    for (size_t i = 0; i < p->n_flows; i++) {
        char *other = p->flows[i].byte_count ? hh_rule_id(&p->flows[i]) : NULL;
        bool found = other && !strcmp(id, other);

        free(other);
        if (found) {
            return &p->flows[i];
        }
    }
    return NULL;
}

/* Returns true if 'c' changes no forwarding, given the last poll. */
static bool
is_harmless(const struct poller *p, const struct counter *c,
            const struct ofputil_flow_stats *host)
{
    if (!host || !hh_may_host(host) || !has_same_effect(host, &c->rule)) {
        return false;
    }
    for (size_t i = 0; i < p->n_flows; i++) {
        if (hh_is_in_the_way(&p->flows[i], host, &c->rule.match)
            && !is_counter(c, &p->flows[i])) {
            return false;
        }
    }
    return true;
}

static uint64_t *
taken_from(struct verifier *v, const char *host_id)
{
    uint64_t *bytes = shash_find_data(&v->taken, host_id);

    if (!bytes) {
        bytes = xzalloc(sizeof *bytes);
        shash_add(&v->taken, host_id, bytes);
    }
    return bytes;
}

void
verifier_add_verdict(struct json *verdicts, const char *match,
                     const char *switch_name, const char *host_id,
                     double share)
{
    struct json *verdict = json_array_create_3(json_string_create(match),
                                               json_string_create(switch_name),
                                               json_string_create(host_id));

    json_array_add(verdict, json_real_create(share));
    json_array_add(verdicts, verdict);
}

/* Ends 'c' if it is done, or if it is no longer known to be harmless. */
static void
counter_run(struct verifier *v, struct counter *c, bool installed,
            struct json *verdicts)
{
    const struct poller *p = v->poller;
    const struct ofputil_flow_stats *host = find_rule(p, c->host_id);
    double share = -1;

    if (installed && !c->is_changed && is_harmless(p, c, host)) {
        uint64_t total = host->byte_count + *taken_from(v, c->host_id);

        if (!c->n_polls++ || total < c->first_host_bytes) {
            c->first_bytes = c->bytes;
            c->first_host_bytes = total;
            c->first_time = p->time;
        }
        if (c->n_polls < MIN_POLLS || p->time < c->first_time + MIN_SECONDS) {
            return;
        }
        share = ((double) (c->bytes - c->first_bytes)
                 / fmax(1, (double) (total - c->first_host_bytes)));
    }
    verifier_add_verdict(verdicts, c->question, p->name, c->host_id, share);
    counter_destroy(v, c, installed);
}

static struct json *
rule_to_json(const struct verifier *v, const struct ofputil_flow_stats *rule,
             char *headers)
{
    char *id = hh_rule_id(rule);
    const uint64_t *taken = shash_find_data(&v->taken, id);
    struct json *json;

    json = json_array_create_3(json_string_create_nocopy(id),
                               json_integer_create(rule->table_id),
                               json_string_create_nocopy(headers));
    json_array_add(json, json_integer_create(rule->byte_count
                                             + (taken ? *taken : 0)));
    return json;
}

struct json *
verifier_take_rules(struct verifier *v, struct json *verdicts)
{
    struct json *rules = json_array_create_empty();
    struct poller *p = v->poller;
    bool *ours = xcalloc(p->n_flows, sizeof *ours);
    uint32_t installed = 0, bit = 1;
    struct counter *c;

    LIST_FOR_EACH (c, node, &v->counters) {
        for (size_t i = 0; i < p->n_flows; i++) {
            if (is_counter(c, &p->flows[i])) {
                uint64_t bytes = MAX(p->flows[i].byte_count, c->bytes);

                c->is_changed |= !has_same_effect(&p->flows[i], &c->rule);
                c->rule.cookie = p->flows[i].cookie;
                *taken_from(v, c->host_id) += bytes - c->bytes;
                c->bytes = bytes;
                ours[i] = true;
                installed |= bit;
            }
        }
        bit <<= 1;
    }
    LIST_FOR_EACH_SAFE (c, node, &v->counters) {
        counter_run(v, c, installed & 1, verdicts);
        installed >>= 1;
    }

    /* Those that have just ended must not stand in the way of the next. */
    for (size_t i = p->n_flows; i-- > 0;) {
        struct ofputil_flow_stats *rule = &p->flows[i];
        char *headers = (rule->byte_count && !ours[i] ? hh_rule_headers(rule)
                         : NULL);

        if (headers) {
            json_array_add(rules, rule_to_json(v, rule, headers));
        } else if (ours[i]) {
            free(CONST_CAST(struct ofpact *, rule->ofpacts));
            *rule = p->flows[--p->n_flows];
        }
    }
    free(ours);
    return rules;
}

bool
verifier_is_asking(const struct verifier *v, const char *match)
{
    const struct counter *c;

    LIST_FOR_EACH (c, node, &v->counters) {
        if (!strcmp(c->question, match)) {
            return true;
        }
    }
    return false;
}

/* Returns true if a new rule could push another out of 'table_id'.  A full
 * table evicts only rules that have a timeout. */
static bool
may_evict(const struct poller *p, uint8_t table_id)
{
    for (size_t i = 0; i < p->n_flows; i++) {
        const struct ofputil_flow_stats *rule = &p->flows[i];

        if (rule->table_id == table_id
            && (rule->idle_timeout || rule->hard_timeout)) {
            return true;
        }
    }
    return false;
}

/* Starts to count 'match' within the rule 'host_id'. */
enum verifier_answer
verifier_ask(struct verifier *v, const char *match, const char *host_id)
{
    const struct poller *p = v->poller;
    const struct ofputil_flow_stats *host;
    struct counter new = { .n_polls = 0 }, *c;

    if (!poller_is_done(p) || !p->has_flows
        || ovs_list_size(&v->counters) >= MAX_COUNTERS) {
        return VERIFIER_LATER;
    }

    host = find_rule(p, host_id);
    if (!host || !poller_may_modify(p) || may_evict(p, host->table_id)) {
        return VERIFIER_NEVER;
    }
    new.rule = *host;
    new.rule.priority++;
    new.rule.hard_timeout = v->timeout;
    if (!hh_narrow_match(host, match, &new.rule.match)) {
        return VERIFIER_NEVER;
    }

    LIST_FOR_EACH (c, node, &v->counters) {
        if (hh_is_in_the_way(&c->rule, host, &new.rule.match)) {
            return VERIFIER_LATER;
        }
    }
    if (!is_harmless(p, &new, host)) {
        return VERIFIER_NEVER;
    }

    c = xmemdup(&new, sizeof new);
    c->question = xstrdup(match);
    c->host_id = xstrdup(host_id);
    c->rule.ofpacts = xmemdup(host->ofpacts, host->ofpacts_len);
    ovs_list_push_back(&v->counters, &c->node);
    send_flow_mod(v, &c->rule, OFPFC_ADD);
    return VERIFIER_STARTED;
}
