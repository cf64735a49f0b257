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

#ifndef HITTERS_WATCH_H
#define HITTERS_WATCH_H 1

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct hh_detector;
struct report;

struct watch_options {
    double interval;            /* In seconds. */
    double duration;            /* 0 to go on until a signal. */
    uint32_t versions;
    bool verify;
    const char *recording;      /* May be null. */
};

/* Polls the 'n' switches in 'names', and reports on each round. */
void watch(char *names[], size_t n, const struct watch_options *,
           struct hh_detector *, struct report *);

#endif /* hitters/watch.h */
