#include "extent.h"

#include <stddef.h>

struct riffs_node *riffs_extent_from(struct riffs *fs, riffs_file file, uint32_t position)
{
    uint64_t key = riffs_key(file, RIFFS_NODE_EXTENT, position);
    struct riffs_node *node = riffs_tree_at_or_before(fs, key);
    if (riffs_node_is(node, file, RIFFS_NODE_EXTENT) && riffs_extent_end(node) > position) {
        return node;
    }
    node = riffs_tree_at_or_after(fs, key);
    return riffs_node_is(node, file, RIFFS_NODE_EXTENT) ? node : NULL;
}

struct riffs_node *riffs_extent_of(struct riffs *fs, const struct riffs_block *block,
                                   uint32_t position)
{
    while (position < riffs_block_end(block)) {
        struct riffs_node *extent = riffs_extent_from(fs, block->id, position);
        if (!extent || extent->control == block->control) {
            return extent;
        }
        position = riffs_extent_end(extent);
    }
    return NULL;
}

static int drop(struct riffs *fs, const struct riffs_node *extent)
{
    struct riffs_block block;
    int err = riffs_block_read(fs, extent->control, &block);
    if (err) {
        return err;
    }
    bool whole = extent->size == riffs_block_end(&block) - block.version;
    riffs_tree_remove(fs, extent);
    if (!whole && riffs_extent_of(fs, &block, block.version)) {
        return 0;
    }
    return riffs_block_invalidate(fs, &block);
}

static void add(struct riffs *fs, riffs_file file, uint32_t start, uint32_t end, uint32_t control,
                uint32_t address)
{
    struct riffs_node *extent = riffs_tree_insert(fs, riffs_key(file, RIFFS_NODE_EXTENT, start));
    extent->control = control;
    extent->size = end - start;
    extent->target = address;
}

void riffs_extent_append(struct riffs *fs, const struct riffs_block *block)
{
    add(fs, block->id, block->version, riffs_block_end(block), block->control, block->address);
}

int riffs_extent_lay(struct riffs *fs, const struct riffs_block *block, uint32_t start,
                     uint32_t end)
{
    struct riffs_node *old;
    while ((old = riffs_extent_from(fs, block->id, start)) && riffs_extent_start(old) < end) {
        uint32_t old_start = riffs_extent_start(old);
        uint32_t old_end = riffs_extent_end(old);
        if (old_start < start) {
            old->size = start - old_start;
            if (old_end > end) {
                add(fs, block->id, end, old_end, old->control, old->target + (end - old_start));
            }
        } else if (old_end > end) {
            old->key_low = end;
            old->size = old_end - end;
            old->target += end - old_start;
        } else {
            int err = drop(fs, old);
            if (err) {
                return err;
            }
        }
    }
    add(fs, block->id, start, end, block->control,
        block->address + riffs_prefix(block->type) + (start - block->version));
    return 0;
}

/* Returns 1 if the extent's bytes are newer than those of that serial, and else 0. */
static int is_newer(const struct riffs *fs, const struct riffs_node *extent, uint64_t serial)
{
    struct riffs_block holder;
    uint64_t held;
    int err = riffs_block_read(fs, extent->control, &holder);
    if (err || (err = riffs_block_serial(fs, &holder, &held))) {
        return err;
    }
    return held == serial ? RIFFS_ERR_CORRUPT : held > serial;
}

int riffs_extent_merge(struct riffs *fs, struct riffs_block *block)
{
    uint64_t serial;
    int err = riffs_block_serial(fs, block, &serial);
    if (serial > fs->serial) {
        fs->serial = serial;
    }

    uint32_t end = riffs_block_end(block);
    uint32_t start = block->version; /* of a run in which nothing newer has been met */
    bool laid = false;
    for (uint32_t position = start; !err && position < end;) {
        const struct riffs_node *old = riffs_extent_from(fs, block->id, position);
        if (!old || riffs_extent_start(old) >= end) {
            break;
        }
        position = riffs_extent_end(old);
        int newer = is_newer(fs, old, serial);
        if (newer < 0) {
            return newer;
        }
        if (newer && start < riffs_extent_start(old)) {
            err = riffs_extent_lay(fs, block, start, riffs_extent_start(old));
            laid = true;
        }
        start = newer ? position : start;
    }
    if (err) {
        return err;
    }
    if (start < end) {
        return riffs_extent_lay(fs, block, start, end);
    }
    return laid ? 0 : riffs_block_invalidate(fs, block);
}

int riffs_extent_drop_all(struct riffs *fs, riffs_file file)
{
    for (;;) {
        const struct riffs_node *extent =
            riffs_tree_at_or_after(fs, riffs_key(file, RIFFS_NODE_EXTENT, 0));
        if (!riffs_node_is(extent, file, RIFFS_NODE_EXTENT)) {
            return 0;
        }
        int err = drop(fs, extent);
        if (err) {
            return err;
        }
    }
}
