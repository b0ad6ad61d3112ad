/* Accounts for every valid block, every node and every free byte. */
#include "directory.h"
#include "extent.h"

struct tally {
    uint32_t nodes; /* that point to a valid block, or are entries for one */
    uint32_t claimed;
    uint32_t files;
};

/* Returns the nodes that stand for the block, or 0 if any is wrong. */
static uint32_t count_nodes(struct riffs *fs, const struct riffs_block *block)
{
    const struct riffs_node *node = riffs_context_find(fs, block->id);
    if (!node || (block->role != RIFFS_WHOLE && !(block->flags & RIFFS_SETTLED))) {
        return 0;
    }
    if (block->type == RIFFS_CONTEXT) {
        return node->control == block->control ? 2 : 0;
    }
    uint32_t first_byte = block->address + riffs_prefix(block->type);
    uint32_t file_size = node->size;
    uint32_t count = 0;
    for (uint32_t at = block->version; (node = riffs_extent_of(fs, block, at)); count++) {
        at = riffs_extent_end(node);
        if (node->target != first_byte + (riffs_extent_start(node) - block->version) ||
            at > riffs_block_end(block) || at > file_size) {
            return 0;
        }
    }
    return count;
}

static int check_sector(struct riffs *fs, uint32_t sector, struct tally *tally)
{
    const struct riffs_sector *state = &fs->sectors[sector];
    struct riffs_header header;
    int err = riffs_header_read(fs, sector, &header);
    if (err) {
        return err;
    }
    if (header.identity != RIFFS_HEADER_VALID || header.erases != state->erases ||
        (header.noted && (!header.done || state->empty))) {
        return RIFFS_ERR_CORRUPT;
    }

    struct riffs_walk walk = riffs_walk_start(fs, sector);
    struct riffs_block block;
    uint32_t valid_bytes = 0;
    int more;
    while ((more = riffs_walk_next(fs, &walk, &block)) > 0) {
        uint32_t nodes = count_nodes(fs, &block);
        if (nodes == 0) {
            return RIFFS_ERR_CORRUPT;
        }
        tally->nodes += nodes;
        tally->claimed += riffs_block_nodes(block.type);
        tally->files += block.type == RIFFS_CONTEXT;
        valid_bytes += block.size + RIFFS_CONTROL_BYTES;
    }
    if (more < 0) {
        return more;
    }
    if (valid_bytes != state->valid_bytes || walk.control_start != state->control_start ||
        walk.data_end > state->data_end) {
        return RIFFS_ERR_CORRUPT;
    }
    int32_t used =
        riffs_port_used(fs, walk.start + state->data_end, state->control_start - state->data_end);
    return used > 0 ? RIFFS_ERR_CORRUPT : used;
}

int riffs_check(struct riffs *fs)
{
    if (!fs->mounted) {
        return RIFFS_ERR_UNMOUNTED;
    }
    struct tally tally = {0};
    bool has_empty = false;
    for (uint32_t sector = 0; sector < fs->flash->units; sector++) {
        int err = check_sector(fs, sector, &tally);
        if (err) {
            return riffs_finish(fs, err);
        }
        has_empty |= fs->sectors[sector].empty;
    }
    uint32_t nodes = 0;
    for (const struct riffs_node *node = riffs_tree_at_or_after(fs, 0); node;
         node = riffs_tree_next(fs, node)) {
        nodes++;
    }
    bool sound = has_empty && nodes == tally.nodes && nodes <= fs->claimed &&
                 tally.claimed == fs->claimed && tally.files == fs->files;
    return riffs_finish(fs, sound ? 0 : RIFFS_ERR_CORRUPT);
}
