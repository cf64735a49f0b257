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

#ifndef HITTERS_RULE_H
#define HITTERS_RULE_H 1

#include <stdbool.h>
#include <stddef.h>

struct match;
struct ofputil_flow_stats;

/* Each returns a malloc()'d string.  The second returns NULL if the rule has
 * no address or port in its match. */
char *hh_rule_id(const struct ofputil_flow_stats *);
char *hh_rule_headers(const struct ofputil_flow_stats *);

/* Counting rules
 * ==============
 *
 * A counting rule is a copy of some rule, its "host", with a narrower match
 * and a priority that is one higher.  Each packet that it takes would have hit
 * the host if no other rule at those two priorities overlaps it.  The packet
 * then gets the same actions, table and cookie as before. */

bool hh_narrow_match(const struct ofputil_flow_stats *host,
                     const char *headers, struct match *);
bool hh_may_host(const struct ofputil_flow_stats *);
bool hh_is_in_the_way(const struct ofputil_flow_stats *other,
                      const struct ofputil_flow_stats *host,
                      const struct match *);

#endif /* hitters/rule.h */
