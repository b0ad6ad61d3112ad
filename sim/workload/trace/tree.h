/* The files and folders of a trace as they stand at each line, while it is being read. */
#ifndef SIM_WORKLOAD_TRACE_TREE_H
#define SIM_WORKLOAD_TRACE_TREE_H

#include "sim/workload/trace/trace.h"

#define TREE_ROOT SCRIPT_NO_PARENT

enum node_type {
    NODE_UNKNOWN, /* as long as it has only been opened, say */
    NODE_FILE,
    NODE_FOLDER
};

struct node {
    enum node_type type;
    uint32_t children; /* that exist */
    struct node_links {
        uint32_t first_child; /* whether it exists or not; TREE_ROOT ends the list */
        uint32_t next_sibling;
    } links;
    bool exists;
    bool dirty;    /* it has been written since a sync of all files */
    bool sought;   /* so a write with no offset goes to `position` */
    bool pinned;   /* some write has had an offset */
    bool replaced; /* it has been deleted or renamed, or some write has not landed at its end */
    bool measured; /* a row has given its size, so none says more of how long it started */
    bool
        moved_in; /* a folder that an old one was renamed to, and so may hold files as yet unseen */
    bool awaited; /* it is one of those, and has just been named for the first time */
    uint8_t writes; /* counted up to 2 */

    /* TREE_ROOT, or the file whose contents from before the recording this one has. */
    uint32_t origin;
    uint64_t size;
    uint64_t reserved; /* the size that it has been given without writing, if that is more */
    uint64_t appended; /* the bytes that move with the size that `origin` started with */
    uint64_t position;
};

struct tree {
    struct trace *trace;
    GHashTable *indices; /* path -> index + 1 */
    GArray *nodes;       /* struct node, beside the trace's files */
    size_t name_bytes;
    uint32_t existing;
    uint32_t peak; /* the most that have existed at once */
};

void tree_init(struct tree *tree, struct trace *trace);
void tree_clear(struct tree *tree);

static inline struct node *tree_node(const struct tree *tree, uint32_t index)
{
    return &g_array_index(tree->nodes, struct node, index);
}

/*
 * Finds a path, which may be TREE_ROOT, and holds it to `type` unless that is NODE_UNKNOWN. One
 * that is new is taken to be from before the recording, unless the line `makes` it or its folder
 * is not that old. A path that is free may change its type, and then has a new index. Nodes may
 * move.
 */
bool tree_find(struct tree *tree, const char *path, enum node_type type, bool makes,
               uint32_t *index, GError **error);

/* Its folder exists. */
void tree_add(struct tree *tree, uint32_t index);
void tree_remove(struct tree *tree, uint32_t index);

#endif
