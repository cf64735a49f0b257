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

#ifndef HITTERS_SERIES_H
#define HITTERS_SERIES_H 1

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The rates of one counter, a sample for each round, with Yang's smoothing,
 * thresholding and windowing.  All zeros is an empty series. */

#define HH_HISTORY 16

struct hh_series {
    /* In bytes a second, the newest first. */
    double raw[HH_HISTORY];
    double smooth[HH_HISTORY];
    size_t n;

    /* The last reading. */
    uint64_t bytes;
    double time;
    bool has_reading;
    unsigned int n_skipped;     /* Rounds since the last good sample. */

    /* The present window: its rounds up to the last one above the threshold,
     * and the rounds since. */
    unsigned int length, gap;
};

/* Each round takes one of the first two, and then the third. */
void hh_series_read(struct hh_series *, uint64_t bytes, double time);
void hh_series_skip(struct hh_series *);
void hh_series_judge(struct hh_series *, double threshold);

bool hh_series_is_heavy(const struct hh_series *);
double hh_series_rate(const struct hh_series *);

/* Returns the distance between the APCA forms of two series, as a share of the
 * larger mean. */
double hh_series_distance(const struct hh_series *, const struct hh_series *);

#endif /* hitters/series.h */
