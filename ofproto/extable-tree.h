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

#ifndef EXTABLE_TREE_H
#define EXTABLE_TREE_H 1

#include "ofproto/extable-stage.h"

struct ex_recording;

/* The tree of recorded paths.
 *
 * A node stands for a path, not for a table: "resubmit" returns, so what comes
 * after a lookup depends on how translation got there.  Nodes share stages.
 *
 * The root is a guard.  Every other node leads to at least one leaf. */

enum ex_node_type {
    EX_GUARD,                   /* An edge for each guard recorded here. */
    EX_STAGE,                   /* An edge for each class of its stage. */
    EX_LEAF,
};

struct ex_node {
    enum ex_node_type type;
    struct ex_unit *unit;       /* For extable-compile. */
    struct ovs_list doomed_node; /* Briefly in a list, otherwise empty. */

    /* The edge from 'parent'. */
    struct ex_node *parent;
    struct hmap_node child_node; /* In its 'children', by 'edge'. */
    uint32_t edge;
    struct hmap_node guard_node; /* If it is a guard, in its 'guards'... */
    struct ex_row row;           /* ...and in its index. */

    /* EX_GUARD and EX_STAGE. */
    struct ex_index *index;
    struct ovs_list user_node;  /* In the index's 'users'. */
    struct hmap children;

    union {
        struct hmap guards;     /* EX_GUARD: its children, by their match. */
        struct ex_stage *stage; /* EX_STAGE. */
        struct ex_leaf *leaf;   /* EX_LEAF. */
    };
};

void ex_tree_init(struct extable *);
void ex_tree_destroy(struct extable *);
void ex_tree_clear(struct extable *);

bool ex_tree_insert(struct extable *, struct ex_recording *);
void ex_tree_remove(struct extable *, struct ex_node *);
ex_cut_func ex_tree_cut;

bool ex_tree_hash_gap(const struct extable *, const uint32_t key[],
                      uint32_t *hashp);

static inline struct ex_node *
ex_node_child(const struct ex_node *node, uint32_t edge)
{
    struct hmap_node *child = hmap_first_with_hash(&node->children, edge);

    return child ? CONTAINER_OF(child, struct ex_node, child_node) : NULL;
}

#endif /* extable-tree.h */
