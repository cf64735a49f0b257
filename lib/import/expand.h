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

#ifndef IMPORT_EXPAND_H
#define IMPORT_EXPAND_H 1

#include <stdbool.h>
#include <stddef.h>

#include "compiler.h"

struct svec;

/* Adds to 'rules' a copy of 'rule' for each combination of the values and
 * masks that make up its ranges, such as "tp_dst=20-24".  Stops once 'rules'
 * has more than 'limit'.  Returns a malloc()'d error, or null. */
char *import_expand(const char *rule, bool prefixes_only, size_t limit,
                    struct svec *rules)
    OVS_WARN_UNUSED_RESULT;

#endif /* import/expand.h */
