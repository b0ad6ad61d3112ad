/* Record and cyclic files on a volume with packs, where a leaf holds a run of records. */
#ifndef TFFS_PACKED_RECORDS_H
#define TFFS_PACKED_RECORDS_H

#include "file.h"
#include "pack.h"

/* Reads the leaf that the cursor stands on, and looks in it for a record. */
TFFS_PRIVATE void tffs_packed_leaf(struct tffs *fs, const struct tffs_tree *tree, uint32_t number,
                                   struct tffs_pack *leaf);

/* Moves the cursor to the leaf of a record that has not expired, or fails. */
TFFS_PRIVATE bool tffs_packed_find(struct tffs *fs, struct tffs_handle *handle, uint32_t number,
                                   struct tffs_pack *leaf);

/* Whether a record can go straight after the one that the last call added. */
static inline bool packed_continues(const struct tffs *fs, tffs_file file, uint32_t size)
{
    return TUNING(fs)->appendable && file == TUNING(fs)->appending_file &&
           size - 1 < PACKED_MAX(fs) && pack_fits(&TUNING(fs)->appending, size, false);
}

/* Adds it there, which is the whole of an atomic call. */
TFFS_PRIVATE int tffs_packed_continue(struct tffs *fs, const void *data, uint32_t size);

TFFS_PRIVATE void tffs_packed_add(struct tffs *fs, struct tffs_handle *handle, const void *data,
                                  uint32_t size);

/* Replaces a record, or deletes it if `size` is 0. */
TFFS_PRIVATE void tffs_packed_change(struct tffs *fs, struct tffs_handle *handle, uint32_t number,
                                     const void *data, uint32_t size);

#endif
