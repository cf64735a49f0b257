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

#ifndef SHRINK_ORTC_H
#define SHRINK_ORTC_H 1

#include "shrink/private.h"

/* The fewest prefixes that give each number the same label, when the longest
 * match wins. */

#define ORTC_NONE UINT32_MAX    /* The label of what no prefix may match. */

struct ortc_prefix {
    struct shrink_bits bits;
    uint32_t label;

    /* In the input, the highest wins.  In the output, it is the highest of the
     * input's prefixes that include this one, or -1. */
    int priority;
    int depth;                  /* For the output: prefixes around this one. */
};

/* What none of the 'n' 'prefixes' matches has the label 'miss', and so it will
 * in the result.  Returns the result in preorder, for the caller to free, or
 * NULL if two labels tie for some number. */
struct ortc_prefix *ortc_solve(const struct ortc_prefix prefixes[], size_t n,
                               uint32_t miss, size_t *n_result);

#endif /* shrink/ortc.h */
