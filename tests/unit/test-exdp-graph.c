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

/* Checks walks of whole bursts against following one key at a time. */

#include <config.h>

#include <string.h>

#include "datapath-ext/exdp-graph.h"
#include "tests/unit/model.h"
#include "tests/unit/unit.h"

#define N_VERSIONS 8
#define MAX_LEVELS 5
#define MAX_EDGES 5
#define MAX_NODES 20000

struct state {
    struct exdp_state up;

    /* For an inner node, otherwise null. */
    struct model *model;
    struct ebt *ebt;
    struct exdp_edges *edges;
    struct node *children[MAX_EDGES];
};

struct node {
    struct exdp_node up;
    int level;
    struct state *added[N_VERSIONS]; /* The state that each version added. */
};

struct graph {
    struct node *nodes[MAX_NODES]; /* The root is first. */
    size_t n_nodes;
};

/* Where one key must end up, and the counters on its way. */
struct path {
    const struct exdp_state *leaf; /* Null if unlearned. */
    uint32_t counters[MAX_LEVELS];
    size_t n_counters;
};

static void node_add_state(struct graph *, struct node *, uint64_t version);

static struct exdp_edges *
edges_create(size_t n)
{
    struct exdp_edges *edges = xzalloc(sizeof *edges
                                       + n * sizeof *edges->nodes);

    edges->n = n;
    return edges;
}

/* Some nodes start without a state. */
static struct node *
node_create(struct graph *graph, int level, uint64_t version)
{
    struct node *node = xzalloc(sizeof *node);

    EXPECT(graph->n_nodes < MAX_NODES);
    graph->nodes[graph->n_nodes++] = node;
    exdp_node_init(&node->up);
    node->level = level;
    if (!level || !unit_one_in(10)) {
        node_add_state(graph, node, version);
    }
    return node;
}

static void
state_set_edge(struct state *state, size_t edge, struct node *child)
{
    state->children[edge] = child;
    ovsrcu_set_hidden(&state->edges->nodes[edge], &child->up);
}

/* The rows have so few bits that any key matches some of them.  Some have no
 * counter, and some an edge that the node lacks. */
static void
state_make_table(struct state *state)
{
    state->model = model_create(MODEL_SPARSE, 1 + unit_below(10),
                                EXDP_KEY_WORDS);
    state->model->n_ranks = 30;
    for (int i = unit_below(60); i > 0; i--) {
        struct model_row *row = model_add(state->model);
        uint32_t counter = unit_one_in(4) ? 0 : unit_random();

        row->up.data = exdp_result(counter, 2 + unit_below(MAX_EDGES - 2));
    }
    state->ebt = model_build(state->model, NULL);
    state->up.table = model_commit(state->ebt);
}

static void
node_add_state(struct graph *graph, struct node *node, uint64_t version)
{
    struct state *state = xzalloc(sizeof *state);

    node->added[version] = state;
    state->up.version = version;
    state->up.previous = ovsrcu_get_protected(const struct exdp_state *,
                                              &node->up.state);
    state->up.miss = EXDP_HIT;
    if (unit_below(MAX_LEVELS) >= node->level) {
        state_make_table(state);
        state->edges = edges_create(unit_one_in(4) ? unit_below(MAX_EDGES)
                                                   : MAX_EDGES);
        state->up.edges = state->edges;
        for (size_t i = 0; i < state->edges->n; i++) {
            state_set_edge(state, i,
                           node_create(graph, node->level + 1, version));
        }
    }
    ovsrcu_set_hidden(&node->up.state, &state->up);
}

static struct state *
node_state_at(const struct node *node, uint64_t version)
{
    struct state *state = NULL;

    for (uint64_t i = 0; i < N_VERSIONS && i <= version; i++) {
        state = node->added[i] ? node->added[i] : state;
    }
    return state;
}

/* Gives some of the nodes near the root a new state, and points an edge of
 * others at a new node. */
static void
graph_change(struct graph *graph, uint64_t version)
{
    size_t n = graph->n_nodes;

    for (size_t i = 0; i < n; i++) {
        struct node *node = graph->nodes[i];
        struct state *state = node_state_at(node, version);

        if (unit_one_in(8 + 4 * node->level * node->level)) {
            node_add_state(graph, node, version);
        } else if (state && state->edges && state->edges->n
                   && unit_one_in(20)) {
            struct node *child = node_create(graph, node->level + 1, version);

            state_set_edge(state, unit_below(state->edges->n), child);
        }
    }
}

static void
graph_destroy(struct graph *graph)
{
    for (size_t i = 0; i < graph->n_nodes; i++) {
        for (size_t j = 0; j < N_VERSIONS; j++) {
            struct state *state = graph->nodes[i]->added[j];

            if (state && state->edges) {
                ebt_destroy(state->ebt);
                model_destroy(state->model);
                free(state->edges);
            }
            free(state);
        }
        free(graph->nodes[i]);
    }
    free(graph);
}

static struct path
naive_walk(const struct node *node, uint64_t version, const uint32_t key[])
{
    struct path path = { .leaf = NULL };

    while (node) {
        const struct state *state = node_state_at(node, version);

        if (!state || !state->edges) {
            path.leaf = state ? &state->up : NULL;
            break;
        }

        uint64_t result = model_lookup(state->model, state->model->now, key);
        if (result >> 32) {
            path.counters[path.n_counters++] = result >> 32;
        }
        node = state->children[result & UINT32_MAX];
    }
    return path;
}

