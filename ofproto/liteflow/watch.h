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

#ifndef LITEFLOW_WATCH_H
#define LITEFLOW_WATCH_H 1

#include "ofproto/liteflow/rule.h"

struct lf_miss;

/* Watches
 * =======
 *
 * A watch is a rule in LF_TABLE_COUNT or LF_TABLE_PASS, from the first packet
 * that misses it to the last that it counts.
 *
 * Open vSwitch credits a megaflow's packets to rules some time after they
 * pass, so to delete a rule at once would lose counts.  First the rule stops
 * making megaflows.  When revalidation has collected those that it made, each
 * packet is counted as it passes, and the rule can go. */
enum lf_watch_state {
    LF_WAITING,                 /* For room.  The agent counts its packets. */
    LF_ACTIVE,
    LF_DRAINING,                /* Until its megaflows are gone. */
    LF_WITHDRAWN,               /* Until no thread can still be using it. */
};

/* The watches of one pair of hosts, under one label, on one bridge. */
struct lf_group {
    struct hmap_node node;      /* In the bridge's 'groups'. */
    struct eth_addr src, label;
    enum lf_table table;
    struct ovs_list watches;
    uint32_t n_wanted;          /* Of them, IP rules waiting or active. */
    uint32_t n_waiting;

    /* The rule that lets the pair's other flows pass, if there is no room. */
    struct lf_watch *bypass;

    /* Until this time the pair is moving away, with 'need' rules. */
    long long int leaving_until;
    uint32_t need;
};

void lf_watches_take_miss(const struct lf_miss *);

/* With 'sweep', also reads the counters and lets idle flows go. */
void lf_watches_run(struct lf_bridge *, bool sweep);
void lf_watches_read(struct lf_bridge *);
void lf_watches_clear(struct lf_bridge *);

/* Gives up as many as 'n' of the group's active rules.  Returns how many. */
size_t lf_group_shed(struct lf_bridge *, struct lf_group *, size_t n);

/* Gives up on its waiting flows and on those to come, or stops doing so. */
void lf_group_set_bypass(struct lf_bridge *, struct lf_group *, bool);

#endif /* liteflow/watch.h */
