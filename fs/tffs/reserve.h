/*
 * The reserve: erased room and log slots that are held back, so that commit, abort and delete work
 * on a full device. It is counted in tree changes, each of which may rewrite or split every level.
 */
#ifndef TFFS_RESERVE_H
#define TFFS_RESERVE_H

#include "port.h"

/* How much of the reserve the call in progress may use. */
enum tffs_claim {
    CLAIM_NONE,   /* it stores data */
    CLAIM_MARGIN, /* it serves a transaction that reads or deletes: all but what commits need */
    CLAIM_ALL     /* it is a commit or an atomic deletion */
};

#define NAMING_CHANGES 3 /* a file is created or deleted in three trees */
#define MARGIN_CHANGES 2

static inline uint32_t reserved_nodes(const struct tffs *fs)
{
    if (fs->claim == CLAIM_ALL) {
        return 0;
    }
    uint32_t changes = NAMING_CHANGES + (fs->claim == CLAIM_NONE ? MARGIN_CHANGES : 0);
    return (changes + fs->delayed) * (2U * fs->name_depth + 2);
}

/* Each open unit may waste the room of one node, which fs->erased_room does not allow for. */
static inline uint32_t reserved_bytes(const struct tffs *fs)
{
    uint32_t nodes = reserved_nodes(fs);
    return nodes ? (nodes + TFFS_CLASSES) * NODE_COST(fs) : 0;
}

/* A node takes an entry, and so does the one that it replaces. */
static inline uint32_t reserved_log_slots(const struct tffs *fs)
{
    return reserved_nodes(fs) * 3 / 2;
}

#endif
