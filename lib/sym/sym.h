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

#ifndef SYM_H
#define SYM_H 1

#include <stdbool.h>
#include <stddef.h>

#include "compiler.h"

struct pl_names;

/* Symbolic execution of OpenFlow pipelines
 * ========================================
 *
 * This library runs a pipeline on all packets at once.  From the bottom up:
 *
 *   set.h      Sets of packets, as binary decision diagrams.
 *   field.h    The bits of each field, and their variables.
 *   store.h    A packet on its way: each bit is a function of the input.
 *   model.h    A pipeline's tables.
 *   view.h     A table as one store meets it: who wins for which packets.
 *   machine.h  Runs actions, from one lookup to the next.
 *   effect.h   What actions leave behind.
 *   live.h     Forgets the bits that no later lookup reads.
 *   cut.h      Starts afresh where connection tracking resumes.
 *   explore.h  Runs a whole pipeline, merging the paths that meet again.
 *
 * On those stand compare.h (proofs), trace.h (single packets), audit.h (faults
 * in rules), flatten.h and outcome.h (equivalent tables).
 *
 * The meaning of an action is what ofproto-dpif-xlate.c does with it.  Where
 * that depends on the switch, as for connection tracking or a hash, the result
 * is a fresh variable, of a later "generation" than the input's.
 *
 * BuDDy has one set of diagrams for a process, so this library does too.  It
 * is for one thread, and most of what it allocates lives until exit. */

/* 'give_up' is called when the work cannot go on, and must not return.
 * 'too_large' is true if the reason is size. */
void sym_init(const struct pl_names *, size_t max_memory,
              void (*give_up)(bool too_large, const char *reason));

OVS_NO_RETURN void sym_give_up(bool too_large, const char *format, ...)
    OVS_PRINTF_FORMAT(2, 3);

/* Returns the one copy of the 'size' bytes at 'data', aligned to 8 bytes.
 * Equal objects are then equal pointers.  Padding must be zero. */
const void *sym_intern(const void *data, size_t size);
const char *sym_intern_string(const char *);

/* How many cases each table has split packets into.  Any thread may read these
 * counts, to show progress or to say where the work grew. */
void sym_count_cases(int table, size_t n);
size_t sym_get_cases(int table);
void sym_clear_cases(void);

#endif /* sym/sym.h */
