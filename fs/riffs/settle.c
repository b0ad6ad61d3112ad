#include "settle.h"

#include "extent.h"

static int accept(struct riffs *fs, struct riffs_block *block)
{
    int err = riffs_block_flag(fs, block, RIFFS_SETTLED);
    return err ? err : riffs_extent_merge(fs, block);
}

int riffs_settle(struct riffs *fs, struct riffs_block *last)
{
    for (uint32_t sector = 0; sector < fs->flash->units; sector++) {
        struct riffs_sector *state = &fs->sectors[sector];
        if (!state->unsettled) {
            continue;
        }
        state->unsettled = false;
        struct riffs_block part;
        int err = riffs_block_read(fs, riffs_address(fs, sector, state->control_start), &part);
        if (err || (err = last ? accept(fs, &part) : riffs_block_invalidate(fs, &part))) {
            return err;
        }
    }
    return last ? accept(fs, last) : 0;
}
