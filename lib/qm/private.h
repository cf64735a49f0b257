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

#ifndef QM_PRIVATE_H
#define QM_PRIVATE_H 1

#include <stdint.h>

#include "qm/qm.h"

/* A cube of at most QM_MAX_BITS bits. */
struct qm_term {
    uint16_t value;             /* No bit that is in 'dashes'. */
    uint16_t dashes;            /* The free bits. */
};

size_t qm_solve(int n_bits, struct qm_term terms[], size_t n,
                const struct qm_term spare[], size_t n_spare);
size_t qm_absorb(struct cube *cubes[], size_t n);
size_t qm_compact(struct cube *cubes[], size_t n);

#endif /* qm/private.h */
