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

#include "ofproto/liteflow/crowd.h"

#include "ofproto/liteflow/circuit.h"
#include "ofproto/liteflow/pair.h"
#include "ofproto/liteflow/watch.h"
#include "util.h"

/* Times are in milliseconds. */
#define RELIEF_INTERVAL 50

/* A pair that is to move keeps its rules here until its packets have stopped
 * coming, and gets no new ones for longer. */
#define SHED_DELAY 200
#define LEAVING_TIME 2000

/* The search for a place can take a walk through the whole fabric, so a pass
 * gives up after this many failures. */
#define MAX_FAILURES 64

static const struct lf_route *
get_route(const struct lf_group *group)
{
    uint32_t number;
    uint16_t index;

    lf_label_parse(group->label, &number, &index);
    return lf_routes_find(&lf.routes, number);
}

/* Returns another authority that has room for 'need' rules, or NULL. */
static struct lf_switch *
find_place(const struct lf_group *group, uint32_t need)
{
    const struct lf_route *route = get_route(group);
    struct lf_choice choice;

    return (route && group->table == LF_TABLE_COUNT
            && lf_choose_again(&lf.topo, route, need, &choice)
            ? lf_topo_find(&lf.topo, choice.path.hops[choice.authority].id)
            : NULL);
}

static bool
try_moving(struct lf_group *group)
{
    struct lf_switch *place = find_place(group, group->n_wanted);

    if (place) {
        const struct lf_circuit *circuit = get_route(group)->aux;

        group->need = group->n_wanted;
        group->leaving_until = lf.now + LEAVING_TIME;
        lf.changes |= LF_MOVES;
        if (circuit->is_own) {
            lf_pair_move(group->src, group->label, group->need);
        } else {
            place->promised += group->need;
        }
    }
    return place != NULL;
}

/* Returns true if the group's flows could have rules elsewhere, once all that
 * has been promised turns out not to be needed. */
static bool
has_hope(const struct lf_group *group)
{
    uint32_t *promised = xmalloc(lf.topo.n_switches * sizeof *promised);
    bool found;

    for (size_t i = 0; i < lf.topo.n_switches; i++) {
        promised[i] = lf.topo.switches[i]->promised;
        lf.topo.switches[i]->promised = 0;
    }
    found = find_place(group, 1) != NULL;
    for (size_t i = 0; i < lf.topo.n_switches; i++) {
        lf.topo.switches[i]->promised = promised[i];
    }
    free(promised);
    return found;
}

static int
compare_groups(const void *a_, const void *b_)
{
    const struct lf_group *const *a = a_;
    const struct lf_group *const *b = b_;

    return ((*a)->n_wanted < (*b)->n_wanted ? -1
            : (*a)->n_wanted > (*b)->n_wanted);
}

static void
relieve(struct lf_bridge *bridge)
{
    struct lf_group **groups = xmalloc(hmap_count(&bridge->groups)
                                       * sizeof(struct lf_group *));
    int64_t excess = -(int64_t) bridge->sw->capacity;
    size_t n = 0, n_failures = 0;
    struct lf_group *group;
    int64_t surplus = excess;   /* Of active rules alone. */

    HMAP_FOR_EACH (group, node, &bridge->groups) {
        if (group->n_wanted && !group->need) {
            groups[n++] = group;
            excess += group->n_wanted;
        }
    }
    qsort(groups, n, sizeof(struct lf_group *), compare_groups);

    for (size_t i = 0; i < n; i++) {
        group = groups[i];
        if (excess > 0 && n_failures < MAX_FAILURES) {
            bool moved = try_moving(group);

            excess -= moved ? group->n_wanted : 0;
            n_failures += !moved;
        }
        surplus += group->need ? 0 : group->n_wanted - group->n_waiting;
    }

    for (size_t i = n; excess > 0 && i-- > 0;) {
        group = groups[i];
        if (!group->need && surplus > 0) {
            surplus -= lf_group_shed(bridge, group, surplus);
        }
        if (!group->need && group->n_waiting && !has_hope(group)) {
            excess -= group->n_waiting;
            lf_group_set_bypass(bridge, group, true);
        }
    }
    free(groups);
}

static void
follow_up(struct lf_bridge *bridge, struct lf_group *group, bool sweep)
{
    if (group->need) {
        if (lf_is_due(group->leaving_until - LEAVING_TIME + SHED_DELAY)) {
            lf_group_shed(bridge, group, SIZE_MAX);
        }
        if (lf_is_due(group->leaving_until)) {
            group->need = 0;
            lf.changes |= LF_MOVES;
        }
        bridge->has_moves |= group->need != 0;
    } else if (sweep && group->bypass
               && (bridge->n_wanted < bridge->sw->capacity
                   || has_hope(group))) {
        lf_group_set_bypass(bridge, group, false);
    }
}

void
lf_crowd_run(struct lf_bridge *bridge, bool sweep)
{
    bool is_crowded = bridge->n_wanted > bridge->sw->capacity;
    struct lf_group *group;

    if (!sweep && ((!is_crowded && !bridge->has_moves)
                   || !lf_is_due(bridge->next_relief))) {
        return;
    }
    bridge->next_relief = lf.now + RELIEF_INTERVAL;
    if (is_crowded) {
        relieve(bridge);
    }

    bridge->has_moves = false;
    HMAP_FOR_EACH (group, node, &bridge->groups) {
        follow_up(bridge, group, sweep);
    }
}
