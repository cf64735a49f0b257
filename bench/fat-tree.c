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

/* Usage: fat-tree K N_PAIRS
 *
 * Plans liteFlow's routes and rules for random pairs of hosts in a fat tree of
 * switches with K ports. */

#include <config.h>

#include <stdio.h>

#include "flow.h"
#include "liteflow/rules.h"
#include "packets.h"
#include "random.h"
#include "timeval.h"
#include "util.h"

/* As in Grover's experiment. */
#define FLOWS_PER_PAIR 3

static void
connect_switches(struct lf_topo *topo, int a, int a_port, int b, int b_port)
{
    lf_switch_add_link(lf_topo_get(topo, a), u16_to_ofp(a_port + 1), b,
                       u16_to_ofp(b_port + 1));
    lf_switch_add_link(lf_topo_get(topo, b), u16_to_ofp(b_port + 1), a,
                       u16_to_ofp(a_port + 1));
}

/* The edge switches come first, then those of aggregation, then the core. */
static void
build(struct lf_topo *topo, int k)
{
    int half = k / 2, n_edges = k * half;

    for (int pod = 0; pod < k; pod++) {
        for (int i = 0; i < half; i++) {
            int middle = n_edges + pod * half + i;

            for (int j = 0; j < half; j++) {
                connect_switches(topo, pod * half + j, half + i, middle, j);
                connect_switches(topo, middle, half + j,
                                 2 * n_edges + i * half + j, pod);
            }
        }
    }
    lf_topo_finish(topo);
}

/* Adds to 'n_rules' for each switch the rules that it makes. */
static void
plan_pair(struct lf_topo *topo, struct lf_routes *routes, int k,
          size_t n_rules[])
{
    int half = k / 2, n_hosts = k * half * half;
    int src = random_range(n_hosts), dst = random_range(n_hosts);
    struct eth_addr src_mac, dst_mac;
    struct lf_choice choice;
    struct lf_route *route;
    struct lf_spec spec;

    if (!lf_choose(topo, LF_LITEFLOW, src / half, dst / half, random_uint32(),
                   &choice)
        || !(route = lf_routes_get(routes, &choice))) {
        ovs_fatal(0, "no route");
    }
    lf_topo_find(topo, route->hops[route->authority].id)->load
        += FLOWS_PER_PAIR;

    for (size_t i = 0; !route->aux && i < route->n_hops; i++) {
        lf_spec_hop(&spec, route, i);
        ofpbuf_uninit(&spec.actions);
        n_rules[route->hops[i].id]++;
    }
    route->aux = route;

    eth_addr_from_uint64(src, &src_mac);
    eth_addr_from_uint64(dst, &dst_mac);
    lf_spec_pair(&spec, src_mac, dst_mac,
                 lf_label_make(route->number, dst % half));
    ofpbuf_uninit(&spec.actions);
    n_rules[src / half]++;
}

int
main(int argc, char *argv[])
{
    size_t total[2] = { 0, 0 }, most[2] = { 0, 0 }, *n_rules;
    long long int start = time_msec();
    struct lf_routes routes;
    struct lf_topo topo;
    int k, n_pairs;

    if (argc != 3 || !str_to_int(argv[1], 10, &k) || k < 2 || k % 2 || k > 128
        || !str_to_int(argv[2], 10, &n_pairs)) {
        ovs_fatal(0, "usage: fat-tree K N_PAIRS, with an even K up to 128");
    }

    random_set_seed(1);
    lf_topo_init(&topo);
    lf_routes_init(&routes);
    build(&topo, k);
    n_rules = xcalloc(topo.n_switches, sizeof *n_rules);
    for (int i = 0; i < n_pairs; i++) {
        plan_pair(&topo, &routes, k, n_rules);
    }
    printf("Planned %d pairs on a fat tree of %"PRIuSIZE" switches in %.2f s, "
           "with %"PRIuSIZE" routes\n", n_pairs, topo.n_switches,
           (time_msec() - start) / 1000.0, hmap_count(&routes.by_number));

    for (int ip = 0; ip < 2; ip++) {
        for (size_t i = 0; i < topo.n_switches; i++) {
            size_t n = ip ? topo.switches[i]->load : n_rules[i];

            total[ip] += n;
            most[ip] = MAX(most[ip], n);
        }
        printf("  %s rules on a switch: mean %.0f, most %"PRIuSIZE"\n",
               ip ? "IP" : "Label", (double) total[ip] / topo.n_switches,
               most[ip]);
    }

    free(n_rules);
    lf_routes_destroy(&routes);
    lf_topo_destroy(&topo);
    return 0;
}
