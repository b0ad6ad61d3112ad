/*
 * A file's list of blocks. An extent is a run of the file's bytes that one block holds and no newer
 * block has replaced. A block is invalidated when its last extent goes.
 */
#ifndef RIFFS_EXTENT_H
#define RIFFS_EXTENT_H

#include "block.h"
#include "tree.h"

static inline uint32_t riffs_extent_start(const struct riffs_node *extent)
{
    return extent->key_low;
}

static inline uint32_t riffs_extent_end(const struct riffs_node *extent)
{
    return extent->key_low + extent->size;
}

/* The file's first extent that ends after `position`, or NULL. */
struct riffs_node *riffs_extent_from(struct riffs *fs, riffs_file file, uint32_t position);

/* The block's first extent that ends after `position`, or NULL. */
struct riffs_node *riffs_extent_of(struct riffs *fs, const struct riffs_block *block,
                                   uint32_t position);

/* Adds user data that starts at the end of its file. */
void riffs_extent_append(struct riffs *fs, const struct riffs_block *block);

/* Makes the block the holder of the bytes from `start` up to `end`, which must be among its own. */
int riffs_extent_lay(struct riffs *fs, const struct riffs_block *block, uint32_t start,
                     uint32_t end);

/* Lays the block wherever it is newer than the holder, and invalidates it if that is nowhere. */
int riffs_extent_merge(struct riffs *fs, struct riffs_block *block);

int riffs_extent_drop_all(struct riffs *fs, riffs_file file);

#endif
