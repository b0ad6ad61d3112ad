#include "tree.h"

#include <stddef.h>

enum {
    LESS,
    GREATER
};

/* Rebuilds a subtree, from the top down, with the key or a neighbour of it as the root. */
static uint32_t splay(struct riffs_node *nodes, uint32_t top, uint64_t key)
{
    uint32_t sides[2] = {RIFFS_NONE, RIFFS_NONE};
    uint32_t *ends[2] = {&sides[LESS], &sides[GREATER]};
    while (riffs_node_key(&nodes[top]) != key) {
        int way = key > riffs_node_key(&nodes[top]);
        uint32_t below = nodes[top].child[way];
        if (below == RIFFS_NONE) {
            break;
        }
        uint64_t below_key = riffs_node_key(&nodes[below]);
        if (way == GREATER ? key > below_key : key < below_key) {
            nodes[top].child[way] = nodes[below].child[!way];
            nodes[below].child[!way] = top;
            top = below;
            below = nodes[top].child[way];
            if (below == RIFFS_NONE) {
                break;
            }
        }
        *ends[!way] = top;
        ends[!way] = &nodes[top].child[way];
        top = below;
    }
    for (int way = LESS; way <= GREATER; way++) {
        *ends[way] = nodes[top].child[way];
        nodes[top].child[way] = sides[way];
    }
    return top;
}

int riffs_tree_claim(struct riffs *fs, uint32_t nodes)
{
    if (nodes > fs->node_count - fs->claimed) {
        return RIFFS_ERR_NO_MEMORY;
    }
    fs->claimed += nodes;
    if (fs->claimed > fs->peak_claimed) {
        fs->peak_claimed = fs->claimed;
    }
    return 0;
}

struct riffs_node *riffs_tree_insert(struct riffs *fs, uint64_t key)
{
    uint32_t index = fs->free_nodes;
    if (index == RIFFS_NONE) {
        index = fs->unused_nodes++;
    } else {
        fs->free_nodes = fs->nodes[index].child[LESS];
    }
    struct riffs_node *node = &fs->nodes[index];
    *node = (struct riffs_node){.key_high = (uint32_t)(key >> 32),
                                .key_low = (uint32_t)key,
                                .child = {RIFFS_NONE, RIFFS_NONE}};
    if (fs->root != RIFFS_NONE) {
        uint32_t top = splay(fs->nodes, fs->root, key);
        int way = key > riffs_node_key(&fs->nodes[top]);
        node->child[way] = fs->nodes[top].child[way];
        node->child[!way] = top;
        fs->nodes[top].child[way] = RIFFS_NONE;
    }
    fs->root = index;
    return node;
}

void riffs_tree_remove(struct riffs *fs, const struct riffs_node *node)
{
    uint64_t key = riffs_node_key(node);
    uint32_t index = splay(fs->nodes, fs->root, key);
    uint32_t *child = fs->nodes[index].child;
    fs->root = child[GREATER];
    if (child[LESS] != RIFFS_NONE) {
        fs->root = splay(fs->nodes, child[LESS], key);
        fs->nodes[fs->root].child[GREATER] = child[GREATER];
    }
    child[LESS] = fs->free_nodes;
    fs->free_nodes = index;
}

static struct riffs_node *nearest(struct riffs *fs, uint64_t key, int way)
{
    if (fs->root == RIFFS_NONE) {
        return NULL;
    }
    fs->root = splay(fs->nodes, fs->root, key);
    struct riffs_node *top = &fs->nodes[fs->root];
    if (way == GREATER ? riffs_node_key(top) >= key : riffs_node_key(top) <= key) {
        return top;
    }
    if (top->child[way] == RIFFS_NONE) {
        return NULL;
    }
    top->child[way] = splay(fs->nodes, top->child[way], key);
    return &fs->nodes[top->child[way]];
}

struct riffs_node *riffs_tree_at_or_after(struct riffs *fs, uint64_t key)
{
    return nearest(fs, key, GREATER);
}

struct riffs_node *riffs_tree_at_or_before(struct riffs *fs, uint64_t key)
{
    return nearest(fs, key, LESS);
}

struct riffs_node *riffs_tree_find(struct riffs *fs, uint64_t key)
{
    struct riffs_node *node = nearest(fs, key, GREATER);
    return node && riffs_node_key(node) == key ? node : NULL;
}
