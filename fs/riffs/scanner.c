#include "scanner.h"

#include "directory.h"
#include "extent.h"
#include "settle.h"

#include <stddef.h>

/* `last` receives the last part of a write that is not settled; its `size` is 0 until then. */
static int load_block(struct riffs *fs, uint32_t sector, struct riffs_block *block,
                      struct riffs_block *last)
{
    struct riffs_sector *state = &fs->sectors[sector];
    int err = riffs_tree_claim(fs, riffs_block_nodes(block->type));
    if (err) {
        return err;
    }
    state->valid_bytes += block->size + RIFFS_CONTROL_BYTES;
    if (block->type == RIFFS_CONTEXT) {
        return riffs_context_load(fs, block);
    }
    if (block->role == RIFFS_WHOLE || block->flags & RIFFS_SETTLED) {
        return riffs_extent_merge(fs, block);
    }
    if (block->role == RIFFS_PART) {
        /* A part fills its sector, so it is the last block there. */
        state->unsettled = true;
        uint32_t gap = block->control - (block->address + block->size);
        return gap == RIFFS_CONTROL_BYTES ? 0 : RIFFS_ERR_CORRUPT;
    }
    if (last->size > 0) {
        return RIFFS_ERR_CORRUPT;
    }
    *last = *block;
    return 0;
}

static int scan_sector(struct riffs *fs, uint32_t sector, struct riffs_block *last)
{
    struct riffs_sector *state = &fs->sectors[sector];
    struct riffs_walk walk = riffs_walk_start(fs, sector);
    struct riffs_block block;
    int more;
    while ((more = riffs_walk_next(fs, &walk, &block)) > 0) {
        int err = load_block(fs, sector, &block, last);
        if (err) {
            return err;
        }
    }
    if (more < 0) {
        return more;
    }

    /* A control that was cut cannot be trusted to say how much raw data followed it. */
    int32_t debris = walk.torn ? riffs_port_used(fs, walk.start + walk.data_end,
                                                 walk.control_start - walk.data_end)
                               : 0;
    if (debris < 0) {
        return debris;
    }
    state->data_end = walk.data_end + (uint32_t)debris;
    state->control_start = walk.control_start;
    state->empty &= walk.control_start == fs->flash->unit_size;
    return 0;
}

/* Every father is a directory, and they lead to the root. */
static int trace_fathers(struct riffs *fs, const struct riffs_node *context)
{
    for (uint32_t depth = 0; context->target != RIFFS_ROOT; depth++) {
        context = riffs_context_find(fs, context->target);
        if (!context || context->size != RIFFS_DIRECTORY_SIZE || depth == fs->files) {
            return RIFFS_ERR_CORRUPT;
        }
    }
    return 0;
}

/* Adds up each file's size, and invalidates the blocks of a file whose removal was cut. */
static int assemble_files(struct riffs *fs)
{
    struct riffs_node *context = NULL;
    struct riffs_node *node;
    int err = 0;
    for (uint64_t key = 0; !err && (node = riffs_tree_at_or_after(fs, key));) {
        key = riffs_node_key(node) + 1;
        riffs_file owner = riffs_node_owner(node);
        if (riffs_node_kind(node) == RIFFS_NODE_CONTEXT) {
            context = node;
            err = trace_fathers(fs, context);
        } else if (riffs_node_kind(node) == RIFFS_NODE_ENTRY) {
            continue;
        } else if (!context || riffs_node_owner(context) != owner) {
            err = riffs_extent_drop_all(fs, owner);
        } else if (riffs_extent_start(node) == context->size) {
            context->size += node->size;
        } else {
            err = RIFFS_ERR_CORRUPT;
        }
    }
    return err;
}

int riffs_scan(struct riffs *fs)
{
    struct riffs_block last = {0};
    int err = 0;
    for (uint32_t sector = 0; !err && sector < fs->flash->units; sector++) {
        err = scan_sector(fs, sector, &last);
    }
    err = err ? err : riffs_settle(fs, last.size > 0 ? &last : NULL);
    return err ? err : assemble_files(fs);
}
