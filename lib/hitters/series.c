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

#include <config.h>

#include "hitters/series.h"

#include <math.h>
#include <string.h>

#include "util.h"

/* A window is heavy from this length on, and ends after a longer gap. */
#define MIN_LENGTH 3
#define MAX_GAP 2

/* A window that is heavy stays so down to this share of the threshold. */
#define HYSTERESIS 0.75

/* Enough for a flow's start, a change of rate and its end. */
#define N_SEGMENTS 4

struct apca {
    size_t n;
    struct {
        double mean;
        size_t length;
    } segments[HH_HISTORY];
};

/* Yang takes the minimum of neighbors.  But a switch credits its rules about
 * twice a second, so samples have dips as well as spikes, and the median is
 * what removes both. */
static void
add_sample(struct hh_series *s, double rate)
{
    const double *r = s->raw;

    memmove(&s->raw[1], s->raw, sizeof s->raw - sizeof rate);
    memmove(&s->smooth[1], s->smooth, sizeof s->smooth - sizeof rate);
    s->raw[0] = rate;
    s->n += s->n < HH_HISTORY;
    s->smooth[0] = (s->n < 3 ? rate
                    : fmax(fmin(r[0], r[1]), fmin(fmax(r[0], r[1]), r[2])));
}

void
hh_series_read(struct hh_series *s, uint64_t bytes, double time)
{
    if (s->has_reading && bytes >= s->bytes && time > s->time) {
        add_sample(s, (double) (bytes - s->bytes) / (time - s->time));
        s->n_skipped = 0;
    } else {
        hh_series_skip(s);      /* The counter was reset. */
    }
    s->bytes = bytes;
    s->time = time;
    s->has_reading = true;
}

/* The rate is taken to go on for a moment, and then to be zero. */
void
hh_series_skip(struct hh_series *s)
{
    s->n_skipped++;
    if (s->n) {
        add_sample(s, s->n_skipped <= MAX_GAP ? s->raw[0] : 0);
    }
}

void
hh_series_judge(struct hh_series *s, double threshold)
{
    if (s->smooth[0] >= threshold * (hh_series_is_heavy(s) ? HYSTERESIS : 1)) {
        s->length = MIN(s->length + s->gap + 1, HH_HISTORY);
        s->gap = 0;
    } else if (s->length && ++s->gap > MAX_GAP) {
        s->length = s->gap = 0;
    }
}

bool
hh_series_is_heavy(const struct hh_series *s)
{
    return s->length >= MIN_LENGTH;
}

static double
mean(const double values[], size_t n)
{
    double sum = 0;

    for (size_t i = 0; i < n; i++) {
        sum += values[i];
    }
    return n ? sum / (double) n : 0;
}

/* Returns the mean over the recent part of the window. */
double
hh_series_rate(const struct hh_series *s)
{
    return mean(&s->smooth[s->gap], MIN(s->length, HH_HISTORY / 2));
}

/* Merges the neighbors that add the least squared error, until few enough
 * segments are left. */
static void
apca_init(struct apca *a, const double values[], size_t n)
{
    for (a->n = 0; a->n < n; a->n++) {
        a->segments[a->n].mean = values[a->n];
        a->segments[a->n].length = 1;
    }
    while (a->n > N_SEGMENTS) {
        double least = INFINITY, merged = 0;
        size_t best = 0;

        for (size_t i = 0; i + 1 < a->n; i++) {
            double p = (double) a->segments[i].length;
            double q = (double) a->segments[i + 1].length;
            double step = a->segments[i + 1].mean - a->segments[i].mean;

            if (step * step * p * q / (p + q) < least) {
                least = step * step * p * q / (p + q);
                merged = a->segments[i].mean + step * q / (p + q);
                best = i;
            }
        }
        a->segments[best + 1].mean = merged;
        a->segments[best + 1].length += a->segments[best].length;
        memmove(&a->segments[best], &a->segments[best + 1],
                (--a->n - best) * sizeof *a->segments);
    }
}

double
hh_series_distance(const struct hh_series *x, const struct hh_series *y)
{
    size_t n = MIN(x->n, y->n);
    double scale = fmax(mean(x->smooth, n), mean(y->smooth, n)), sum = 0;
    struct apca a, b;

    apca_init(&a, x->smooth, n);
    apca_init(&b, y->smooth, n);
    for (size_t i = 0, j = 0; i < a.n && j < b.n;) {
        size_t length = MIN(a.segments[i].length, b.segments[j].length);
        double step = a.segments[i].mean - b.segments[j].mean;

        sum += step * step * (double) length;
        a.segments[i].length -= length;
        b.segments[j].length -= length;
        i += !a.segments[i].length;
        j += !b.segments[j].length;
    }
    return scale ? sqrt(sum / (double) n) / scale : INFINITY;
}
