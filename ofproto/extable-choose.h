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

#ifndef EXTABLE_CHOOSE_H
#define EXTABLE_CHOOSE_H 1

#include "ofproto/extable-rank.h"

/* Chooses what the front table holds, and whether there is one.
 *
 * With the tree on standby, every packet that misses the front table goes to
 * stock, so the table is as large as the budget allows.  Otherwise every
 * packet pays for one more lookup, and those that hit are spared the tree.
 * The table then has the size at which that gains most, which may be none.
 * The packets that a memo knows do neither. */

struct ex_chooser {
    double bias;                /* A lookup's real cost over its estimate. */
    double trust;               /* Real hits over predicted ones, at most 1. */
    double front_cost;          /* Of a lookup in the table in force. */
};

struct ex_outlook {
    /* Given to ex_choose(): the last interval's surveyed packets, the
     * memos' share of them, and the front table's, as it was and as
     * predicted. */
    double n_packets;
    double memo_rate;
    double last_rate, last_expected_rate;

    /* Set by it, for the next interval. */
    double n_front_hits;
    bool built;                 /* Time went into a new table. */
};

void ex_chooser_init(struct ex_chooser *);
void ex_choose(struct extable *, struct ex_chooser *, struct ex_ranking *,
               bool may_build, struct ex_outlook *);

#endif /* extable-choose.h */
