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

#include "poller.h"

#include "flow.h"
#include "openvswitch/json.h"
#include "openvswitch/ofp-msgs.h"
#include "openvswitch/ofp-port.h"
#include "openvswitch/ofp-util.h"
#include "openvswitch/ofpbuf.h"
#include "openvswitch/rconn.h"
#include "pipeline/fetch.h"
#include "socket-util.h"
#include "timeval.h"
#include "util.h"

#define PROBE_SECONDS 10
#define MAX_BACKOFF_SECONDS 2

/* A switch that answers echoes but not a poll gets a new connection. */
#define PATIENCE_MSEC 30000

/* So that one switch with a flood of replies cannot hold up the others. */
#define MAX_MESSAGES 64

double
poller_now(void)
{
    static long long int offset;

    offset = offset ? offset : time_wall_msec() - time_msec();
    return (double) (offset + time_msec()) / 1000;
}

void
poller_init(struct poller *p, const char *name, uint32_t versions)
{
    char *target = pl_switch_target(name);

    *p = (struct poller) {
        .name = name,
        .rconn = rconn_create(PROBE_SECONDS, MAX_BACKOFF_SECONDS,
                              DSCP_DEFAULT, versions),
    };
    rconn_connect(p->rconn, target, name);
    free(target);
}

static void
poller_clear(struct poller *p)
{
    for (size_t i = 0; i < p->n_flows; i++) {
        free(CONST_CAST(struct ofpact *, p->flows[i].ofpacts));
    }
    json_destroy(p->ports);
    p->ports = NULL;
    p->n_flows = 0;
    p->has_flows = false;
    p->ports_xid = p->flows_xid = 0;
}

void
poller_destroy(struct poller *p)
{
    poller_clear(p);
    free(p->flows);
    rconn_destroy(p->rconn);
}

/* A counter that a switch lacks is all 1-bits. */
static struct json *
json_counter(uint64_t n)
{
    return json_integer_create(n > INT64_MAX ? 0 : n);
}

static int
take_ports(struct poller *p, struct ofpbuf *reply)
{
    struct ofputil_port_stats stats;
    int error;

    p->time = poller_now();
    while (!(error = ofputil_decode_port_stats(&stats, reply))) {
        json_array_add(p->ports, json_array_create_3(
            json_integer_create(ofp_to_u16(stats.port_no)),
            json_counter(stats.stats.rx_bytes),
            json_counter(stats.stats.tx_bytes)));
        netdev_free_custom_stats_counters(&stats.custom_stats);
    }
    return error;
}

static int
take_flows(struct poller *p, struct ofpbuf *reply)
{
    struct ofputil_flow_stats flow;
    struct ofpbuf ofpacts;
    int error;

    ofpbuf_init(&ofpacts, 0);
    while (!(error = ofputil_decode_flow_stats_reply(&flow, reply, false,
                                                     &ofpacts))) {
        if (p->n_flows == p->allocated_flows) {
            p->flows = x2nrealloc(p->flows, &p->allocated_flows, sizeof flow);
        }
        flow.ofpacts = xmemdup(flow.ofpacts, flow.ofpacts_len);
        flow.byte_count = flow.byte_count > INT64_MAX ? 0 : flow.byte_count;
        p->flows[p->n_flows++] = flow;
    }
    ofpbuf_uninit(&ofpacts);
    return error;
}

static void
take_message(struct poller *p, struct ofpbuf *message)
{
    const struct ofp_header *header = message->data;
    enum ofptype type;

    if (ofptype_decode(&type, header)) {
        return;
    }

    if (type == OFPTYPE_ECHO_REQUEST) {
        rconn_send(p->rconn, ofputil_encode_echo_reply(header), NULL);
    } else if (!header->xid) {
        return;
    } else if (header->xid == p->ports_xid) {
        bool ok = type == OFPTYPE_PORT_STATS_REPLY;

        p->ports_xid = ok && ofpmp_more(header) ? p->ports_xid : 0;
        if (!ok || take_ports(p, message) != EOF) {
            poller_clear(p);
        }
    } else if (header->xid == p->flows_xid) {
        bool ok = type == OFPTYPE_FLOW_STATS_REPLY;

        /* Part of a table could hide a rule from a proof. */
        p->flows_xid = ok && ofpmp_more(header) ? p->flows_xid : 0;
        p->has_flows &= ok && take_flows(p, message) == EOF;
    }
}

void
poller_run(struct poller *p)
{
    struct ofpbuf *message;

    rconn_run(p->rconn);
    for (int i = 0; i < MAX_MESSAGES && (message = rconn_recv(p->rconn));
         i++) {
        take_message(p, message);
        ofpbuf_delete(message);
    }

    if (poller_is_busy(p) && time_msec() > p->deadline) {
        rconn_reconnect(p->rconn);
    }
    if (poller_is_busy(p)
        && p->seqno != rconn_get_connection_seqno(p->rconn)) {
        poller_clear(p);
    }
}

void
poller_wait(struct poller *p)
{
    rconn_run_wait(p->rconn);
    rconn_recv_wait(p->rconn);
}

static ovs_be32
send_request(struct poller *p, struct ofpbuf *request)
{
    ovs_be32 xid = ((const struct ofp_header *) request->data)->xid;

    rconn_send(p->rconn, request, NULL);
    return xid;
}

/* Plain OpenFlow 1.0 would drop most fields. */
static enum ofputil_protocol
protocol(const struct poller *p)
{
    enum ofp_version version = rconn_get_version(p->rconn);

    return (version == OFP10_VERSION ? OFPUTIL_P_OF10_NXM
            : ofputil_protocol_from_ofp_version(version));
}

void
poller_ask(struct poller *p, bool flows)
{
    static const struct ofputil_flow_stats_request all = {
        .match = MATCH_CATCHALL_INITIALIZER,
        .out_port = OFPP_ANY,
        .out_group = OFPG_ANY,
        .table_id = OFPTT_ALL,
    };
    bool is_lost = !rconn_is_connected(p->rconn);

    if (is_lost != p->was_lost) {
        ovs_error(0, "%s: %s", p->name,
                  is_lost ? "no connection, still trying" : "connected");
        p->was_lost = is_lost;
    }
    if (poller_is_busy(p)) {
        return;
    }

    poller_clear(p);
    if (!is_lost) {
        p->seqno = rconn_get_connection_seqno(p->rconn);
        p->deadline = time_msec() + PATIENCE_MSEC;
        p->ports = json_array_create_empty();
        p->has_flows = flows;
        p->ports_xid = send_request(p, ofputil_encode_dump_ports_request(
                                        rconn_get_version(p->rconn),
                                        OFPP_ANY));
        if (flows && rconn_is_connected(p->rconn)) {
            p->flows_xid = send_request(
                p, ofputil_encode_flow_stats_request(&all, protocol(p)));
        }
    }
}

bool
poller_is_busy(const struct poller *p)
{
    return p->ports_xid || p->flows_xid;
}

bool
poller_is_done(const struct poller *p)
{
    return p->ports && !poller_is_busy(p);
}

bool
poller_may_modify(const struct poller *p)
{
    return (rconn_is_connected(p->rconn)
            && rconn_get_version(p->rconn) >= OFP13_VERSION);
}

void
poller_modify(struct poller *p, const struct ofputil_flow_mod *fm)
{
    if (poller_may_modify(p)) {
        send_request(p, ofputil_encode_flow_mod(fm, protocol(p)));
    }
}
