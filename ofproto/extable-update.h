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

#ifndef EXTABLE_UPDATE_H
#define EXTABLE_UPDATE_H 1

#include "ofproto/extable.h"

/* Keeps the tree of paths up to date, and shows it to the datapath.  Whoever
 * changes the tree calls ex_commit() before releasing the mutex. */

bool ex_has_changes(const struct extable *);
void ex_update(struct extable *);
void ex_commit(struct extable *);
void ex_yield(struct extable *);

bool ex_learn(struct extable *, const struct flow *);
size_t ex_check_leaves(struct extable *, struct ovs_list *, size_t max);
void ex_remove_leaves(struct extable *, struct ovs_list *);
void ex_expire(struct extable *);
void ex_clear(struct extable *);

#endif /* extable-update.h */
