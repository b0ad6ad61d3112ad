/* Format, and mount with its recovery. */
#include "data.h"
#include "tree.h"

static bool attach(struct rtfs *fs, const struct rtfs_config *config)
{
    *fs = (struct rtfs){
        .flash = config->flash, .map = config->map, .units = config->units, .spare = NO_UNIT};
    if (rtfs_plan(config->flash, &config->options, &fs->geometry)) {
        rtfs_fail(fs, RTFS_ERR_UNMOUNTED);
        return false;
    }
    memset(fs->map, 0, fs->geometry.sectors * sizeof *fs->map);
    memset(fs->units, 0, fs->flash->units * sizeof *fs->units);
    return true;
}

static void count_available(struct rtfs *fs)
{
    for (uint16_t unit = 0; unit < fs->flash->units; unit++) {
        const struct rtfs_unit *counts = &fs->units[unit];
        if (unit != fs->spare) {
            fs->available += fs->geometry.unit_sectors -
                             (fs->geometry.reclamation ? counts->live : counts->taken);
        }
    }
}

int rtfs_format(struct rtfs *fs, const struct rtfs_config *config)
{
    static const char no_name[RTFS_MAX_NAME] = {0};
    if (!attach(fs, config)) {
        return RTFS_ERR_INVALID;
    }
    if (fs->geometry.reclamation) {
        fs->spare = (uint16_t)(fs->flash->units - 1);
    }
    /* The root comes last, so half a format does not mount as an empty volume. */
    for (uint16_t unit = 0; unit < fs->flash->units; unit++) {
        rtfs_erase(fs, unit);
    }
    for (uint16_t unit = 0; unit < fs->flash->units; unit++) {
        if (unit != fs->spare) {
            rtfs_unit_commit(fs, unit, NO_UNIT);
        }
    }
    count_available(fs);
    rtfs_control_make(fs, ROOT_BLOCK, TYPE_DCB, no_name);
    return fs->error;
}

/* Finds the spare. If there is none, a cut fell at the very end of a reclamation. */
static void scan_units(struct rtfs *fs)
{
    uint16_t headless = 0;
    uint16_t replaced = NO_UNIT;
    for (uint16_t unit = 0; unit < fs->flash->units; unit++) {
        struct rtfs_origin origin;
        int err = rtfs_unit_read(fs, unit, &origin);
        if (err == RTFS_ERR_UNFORMATTED) {
            headless++;
            fs->spare = unit;
        } else if (err) {
            rtfs_fail(fs, RTFS_ERR_MISMATCH);
        } else if (origin.stamp > fs->stamp) {
            fs->stamp = origin.stamp;
            fs->open_unit = unit;
            replaced = origin.replaces;
        }
    }
    uint16_t spares = fs->geometry.reclamation ? 1 : 0;
    if (headless == fs->flash->units) {
        rtfs_fail(fs, RTFS_ERR_UNFORMATTED);
    } else if (headless < spares && replaced < fs->flash->units && replaced != fs->open_unit) {
        rtfs_unit_retire(fs, replaced);
    } else if (headless != spares) {
        rtfs_fail(fs, RTFS_ERR_CORRUPT);
    }
}

static bool is_live(const struct rtfs *fs, struct rtfs_sector_header header)
{
    return header.used == ERASED && header.block < fs->geometry.sectors &&
           (header.type == TYPE_DCB || header.type == TYPE_FCB || header.type == TYPE_DB);
}

/* Builds the direct map from the inverse one. */
static void scan_sectors(struct rtfs *fs, uint16_t unit)
{
    for (uint16_t index = 0; index < fs->geometry.unit_sectors; index++) {
        uint16_t sector = (uint16_t)(unit * fs->geometry.unit_sectors + index);
        struct rtfs_sector_header header = rtfs_sector_read(fs, sector);
        if ((header.used & header.block & header.type) == ERASED) {
            continue;
        }
        fs->units[unit].taken = (uint16_t)(index + 1);
        if (is_live(fs, header) && type_of(fs, header.block) == TYPE_NONE) {
            fs->map[header.block] =
                (struct rtfs_block){.sector = sector, .type = (uint8_t)header.type};
            fs->units[unit].live++;
        } else if (header.used != 0) {
            rtfs_sector_void(fs, sector); /* unfinished, or the twin of a compacted block */
        }
    }
}

static void recover_blocks(struct rtfs *fs)
{
    uint16_t gapped = rtfs_tree_mark(fs);
    for (uint16_t block = 0; block < fs->geometry.sectors && !fs->error; block++) {
        if (type_of(fs, block) != TYPE_NONE && fs->map[block].mark == UNREACHED) {
            rtfs_block_discard(fs, block);
        } else if (type_of(fs, block) == TYPE_DB) {
            rtfs_data_recover(fs, block);
        }
    }
    /* A pointer that was cut would otherwise cost its file a block of its largest size. */
    if (gapped != NO_BLOCK && fs->available > 0 && !fs->error) {
        rtfs_control_compact(fs, gapped);
    }
}

int rtfs_mount(struct rtfs *fs, const struct rtfs_config *config)
{
    if (!attach(fs, config)) {
        return RTFS_ERR_INVALID;
    }
    scan_units(fs);
    for (uint16_t unit = 0; unit < fs->flash->units && !fs->error; unit++) {
        if (unit != fs->spare) {
            scan_sectors(fs, unit);
        }
    }
    count_available(fs);
    recover_blocks(fs);
    return fs->error;
}
