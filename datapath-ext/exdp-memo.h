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

#ifndef EXDP_MEMO_H
#define EXDP_MEMO_H 1

#include "datapath-ext/exdp-graph.h"
#include "datapath-ext/exdp-parse.h"

/* The memo
 * ========
 *
 * One thread's record of what recent walks gave, by exact headers.  With few
 * flows no classifier is as fast as that, and with many the popular ones still
 * make up much of the traffic.
 *
 * An answer holds only in the version that it came from, so the control side
 * never touches a memo.  It must advance the version before it frees anything
 * that a walk could have returned.  A flow keeps its place across versions,
 * and its next walk renews the answer.
 *
 * A miss reads one small bucket of tags.  At most one flow of each burst is
 * admitted, and only in place of one that has had no packet since it was last
 * challenged.  So popular flows stay, and traffic that never repeats pays
 * little.
 *
 * Where a port's rules treat all plain packets alike, one answer stands for
 * them all.  Stock's "simple match" does that too. */

/* Paths with more counted rows than this are not remembered, so that an
 * answer fits in a cache line. */
#define EXDP_MEMO_STEPS 10

/* What is to become of the packets of a burst. */
struct exdp_answers {
    /* For each packet that hits. */
    const struct exdp_actions *actions[EBT_MAX_BURST];
    uint32_t leaf_counters[EBT_MAX_BURST];
    uint32_t front;             /* As in 'struct exdp_walk'. */

    /* The steps of those packets that the memo knew. */
    size_t n_steps;
    struct exdp_step steps[EBT_MAX_BURST * EXDP_MEMO_STEPS];
};

size_t exdp_memo_size(void);
struct exdp_memo *exdp_memo_create(void);
void exdp_memo_destroy(void *memo);

uint32_t exdp_memo_lookup(struct exdp_memo *, const struct exdp_headers *,
                          uint64_t version, struct exdp_answers *);
void exdp_memo_update(struct exdp_memo *, const struct exdp_headers *,
                      uint64_t version, const struct exdp_walk *,
                      uint32_t packets);

#endif /* exdp-memo.h */
