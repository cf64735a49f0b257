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

#ifndef EFS_GRAPH_H
#define EFS_GRAPH_H 1

#include "command.h"

/* For the commands that work on one table at a time. */

/* Returns the table that --table names, which must have rules, or -1 without
 * that option. */
int efs_chosen_table(const struct efs_job *);

/* Returns the dependencies among the rules in 'table'.  Each rule's 'aux' is
 * its 'struct pl_rule'. */
struct cf_graph *efs_table_graph(const struct efs_job *, uint8_t table);

#endif /* efs/graph.h */
