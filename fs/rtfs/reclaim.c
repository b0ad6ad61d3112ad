#include "reclaim.h"

/*
 * Going round the partition wears alike all the units that change. Taking the emptiest would copy
 * less, but a unit with one long-lived sector would then rest while the others wore out.
 */
static uint16_t choose_victim(const struct rtfs *fs)
{
    uint16_t unit = fs->spare;
    do {
        unit = (uint16_t)((unit + 1U) % fs->flash->units);
    } while (unit != fs->spare && fs->units[unit].live == fs->geometry.unit_sectors);
    return unit;
}

/* Every kind of block fills from its start, so a chunk that ends erased is the last. */
static void copy_sector(struct rtfs *fs, uint32_t from, uint32_t to)
{
    uint8_t chunk[DATA_CHUNK];
    uint32_t written = DATA_CHUNK;
    for (uint32_t at = 0; written == DATA_CHUNK && at < fs->geometry.sector_size; at += written) {
        written = least(DATA_CHUNK, fs->geometry.sector_size - at);
        rtfs_fetch(fs, from + at, chunk, written);
        while (written > 0 && get16(chunk + written - WORD) == ERASED) {
            written -= WORD;
        }
        if (written > 0) {
            rtfs_program(fs, to + at, chunk, written, FLASH_COPY);
        }
    }
}

void rtfs_reclaim(struct rtfs *fs)
{
    uint16_t per_unit = fs->geometry.unit_sectors;
    uint16_t victim = choose_victim(fs);
    uint16_t target = fs->spare;
    uint16_t live = fs->units[victim].live;
    uint16_t moved = 0;

    /* The spare is erased just before its use, so no erase from an earlier boot is trusted. */
    rtfs_announce(fs, FLASH_RECLAIMING);
    rtfs_erase(fs, target);
    for (uint16_t index = 0; index < per_unit && moved < live; index++) {
        uint16_t from = (uint16_t)(victim * per_unit + index);
        uint16_t block = rtfs_sector_read(fs, from).block;
        if (holds(fs, from, block)) {
            uint16_t to = (uint16_t)(target * per_unit + moved++);
            copy_sector(fs, sector_address(fs, from), sector_address(fs, to));
            fs->map[block].sector = to;
        }
    }
    if (moved != live || victim == target) {
        rtfs_fail(fs, RTFS_ERR_CORRUPT);
    }

    /* The copies count from here on. If both units keep a header, mount retires the victim. */
    fs->stamp++;
    rtfs_unit_commit(fs, target, victim);
    rtfs_unit_retire(fs, victim);
    fs->units[target] = (struct rtfs_unit){.taken = moved, .live = moved};
    fs->open_unit = target;
    rtfs_announce(fs, FLASH_SERVING);
}
