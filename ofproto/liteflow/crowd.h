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

#ifndef LITEFLOW_CROWD_H
#define LITEFLOW_CROWD_H 1

#include <stdbool.h>

struct lf_bridge;

/* Keeps a bridge within its capacity.  Grover's choice comes first: the pairs
 * with the fewest flows move to other authorities.  A flow that still has no
 * rule is counted by the agent, exactly but slowly, while any switch that its
 * pair could use has room.  When none has, it goes unrecorded. */
void lf_crowd_run(struct lf_bridge *, bool sweep);

#endif /* liteflow/crowd.h */
