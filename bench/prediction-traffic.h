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

#ifndef PREDICTION_TRAFFIC_H
#define PREDICTION_TRAFFIC_H 1

/* Synthetic traffic for the prediction benchmark, as the sequence of entries
 * that its packets hit.  An entry's number says nothing of its popularity.
 * docs/prediction-figures.rst describes the workloads. */

#include <stddef.h>
#include <stdint.h>

struct workload *workload_create(const char *name, uint32_t n_entries,
                                 uint32_t rate, uint64_t seed);
void workload_destroy(struct workload *);

uint32_t workload_n_entries(const struct workload *);
size_t workload_next(struct workload *, const uint32_t **packets);
const float *workload_rates(const struct workload *);

#endif /* prediction-traffic.h */
