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

#include "ofproto/extable-config.h"

#include <ctype.h>
#include <string.h>

#include "openvswitch/vlog.h"
#include "smap.h"
#include "util.h"

VLOG_DEFINE_THIS_MODULE(extable_config);

#define DEFAULT_MAX_MIB 512

/* With more, the ExTable could run out of counters before memory. */
#define MAX_MAX_MIB MIN(8192, SIZE_MAX >> 20)

/* At 10 million packets a second, 100 translations. */
#define DEFAULT_VERIFY_INV_PROB 100000

/* The database is read again after any change to it, so this remembers the bad
 * values that have had their warning. */
static struct smap warned = SMAP_INITIALIZER(&warned);

/* Warns once if 'value' is bad, that is, if 'expected' is nonnull. */
static void
report(const char *key, const char *value, const char *expected,
       const char *fallback)
{
    if (!expected) {
        smap_remove(&warned, key);
    } else if (!nullable_string_is_equal(smap_get(&warned, key), value)) {
        VLOG_WARN("other_config:%s: \"%s\" is not %s, using %s",
                  key, value, expected, fallback);
        smap_replace(&warned, key, value);
    }
}

static bool
get_flag(const struct smap *config, const char *key)
{
    const char *value = smap_get_def(config, key, "false");
    bool flag = !strcasecmp(value, "true");

    report(key, value,
           flag || !strcasecmp(value, "false") ? NULL : "true or false",
           "false");
    return flag;
}

static uint32_t
get_number(const struct smap *config, const char *key, uint32_t min,
           uint32_t max, uint32_t fallback)
{
    const char *value = smap_get(config, key);
    long long int number = fallback;

    if (!value || (isdigit((unsigned char) *value)
                   && str_to_llong(value, 10, &number)
                   && number >= min && number <= max)) {
        report(key, value, NULL, NULL);
        return number;
    }

    char *expected = xasprintf("a whole number from %"PRIu32" to %"PRIu32,
                               min, max);
    char *text = xasprintf("%"PRIu32, fallback);

    report(key, value, expected, text);
    free(expected);
    free(text);
    return fallback;
}

/* To be called in the main thread. */
void
extable_config_parse(struct extable_config *config,
                     const struct smap *other_config)
{
    config->enable = get_flag(other_config, "extable-enable");
    config->max_memory = (size_t) get_number(other_config,
                                             "extable-max-memory", 1,
                                             MAX_MAX_MIB,
                                             DEFAULT_MAX_MIB) << 20;
    config->verify_inv_prob = get_number(other_config,
                                         "extable-verify-inv-prob", 0,
                                         UINT32_MAX, DEFAULT_VERIFY_INV_PROB);
}
