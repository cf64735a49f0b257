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

#ifndef EXTABLE_PREDICT_H
#define EXTABLE_PREDICT_H 1

#include "ofproto/extable.h"

/* Prediction, in the learning thread: surveys the traffic, and at the end of
 * each 'extable-interval' ranks the entries and decides what is resident. */

void ex_predict_init(struct extable *);
void ex_predict_destroy(struct extable *);
void ex_predict_restart(struct extable *);

void ex_predict_run(struct extable *, bool force);
long long int ex_predict_deadline(const struct extable *);

const struct ex_ranking *ex_predict_ranking(const struct extable *);
double ex_predict_packets(const struct extable *, double score);

#endif /* extable-predict.h */
