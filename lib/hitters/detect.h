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

#ifndef HITTERS_DETECT_H
#define HITTERS_DETECT_H 1

#include "compiler.h"
#include "hitters/series.h"
#include "openvswitch/shash.h"

struct json;

/* Heavy ports and rules
 * =====================
 *
 * The detector takes rounds of polls, in the form that a recording has them,
 * which ovs-hitters(1) describes.  It knows nothing of where they come from.
 * identify.h makes heavy hitters of what it finds. */

struct hh_port {
    struct hmap_node node;      /* Its hash is the port's number. */
    struct hh_series rx, tx;
    uint64_t round;             /* The last that had it. */
};

struct hh_rule {
    const struct hh_switch *sw;
    const char *id;
    long long int table;
    char *headers;              /* Its match, less any metadata. */
    struct hh_series series;
    uint64_t round;
};

struct hh_switch {
    const char *name;
    struct hmap ports;
    struct shash rules;
    bool is_suspect;            /* Its rules should be polled. */
};

/* What a counting rule has shown. */
struct hh_verdict {
    char *switch_name, *rule_id;
    double share;               /* Of that rule's bytes, or -1 for unknown. */
    uint64_t round;
};

struct hh_detector {
    double fixed_threshold;     /* In bytes a second, or 0 to tune it. */
    double threshold;
    uint64_t round;
    double time;
    struct shash switches;
    struct shash verdicts;      /* By match. */
};

void hh_detector_init(struct hh_detector *, double threshold);
void hh_detector_destroy(struct hh_detector *);

/* Returns false if 'round' is malformed. */
bool hh_detector_add(struct hh_detector *, const struct json *round)
    OVS_WARN_UNUSED_RESULT;

#endif /* hitters/detect.h */
