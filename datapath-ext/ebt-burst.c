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

/* The portable lookup of a burst, and the choice among the variants. */

#include <config.h>

#include "datapath-ext/ebt-burst.h"

#define EBT_BURST_NAME ebt_burst_portable
#define EBT_BURST_TARGET
#define EBT_BURST_EXTRACT ebt_extract_bits
#define EBT_BURST_MATCH ebt_block_match
#include "datapath-ext/ebt-burst-template.h"

/* Returns one of the variants that this CPU can run, the fastest at index 0,
 * or NULL if 'index' is past the last. */
const struct ebt_variant *
ebt_variant_get(size_t index)
{
    static const struct ebt_variant variants[] = {
#ifdef __x86_64__
        { "avx512", ebt_burst_avx512 },
        { "avx2", ebt_burst_avx2 },
#endif
        { "portable", ebt_burst_portable },
    };

#ifdef __x86_64__
    /* Unlike cpu_has_isa(), this knows AVX2, and checks that the operating
     * system saves the wide registers. */
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("bmi")
        || !__builtin_cpu_supports("bmi2")) {
        index += 2;
    } else if (!__builtin_cpu_supports("avx512f")) {
        index += 1;
    } else if (!__builtin_cpu_supports("avx512vbmi2") && index < 2) {
        /* Before Ice Lake, 512-bit registers slow the whole core. */
        index = 1 - index;
    }
#endif
    return index < ARRAY_SIZE(variants) ? &variants[index] : NULL;
}
