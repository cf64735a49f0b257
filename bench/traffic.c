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

/* The traffic generator of the demo and the benchmark.
 *
 * This library is preloaded into an unmodified ovs-vswitchd whose ports are
 * DPDK null devices, "net_null0" and up, with reception turned off.  As the
 * switch sets up each queue, the library attaches an ethdev callback to it:
 * net_null0 then receives the frames of a trace, over and over, and every port
 * keeps a tally of what it is given to send.  The callbacks run in the PMD
 * thread, where a NIC's driver would, so the generator needs no CPU of its own
 * and offers exactly the load that the switch can take.
 *
 * The directory $TRAFFIC_DIR holds two files: "trace", an array of struct
 * traffic_frame, and "panel", a struct traffic_panel through which traffic.py
 * steers.  There must be only one PMD thread. */

#include <config.h>

#include <dlfcn.h>
#include <err.h>
#include <fcntl.h>
#include <limits.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <rte_ethdev.h>
#include <rte_mbuf.h>

#include "compiler.h"

#define TRAFFIC_MAX_PORTS 16

/* A minimum-size Ethernet frame, less its FCS.  One cache line. */
struct traffic_frame {
    uint8_t data[60];
    uint32_t rss_hash;
};

struct traffic_tally {
    _Atomic uint64_t n_packets;
    _Atomic uint64_t digest;    /* A sum, since a switch may reorder flows. */
};

/* Each member has a single writer.  Keep in step with traffic.py. */
struct traffic_panel {
    /* Written by traffic.py. */
    _Atomic uint64_t stop_at;     /* Offer frames up to this 'n_received'. */
    _Atomic uint64_t origin;      /* 'n_received' at the trace's start. */
    _Atomic uint64_t want_digest; /* If 0, tallies only count. */

    /* Written by the PMD thread. */
    _Atomic uint64_t n_polls;
    _Atomic uint64_t n_received;
    struct traffic_tally sent[TRAFFIC_MAX_PORTS];
};

static struct traffic_panel *panel;
static const struct traffic_frame *trace;
static size_t trace_len;
static struct rte_mempool *source_pool;

/* Adds 'n' to '*counter', without the cost of a locked instruction. */
static void
counter_add(_Atomic uint64_t *counter, uint64_t n)
{
    uint64_t old = atomic_load_explicit(counter, memory_order_relaxed);

    atomic_store_explicit(counter, old + n, memory_order_release);
}

/* Maps the file 'name' in $TRAFFIC_DIR and stores its length in '*size'. */
static void *
map_shared(const char *name, int protection, size_t *size)
{
    const char *directory = getenv("TRAFFIC_DIR");
    char path[PATH_MAX];
    struct stat status;

    if (!directory) {
        errx(EXIT_FAILURE, "TRAFFIC_DIR is not set");
    }
    snprintf(path, sizeof path, "%s/%s", directory, name);

    int fd = open(path, protection & PROT_WRITE ? O_RDWR : O_RDONLY);
    if (fd < 0 || fstat(fd, &status)) {
        err(EXIT_FAILURE, "%s", path);
    }
    *size = status.st_size;

    void *map = mmap(NULL, *size, protection, MAP_SHARED | MAP_POPULATE,
                     fd, 0);
    if (map == MAP_FAILED) {
        err(EXIT_FAILURE, "cannot map %s", path);
    }
    close(fd);
    return map;
}

static void
traffic_init(void)
{
    size_t panel_size, trace_size;

    if (panel) {
        return;
    }
    panel = map_shared("panel", PROT_READ | PROT_WRITE, &panel_size);
    trace = map_shared("trace", PROT_READ, &trace_size);
    trace_len = trace_size / sizeof *trace;
    if (panel_size != sizeof *panel || !trace_len) {
        errx(EXIT_FAILURE, "the panel or the trace has the wrong size");
    }
}

