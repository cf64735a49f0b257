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

#ifndef IMPORT_CLASSBENCH_H
#define IMPORT_CLASSBENCH_H 1

#include <stdbool.h>
#include <stdint.h>

#include "compiler.h"

struct ds;

/* A line of a ClassBench filter set:
 *
 *     @10.0.0.0/8  192.0.2.0/24  0 : 65535  20 : 24  0x06/0xFF  0x0000/0x0200
 *
 * These are the source, the destination, their ports, the protocol and,
 * optionally, TCP's flags.  The first line that matches wins. */

enum {
    CLASSBENCH_SRC,
    CLASSBENCH_DST,
    CLASSBENCH_SRC_PORT,
    CLASSBENCH_DST_PORT,
    CLASSBENCH_PROTO,
    CLASSBENCH_N_FIELDS
};

struct classbench_filter {
    struct classbench_range {
        uint32_t low, high;
    } fields[CLASSBENCH_N_FIELDS];
    uint16_t flags, flags_mask;

    /* The line has ports for a protocol that has none.  They are left out. */
    bool lost_ports;
};

/* Returns a malloc()'d error, or null. */
char *classbench_parse(const char *line, struct classbench_filter *)
    OVS_WARN_UNUSED_RESULT;

/* Disregards the flags. */
bool classbench_overlaps(const struct classbench_filter *,
                         const struct classbench_filter *);

/* Appends a match for import_expand(). */
void classbench_format(const struct classbench_filter *, bool tcp_flags,
                       struct ds *);

#endif /* import/classbench.h */
