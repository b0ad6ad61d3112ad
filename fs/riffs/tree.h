/*
 * The direct tree, held as one ordered set of nodes. Everything that belongs to a file follows its
 * context in that order.
 *
 *     Kind      Place in the key          control        size          target
 *     context   0                         its block      of the file   the father's id
 *     extent    a position in the file    its block      its bytes     their address
 *     entry     a name's hash, then the id of the file that has the name
 *
 * It is a splay tree, so a search near the last one is short and nothing recurses. Nodes never
 * move, and a key may be changed in place if that keeps the order.
 */
#ifndef RIFFS_TREE_H
#define RIFFS_TREE_H

#include "port.h"

#define RIFFS_PLACE_BITS     38
#define RIFFS_OWNER_SHIFT    (RIFFS_PLACE_BITS + 2)
#define RIFFS_DIRECTORY_SIZE UINT32_MAX /* the `size` of a directory's context */

enum riffs_kind {
    RIFFS_NODE_CONTEXT,
    RIFFS_NODE_EXTENT,
    RIFFS_NODE_ENTRY
};

static inline uint64_t riffs_key(riffs_file owner, enum riffs_kind kind, uint64_t place)
{
    return (uint64_t)owner << RIFFS_OWNER_SHIFT | (uint64_t)kind << RIFFS_PLACE_BITS | place;
}

static inline uint64_t riffs_node_key(const struct riffs_node *node)
{
    return (uint64_t)node->key_high << 32 | node->key_low;
}

static inline riffs_file riffs_node_owner(const struct riffs_node *node)
{
    return (riffs_file)(riffs_node_key(node) >> RIFFS_OWNER_SHIFT);
}

static inline enum riffs_kind riffs_node_kind(const struct riffs_node *node)
{
    return (enum riffs_kind)(riffs_node_key(node) >> RIFFS_PLACE_BITS & 3);
}

static inline bool riffs_node_is(const struct riffs_node *node, riffs_file owner,
                                 enum riffs_kind kind)
{
    return node && riffs_node_owner(node) == owner && riffs_node_kind(node) == kind;
}

/* Sets nodes aside before anything is written, so that no later step can run out of them. */
int riffs_tree_claim(struct riffs *fs, uint32_t nodes);

/* The key must be new, and the node claimed. */
struct riffs_node *riffs_tree_insert(struct riffs *fs, uint64_t key);
void riffs_tree_remove(struct riffs *fs, const struct riffs_node *node);

/* Each returns NULL if there is none. */
struct riffs_node *riffs_tree_find(struct riffs *fs, uint64_t key);
struct riffs_node *riffs_tree_at_or_after(struct riffs *fs, uint64_t key);
struct riffs_node *riffs_tree_at_or_before(struct riffs *fs, uint64_t key);

static inline struct riffs_node *riffs_tree_next(struct riffs *fs, const struct riffs_node *node)
{
    return riffs_tree_at_or_after(fs, riffs_node_key(node) + 1);
}

#endif