/* Receive callback: fills the empty burst 'packets' from the trace. */
static uint16_t
source_cb(uint16_t port OVS_UNUSED, uint16_t queue OVS_UNUSED,
          struct rte_mbuf *packets[], uint16_t n_packets OVS_UNUSED,
          uint16_t room, void *aux OVS_UNUSED)
{
    counter_add(&panel->n_polls, 1);

    uint64_t stop_at = panel->stop_at;
    uint64_t n_received = panel->n_received;
    if (n_received >= stop_at) {
        return 0;
    }

    uint16_t n = RTE_MIN(stop_at - n_received, (uint64_t) room);
    if (rte_pktmbuf_alloc_bulk(source_pool, packets, n)) {
        return 0;
    }

    size_t position = (n_received - panel->origin) % trace_len;
    for (size_t i = 0; i < n; i++) {
        const struct traffic_frame *frame = &trace[position];
        struct rte_mbuf *packet = packets[i];

        memcpy(rte_pktmbuf_mtod(packet, void *), frame->data,
               sizeof frame->data);
        packet->data_len = sizeof frame->data;
        packet->pkt_len = sizeof frame->data;
        packet->hash.rss = frame->rss_hash;
        packet->ol_flags = RTE_MBUF_F_RX_RSS_HASH;
        if (++position == trace_len) {
            position = 0;
        }
    }
    counter_add(&panel->n_received, n);
    return n;
}

/* Hashes every byte of 'packet'.  The shift keeps the hash from being linear,
 * so that opposite errors in two packets do not cancel in a sum. */
static uint64_t
packet_digest(const struct rte_mbuf *packet)
{
    const uint8_t *data = rte_pktmbuf_mtod(packet, const uint8_t *);
    uint64_t hash = packet->pkt_len;

    for (size_t i = 0; i < packet->data_len; i++) {
        hash = (hash + data[i]) * UINT64_C(0x9e3779b97f4a7c15);
        hash ^= hash >> 32;
    }
    return hash;
}

/* Transmit callback: tallies 'packets', which the null device then frees. */
static uint16_t
sink_cb(uint16_t port OVS_UNUSED, uint16_t queue OVS_UNUSED,
        struct rte_mbuf *packets[], uint16_t n_packets, void *tally_)
{
    struct traffic_tally *tally = tally_;

    if (panel->want_digest) {
        for (size_t i = 0; i < n_packets; i++) {
            counter_add(&tally->digest, packet_digest(packets[i]));
        }
    }
    counter_add(&tally->n_packets, n_packets);
    return n_packets;
}

/* Returns N, given the DPDK 'port' whose name is "net_nullN". */
static size_t
null_port_number(uint16_t port)
{
    static const char prefix[] = "net_null";
    char name[RTE_ETH_NAME_MAX_LEN];
    size_t number = SIZE_MAX;

    if (!rte_eth_dev_get_name_by_port(port, name)
        && !strncmp(name, prefix, strlen(prefix))) {
        number = strtoul(&name[strlen(prefix)], NULL, 10);
    }
    if (number >= TRAFFIC_MAX_PORTS) {
        errx(EXIT_FAILURE, "DPDK port %d is not one of the benchmark's", port);
    }
    return number;
}

/* The two functions below wrap DPDK's.  A callback outlives a reconfiguration
 * of its port, so each is attached only once. */

int
rte_eth_rx_queue_setup(uint16_t port, uint16_t queue, uint16_t n_descriptors,
                       unsigned int socket, const struct rte_eth_rxconf *conf,
                       struct rte_mempool *pool)
{
    typeof(rte_eth_rx_queue_setup) *wrapped = dlsym(RTLD_NEXT, __func__);
    static bool attached;

    int error = wrapped(port, queue, n_descriptors, socket, conf, pool);
    if (error || queue || null_port_number(port)) {
        return error;
    }

    traffic_init();
    source_pool = pool;
    if (!attached) {
        attached = rte_eth_add_rx_callback(port, queue, source_cb, NULL);
    }
    return attached ? 0 : -rte_errno;
}

int
rte_eth_tx_queue_setup(uint16_t port, uint16_t queue, uint16_t n_descriptors,
                       unsigned int socket, const struct rte_eth_txconf *conf)
{
    typeof(rte_eth_tx_queue_setup) *wrapped = dlsym(RTLD_NEXT, __func__);
    static bool attached[TRAFFIC_MAX_PORTS][RTE_MAX_QUEUES_PER_PORT];

    int error = wrapped(port, queue, n_descriptors, socket, conf);
    if (error) {
        return error;
    }

    traffic_init();
    size_t number = null_port_number(port);
    if (!attached[number][queue]) {
        attached[number][queue] = rte_eth_add_tx_callback(
            port, queue, sink_cb, &panel->sent[number]);
    }
    return attached[number][queue] ? 0 : -rte_errno;
}
