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
#include "pipeline/tlv.h"

#include <ctype.h>

#include "openvswitch/meta-flow.h"
#include "openvswitch/ofp-match.h"
#include "tun-metadata.h"
#include "util.h"

#define FIELD_NAME "tun_metadata"

/* Geneve's class for experiments, for options whose real class is unknown. */
#define INVENTED_CLASS 0xffff

/* Recognizes what "ovs-ofctl dump-tlv-map" prints above the mappings. */
static bool
is_heading(const char *s)
{
    return (ovs_scan(s, "max option space=%*d")
            || ovs_scan(s, "allocated option space=%*d")
            || !strcmp(s, "mapping table:")
            || ovs_scan(s, "class type length match field")
            || (s[0] == '-' && strlen(s) > 9 && !s[strspn(s, "- \t")]));
}

static bool
parse_row(const char *s, int *class, int *type, int *len, int *index)
{
    int n = 0;

    return (ovs_scan(s, "%i %i %i "FIELD_NAME"%d%n", class, type, len, index,
                     &n)
            && !s[n]);
}

/* Tells whether 's' belongs to a TLV map, dumped or as for "add-tlv-map". */
bool
pl_tlvs_is_map_line(const char *s)
{
    int unused;

    return (s[0] == '{' || is_heading(s)
            || parse_row(s, &unused, &unused, &unused, &unused));
}

static char *
check_space(const struct pl_tlvs *tlvs)
{
    int total = 0;

    for (int i = 0; i < TUN_METADATA_NUM_OPTS; i++) {
        total += tlvs->fields[i].len;
    }
    return (total <= TUN_METADATA_TOT_OPT_SIZE ? NULL
            : xasprintf("tunnel options take more than %d bytes",
                        TUN_METADATA_TOT_OPT_SIZE));
}

static char *
add_mapping(struct pl_tlvs *tlvs, int class, int type, int len, int index)
{
    if (index < 0 || index >= TUN_METADATA_NUM_OPTS) {
        return xasprintf("there is no field "FIELD_NAME"%d", index);
    } else if (class < 0 || class > UINT16_MAX
               || type < 0 || type > UINT8_MAX) {
        return xstrdup("option class or type is out of range");
    } else if (len <= 0 || len > TLV_MAX_OPT_SIZE || len % 4) {
        return xasprintf("option length must be a multiple of 4 from 4 to %d",
                         TLV_MAX_OPT_SIZE);
    }

    for (int i = 0; i < TUN_METADATA_NUM_OPTS; i++) {
        const struct pl_tlv *old = &tlvs->fields[i];
        bool same = old->class == class && old->type == type;

        if (old->len && (i == index ? !same || old->len != len : same)) {
            return xasprintf("conflicts with an earlier mapping of "
                             FIELD_NAME"%d", i);
        }
    }
    tlvs->fields[index] = (struct pl_tlv) { class, type, len };
    return check_space(tlvs);
}

/* Adds the mappings in line 's' of a TLV map to 'tlvs'. */
char *
pl_tlvs_parse(struct pl_tlvs *tlvs, const char *s)
{
    int class, type, len, index;

    tlvs->is_given = true;
    if (is_heading(s)) {
        return NULL;
    } else if (parse_row(s, &class, &type, &len, &index)) {
        return add_mapping(tlvs, class, type, len, index);
    }

    /* parse_ofp_tlv_table_mod_str() would wrap numbers that are too big. */
    char *error = NULL;
    while (!error && *s) {
        int n = 0;

        if (!ovs_scan(s, "{class=%i,type=%i,len=%i}->"FIELD_NAME"%d%n",
                      &class, &type, &len, &index, &n)) {
            return xstrdup("expected a mapping such as "
                           "{class=0x102,type=0x80,len=4}->"FIELD_NAME"0");
        }
        error = add_mapping(tlvs, class, type, len, index);
        s += n + strspn(s + n, ", \t");
    }
    return error;
}

