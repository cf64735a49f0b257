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

#ifndef HITTERS_REPORT_H
#define HITTERS_REPORT_H 1

#include "hitters/identify.h"

enum report_form {
    REPORT_LINES,               /* A line when a hitter comes or goes. */
    REPORT_JSON,                /* Likewise. */
    REPORT_TABLE,               /* The whole screen, each round. */
};

struct report {
    enum report_form form;
    struct shash entries;
    struct sset errors;         /* The last round's. */
};

void report_init(struct report *, enum report_form);
void report_destroy(struct report *);
void report_round(struct report *, const struct hh_detector *,
                  const struct hh_findings *);

#endif /* hitters/report.h */
