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

#ifndef HMM_H
#define HMM_H 1

/* A hidden Markov model of counts, shared by any number of sequences.
 *
 * In state 'j' a count is negative binomial, with shape HMM_SHAPE and mean
 * 'gains[j] * baselines[j]'.  The gains belong to the model.  The baselines
 * are an input: the client supplies them with each count, and may derive them
 * from the sequence's earlier counts without making the filter inexact.
 *
 * All that the client keeps of a sequence is its "belief", the probability of
 * each state given the counts so far.  hmm_observe() advances it by one step
 * of the forward algorithm.
 *
 * Learning is online expectation-maximization.  hmm_observe() does the E step,
 * adding to running sums what the count says about the transition just made
 * and about the gains.  It needs no backward pass and so no history, at the
 * price of ignoring what later counts would say.  hmm_learn() does the M step,
 * and then fades the sums so that the model follows changes in the traffic. */

#include <stdint.h>

#define HMM_N_STATES 4

/* A large count scatters by 1 / sqrt(HMM_SHAPE) of its mean.  Under Poisson's
 * law, which is the limit of large shapes, a rate of thousands that wavered by
 * a tenth would be impossible in every state. */
#define HMM_SHAPE 16

struct hmm_params {
    float transitions[HMM_N_STATES][HMM_N_STATES];      /* [from][to]. */
    float gains[HMM_N_STATES];
};

/* Expected values, summed over observations. */
struct hmm_sums {
    float moves[HMM_N_STATES][HMM_N_STATES];    /* Transitions made. */
    float counts[HMM_N_STATES];                 /* Counts in each state. */
    float exposures[HMM_N_STATES];              /* Baselines in each state. */
};

struct hmm {
    struct hmm_params params;
    struct hmm_sums sums;
    struct hmm_sums batch;      /* Not yet added to 'sums'. */
    unsigned int batch_size;
};

void hmm_init(struct hmm *, const struct hmm_params *);
void hmm_observe(struct hmm *, float belief[HMM_N_STATES],
                 const float baselines[HMM_N_STATES], uint32_t count);
float hmm_expect(const struct hmm *, const float belief[HMM_N_STATES],
                 const float baselines[HMM_N_STATES]);
void hmm_learn(struct hmm *, const struct hmm_params *prior, float memory);

#endif /* hmm.h */
