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

#ifndef PIPELINE_TLV_H
#define PIPELINE_TLV_H 1

#include <stdbool.h>
#include <stdint.h>

#include "compiler.h"
#include "openvswitch/tun-metadata.h"

/* The widths of the tun_metadata fields: from a TLV map if there is one, and
 * otherwise from how the rules use them.  All zeros is an empty map.  Errors
 * have no "FILE:LINE: ". */

struct tun_table;

struct pl_tlvs {
    bool is_given;              /* If true, use no longer widens a field. */
    struct pl_tlv {
        uint16_t class;
        uint8_t type;
        uint8_t len;            /* In bytes.  0 if not mapped. */
    } fields[TUN_METADATA_NUM_OPTS];
};

bool pl_tlvs_is_map_line(const char *);
char *pl_tlvs_parse(struct pl_tlvs *, const char *) OVS_WARN_UNUSED_RESULT;
char *pl_tlvs_see(struct pl_tlvs *, const char *) OVS_WARN_UNUSED_RESULT;
struct tun_table *pl_tlvs_to_table(const struct pl_tlvs *);

#endif /* pipeline/tlv.h */
