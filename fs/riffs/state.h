/* What RIFFS keeps in RAM. Callers need the sizes of these, and must not touch their members. */
#ifndef RIFFS_STATE_H
#define RIFFS_STATE_H

#include <stdbool.h>
#include <stdint.h>

#include "../flash.h"

struct riffs_sector {
    uint32_t erases;
    uint32_t data_end;      /* the free space starts at this offset */
    uint32_t control_start; /* and ends at this one */
    uint32_t valid_bytes;   /* of valid blocks, with their data controls */
    bool empty;             /* nothing has been written since its header */
    bool unsettled;         /* its last block is a part of a write that is under way */
};

/* tree.h says what the members mean for each kind of node. */
struct riffs_node {
    uint32_t key_high;
    uint32_t key_low;
    uint32_t child[2];
    uint32_t control;
    uint32_t size;
    uint32_t target;
};

struct riffs {
    const struct flash *flash;
    struct riffs_sector *sectors;
    struct riffs_node *nodes;
    uint64_t serial; /* of the newest log context */

    uint32_t root;         /* of the tree of nodes */
    uint32_t free_nodes;   /* a list of those that were given back */
    uint32_t unused_nodes; /* the first that has never been taken */
    uint32_t node_count;
    uint32_t claimed; /* nodes set aside; at least those in use */
    uint32_t peak_claimed;

    uint32_t files;
    uint32_t last_id;
    uint32_t first_sector; /* the head of the allocator's list, if it is known */
    bool mounted;
};

#endif
