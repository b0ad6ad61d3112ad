#include "sector.h"

#include "reclaim.h"

enum {
    AT_USED = 0,
    AT_BLOCK = 2,
    AT_TYPE = 4
};

struct rtfs_sector_header rtfs_sector_read(struct rtfs *fs, uint16_t sector)
{
    uint8_t bytes[SECTOR_HEADER_SIZE];
    rtfs_fetch(fs, sector_address(fs, sector), bytes, sizeof bytes);
    return (struct rtfs_sector_header){get16(bytes + AT_USED), get16(bytes + AT_BLOCK),
                                       get16(bytes + AT_TYPE)};
}

void rtfs_sector_void(struct rtfs *fs, uint16_t sector)
{
    rtfs_program_word(fs, sector_address(fs, sector) + AT_USED, 0, FLASH_FIELD);
}

uint16_t rtfs_block_pick(struct rtfs *fs)
{
    do {
        fs->last_block = (uint16_t)((fs->last_block + 1U) % fs->geometry.sectors);
    } while (fs->map[fs->last_block].type != TYPE_NONE);
    return fs->last_block;
}

static bool open_a_unit(struct rtfs *fs)
{
    for (uint32_t step = 0; step < fs->flash->units; step++) {
        uint16_t unit = (uint16_t)((fs->open_unit + step) % fs->flash->units);
        if (unit != fs->spare && fs->units[unit].taken < fs->geometry.unit_sectors) {
            fs->open_unit = unit;
            return true;
        }
    }
    return false;
}

uint16_t rtfs_sector_take(struct rtfs *fs, uint16_t block)
{
    if (!open_a_unit(fs)) {
        rtfs_reclaim(fs);
    }
    if (fs->error) {
        return 0;
    }
    uint16_t sector =
        (uint16_t)(fs->open_unit * fs->geometry.unit_sectors + fs->units[fs->open_unit].taken++);
    fs->available--;
    /* The number lands before the body, so a sector that looks free is blank. */
    rtfs_program_word(fs, sector_address(fs, sector) + AT_BLOCK, block, FLASH_DESCRIPTOR);
    return sector;
}

void rtfs_sector_commit(struct rtfs *fs, uint16_t sector, uint16_t block, enum block_type type)
{
    rtfs_program_word(fs, sector_address(fs, sector) + AT_TYPE, type, FLASH_DESCRIPTOR);
    if (fs->map[block].type != TYPE_NONE) {
        rtfs_block_discard(fs, block);
    }
    fs->map[block] = (struct rtfs_block){.sector = sector, .type = (uint8_t)type};
    fs->units[sector / fs->geometry.unit_sectors].live++;
}

void rtfs_block_discard(struct rtfs *fs, uint16_t block)
{
    uint16_t sector = fs->map[block].sector;
    rtfs_sector_void(fs, sector);
    fs->map[block].type = TYPE_NONE;
    fs->units[sector / fs->geometry.unit_sectors].live--;
    if (fs->geometry.reclamation) {
        fs->available++;
    }
}
