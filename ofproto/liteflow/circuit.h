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

#ifndef LITEFLOW_CIRCUIT_H
#define LITEFLOW_CIRCUIT_H 1

#include "ofproto/liteflow/agent.h"

/* A route's rules on this daemon's bridges.  It is the route's 'aux'. */
struct lf_circuit {
    struct lf_route *route;
    bool is_own;                /* It starts here, and has a number of ours. */
    bool is_complete;           /* All of its rules here are in place. */
    size_t n_pairs;             /* That take it or are about to. */

    /* Private. */
    long long int unused_since;
    bool is_claimed;
    struct lf_rule *rules[];    /* For each hop. */
};

/* Returns NULL if the labels have run out.  Each success needs a 'put'. */
struct lf_circuit *lf_circuit_get(const struct lf_choice *);
void lf_circuit_put(struct lf_circuit *);

/* Whether it is still a way to go, and whether each switch knows it. */
bool lf_circuit_is_valid(const struct lf_circuit *);
bool lf_circuit_is_ready(const struct lf_circuit *);

/* Replaces other daemons' routes by those claimed between these calls. */
void lf_circuits_begin_claims(void);
void lf_circuit_claim(uint32_t number, const struct lf_choice *);
void lf_circuits_end_claims(void);

/* Follows the links, and with 'age' removes routes that are long unused. */
void lf_circuits_run(bool age);

/* Removes the rules on a bridge or, if that is null, all routes. */
void lf_circuits_clear(const struct lf_bridge *);

#endif /* liteflow/circuit.h */
