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

#ifndef HITTERS_POLLER_H
#define HITTERS_POLLER_H 1

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "openvswitch/ofp-flow.h"

struct json;

/* Polls one switch over OpenFlow without ever blocking, and connects again
 * whenever it has to. */
struct poller {
    const char *name;
    struct rconn *rconn;
    unsigned int seqno;         /* Of the connection that was asked. */
    bool was_lost;              /* The user has been told. */

    /* The replies that are still to end, or 0. */
    ovs_be32 ports_xid, flows_xid;
    long long int deadline;

    /* The poll so far. */
    double time;
    struct json *ports;         /* Null if there is no poll. */
    bool has_flows;
    struct ofputil_flow_stats *flows;
    size_t n_flows, allocated_flows;
};

void poller_init(struct poller *, const char *name, uint32_t versions);
void poller_destroy(struct poller *);

void poller_run(struct poller *);
void poller_wait(struct poller *);

/* Starts a poll, unless there is no connection or the last is unfinished. */
void poller_ask(struct poller *, bool flows);
bool poller_is_busy(const struct poller *);
bool poller_is_done(const struct poller *);

/* Returns false unless the connection shows rules as they are. */
bool poller_may_modify(const struct poller *);
void poller_modify(struct poller *, const struct ofputil_flow_mod *);

/* Seconds since the epoch, by a clock that never jumps. */
double poller_now(void);

#endif /* hitters/poller.h */
