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

#ifndef PIPELINE_NUMBER_H
#define PIPELINE_NUMBER_H 1

#include <stdbool.h>

#include "compiler.h"

/* Numbers for names
 * =================
 *
 * A name that a switch supplied keeps its number.  Any other gets one that the
 * input does not use, so all of the input must be seen first.
 *
 * A source in which no rule is in table 0 by number, or by default, starts in
 * its first table that is not the target of a "goto_table".  The other tables
 * are numbered so that each "goto_table" goes forward. */

struct ds;
struct pl_names;

struct pl_numbering *pl_numbering_create(struct pl_names *);
void pl_numbering_destroy(struct pl_numbering *);

/* 'source' is 0 or 1 for a rule, PL_NOT_A_RULE for anything else. */
#define PL_NOT_A_RULE (-1)
void pl_numbering_see(struct pl_numbering *, const char *s, int source);
char *pl_numbering_assign(struct pl_numbering *) OVS_WARN_UNUSED_RESULT;

void pl_numbering_apply(const struct pl_numbering *, const char *s,
                        bool is_rule, struct ds *);

#endif /* pipeline/number.h */
