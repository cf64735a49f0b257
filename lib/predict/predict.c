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

#include "predict/predict.h"

#include <string.h>

#include "bitmap.h"
#include "predict/frequency.h"
#include "util.h"

/* The hidden states, with the baseline of each. */
enum activity {
    IDLE,                       /* As STEADY, but with a gain near zero. */
    STEADY,                     /* Mean of STEADY_SPAN intervals. */
    MOVING,                     /* Mean of MOVING_SPAN intervals. */
    BURST,                      /* Mean of BURST_SPAN nonzero counts. */
    N_ACTIVITIES
};
BUILD_ASSERT_DECL(N_ACTIVITIES == HMM_N_STATES);
BUILD_ASSERT_DECL(sizeof(struct predict_state) <= 64);

/* The spans of the exponential averages.  They only need to be far apart,
 * because the filter mixes them. */
#define STEADY_SPAN 128
#define MOVING_SPAN 16
#define BURST_SPAN 2

/* No baseline decays below this, so that none becomes denormal. */
#define MIN_BASELINE 1e-6f

/* The share of a class's evidence that outlasts an interval that adds some. */
#define MEMORY 0.8

/* A class is a rate and a phase.  Rates are split at powers of 2.  Those below
 * 2**MIN_RATE_LOG are alike, and so are those from 128 up. */
#define N_RATES 14
#define MIN_RATE_LOG (-6)

/* Up to an age of 31, the phase is the age's logarithm.  After that it tells
 * for how many intervals in a row the entry has had hits, up to 3, or none, up
 * to 8.  Longer streaks gained next to nothing in the benchmark, and those of
 * young entries spread the evidence too thin. */
#define FIRST_BUSY 5
#define FIRST_SILENT (FIRST_BUSY + 3)
#define N_PHASES (FIRST_SILENT + 8)

#define N_CLASSES (N_RATES * N_PHASES)

/* What is assumed until the traffic says otherwise: activities last, and
 * counts repeat. */
static const struct hmm_params prior = {
    .transitions = {
        [IDLE]   = { 0.94, 0.02, 0.02, 0.02 },
        [STEADY] = { 0.02, 0.94, 0.02, 0.02 },
        [MOVING] = { 0.02, 0.02, 0.94, 0.02 },
        [BURST]  = { 0.06, 0.02, 0.02, 0.90 },
    },
    .gains = { [IDLE] = 0.02, [STEADY] = 1, [MOVING] = 1, [BURST] = 1 },
};
static const float first_belief[N_ACTIVITIES] = {
    [IDLE] = 0.1, [STEADY] = 0.4, [MOVING] = 0.3, [BURST] = 0.2,
};

struct predictor {
    enum predict_policy policy;
    struct hmm classes[N_CLASSES];      /* Indexed by 'class_id' - 1. */
    unsigned long used[BITMAP_N_LONGS(N_CLASSES)];  /* In this interval. */
};

static float predictor_filter(struct predictor *, struct predict_state *,
                              uint32_t count);

/* Returns a predictor that has learned nothing yet. */
struct predictor *
predictor_create(enum predict_policy policy)
{
    struct predictor *predictor = xzalloc(sizeof *predictor);

    predictor->policy = policy;
    for (size_t i = 0; i < N_CLASSES; i++) {
        hmm_init(&predictor->classes[i], &prior);
    }
    return predictor;
}

/* Frees 'predictor', which may be null. */
void
predictor_destroy(struct predictor *predictor)
{
    free(predictor);
}

/* Records that the entry with 'state' had 'count' hits in the interval that is
 * ending.  Returns the hits to expect in the next one, or for
 * PREDICT_WANG_YOUN a score that exceeds the frequency by less than 1.  The
 * result is finite, and positive if the entry has ever been hit. */
float
predictor_observe(struct predictor *predictor, struct predict_state *state,
                  uint32_t count)
{
    if (state->age < UINT32_MAX) {
        state->total += count;
        state->age++;
    }

    switch (predictor->policy) {
    case PREDICT_HMM:
        return predictor_filter(predictor, state, count);

    case PREDICT_FREQUENCY:
        return frequency_plain(state->total, state->age);

    case PREDICT_WANG_YOUN:
        return frequency_wang_youn(state->total, state->age);
    }
    OVS_NOT_REACHED();
}

/* Learns from the counts observed since the last call. */
void
predictor_end_interval(struct predictor *predictor)
{
    size_t i;

    BITMAP_FOR_EACH_1 (i, N_CLASSES, predictor->used) {
        hmm_learn(&predictor->classes[i], &prior, MEMORY);
    }
    memset(predictor->used, 0, sizeof predictor->used);
}

/* Returns 'mean' with 'count' averaged in as one of 'n' values. */
static float
average(float mean, uint32_t count, uint32_t n)
{
    mean += (count - mean) / n;
    return MAX(mean, MIN_BASELINE);
}

static void
update_baselines(struct predict_state *state, uint32_t count)
{
    float *b = state->baselines;

    b[STEADY] = average(b[STEADY], count, MIN(state->age, STEADY_SPAN));
    b[MOVING] = average(b[MOVING], count, MIN(state->age, MOVING_SPAN));
    b[BURST] += (count > 0) * (count - b[BURST]) / BURST_SPAN;
    b[IDLE] = b[STEADY];
}

/* Returns the phase of 'state', whose class is from before its last count. */
static uint32_t
next_phase(const struct predict_state *state, uint32_t count)
{
    uint32_t last = (state->class_id + N_PHASES - 1) % N_PHASES;

    /* Most entries that come of age have long been silent. */
    last = last < FIRST_BUSY ? N_PHASES - 1 : last;

    uint32_t silent = MIN(MAX(last + 1, FIRST_SILENT), N_PHASES - 1);
    uint32_t busy = (last < FIRST_SILENT ? MIN(last + 1, FIRST_SILENT - 1)
                     : FIRST_BUSY);

    /* Arithmetic, because the CPU could not predict a branch on 'count'. */
    return (state->age < 1 << FIRST_BUSY ? log_2_floor(state->age)
            : busy + !count * (silent - busy));
}

/* Returns the 'class_id' that suits 'state', whose last count was 'count'. */
static uint32_t
classify(const struct predict_state *state, uint32_t count)
{
    float rate = MAX(state->baselines[STEADY], state->baselines[MOVING]);
    int64_t scaled = rate * (1 << -MIN_RATE_LOG);
    int rate_log = log_2_floor(scaled | 1);

    return (1 + MIN(rate_log, N_RATES - 1) * N_PHASES
            + next_phase(state, count));
}

/* predictor_observe() for PREDICT_HMM. */
static float
predictor_filter(struct predictor *predictor, struct predict_state *state,
                 uint32_t count)
{
    if (state->class_id) {
        /* In this order, the CPU has finished storing the new baselines one by
         * one when hmm_expect() loads them as a vector. */
        float baselines[N_ACTIVITIES];

        memcpy(baselines, state->baselines, sizeof baselines);
        update_baselines(state, count);
        hmm_observe(&predictor->classes[state->class_id - 1], state->belief,
                    baselines, count);
        bitmap_set1(predictor->used, state->class_id - 1);
    } else {
        for (int i = 0; i < N_ACTIVITIES; i++) {
            state->belief[i] = first_belief[i];
            state->baselines[i] = MAX(count, MIN_BASELINE);
        }
    }

    state->class_id = classify(state, count);
    return hmm_expect(&predictor->classes[state->class_id - 1], state->belief,
                      state->baselines);
}
