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

#include "cacheflow/plan.h"

#include "tests/unit/unit.h"

#define MAX_ITEMS 200

struct problem {
    struct cf_item items[MAX_ITEMS];
    uint32_t above[MAX_ITEMS][MAX_ITEMS];
    size_t n;
};

static struct problem problem;
static enum cf_role roles[MAX_ITEMS];

static void
add_item(double weight)
{
    problem.items[problem.n] = (struct cf_item) {
        weight, problem.above[problem.n], 0 };
    problem.n++;
}

static void
add_edge(uint32_t item, uint32_t above)
{
    problem.above[item][problem.items[item].n_above++] = above;
}

/* Weights are whole numbers, so that their sums are exact.  Edges may lead to
 * higher indexes or to lower ones. */
static void
randomize(size_t n)
{
    uint32_t rarity = 1 + unit_below(n + 1);
    bool reverse = unit_one_in(2);

    problem.n = 0;
    for (size_t i = 0; i < n; i++) {
        add_item(unit_one_in(10) ? -1.0 : unit_below(2 << unit_below(8)));
        for (size_t j = 0; j < i; j++) {
            if (unit_one_in(rarity)) {
                add_edge(reverse ? j : i, reverse ? i : j);
            }
        }
    }
}

/* Calls cf_plan() and checks all that it promises. */
static uint64_t
plan(size_t budget, enum cf_method method)
{
    double weight = cf_plan(problem.items, problem.n, budget, method, roles);
    bool is_needed[MAX_ITEMS] = { false };
    size_t n_rows = 0;
    double sum = 0;

    for (size_t i = 0; i < problem.n; i++) {
        const struct cf_item *item = &problem.items[i];

        n_rows += roles[i] != CF_ABSENT;
        if (roles[i] == CF_CACHED) {
            EXPECT(item->weight >= 0);
            sum += item->weight;
            for (size_t j = 0; j < item->n_above; j++) {
                EXPECT(roles[item->above[j]] != CF_ABSENT);
                is_needed[item->above[j]] = true;
            }
        }
    }
    EXPECT_LE(n_rows, budget);
    EXPECT(sum == weight);

    /* No cover is idle, and no further item would fit. */
    for (size_t i = 0; i < problem.n; i++) {
        const struct cf_item *item = &problem.items[i];
        size_t cost = roles[i] == CF_ABSENT;

        if (roles[i] == CF_COVERED) {
            EXPECT(is_needed[i]);
            EXPECT(method != CF_DEPENDENT || item->weight < 0);
        }
        for (size_t j = 0; j < item->n_above; j++) {
            cost += roles[item->above[j]] == CF_ABSENT;
        }
        if (roles[i] != CF_CACHED && item->weight >= 0) {
            EXPECT(budget < problem.n);
            EXPECT(n_rows + cost > budget
                   || (method == CF_DEPENDENT && cost > 1));
        }
    }
    return weight;
}

/* Returns the most that any plan can cache, by trying every set of items. */
static uint64_t
optimum(size_t budget, enum cf_method method)
{
    double best = 0;

    for (uint32_t cached = 0; cached < 1u << problem.n; cached++) {
        uint32_t rows = cached, coverable = 0;
        double weight = 0;

        for (size_t i = 0; i < problem.n; i++) {
            const struct cf_item *item = &problem.items[i];

            coverable |= (method != CF_DEPENDENT || item->weight < 0) << i;
            if (cached & (1u << i)) {
                weight += item->weight < 0 ? -1e9 : item->weight;
                for (size_t j = 0; j < item->n_above; j++) {
                    rows |= 1u << item->above[j];
                }
            }
        }
        if (count_1bits(rows) <= budget && !(rows & ~cached & ~coverable)) {
            best = MAX(best, weight);
        }
    }
    return best;
}

START_TEST(plan_keeps_its_promises)
{
    for (int run = 0; run < 1000; run++) {
        randomize(unit_below(unit_one_in(10) ? MAX_ITEMS : 20));
        plan(unit_one_in(20) ? SIZE_MAX : unit_below(problem.n + 2), _i);
    }
}
END_TEST

START_TEST(plan_is_near_the_optimum)
{
    enum { N_RUNS = 1000 };
    uint64_t total = 0, best_total = 0;
    size_t n_optimal = 0;

    for (int run = 0; run < N_RUNS; run++) {
        randomize(10);

        size_t budget = 1 + unit_below(9);
        uint64_t weight = plan(budget, _i), best = optimum(budget, _i);
        EXPECT_LE(weight, best);
        n_optimal += weight == best;
        total += weight;
        best_total += best;
    }
    EXPECT_LE(N_RUNS * 80 / 100, n_optimal);
    EXPECT_LE(best_total * 97 / 100, total);
}
END_TEST

START_TEST(plan_shares_a_cover)
{
    problem.n = 0;
    add_item(-1);
    for (int i = 1; i <= 5; i++) {
        add_item(10);
        add_edge(i, 0);
    }
    EXPECT_EQ(plan(6, _i), 50);
}
END_TEST

/* Item 1 gains most for its row, but then item 4 would not fit. */
START_TEST(plan_makes_room_for_a_heavy_item)
{
    problem.n = 0;
    add_item(0);
    add_item(30);
    add_item(0);
    add_item(0);
    add_item(100);
    add_edge(4, 0);
    add_edge(4, 2);
    add_edge(4, 3);
    EXPECT_EQ(plan(4, _i), 100);
}
END_TEST

int
main(void)
{
    /* '_i' is the method. */
    const struct unit_test tests[] = {
        { plan_keeps_its_promises, 3 },
        { plan_is_near_the_optimum, 3 },
        { plan_shares_a_cover, 3 },
        { plan_makes_room_for_a_heavy_item, 3 },
    };

    return unit_main("test-cacheflow-plan", tests, ARRAY_SIZE(tests));
}
