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

#ifndef EXTABLE_RETIRE_H
#define EXTABLE_RETIRE_H 1

struct extable;

/* Freeing what the datapath may be using. */
typedef void ex_release_func(struct extable *, void *);
void ex_retire(struct extable *, ex_release_func *, void *);
void ex_retire_block(struct extable *, void *);
void ex_release_retired(struct extable *);
void ex_wait_for_release(void);

#endif /* extable-retire.h */
