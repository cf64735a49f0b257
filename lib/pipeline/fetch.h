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

#ifndef PIPELINE_FETCH_H
#define PIPELINE_FETCH_H 1

#include <stdbool.h>
#include <stdint.h>

#include "compiler.h"

struct pl_names;
struct pl_text;

bool pl_source_is_file(const char *name);
char *pl_switch_target(const char *name);

/* Fills the text with the rules, groups and TLV map of the switch that has its
 * name, and adds that switch's ports and tables to 'names'.  The line of a
 * rule is its position in the dump.  'versions' is a bitmap of the OpenFlow
 * versions that may be used. */
char *pl_fetch(struct pl_text *, uint32_t versions, struct pl_names *names)
    OVS_WARN_UNUSED_RESULT;

#endif /* pipeline/fetch.h */
