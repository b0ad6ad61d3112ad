/* The formulas of rtfs.h. */
#include "control.h"

static uint64_t parts(uint64_t value, uint32_t size)
{
    return (value + size - 1) / size;
}

static uint64_t reclaim(const struct rtfs_geometry *geometry)
{
    uint32_t sectors = geometry->unit_sectors;
    uint64_t copies = 2 * (sectors - 1) * parts(geometry->sector_size, DATA_CHUNK);
    return geometry->reclamation ? 4 + sectors + copies : 0;
}

static uint64_t at_most(uint64_t value, uint32_t limit)
{
    return value < limit ? value : limit;
}

static uint64_t operations(const struct rtfs_geometry *geometry, enum rtfs_call call, uint64_t size)
{
    uint64_t entry_slots = parts(geometry->max_entries, SLOT_CHUNK);
    uint64_t block_slots = parts(geometry->max_blocks, SLOT_CHUNK);
    uint64_t path = geometry->max_depth * (geometry->max_entries + entry_slots);
    uint64_t block = parts(geometry->block_size, DATA_CHUNK);
    uint64_t file = geometry->max_blocks + block_slots;
    uint32_t full = geometry->block_size - WORD; /* an escape may not fit in the last word */
    uint64_t stored = 2 * size + WORD;

    switch (call) {
    case RTFS_OPEN:
        return path + block_slots + block;
    case RTFS_CREATE:
        return path + 2 * reclaim(geometry) + 2 * entry_slots + 10;
    case RTFS_REMOVE:
        return path + 2 + (file > entry_slots ? file : entry_slots);
    case RTFS_LIST:
        return path + 1; /* a directory at depth D is empty */
    case RTFS_READ:
        return block_slots +
               block * at_most(1 + parts(size ? 4 * (size - 1) : 0, full), geometry->max_blocks);
    case RTFS_APPEND:
        return parts(stored, DATA_CHUNK) +
               (reclaim(geometry) + 5) * at_most(parts(stored, full), geometry->max_blocks);
    default:
        return 0;
    }
}

uint32_t rtfs_bound(const struct rtfs_geometry *geometry, enum rtfs_call call, uint32_t size)
{
    return (uint32_t)at_most(operations(geometry, call, size), UINT32_MAX);
}
