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

#ifndef EXTABLE_COMPILE_H
#define EXTABLE_COMPILE_H 1

#include "ofproto/extable.h"

/* Compiles the tree of paths into the datapath's tree.
 *
 * A unit is one node of the datapath's.  It stands for a leaf, for a node with
 * a large index, or for a small node and those joined with it.  A change to
 * the tree marks only the unit that holds it, so a commit takes time in
 * proportion to what has changed. */

const struct exdp_node *ex_compile_node(struct extable *, struct ex_node *);
const struct exdp_state *ex_compile_root(const struct extable *);
double ex_compile_cost(const struct extable *, const uint32_t key[]);

void ex_compile_add(struct extable *, struct ex_node *);
void ex_compile_remove(struct extable *, struct ex_node *);
void ex_compile_touch(struct extable *, struct ex_node *);
bool ex_compile_run(struct extable *);
void ex_compile_resume(struct extable *);
void ex_compile_retry(struct extable *);

void ex_compile_set_state(struct extable *, struct exdp_node *,
                          struct exdp_state **newest, struct exdp_state *);

#endif /* extable-compile.h */
