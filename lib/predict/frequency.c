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

#include "predict/frequency.h"

#include <math.h>

/* The paper's 'n', the number of intervals that an entry lives.  Its
 * experiments mostly use a hard timeout of 70. */
#define LIFETIME 70

/* Returns the match frequency, M / m. */
double
frequency_plain(uint64_t total, uint32_t age)
{
    return (double) total / age;
}

/* Returns equation 26: the match frequency, plus the probability of a match in
 * every interval from now to the end of the entry's life.
 *
 * The paper finds that probability with the forward algorithm.  But only its
 * state 0 emits a match (equation 15), so the sum has a single path: it starts
 * in state 0 (equation 18) and stays there (equation 14), each time with the
 * Poisson probability of at least one arrival.  An entry that outlives
 * LIFETIME, which the paper's cannot, is always in its last interval. */
double
frequency_wang_youn(uint64_t total, uint32_t age)
{
    double rate = frequency_plain(total, age);
    uint32_t n_left = age < LIFETIME ? LIFETIME - age : 0;

    return rate + pow(-expm1(-rate), n_left + 1);
}
