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

#include "liteflow/probe.h"

#include "dp-packet.h"
#include "packets.h"
#include "sha1.h"
#include "unaligned.h"

#define PROBE_VERSION 1
#define SHA1_BLOCK 64

const struct eth_addr lf_probe_address = ETH_ADDR_C(01, 80, c2, 00, 00, 0e);

struct wire_stamp {
    ovs_16aligned_be32 id[2], time[2];
    ovs_be16 port;
};

struct wire_probe {
    ovs_be16 version;
    struct wire_stamp sender, heard;
    uint8_t signature[SHA1_DIGEST_SIZE];
};
BUILD_ASSERT_DECL(sizeof(struct wire_probe) == 58);

/* HMAC-SHA-1, as in RFC 2104. */
static void
sign(const struct wire_probe *wire, const uint8_t key[LF_KEY_SIZE],
     uint8_t digest[SHA1_DIGEST_SIZE])
{
    size_t size = offsetof(struct wire_probe, signature);
    const void *data = wire;

    for (int outer = 0; outer < 2; outer++) {
        uint8_t block[SHA1_BLOCK];
        struct sha1_ctx sha;

        for (size_t i = 0; i < sizeof block; i++) {
            block[i] = (i < LF_KEY_SIZE ? key[i] : 0) ^ (outer ? 0x5c : 0x36);
        }
        sha1_init(&sha);
        sha1_update(&sha, block, sizeof block);
        sha1_update(&sha, data, size);
        sha1_final(&sha, digest);
        data = digest;
        size = SHA1_DIGEST_SIZE;
    }
}

static void
put_u64(ovs_16aligned_be32 halves[2], uint64_t value)
{
    put_16aligned_be32(&halves[0], htonl(value >> 32));
    put_16aligned_be32(&halves[1], htonl(value));
}

static uint64_t
get_u64(const ovs_16aligned_be32 halves[2])
{
    return ((uint64_t) ntohl(get_16aligned_be32(&halves[0])) << 32
            | ntohl(get_16aligned_be32(&halves[1])));
}

static void
put_stamp(struct wire_stamp *wire, const struct lf_stamp *stamp)
{
    put_u64(wire->id, stamp->id);
    put_u64(wire->time, stamp->time);
    wire->port = htons(ofp_to_u16(stamp->port));
}

static struct lf_stamp
get_stamp(const struct wire_stamp *wire)
{
    return (struct lf_stamp) {
        get_u64(wire->id), u16_to_ofp(ntohs(wire->port)), get_u64(wire->time),
    };
}

void
lf_probe_compose(struct dp_packet *packet, struct eth_addr src,
                 const struct lf_probe *probe, const uint8_t key[LF_KEY_SIZE])
{
    struct wire_probe *wire = eth_compose(packet, lf_probe_address, src,
                                          LF_PROBE_TYPE, sizeof *wire);

    wire->version = htons(PROBE_VERSION);
    put_stamp(&wire->sender, &probe->sender);
    put_stamp(&wire->heard, &probe->heard);
    sign(wire, key, wire->signature);
}

bool
lf_probe_parse(const struct dp_packet *packet, struct lf_probe *probe)
{
    const struct wire_probe *wire = dp_packet_at(packet, ETH_HEADER_LEN,
                                                 sizeof *wire);

    if (!wire || wire->version != htons(PROBE_VERSION)) {
        return false;
    }
    probe->sender = get_stamp(&wire->sender);
    probe->heard = get_stamp(&wire->heard);
    return true;
}

bool
lf_probe_verify(const struct dp_packet *packet, const uint8_t key[LF_KEY_SIZE])
{
    const struct wire_probe *wire = dp_packet_at(packet, ETH_HEADER_LEN,
                                                 sizeof *wire);
    uint8_t expected[SHA1_DIGEST_SIZE], difference = 0;

    /* The time that this takes tells nothing. */
    sign(wire, key, expected);
    for (size_t i = 0; i < sizeof expected; i++) {
        difference |= expected[i] ^ wire->signature[i];
    }
    return !difference;
}
