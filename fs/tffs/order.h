/*
 * The order of transactions (sections 4.5 and 4.6): the TID tree, the rules that admit an access,
 * and the window of TIDs.
 *
 * The rules guard each file's tree, and likewise each name, so that creating and opening files is
 * serializable too, while any number of transactions add to one directory.
 */
#ifndef TFFS_ORDER_H
#define TFFS_ORDER_H

#include "outcome.h"

#define MAX_GUID TFFS_MAX_FILES

/* Keys of the TID tree. A file's key is its GUID. */
static inline uint32_t name_key(tffs_file directory, uint16_t name)
{
    return (uint32_t)directory << 16 | name;
}

static inline uint32_t hash_key(uint16_t hash)
{
    return name_key(MAX_GUID + 1, hash);
}

/* Who has an uncommitted version. */
enum tffs_writer {
    WRITER_NONE,
    WRITER_SELF, /* from an earlier call */
    WRITER_OTHER
};

/* Returns who is writing, and records nothing. `tree` is working space, here and below. */
TFFS_PRIVATE enum tffs_writer tffs_order_writer(struct tffs *fs, struct tffs_tree *tree,
                                                uint32_t key);

/*
 * Admits and records an access by the call in progress, or fails it. The record is an atomic change
 * of its own, so an atomic call must not have logged anything yet.
 */
TFFS_PRIVATE enum tffs_writer tffs_order_admit(struct tffs *fs, struct tffs_tree *tree,
                                               uint32_t key, bool write);

/* Frees the oldest TIDs of a full window, or fails with TFFS_ERR_BUSY. */
TFFS_PRIVATE void tffs_order_clean(struct tffs *fs, struct tffs_tree *tree);

/* Deletes the TID tree, when no transaction is open. */
TFFS_PRIVATE void tffs_order_reset(struct tffs *fs, struct tffs_tree *tree);

#endif
