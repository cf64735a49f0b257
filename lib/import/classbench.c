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

#include "import/classbench.h"

#include <ctype.h>
#include <errno.h>

#include "openvswitch/dynamic-string.h"
#include "packets.h"
#include "util.h"

/* Reads a number up to 'max', and then 'separator' if that is nonzero.
 * ovs_scan() would let a number overflow. */
static bool
scan_number(const char **s, int base, uint32_t max, char separator,
            uint32_t *value)
{
    unsigned long long n;
    char *end;

    *s += strspn(*s, " \t");
    if (!isdigit((unsigned char) **s)) {
        return false;
    }
    errno = 0;
    n = strtoull(*s, &end, base);
    *value = n;
    *s = end + strspn(end, " \t");
    if (errno || n > max || (separator ? **s != separator
                             : *end && end == *s)) {
        return false;
    }
    *s += separator != 0;
    return true;
}

static bool
scan_prefix(const char **s, struct classbench_range *range)
{
    uint32_t address = 0, n, mask;

    for (int i = 0; i < 4; i++) {
        if (!scan_number(s, 10, UINT8_MAX, i < 3 ? '.' : '/', &n)) {
            return false;
        }
        address = address << 8 | n;
    }
    if (!scan_number(s, 10, 32, 0, &n)) {
        return false;
    }
    mask = ntohl(be32_prefix_mask(n));
    *range = (struct classbench_range) { address & mask, address | ~mask };
    return true;
}

static bool
scan_ports(const char **s, struct classbench_range *range)
{
    return (scan_number(s, 10, UINT16_MAX, ':', &range->low)
            && scan_number(s, 10, UINT16_MAX, 0, &range->high)
            && range->low <= range->high);
}

static bool
scan_masked(const char **s, uint32_t max, uint32_t *value, uint32_t *mask)
{
    return (scan_number(s, 0, max, '/', value)
            && scan_number(s, 0, max, 0, mask));
}

static bool
has_protocol(const struct classbench_filter *filter, uint8_t protocol)
{
    const struct classbench_range *range = &filter->fields[CLASSBENCH_PROTO];

    return range->low == protocol && range->high == protocol;
}

static void
drop_false_ports(struct classbench_filter *filter)
{
    if (!has_protocol(filter, IPPROTO_TCP)
        && !has_protocol(filter, IPPROTO_UDP)
        && !has_protocol(filter, IPPROTO_SCTP)) {
        for (int i = CLASSBENCH_SRC_PORT; i <= CLASSBENCH_DST_PORT; i++) {
            struct classbench_range *range = &filter->fields[i];

            filter->lost_ports |= range->low || range->high != UINT16_MAX;
            *range = (struct classbench_range) { 0, UINT16_MAX };
        }
    }
}

char *
classbench_parse(const char *line, struct classbench_filter *filter)
{
    struct classbench_range *fields = filter->fields;
    const char *s = line + 1, *expected = NULL;
    uint32_t value = 0, mask = 0;

    memset(filter, 0, sizeof *filter);
    if (line[0] != '@') {
        return xstrdup("a ClassBench filter starts with \"@\"");
    } else if (!scan_prefix(&s, &fields[CLASSBENCH_SRC])) {
        expected = "a source such as 10.0.0.0/8";
    } else if (!scan_prefix(&s, &fields[CLASSBENCH_DST])) {
        expected = "a destination such as 10.0.0.0/8";
    } else if (!scan_ports(&s, &fields[CLASSBENCH_SRC_PORT])) {
        expected = "source ports such as 0 : 65535";
    } else if (!scan_ports(&s, &fields[CLASSBENCH_DST_PORT])) {
        expected = "destination ports such as 0 : 65535";
    } else if (!scan_masked(&s, UINT8_MAX, &value, &mask)
               || (mask && mask != UINT8_MAX)) {
        expected = "a protocol such as 0x06/0xFF or 0x00/0x00";
    }
    fields[CLASSBENCH_PROTO].low = value & mask;
    fields[CLASSBENCH_PROTO].high = value | (~mask & UINT8_MAX);

    value = mask = 0;
    if (!expected && *s && !scan_masked(&s, UINT16_MAX, &value, &mask)) {
        expected = "flags such as 0x0000/0x0200";
    } else if (!expected && *s) {
        expected = "nothing after the flags";
    }
    filter->flags = value & mask;
    filter->flags_mask = mask;

    drop_false_ports(filter);
    return expected ? xasprintf("expected %s", expected) : NULL;
}

bool
classbench_overlaps(const struct classbench_filter *a,
                    const struct classbench_filter *b)
{
    for (int i = 0; i < CLASSBENCH_N_FIELDS; i++) {
        if (a->fields[i].high < b->fields[i].low
            || b->fields[i].high < a->fields[i].low) {
            return false;
        }
    }
    return true;
}

void
classbench_format(const struct classbench_filter *filter, bool tcp_flags,
                  struct ds *s)
{
    const struct classbench_range *f = filter->fields;

    ds_put_cstr(s, "ip");
    if (f[CLASSBENCH_PROTO].low == f[CLASSBENCH_PROTO].high) {
        ds_put_format(s, ",nw_proto=%"PRIu32, f[CLASSBENCH_PROTO].low);
    }
    for (int i = CLASSBENCH_SRC; i <= CLASSBENCH_DST; i++) {
        ds_put_format(s, ",nw_%s="IP_FMT"/%d",
                      i == CLASSBENCH_SRC ? "src" : "dst",
                      IP_ARGS(htonl(f[i].low)),
                      32 - count_1bits(f[i].low ^ f[i].high));
    }
    for (int i = CLASSBENCH_SRC_PORT; i <= CLASSBENCH_DST_PORT; i++) {
        if (f[i].low || f[i].high != UINT16_MAX) {
            ds_put_format(s, ",tp_%s=%"PRIu32"-%"PRIu32,
                          i == CLASSBENCH_SRC_PORT ? "src" : "dst",
                          f[i].low, f[i].high);
        }
    }

    /* The flags are in the first byte: 0x0200 is SYN and 0x1000 is ACK. */
    if (tcp_flags && has_protocol(filter, IPPROTO_TCP)
        && filter->flags_mask >> 8) {
        ds_put_format(s, ",tcp_flags=%#x/%#x", filter->flags >> 8,
                      filter->flags_mask >> 8);
    }
}
