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

#ifndef UNIT_SMALL_H
#define UNIT_SMALL_H 1

/* A universe of keys that is small enough to try them all.
 *
 * A small key is a number of SMALL_BITS bits.  As a real key, those bits are
 * scattered over SMALL_WORDS words, of which some get none. */

#include <stdbool.h>
#include <stdint.h>

#define SMALL_BITS 6
#define SMALL_KEYS (1u << SMALL_BITS)
#define SMALL_CUBES 729         /* 3 to the power of SMALL_BITS. */
#define SMALL_WORDS 6

struct small {
    unsigned int value;         /* No bit outside 'mask'. */
    unsigned int mask;
};

struct small small_nth(unsigned int index);
struct small small_random(unsigned int fixed_percent);
uint64_t small_set(struct small);

static inline bool
small_matches(struct small match, unsigned int key)
{
    return (key & match.mask) == match.value;
}

static inline unsigned int
small_apply(struct small rewrite, unsigned int key)
{
    return (key & ~rewrite.mask) | rewrite.value;
}

struct cube;
void small_to_key(unsigned int, uint32_t key[SMALL_WORDS]);
struct cube *small_to_cube(struct small);
struct small small_from_cube(const struct cube *);

#endif /* small.h */
