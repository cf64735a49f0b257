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

#include <math.h>
#include <string.h>

#include "predict/frequency.h"
#include "predict/predict.h"
#include "tests/unit/unit.h"

#define N HMM_N_STATES

#define EXPECT_NEAR(A, B, TOLERANCE)                                    \
    do {                                                                \
        double a__ = (A), b__ = (B);                                    \
                                                                        \
        EXPECT_MSG(fabs(a__ - b__) <= (TOLERANCE),                      \
                   "expected %s near %s, got %g and %g",                \
                   #A, #B, a__, b__);                                   \
    } while (0)

static double
uniform(void)
{
    return (unit_random() + 0.5) / (UINT64_C(1) << 32);
}

static uint32_t
poisson(double mean)
{
    uint32_t count = 0;

    while ((mean += log(uniform())) > 0) {
        count++;
    }
    return count;
}

/* Poisson, with a mean that is gamma distributed. */
static uint32_t
negative_binomial(double mean)
{
    double product = 1;

    for (int i = 0; i < HMM_SHAPE; i++) {
        product *= uniform();
    }
    return poisson(mean * -log(product) / HMM_SHAPE);
}

static double
negative_binomial_pmf(double mean, uint32_t count)
{
    double r = HMM_SHAPE;

    return exp(lgamma(count + r) - lgamma(r) - lgamma(count + 1.0)
               + r * log(r / (r + mean)) + count * log(mean / (r + mean)));
}

static void
random_distribution(float p[N])
{
    double sum = 0;

    for (int i = 0; i < N; i++) {
        p[i] = 0.1 + uniform();
        sum += p[i];
    }
    for (int i = 0; i < N; i++) {
        p[i] /= sum;
    }
}

static int
pick(const float p[N])
{
    double x = uniform();
    int i = 0;

    while (i < N - 1 && (x -= p[i]) > 0) {
        i++;
    }
    return i;
}

/* The filter. */

#define MAX_STEPS 6

struct sequence {
    struct hmm_params params;
    float start[N];
    float baselines[MAX_STEPS + 1][N];
    uint32_t counts[MAX_STEPS];
};

/* Stores in 'last[i][j]' the probability that the last of the first 'n_steps'
 * steps of 's' went from 'i' to 'j', by summing over every path of states. */
static void
enumerate_paths(const struct sequence *s, int n_steps, double last[N][N])
{
    int n_paths = pow(N, n_steps + 1);
    double sum = 0;

    memset(last, 0, N * sizeof *last);
    for (int path = 0; path < n_paths; path++) {
        int digits = path, from = 0, to = digits % N;
        double p = s->start[to];

        for (int t = 0; t < n_steps; t++) {
            digits /= N;
            from = to;
            to = digits % N;
            p *= s->params.transitions[from][to];
            p *= negative_binomial_pmf(s->params.gains[to]
                                       * s->baselines[t][to], s->counts[t]);
        }
        last[from][to] += p;
        sum += p;
    }
    for (int i = 0; i < N * N; i++) {
        last[i / N][i % N] /= sum;
    }
}

START_TEST(hmm_forward_equals_enumeration)
{
    /* Small counts and large ones take different routes. */
    double scale = 0.3 * pow(3, _i);

    for (int run = 0; run < 8; run++) {
        struct sequence s;
        struct hmm hmm;
        float belief[N];

        random_distribution(s.start);
        for (int i = 0; i < N; i++) {
            random_distribution(s.params.transitions[i]);
            s.params.gains[i] = 0.5 + uniform();
            for (int t = 0; t <= MAX_STEPS; t++) {
                s.baselines[t][i] = scale * (0.5 + uniform());
            }
        }
        hmm_init(&hmm, &s.params);
        memcpy(belief, s.start, sizeof belief);

        for (int t = 0; t < MAX_STEPS; t++) {
            double last[N][N], expected = 0;

            s.counts[t] = unit_one_in(5) ? 0 : poisson(2 * scale * uniform());
            hmm_observe(&hmm, belief, s.baselines[t], s.counts[t]);
            enumerate_paths(&s, t + 1, last);
            for (int j = 0; j < N; j++) {
                double p = 0;

                for (int i = 0; i < N; i++) {
                    p += last[i][j];
                }
                EXPECT_NEAR(belief[j], p, 0.0002);
                for (int k = 0; k < N; k++) {
                    expected += (p * s.params.transitions[j][k]
                                 * s.params.gains[k] * s.baselines[t + 1][k]);
                }
            }
            EXPECT_NEAR(hmm_expect(&hmm, belief, s.baselines[t + 1]),
                        expected, 0.0002 * expected);
        }
    }
}
END_TEST

START_TEST(hmm_learning_recovers_parameters)
{
    static const struct hmm_params truth = {
        .transitions = {
            { 0.85, 0.10, 0.01, 0.04 },
            { 0.05, 0.70, 0.20, 0.05 },
            { 0.15, 0.05, 0.60, 0.20 },
            { 0.30, 0.02, 0.18, 0.50 },
        },
        .gains = { 0.2, 2, 8, 25 },
    };
    struct hmm_params guess = { .gains = { 0.6, 1.2, 5, 40 } };
    enum { N_CHAINS = 1500 };
    float beliefs[N_CHAINS][N];
    int states[N_CHAINS];
    struct hmm hmm;

    for (int i = 0; i < N * N; i++) {
        guess.transitions[i / N][i % N] = 1.0 / N;
    }
    for (int c = 0; c < N_CHAINS; c++) {
        random_distribution(beliefs[c]);
        states[c] = unit_below(N);
    }

    hmm_init(&hmm, &guess);
    for (int t = 0; t < 400; t++) {
        for (int c = 0; c < N_CHAINS; c++) {
            int state = states[c] = pick(truth.transitions[states[c]]);
            float baselines[N];

            for (int i = 0; i < N; i++) {
                baselines[i] = 0.8 + 0.4 * uniform();
            }
            hmm_observe(&hmm, beliefs[c], baselines,
                        negative_binomial(truth.gains[state]
                                          * baselines[state]));
        }

        /* A short memory converges fast, and a long one averages the noise. */
        hmm_learn(&hmm, &guess, t < 200 ? 0.5 : 0.98);
    }

    for (int i = 0; i < N; i++) {
        EXPECT_NEAR(hmm.params.gains[i], truth.gains[i], 0.1 * truth.gains[i]);
        for (int j = 0; j < N; j++) {
            EXPECT_NEAR(hmm.params.transitions[i][j], truth.transitions[i][j],
                        0.03);
        }
    }
}
END_TEST

/* The predictor. */

/* Returns the prediction after 'count', or 0 for an entry never yet hit. */
static float
observe_once_seen(struct predictor *predictor, struct predict_state *state,
                  uint32_t count)
{
    return (count || state->age
            ? predictor_observe(predictor, state, count)
            : 0);
}

/* Over Zipf's law, the hot entries and the cold ones each get the hits that
 * were predicted, and do again some time after the load has jumped. */
START_TEST(predictor_is_calibrated)
{
    enum { N_ENTRIES = 5000, N_HOT = 50, PHASE = 50 };
    static const double loads[] = { 100, 1500, 100 };
    struct predict_state *states = xcalloc(N_ENTRIES, sizeof *states);
    float *scores = xcalloc(N_ENTRIES, sizeof *scores);
    struct predictor *predictor = predictor_create(PREDICT_HMM);

    for (size_t phase = 0; phase < ARRAY_SIZE(loads); phase++) {
        double predicted[2] = { 0 }, real[2] = { 0 };

        for (int t = 0; t < PHASE; t++) {
            for (int i = 0; i < N_ENTRIES; i++) {
                uint32_t count = poisson(loads[phase] / (i + 1));

                if (t >= PHASE / 2 && states[i].age) {
                    predicted[i < N_HOT] += scores[i];
                    real[i < N_HOT] += count;
                }
                scores[i] = observe_once_seen(predictor, &states[i], count);
            }
            predictor_end_interval(predictor);
        }
        EXPECT_NEAR(predicted[0] / real[0], 1, 0.15);
        EXPECT_NEAR(predicted[1] / real[1], 1, 0.15);
    }
    predictor_destroy(predictor);
    free(scores);
    free(states);
}
END_TEST

/* A lone entry has no others to learn from. */
START_TEST(predictor_follows_lone_entry)
{
    struct predictor *predictor = predictor_create(PREDICT_HMM);
    struct predict_state state = { 0 };
    uint32_t rate = pow(10, _i);

    for (int t = 0; t < 60; t++) {
        bool on = t < 30 || t >= 50;
        float score = predictor_observe(predictor, &state, on ? rate : 0);

        if (t < 30) {
            EXPECT_NEAR(score, rate, 0.2 * rate);
        } else if (t >= 40 && t < 50) {
            EXPECT_NEAR(score, 0, 0.25 * rate);
        } else if (t >= 53) {
            EXPECT_NEAR(score, rate, 0.5 * rate);
        }
        predictor_end_interval(predictor);
    }
    predictor_destroy(predictor);
}
END_TEST

START_TEST(predictor_learns_to_ignore_scans)
{
    struct predictor *predictor = predictor_create(PREDICT_HMM);
    struct predict_state scanned[2][100], regular = { 0 };
    float scan_score = 0, regular_score = 0;

    memset(scanned, 0, sizeof scanned);
    for (int t = 0; t < 40; t++) {
        memset(scanned[t % 2], 0, sizeof scanned[0]);
        for (int i = 0; i < 100; i++) {
            scan_score = predictor_observe(predictor, &scanned[t % 2][i], 3);
            observe_once_seen(predictor, &scanned[!(t % 2)][i], 0);
        }
        regular_score = predictor_observe(predictor, &regular, t % 2 == 0);
        predictor_end_interval(predictor);
    }
    EXPECT(scan_score < regular_score / 4);
    predictor_destroy(predictor);
}
END_TEST

/* Entries that are on for 2 intervals and off for 5, out of step.  Only the
 * length of a streak tells when it will end. */
START_TEST(predictor_learns_length_of_streaks)
{
    enum { N_ENTRIES = 140, PERIOD = 7, ON = 2, RATE = 20 };
    struct predictor *predictor = predictor_create(PREDICT_HMM);
    struct predict_state states[N_ENTRIES];
    double means[PERIOD] = { 0 };       /* Of the predictions for a phase. */

    memset(states, 0, sizeof states);
    for (int t = 0; t < 100; t++) {
        for (int i = 0; i < N_ENTRIES; i++) {
            bool on = (t + i) % PERIOD < ON;
            float score = observe_once_seen(predictor, &states[i],
                                            on ? poisson(RATE) : 0);

            if (t >= 100 - PERIOD) {
                means[(t + i + 1) % PERIOD] += score / N_ENTRIES;
            }
        }
        predictor_end_interval(predictor);
    }
    for (int phase = 0; phase < PERIOD; phase++) {
        EXPECT_NEAR(means[phase], phase < ON ? RATE : 0, 0.15 * RATE);
    }
    predictor_destroy(predictor);
}
END_TEST

/* Counts leap between the extremes, with a long silence in the middle. */
START_TEST(predictor_survives_extremes)
{
    struct predictor *predictor = predictor_create(_i);
    struct predict_state states[16];

    memset(states, 0, sizeof states);
    for (int t = 0; t < 6000; t++) {
        for (size_t i = 0; i < ARRAY_SIZE(states); i++) {
            struct predict_state *state = &states[i];
            uint32_t count = (!t ? 1
                              : t > 1000 && t < 5000 ? 0
                              : !unit_one_in(1 + i * i) ? 0
                              : UINT32_MAX >> unit_below(1 + 2 * i));
            float score = predictor_observe(predictor, state, count);

            EXPECT(isnormal(score) && score > 0);
            for (int j = 0; _i == PREDICT_HMM && j < N; j++) {
                EXPECT(isnormal(state->belief[j]));
                EXPECT(isnormal(state->baselines[j]));
            }
        }
        predictor_end_interval(predictor);
    }
    predictor_destroy(predictor);
}
END_TEST

START_TEST(predictor_takes_over_state)
{
    struct predictor *frequency = predictor_create(PREDICT_FREQUENCY);
    struct predictor *hmm = predictor_create(PREDICT_HMM);
    struct predict_state state = { 0 };

    EXPECT(predictor_observe(frequency, &state, 30) == 30);
    EXPECT(predictor_observe(frequency, &state, 10) == 20);
    EXPECT_NEAR(predictor_observe(hmm, &state, 20), 20, 4);
    EXPECT(predictor_observe(frequency, &state, 0) == 15);
    predictor_destroy(frequency);
    predictor_destroy(hmm);
}
END_TEST

/* Runs the paper's own recursion, equations 14 to 25, for a lifetime of 70. */
START_TEST(wang_youn_equals_recursion)
{
    for (uint32_t age = 1; age < 70; age++) {
        uint64_t total = 1 + unit_below(6 * age);
        double rate = (double) total / age, miss = exp(-rate);
        int n_left = 70 - age;

        /* A match rules out every state but 0, the first one included. */
        double alpha[70] = { 1 - miss }, sum = 0;
        for (int t = 0; t < n_left; t++) {
            double next[70] = { 0 };

            for (int i = 0; i <= n_left; i++) {
                next[0] += alpha[i] * (1 - miss);
                next[MIN(i + 1, n_left)] += alpha[i] * miss;
            }
            for (int j = 0; j <= n_left; j++) {
                alpha[j] = next[j] * (j == 0);
            }
        }
        for (int j = 0; j <= n_left; j++) {
            sum += alpha[j];
        }
        EXPECT_NEAR(frequency_wang_youn(total, age), rate + sum,
                    1.0 / (1 << 30));
    }
}
END_TEST

int
main(void)
{
    const struct unit_test tests[] = {
        { hmm_forward_equals_enumeration, 8 },
        { hmm_learning_recovers_parameters, 1 },
        { predictor_is_calibrated, 1 },
        { predictor_follows_lone_entry, 5 },
        { predictor_learns_to_ignore_scans, 1 },
        { predictor_learns_length_of_streaks, 1 },
        { predictor_survives_extremes, 3 },
        { predictor_takes_over_state, 1 },
        { wang_youn_equals_recursion, 1 },
    };

    return unit_main("test-predict", tests, ARRAY_SIZE(tests));
}
