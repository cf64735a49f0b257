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

#ifndef PREDICT_H
#define PREDICT_H 1

/* Predicts how often each entry of a table will be hit in the next interval.
 *
 * The client embeds a "struct predict_state" in each entry.  At the end of
 * each interval it passes every entry's count, even if that is zero, to
 * predictor_observe(), and then calls predictor_end_interval().  Entries may
 * come and go without notice: the predictor holds no reference to them.
 *
 *
 * The model
 * =========
 *
 * No one average of past counts suits all traffic.  A long one is best for a
 * steady entry, a short one for an entry whose popularity moves, and neither
 * for an entry that switches on and off.  So PREDICT_HMM keeps one average, or
 * "baseline", for each of those activities, and treats the activity that an
 * entry is in as the hidden state of a Markov model (see hmm.h).  The state
 * selects the baseline around which the next count falls.  The baselines carry
 * the entry's own rate, which a few states could not remember, and the states
 * decide which of them to believe.
 *
 * Entries of about the same age and rate form a "class", and share one set of
 * transitions and emissions, learned from all of them.  That is how the
 * predictor finds out, for example, that a new entry with one hit is seldom
 * heard of again, and stops a scan from displacing better entries.
 *
 * Older entries are classed not by age but by how long they have been busy, or
 * silent.  A plain Markov chain ends a burst or a pause with the same chance
 * at any time.  This lets the chance depend on how long it has lasted.
 *
 *
 * Thread-safety
 * =============
 *
 * A predictor and its entries belong to one thread at a time.  The same calls
 * always give the same results. */

#include <stdint.h>

#include "predict/hmm.h"

enum predict_policy {
    PREDICT_HMM,                /* The model above. */
    PREDICT_FREQUENCY,          /* Hits per interval since first seen. */
    PREDICT_WANG_YOUN           /* Wang and Youn's equation 26. */
};

/* What is known of one entry.  All-zero bytes are a new entry.
 *
 * A state may pass from one predictor to another, even of another policy. */
struct predict_state {
    uint64_t total;             /* Sum of the counts. */
    uint32_t age;               /* Number of counts. */

    /* For PREDICT_HMM. */
    uint32_t class_id;              /* 0 until the model has seen the entry. */
    float belief[HMM_N_STATES];     /* State in the last interval. */
    float baselines[HMM_N_STATES];  /* For the next interval. */
};

struct predictor *predictor_create(enum predict_policy);
void predictor_destroy(struct predictor *);

float predictor_observe(struct predictor *, struct predict_state *,
                        uint32_t count);
void predictor_end_interval(struct predictor *);

#endif /* predict.h */
