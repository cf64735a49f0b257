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

#include "shrink/private.h"

/* Each round takes as long as the first, and gains much less. */
#define MAX_ROUNDS 4

void
shrink_minimize(struct shrink_table *table, bool prefixes_only)
{
    shrink_prune(table);
    for (int round = 0; round < MAX_ROUNDS && table->n_rules > 1; round++) {
        size_t before = table->n_rules;

        for (size_t i = 0; i < table->n_fields; i++) {
            shrink_aggregate(table, &table->fields[i]);
        }
        if (!prefixes_only) {
            shrink_merge(table);
        }
        shrink_widen(table, prefixes_only);
        if (table->n_rules == before) {
            break;
        }
        shrink_prune(table);

        /* A large table does not get another round for a few rules. */
        if (before - table->n_rules < before / 256) {
            break;
        }
    }
}
