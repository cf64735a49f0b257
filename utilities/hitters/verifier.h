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

#ifndef HITTERS_VERIFIER_H
#define HITTERS_VERIFIER_H 1

#include "openvswitch/list.h"
#include "openvswitch/shash.h"

struct json;
struct poller;

/* The counting rules in one switch.  See lib/hitters/rule.h. */
struct verifier {
    struct poller *poller;
    uint16_t timeout;           /* Of each, in seconds. */
    struct ovs_list counters;

    /* The bytes that counting rules have taken from each host, by its ID. */
    struct shash taken;
};

void verifier_init(struct verifier *, struct poller *, double interval);
void verifier_destroy(struct verifier *);

/* Takes the rules of a finished poll.  Adds to 'verdicts' for the counting
 * rules that are done, and returns the rules as a round has them, as if there
 * were no counting rules. */
struct json *verifier_take_rules(struct verifier *, struct json *verdicts);

bool verifier_is_asking(const struct verifier *, const char *match);

enum verifier_answer { VERIFIER_STARTED, VERIFIER_LATER, VERIFIER_NEVER };
enum verifier_answer verifier_ask(struct verifier *, const char *match,
                                  const char *host_id);

void verifier_add_verdict(struct json *verdicts, const char *match,
                          const char *switch_name, const char *host_id,
                          double share);

#endif /* hitters/verifier.h */