/* Returns how many bytes it takes to hold the VALUE or VALUE/MASK at 's'. */
static int
value_width(const char *text)
{
    /* parse_int_string() would read on past a space, into "actions". */
    char *word = xmemdup0(text, strcspn(text, " \t"));
    uint8_t bytes[TLV_MAX_OPT_SIZE];
    char *s = word, *tail;
    int width = 0;

    while (isdigit((unsigned char) *s)
           && !parse_int_string(s, bytes, sizeof bytes, &tail)) {
        for (int i = 0; i < sizeof bytes; i++) {
            width = bytes[i] ? MAX(width, sizeof bytes - i) : width;
        }
        if (*tail != '/') {
            break;
        }
        s = tail + 1;
    }
    free(word);
    return width;
}

/* Returns how many bytes of a field 'line' uses where its name runs from
 * 'start' to 'end'. */
static int
used_width(const char *line, const char *start, const char *end)
{
    int bit;

    if (ovs_scan(end, "[%*d..%d]", &bit) || ovs_scan(end, "[%d]", &bit)) {
        return bit >= 0 && bit < 8 * TLV_MAX_OPT_SIZE ? bit / 8 + 1 : 0;
    }

    end += strncmp(end, "[]", 2) ? 0 : 2;
    if (*end == '=' || *end == ':') {
        return value_width(end + 1);
    }

    /* "set_field:VALUE->FIELD" or "load:VALUE->FIELD[]". */
    if (start - line >= 7 && !strncmp(start - 7, "NXM_NX_", 7)) {
        start -= 7;
    }
    if (start - line >= 2 && !strncmp(start - 2, "->", 2)) {
        while (start > line && !strchr(":=(", start[-1])) {
            start--;
        }
        return value_width(start);
    }
    return 0;
}

/* Makes the fields that 'line' uses wide enough for it, or if the map is given
 * checks that they are. */
char *
pl_tlvs_see(struct pl_tlvs *tlvs, const char *line)
{
    for (const char *s = line; (s = strcasestr(s, FIELD_NAME)); s++) {
        const char *digits = s + strlen(FIELD_NAME);
        char *end;
        unsigned long i = strtoul(digits, &end, 10);

        if (end == digits || i >= TUN_METADATA_NUM_OPTS) {
            continue;
        }

        struct pl_tlv *tlv = &tlvs->fields[i];
        int width = used_width(line, s, end);
        int len = width ? ROUND_UP(width, 4) : 4;
        if (len <= tlv->len) {
            continue;
        } else if (tlvs->is_given) {
            return (tlv->len
                    ? xasprintf(FIELD_NAME"%lu has only %d bytes in the TLV "
                                "map", i, tlv->len)
                    : xasprintf(FIELD_NAME"%lu is not in the TLV map", i));
        }

        *tlv = (struct pl_tlv) { INVENTED_CLASS, i, len };

        char *error = check_space(tlvs);
        if (error) {
            return error;
        }
    }
    return NULL;
}

struct tun_table *
pl_tlvs_to_table(const struct pl_tlvs *tlvs)
{
    struct ofputil_tlv_table_mod mod = { .command = NXTTMC_ADD };
    struct ofputil_tlv_map maps[TUN_METADATA_NUM_OPTS];

    ovs_list_init(&mod.mappings);
    for (int i = 0; i < TUN_METADATA_NUM_OPTS; i++) {
        const struct pl_tlv *tlv = &tlvs->fields[i];

        if (tlv->len) {
            maps[i] = (struct ofputil_tlv_map) {
                .option_class = tlv->class,
                .option_type = tlv->type,
                .option_len = tlv->len,
                .index = i,
            };
            ovs_list_push_back(&mod.mappings, &maps[i].list_node);
        }
    }

    struct tun_table *table;
    enum ofperr error = tun_metadata_table_mod(&mod, NULL, &table);
    ovs_assert(!error);
    return table;
}
