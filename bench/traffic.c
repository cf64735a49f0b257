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
 * The directory $TRAFFIC_DIR holds two files: "trace", frames that are each
 * followed by their RSS hash, and "panel", a struct traffic_panel through
 * which traffic.py steers.  There must be only one PMD thread. */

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
#include <time.h>
#include <unistd.h>

#include <rte_ethdev.h>
#include <rte_mbuf.h>

#include "compiler.h"

#define TRAFFIC_MAX_PORTS 16

/* The smallest frames that hold a TCP header, less their FCS.  All of a trace
 * has the Ethertype of its first frame. */
#define TRAFFIC_IPV4_SIZE 60
#define TRAFFIC_IPV6_SIZE 76

/* At a fixed rate, frames wait in a ring of Open vSwitch's default size. */
#define TRAFFIC_RING 2048

/* Latencies are counted in 16 bins for each power of 2 nanoseconds. */
#define TRAFFIC_BINS (64 * 16)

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
    _Atomic uint64_t want_latency;
    _Atomic uint64_t rate;        /* Frames a second, or 0 to saturate. */

    /* Written by the PMD thread. */
    _Atomic uint64_t n_polls;
    _Atomic uint64_t n_received;
    _Atomic uint64_t n_lost;      /* For lack of room in the ring. */
    struct traffic_tally sent[TRAFFIC_MAX_PORTS];
    _Atomic uint64_t latencies[TRAFFIC_BINS];
};

static struct traffic_panel *panel;
static const uint8_t *trace;
static size_t trace_len, frame_size;
static uint64_t burst_time;     /* When the last burst came, if wanted. */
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
    frame_size = (trace_size > 12 && trace[12] == RTE_ETHER_TYPE_IPV6 >> 8
                  ? TRAFFIC_IPV6_SIZE : TRAFFIC_IPV4_SIZE);
    trace_len = trace_size / (frame_size + sizeof(uint32_t));
    if (panel_size != sizeof *panel || !trace_len) {
        errx(EXIT_FAILURE, "the panel or the trace has the wrong size");
    }
}

static uint64_t
now_nsec(void)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * UINT64_C(1000000000) + now.tv_nsec;
}

/* Returns how many frames are waiting, if they come at 'rate'. */
static uint64_t
count_waiting(uint64_t rate)
{
    static uint64_t start, n_before;
    uint64_t n_gone = panel->n_received + panel->n_lost;

    if (!start) {
        start = now_nsec();
        n_before = n_gone;
    }

    uint64_t n = n_before + (now_nsec() - start) / 1000 * rate / 1000000;
    n -= n_gone;
    if (n > TRAFFIC_RING) {
        counter_add(&panel->n_lost, n - TRAFFIC_RING);
    }
    return n;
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
    if (panel->rate) {
        uint64_t n_waiting = count_waiting(panel->rate);

        n = RTE_MIN(n_waiting, (uint64_t) n);
    }
    if (!n || rte_pktmbuf_alloc_bulk(source_pool, packets, n)) {
        return 0;
    }

    size_t position = (n_received - panel->origin) % trace_len;
    for (size_t i = 0; i < n; i++) {
        const uint8_t *frame = &trace[position * (frame_size + 4)];
        struct rte_mbuf *packet = packets[i];
        void *data = rte_pktmbuf_mtod(packet, void *);

        if (frame_size == TRAFFIC_IPV4_SIZE) {
            memcpy(data, frame, TRAFFIC_IPV4_SIZE);
        } else {
            memcpy(data, frame, TRAFFIC_IPV6_SIZE);
        }
        packet->data_len = frame_size;
        packet->pkt_len = frame_size;
        memcpy(&packet->hash.rss, &frame[frame_size], sizeof(uint32_t));
        packet->ol_flags = RTE_MBUF_F_RX_RSS_HASH;
        if (++position == trace_len) {
            position = 0;
        }
    }
    counter_add(&panel->n_received, n);
    burst_time = panel->want_latency ? now_nsec() : 0;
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
    if (burst_time) {
        uint64_t nsec = now_nsec() - burst_time + 16;
        int power = 63 - __builtin_clzll(nsec);

        counter_add(&panel->latencies[16 * power + (nsec >> (power - 4)) % 16],
                    n_packets);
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
