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

#ifndef UNIT_H
#define UNIT_H 1

/* What the libcheck programs share.
 *
 * Every test starts its random numbers from the same seed, which is 1 unless
 * UNIT_SEED in the environment gives another.  So a failure can be repeated by
 * itself, with libcheck's CK_RUN_CASE naming the test. */

#include <check.h>
#include <inttypes.h>
#include <stdbool.h>

#include "util.h"

struct unit_test {
    const TTest *test;
    int n_runs;                 /* The test sees '_i' count up from 0. */
};

int unit_main(const char *name, const struct unit_test[], size_t n);

uint64_t unit_seed(void);
uint32_t unit_random(void);
uint32_t unit_below(uint32_t n);
bool unit_one_in(uint32_t n);

/* libcheck's own assertions write to a file even when they pass, which is too
 * slow for millions of them, and they do not know the seed. */
#define EXPECT_MSG(CONDITION, FORMAT, ...)                              \
    do {                                                                \
        if (!(CONDITION)) {                                             \
            ck_abort_msg(FORMAT " (UNIT_SEED=%"PRIu64")", __VA_ARGS__,  \
                         unit_seed());                                  \
        }                                                               \
    } while (0)

#define EXPECT(CONDITION) EXPECT_MSG(CONDITION, "expected %s", #CONDITION)

/* Compares two unsigned integers, and reports their values. */
#define EXPECT_OP(A, OP, B)                                             \
    do {                                                                \
        uint64_t a__ = (A), b__ = (B);                                  \
                                                                        \
        EXPECT_MSG(a__ OP b__, "expected %s %s %s, got %"PRIu64" and "  \
                   "%"PRIu64, #A, #OP, #B, a__, b__);                   \
    } while (0)

#define EXPECT_EQ(A, B) EXPECT_OP(A, ==, B)
#define EXPECT_LE(A, B) EXPECT_OP(A, <=, B)

#endif /* unit.h */
