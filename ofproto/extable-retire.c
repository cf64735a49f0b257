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

#include "ofproto/extable-retire.h"

#include "ofproto/extable-memory.h"
#include "ovs-rcu.h"

/* What has been retired since the last commit. */
struct ex_garbage {
    struct extable *ex;
    struct ex_garbage_item {
        ex_release_func *release;
        void *object;
    } *items;
    size_t n, allocated;
};

/* Arranges to call 'release', with the mutex, once the next version has been
 * committed and no datapath thread is still in an earlier one. */
void
ex_retire(struct extable *ex, ex_release_func *release, void *object)
{
    struct ex_garbage *garbage = ex->garbage;

    if (!object) {
        return;
    } else if (!garbage) {
        garbage = ex->garbage = ex_zalloc(sizeof *garbage);
        garbage->ex = ex;
    }

    if (garbage->n == garbage->allocated) {
        garbage->items = ex_grow(garbage->items, &garbage->allocated,
                                 sizeof *garbage->items);
    }
    garbage->items[garbage->n++] = (struct ex_garbage_item) {
        release, object
    };
}

static void
release_block(struct extable *ex OVS_UNUSED, void *block)
{
    ex_free(block);
}

void
ex_retire_block(struct extable *ex, void *block)
{
    ex_retire(ex, release_block, block);
}

static void
release_garbage(void *garbage_)
{
    struct ex_garbage *garbage = garbage_;

    extable_lock(garbage->ex);
    for (size_t i = 0; i < garbage->n; i++) {
        garbage->items[i].release(garbage->ex, garbage->items[i].object);
    }
    extable_unlock(garbage->ex);

    ex_free(garbage->items);
    ex_free(garbage);
}

/* Starts the grace period.  To be called after committing a version. */
void
ex_release_retired(struct extable *ex)
{
    if (ex->garbage) {
        ovsrcu_postpone__(release_garbage, ex->garbage);
        ex->garbage = NULL;
    }
}

/* Waits, without the mutex, until all that has been retired and committed has
 * been released.  A grace period alone would not wait for the callbacks. */
void
ex_wait_for_release(void)
{
    ovsrcu_barrier();
}