static void
check_path(const struct exdp_walk *walk, size_t packet,
           const struct path *path)
{
    const struct exdp_state *leaf = walk->leaves[packet];
    size_t n = 0;

    if (path->leaf) {
        EXPECT(leaf == path->leaf);
    } else {
        EXPECT(leaf && !leaf->edges && !leaf->actions);
        EXPECT_EQ(leaf->miss, EXDP_MISS_UNLEARNED);
    }
    for (size_t i = 0; i < walk->n_steps; i++) {
        if (walk->steps[i].packet == packet) {
            EXPECT(n < path->n_counters);
            EXPECT_EQ(walk->steps[i].counter, path->counters[n++]);
        }
    }
    EXPECT_EQ(n, path->n_counters);
}

/* Walks 'n' random keys.  Returns how many reach a leaf of the graph. */
static size_t
check_walk(struct exdp_walk *walk, size_t n, const struct node *root,
           uint64_t version)
{
    const struct ebt_variant *variant;
    struct path paths[EBT_MAX_BURST];
    size_t n_steps = 0, n_hits = 0;

    for (size_t i = 0; i < n; i++) {
        uint32_t key[EBT_MAX_WORDS] = { 0 };

        for (size_t word = 0; word < EXDP_KEY_WORDS; word++) {
            walk->keys.words[word][i] = key[word] = unit_random();
        }
        paths[i] = naive_walk(root, version, key);
        n_steps += paths[i].n_counters;
        n_hits += paths[i].leaf != NULL;
    }

    for (size_t v = 0; (variant = ebt_variant_get(v)); v++) {
        memset(walk->leaves, 0, sizeof walk->leaves);
        walk->n_steps = 1;
        exdp_walk(walk, exdp_first_packets(n), &root->up, version,
                  variant->lookup);
        EXPECT_EQ(walk->n_steps, n_steps);
        for (size_t i = 0; i < n; i++) {
            check_path(walk, i, &paths[i]);
        }
    }
    return n_hits;
}

/* After each change, walks in versions before it, at it and after it. */
START_TEST(graph_walks_every_version)
{
    struct exdp_walk *walk = xzalloc(sizeof *walk);
    size_t n_keys = 0, n_hits = 0;

    for (int round = 0; round < 8; round++) {
        struct graph *graph = xzalloc(sizeof *graph);
        struct node *root = node_create(graph, 0, 1);

        for (uint64_t latest = 2; latest < N_VERSIONS; latest++) {
            graph_change(graph, latest);
            for (size_t n = 0; n <= EBT_MAX_BURST; n++) {
                uint64_t version = unit_below(latest + 2);

                /* All 64 bits of a version count. */
                version = version > latest ? UINT64_C(1) << 32 : version;
                n_hits += check_walk(walk, n, root, version);
                n_keys += n;
            }
        }
        graph_destroy(graph);
    }
    EXPECT_LE(n_keys / 10, n_hits);
    free(walk);
}
END_TEST

/* A full burst on the longest path allowed, with a counter at each step. */
START_TEST(graph_walks_longest_path)
{
    enum { N_INNER = EXDP_MAX_DEPTH - 1 };
    struct model *model = model_create(MODEL_EXACT, 1, EXDP_KEY_WORDS);
    struct exdp_walk *walk = xzalloc(sizeof *walk);
    const struct exdp_node *root = exdp_miss_node(EXDP_MISS_TOO_DEEP);
    struct link {
        struct exdp_node node;
        struct state state;
    } *links = xcalloc(N_INNER, sizeof *links);

    struct model_row *row = model_add_fields(model,
                                             &(struct model_field) { 0, 0 });
    for (size_t i = N_INNER; i-- > 0;) {
        struct state *state = &links[i].state;

        row->up.data = exdp_result(i + 1, 2);
        state->ebt = model_build(model, NULL);
        state->up.table = model_commit(state->ebt);
        state->up.edges = state->edges = edges_create(3);
        ovsrcu_init(&state->edges->nodes[2], root);
        ovsrcu_init(&links[i].node.state, &state->up);
        root = &links[i].node;
    }

    uint32_t n_steps[EBT_MAX_BURST] = { 0 };
    exdp_walk(walk, UINT32_MAX, root, 0, ebt_variant_get(0)->lookup);
    for (size_t i = 0; i < walk->n_steps; i++) {
        EXPECT_EQ(walk->steps[i].counter, ++n_steps[walk->steps[i].packet]);
    }
    for (size_t i = 0; i < EBT_MAX_BURST; i++) {
        EXPECT_EQ(n_steps[i], N_INNER);
        EXPECT_EQ(walk->leaves[i]->miss, EXDP_MISS_TOO_DEEP);
    }

    for (size_t i = 0; i < N_INNER; i++) {
        ebt_destroy(links[i].state.ebt);
        free(links[i].state.edges);
    }
    model_destroy(model);
    free(links);
    free(walk);
}
END_TEST

START_TEST(graph_misses_name_their_reason)
{
    struct exdp_walk *walk = xzalloc(sizeof *walk);

    for (enum exdp_miss miss = 0; miss < EXDP_N_MISSES; miss++) {
        exdp_walk(walk, 1, exdp_miss_node(miss), 0, ebt_burst_portable);
        EXPECT_EQ(walk->leaves[0]->miss, miss);
        EXPECT(!walk->leaves[0]->actions);
        EXPECT_EQ(walk->n_steps, 0);
        for (enum exdp_miss other = 0; other < miss; other++) {
            EXPECT(strcmp(exdp_miss_name(miss), exdp_miss_name(other)));
        }
    }
    EXPECT(!strcmp(exdp_miss_name(EXDP_MISS_TIE), "tie"));
    free(walk);
}
END_TEST

int
main(void)
{
    const struct unit_test tests[] = {
        { graph_walks_every_version, 1 },
        { graph_walks_longest_path, 1 },
        { graph_misses_name_their_reason, 1 },
    };

    return unit_main("test-exdp-graph", tests, ARRAY_SIZE(tests));
}
