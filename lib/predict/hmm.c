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

#include "predict/hmm.h"

#include <math.h>
#include <string.h>

#include "util.h"

#define N HMM_N_STATES

/* A number for each state.  Every 64-bit CPU has registers of this size. */
typedef float vector __attribute__((vector_size(N * sizeof(float))));
BUILD_ASSERT_DECL(N == 4);

/* Floors, too low to matter, under values that would otherwise decay toward
 * zero.  The filter multiplies a belief, a transition and a likelihood, and
 * the product must not be denormal, because denormal numbers are slow. */
#define MIN_PROBABILITY 1e-7f
#define MIN_LIKELIHOOD 1e-20f
#define MIN_SUM 1e-20f

/* Within these limits, repeated multiplication finds a likelihood that is at
 * least MIN_LIKELIHOOD.  The few other cases take logarithms. */
#define MIN_MEAN 1e-5f
#define MAX_EASY_MEAN 128
#define MAX_EASY_COUNT 3

/* The prior counts for this many transitions out of each state, and for this
 * much exposure in it: enough that one odd count does not decide a parameter,
 * and little enough that a handful of sequences soon outweigh it. */
#define PRIOR_MOVES 1
#define PRIOR_EXPOSURE 4

/* A float has 24 bits, so it would lose much of one observation that is added
 * to a million others.  Adding them in batches keeps the terms large. */
#define BATCH_SIZE 1024

static vector hmm_step(const struct hmm_params *, const float belief[N]);
static vector hmm_likelihoods(vector means, uint32_t count);
static void hmm_flush(struct hmm *);

static vector
load(const float array[N])
{
    vector v;

    memcpy(&v, array, sizeof v);
    return v;
}

static void
store(float array[N], vector v)
{
    memcpy(array, &v, sizeof v);
}

static void
add(float array[N], vector v)
{
    store(array, load(array) + v);
}

static float
total(vector v)
{
    return (v[0] + v[1]) + (v[2] + v[3]);
}

/* Starts 'hmm' from 'params', whose members must all be positive. */
void
hmm_init(struct hmm *hmm, const struct hmm_params *params)
{
    *hmm = (struct hmm) { .params = *params };
}

/* Advances 'belief' over an interval that had the given 'count', and notes the
 * evidence for hmm_learn().  'baselines' must be between 1e-6 and 1e10. */
void
hmm_observe(struct hmm *hmm, float belief[N], const float baselines[N],
            uint32_t count)
{
    const struct hmm_params *params = &hmm->params;
    vector means = load(params->gains) * load(baselines) + MIN_MEAN;
    vector likelihoods = hmm_likelihoods(means, count);
    vector forward = hmm_step(params, belief) * likelihoods;
    float scale = 1 / total(forward);

    likelihoods *= scale;
    for (int i = 0; i < N; i++) {
        add(hmm->batch.moves[i],
            belief[i] * load(params->transitions[i]) * likelihoods);
    }

    forward = forward * scale + MIN_PROBABILITY;
    add(hmm->batch.counts, forward * (float) count);
    add(hmm->batch.exposures, forward * load(baselines));
    store(belief, forward);

    if (++hmm->batch_size >= BATCH_SIZE) {
        hmm_flush(hmm);
    }
}

/* Returns the expected count in the interval after the one that 'belief'
 * describes, given the 'baselines' for that next interval. */
float
hmm_expect(const struct hmm *hmm, const float belief[N],
           const float baselines[N])
{
    return total(hmm_step(&hmm->params, belief)
                 * load(hmm->params.gains) * load(baselines));
}

/* Estimates the parameters anew, leaning on 'prior' where evidence is scarce.
 * Then multiplies the weight of the evidence so far by 'memory', which must be
 * between 0 and 1. */
void
hmm_learn(struct hmm *hmm, const struct hmm_params *prior, float memory)
{
    struct hmm_sums *sums = &hmm->sums;

    hmm_flush(hmm);
    for (int i = 0; i < N; i++) {
        vector moves = load(sums->moves[i]);
        vector row = moves + PRIOR_MOVES * load(prior->transitions[i]);

        store(hmm->params.transitions[i], row / total(row) + MIN_PROBABILITY);
        store(sums->moves[i], moves * memory + MIN_SUM);
    }

    /* This ratio makes the expected counts add up to the real ones.  It is
     * also the likeliest gain, if the baselines are alike. */
    vector counts = load(sums->counts), exposures = load(sums->exposures);
    store(hmm->params.gains, ((counts + PRIOR_EXPOSURE * load(prior->gains))
                              / (exposures + PRIOR_EXPOSURE)));
    store(sums->counts, counts * memory + MIN_SUM);
    store(sums->exposures, exposures * memory + MIN_SUM);
}

/* Returns the probability of each state one interval after 'belief'. */
static vector
hmm_step(const struct hmm_params *params, const float belief[N])
{
    return (belief[0] * load(params->transitions[0])
            + belief[1] * load(params->transitions[1])
            + belief[2] * load(params->transitions[2])
            + belief[3] * load(params->transitions[3]));
}

/* hmm_likelihoods(), for any arguments. */
static vector
hmm_likelihoods_by_logs(vector means, uint32_t count)
{
    double logs[N], best = -INFINITY;
    float likelihoods[N];

    for (int j = 0; j < N; j++) {
        double scale = 1 / (HMM_SHAPE + (double) means[j]);

        logs[j] = (HMM_SHAPE * log(HMM_SHAPE * scale)
                   + (count ? count * log(means[j] * scale) : 0));
        best = MAX(best, logs[j]);
    }
    for (int j = 0; j < N; j++) {
        likelihoods[j] = expf(MAX(logs[j] - best, logf(MIN_LIKELIHOOD)));
    }
    return load(likelihoods);
}

/* Returns the probability of 'count' for each of the 'means', times a common
 * factor.
 *
 * With p = HMM_SHAPE / (HMM_SHAPE + mean), the part of the probability that
 * depends on the mean is p**HMM_SHAPE * (1 - p)**count. */
static vector
hmm_likelihoods(vector means, uint32_t count)
{
    if (OVS_UNLIKELY(count > MAX_EASY_COUNT || total(means) > MAX_EASY_MEAN)) {
        return hmm_likelihoods_by_logs(means, count);
    }

    vector scale = 1 / (HMM_SHAPE + means);
    vector p = HMM_SHAPE * scale, p2 = p * p, p4 = p2 * p2, p8 = p4 * p4;
    vector q = means * scale;

    /* A table, because the CPU would mispredict a loop over 'count'. */
    const vector powers[] = { { 1, 1, 1, 1 }, q, q * q, q * q * q };
    BUILD_ASSERT(ARRAY_SIZE(powers) == MAX_EASY_COUNT + 1 && HMM_SHAPE == 16);
    return p8 * p8 * powers[count];
}

static void
hmm_flush(struct hmm *hmm)
{
    for (int i = 0; i < N; i++) {
        add(hmm->sums.moves[i], load(hmm->batch.moves[i]));
    }
    add(hmm->sums.counts, load(hmm->batch.counts));
    add(hmm->sums.exposures, load(hmm->batch.exposures));
    memset(&hmm->batch, 0, sizeof hmm->batch);
    hmm->batch_size = 0;
}
