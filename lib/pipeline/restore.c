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
#include "pipeline/restore.h"

#include <stdlib.h>
#include <string.h>

#include "openvswitch/dynamic-string.h"
#include "openvswitch/meta-flow.h"
#include "util.h"

/* Appends a "load" for each run of 1-bits in 'mask'. */
static void
put_loads(const struct mf_field *mf, uint64_t value, uint64_t mask,
          struct ds *s)
{
    while (mask) {
        uint64_t run = mask & ~(mask + rightmost_1bit(mask));
        int first = raw_ctz(run);

        mask &= ~run;
        ds_put_format(s, "load:%#"PRIx64"->%s[%d..%d]%s",
                      (value & run) >> first, mf->name, first,
                      log_2_floor(run), mask ? "," : "");
    }
}

/* OpenFlow 1.5 shows a "load" as a masked "set_field", even for a field that
 * takes no mask.  This turns those back in 's'. */
void
pl_restore_loads(struct ds *s)
{
    char *old = ds_steal_cstr(s);

    for (const char *p = old; *p;) {
        const struct mf_field *mf = NULL;
        uint64_t value, mask;
        char name[32];
        int n = 0;

        if (*p == 's'
            && ovs_scan(p, "set_field:%"SCNi64"/%"SCNi64"->%31[a-z0-9_]%n",
                        &value, &mask, name, &n)) {
            mf = mf_from_name(name);
        }
        if (mf && mf->maskable == MFM_NONE && mask) {
            put_loads(mf, value, mask, s);
            p += n;
        } else {
            ds_put_char(s, *p++);
        }
    }
    free(old);
}

/* OpenFlow 1.0 lets a rule rewrite IP fields without matching IP.  A dump in a
 * later version shows such an action as a "set_field", which is not valid
 * there.  This turns them back in 's'. */
void
pl_restore_of10_actions(struct ds *s)
{
    static const struct {
        const char *field, *action;
    } forms[] = {
        { "ip_src", "mod_nw_src" },
        { "ip_dst", "mod_nw_dst" },
        { "nw_ecn", "mod_nw_ecn" },
        { "ip_dscp", NULL },
    };
    char *old = ds_steal_cstr(s);

    for (const char *p = old; *p;) {
        char value[16], field[16];
        size_t i = ARRAY_SIZE(forms);
        int n = 0;

        if (ovs_scan(p, "set_field:%15[0-9.]->%15[a-z_]%n", value, field,
                     &n)) {
            i = 0;
            while (i < ARRAY_SIZE(forms) && strcmp(field, forms[i].field)) {
                i++;
            }
        }
        if (i == ARRAY_SIZE(forms)) {
            ds_put_char(s, *p++);
            continue;
        } else if (forms[i].action) {
            ds_put_format(s, "%s:%s", forms[i].action, value);
        } else {
            ds_put_format(s, "mod_nw_tos:%lu", strtoul(value, NULL, 10) * 4);
        }
        p += n;
    }
    free(old);
}
