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

#ifndef EXTABLE_EVICT_H
#define EXTABLE_EVICT_H 1

#include "ofproto/extable-rank.h"

/* While memory is full, trades cold paths for hot ones that have no room.
 *
 * Memory comes back only after an RCU grace period, so a trade takes two
 * intervals: the first removes the cold path and promises its room, and the
 * second learns the hot one. */

void ex_evict_admit(struct extable *, struct ex_ranking *);
void ex_evict_choose(struct extable *, struct ex_ranking *, double scale);

#endif /* extable-evict.h */
