/* From a partition and options to sectors and bounds. */
#include "sector.h"

#define FIRST_AUTOMATIC_SECTOR 512
#define SMALLEST_SECTOR        32 /* once the unit's header is taken out */

static uint32_t slots_in(uint32_t block_size)
{
    return (block_size - RTFS_MAX_NAME) / WORD;
}

static const char *cut_units(const struct flash *flash, uint32_t sector_size,
                             struct rtfs_geometry *geometry)
{
    if (sector_size < RTFS_MIN_SECTOR_SIZE || sector_size > RTFS_MAX_SECTOR_SIZE) {
        return "a sector has 64 to 65,536 bytes";
    }
    uint32_t per_unit = divide_up(flash->unit_size, sector_size);
    if (per_unit > RTFS_MAX_SECTORS / flash->units) {
        return "a volume has at most 16,383 sectors";
    }
    uint32_t size = least((flash->unit_size - UNIT_HEADER_SIZE) / per_unit, ERASED) / WORD * WORD;
    if (size < SMALLEST_SECTOR) {
        return "the unit's header leaves its sectors too small";
    }
    geometry->sectors = (uint16_t)(per_unit * flash->units);
    geometry->unit_sectors = (uint16_t)per_unit;
    geometry->sector_size = (uint16_t)size;
    geometry->block_size = (uint16_t)(size - SECTOR_HEADER_SIZE);
    return NULL;
}

static const char *choose_sectors(const struct flash *flash, struct rtfs_geometry *geometry)
{
    uint32_t wanted = flash->units * (flash->unit_size / 3);
    for (uint32_t size = FIRST_AUTOMATIC_SECTOR;; size *= 2) {
        const char *problem = cut_units(flash, size, geometry);
        if (size == RTFS_MAX_SECTOR_SIZE ||
            (!problem && slots_in(geometry->block_size) * geometry->block_size >= wanted)) {
            return problem;
        }
    }
}

const char *rtfs_plan(const struct flash *flash, const struct rtfs_options *options,
                      struct rtfs_geometry *geometry)
{
    *geometry = (struct rtfs_geometry){.max_depth = options->max_depth,
                                       .reclamation = options->reclamation};
    if (flash->word_size > WORD) {
        return "it needs words of one or two bytes";
    }
    if (flash->units < (options->reclamation ? 2U : 1U)) {
        return "it needs an erase unit, and another for reclamation";
    }
    if (flash->unit_size < RTFS_MIN_SECTOR_SIZE || flash->unit_size > UINT32_MAX / flash->units) {
        return "a unit has at least 64 bytes, and a partition less than 4 GiB";
    }
    if (options->max_depth < 1 || options->max_depth > RTFS_MAX_DEPTH) {
        return "the bound on depth is 1 to 250";
    }
    const char *problem = options->sector_size ? cut_units(flash, options->sector_size, geometry)
                                               : choose_sectors(flash, geometry);
    if (problem) {
        return problem;
    }
    uint32_t slots = slots_in(geometry->block_size);
    uint32_t blocks = divide_up(options->max_file_size, geometry->block_size);
    if (blocks > slots) {
        return "the pointers of the largest file do not fit in one sector";
    }
    if (options->max_entries > slots) {
        return "the pointers of the largest directory do not fit in one sector";
    }
    geometry->max_blocks = (uint16_t)(blocks ? blocks : slots);
    geometry->max_entries = (uint16_t)(options->max_entries ? options->max_entries : slots);
    return NULL;
}
