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

#include "util.h"

#define N HMM_N_STATES

/* Added to probabilities and sums that would otherwise decay toward zero.  It
 * is too small to matter, and keeps them and their products clear of denormal
 * numbers, which are slow. */
#define TINY 1e-20

/* The prior counts for this many transitions out of each state, and for this
 * much exposure in it: enough that one odd count does not decide a parameter,
 * and little enough that a handful of sequences soon outweigh it. */
#define PRIOR_MOVES 1.0
#define PRIOR_EXPOSURE 4.0

/* Up to this count, repeated multiplication is cheaper than logarithms and
 * cannot underflow. */
#define MAX_SMALL_COUNT 6

static void hmm_likelihoods(const struct hmm_params *,
                            const float baselines[N], uint32_t count,
                            double likelihoods[N]);

/* Starts 'hmm' from 'params', whose members must all be positive. */
void
hmm_init(struct hmm *hmm, const struct hmm_params *params)
{
    *hmm = (struct hmm) { .params = *params };
}

/* Advances 'belief' over an interval that had the given 'count', and notes the
 * evidence for hmm_learn().  'baselines' must be between 1e-9 and 1e10. */
void
hmm_observe(struct hmm *hmm, float belief[N], const float baselines[N],
            uint32_t count)
{
    double likelihoods[N], joint[N][N], forward[N] = { 0 };
    double sum = 0;

    hmm_likelihoods(&hmm->params, baselines, count, likelihoods);
    for (int i = 0; i < N; i++) {
        for (int j = 0; j < N; j++) {
            joint[i][j] = (belief[i] * hmm->params.transitions[i][j]
                           * likelihoods[j]);
            forward[j] += joint[i][j];
        }
    }
    for (int j = 0; j < N; j++) {
        sum += forward[j];
    }

    double scale = 1 / sum;
    for (int i = 0; i < N; i++) {
        for (int j = 0; j < N; j++) {
            hmm->moves[i][j] += joint[i][j] * scale;
        }
    }
    for (int j = 0; j < N; j++) {
        double p = forward[j] * scale + TINY;

        hmm->counts[j] += p * count;
        hmm->exposures[j] += p * baselines[j];
        belief[j] = p;
    }
}

/* Returns the expected count in the interval after the one that 'belief'
 * describes, given the 'baselines' for that next interval. */
double
hmm_expect(const struct hmm *hmm, const float belief[N],
           const float baselines[N])
{
    double next[N] = { 0 };
    double sum = 0;

    for (int i = 0; i < N; i++) {
        for (int j = 0; j < N; j++) {
            next[j] += belief[i] * hmm->params.transitions[i][j];
        }
    }
    for (int j = 0; j < N; j++) {
        sum += next[j] * hmm->params.gains[j] * baselines[j];
    }
    return sum;
}

/* Estimates the parameters anew, leaning on 'prior' where evidence is scarce.
 * Then multiplies the weight of the evidence so far by 'memory', which must be
 * between 0 and 1. */
void
hmm_learn(struct hmm *hmm, const struct hmm_params *prior, double memory)
{
    struct hmm_params *params = &hmm->params;

    for (int i = 0; i < N; i++) {
        double n_moves = PRIOR_MOVES;

        for (int j = 0; j < N; j++) {
            n_moves += hmm->moves[i][j];
        }
        for (int j = 0; j < N; j++) {
            double guess = PRIOR_MOVES * prior->transitions[i][j];

            params->transitions[i][j] = (hmm->moves[i][j] + guess) / n_moves;
            hmm->moves[i][j] = hmm->moves[i][j] * memory + TINY;
        }

        /* This ratio makes the expected counts add up to the real ones.  It is
         * also the likeliest gain, if the baselines are alike. */
        params->gains[i] = ((hmm->counts[i] + PRIOR_EXPOSURE * prior->gains[i])
                            / (hmm->exposures[i] + PRIOR_EXPOSURE));
        hmm->counts[i] = hmm->counts[i] * memory + TINY;
        hmm->exposures[i] = hmm->exposures[i] * memory + TINY;
    }
}

/* Stores the probability of 'count' in each state, times a common factor.
 *
 * With p = HMM_SHAPE / (HMM_SHAPE + mean), the part of the probability that
 * depends on the state is p**HMM_SHAPE * (1 - p)**count. */
static void
hmm_likelihoods(const struct hmm_params *params, const float baselines[N],
                uint32_t count, double likelihoods[N])
{
    double p[N], q[N];

    for (int j = 0; j < N; j++) {
        double mean = params->gains[j] * baselines[j];
        double scale = 1 / (HMM_SHAPE + mean);

        p[j] = HMM_SHAPE * scale;
        q[j] = mean * scale;
    }

    if (count <= MAX_SMALL_COUNT) {
        BUILD_ASSERT(HMM_SHAPE == 16);
        for (int j = 0; j < N; j++) {
            double p2 = p[j] * p[j], p4 = p2 * p2, p8 = p4 * p4;

            likelihoods[j] = p8 * p8;
        }
        for (uint32_t k = 0; k < count; k++) {
            for (int j = 0; j < N; j++) {
                likelihoods[j] *= q[j];
            }
        }
    } else {
        double logs[N], best = -INFINITY;

        for (int j = 0; j < N; j++) {
            logs[j] = HMM_SHAPE * log(p[j]) + count * log(q[j]);
            best = MAX(best, logs[j]);
        }
        for (int j = 0; j < N; j++) {
            likelihoods[j] = exp(MAX(logs[j] - best, log(TINY * TINY)));
        }
    }
}
