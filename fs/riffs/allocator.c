#include "allocator.h"

#define MIN_ROOM 8 /* a sector with less leaves the list */

/* A block needs its own control, and an erased one after it. */
static uint32_t room_in(uint32_t free_bytes)
{
    const uint32_t controls = 2 * RIFFS_CONTROL_BYTES;
    return free_bytes >= controls + MIN_ROOM ? free_bytes - controls : 0;
}

uint32_t riffs_room(const struct riffs *fs, uint32_t sector)
{
    return room_in(fs->sectors[sector].control_start - fs->sectors[sector].data_end);
}

uint32_t riffs_room_if_collected(const struct riffs *fs, uint32_t sector)
{
    return room_in(fs->flash->unit_size - RIFFS_DATA_START - fs->sectors[sector].valid_bytes);
}

/* Of two that are as worn, one that has been begun comes first. Never 0. */
static uint64_t rank(const struct riffs *fs, uint32_t sector)
{
    const struct riffs_sector *state = &fs->sectors[sector];
    return ((uint64_t)state->erases << 1 | state->empty) << 16 | (sector + 1);
}

/* The first sector of the list that ranks after `after` and has that much room. */
static uint32_t search(const struct riffs *fs, uint64_t after, uint32_t size)
{
    uint32_t best = RIFFS_NONE;
    uint64_t best_rank = UINT64_MAX;
    uint32_t best_empty = RIFFS_NONE;
    uint32_t empties = 0;
    for (uint32_t sector = 0; sector < fs->flash->units; sector++) {
        if (riffs_room(fs, sector) < size || rank(fs, sector) <= after) {
            continue;
        }
        if (fs->sectors[sector].empty) {
            if (empties++ == 0 || rank(fs, sector) < rank(fs, best_empty)) {
                best_empty = sector;
            }
        } else if (rank(fs, sector) < best_rank) {
            best = sector;
            best_rank = rank(fs, sector);
        }
    }
    return empties > 1 && rank(fs, best_empty) < best_rank ? best_empty : best;
}

uint32_t riffs_first_fit(struct riffs *fs, uint32_t size)
{
    if (fs->first_sector == RIFFS_NONE || riffs_room(fs, fs->first_sector) == 0) {
        fs->first_sector = search(fs, 0, 1);
    }
    if (fs->first_sector == RIFFS_NONE || riffs_room(fs, fs->first_sector) >= size) {
        return fs->first_sector;
    }
    fs->first_sector = RIFFS_NONE; /* beginning another sector can put that one first */
    return search(fs, 0, size);
}

uint32_t riffs_first_empty(const struct riffs *fs)
{
    uint32_t best = RIFFS_NONE;
    for (uint32_t sector = 0; sector < fs->flash->units; sector++) {
        if (fs->sectors[sector].empty &&
            (best == RIFFS_NONE || rank(fs, sector) < rank(fs, best))) {
            best = sector;
        }
    }
    return best;
}

uint32_t riffs_count_blocks(struct riffs *fs, enum riffs_block_type type, uint32_t size)
{
    if (type == RIFFS_CONTEXT) {
        return riffs_first_fit(fs, riffs_prefix(type) + size) != RIFFS_NONE;
    }
    uint32_t sector = riffs_first_fit(fs, 1);
    for (uint32_t blocks = 1; sector != RIFFS_NONE; blocks++) {
        uint32_t room = riffs_room(fs, sector) - riffs_prefix(type);
        if (room >= size) {
            return blocks;
        }
        size -= room;
        sector = search(fs, rank(fs, sector), 1);
    }
    return 0;
}

bool riffs_could_fit(const struct riffs *fs, enum riffs_block_type type, uint32_t size)
{
    uint32_t spare = riffs_first_empty(fs);
    uint32_t total = 0;
    for (uint32_t sector = 0; spare != RIFFS_NONE && sector < fs->flash->units; sector++) {
        uint32_t room = sector == spare ? 0 : riffs_room_if_collected(fs, sector);
        room = room > 0 ? room - riffs_prefix(type) : 0;
        total = type == RIFFS_CONTEXT ? room : total + room;
        if (total >= size) {
            return true;
        }
    }
    return false;
}
