/* Format, mount, and what can be asked of a volume as a whole. */
#include "block.h"
#include "collector.h"
#include "scanner.h"

#define MAX_PARTITION 0x80000000UL

static int configure(struct riffs *fs, const struct riffs_config *config)
{
    const struct flash *flash = config->flash;
    *fs = (struct riffs){.flash = flash,
                         .sectors = config->sectors,
                         .nodes = config->nodes,
                         .node_count = config->node_count,
                         .root = RIFFS_NONE,
                         .free_nodes = RIFFS_NONE,
                         .last_id = RIFFS_ROOT,
                         .first_sector = RIFFS_NONE};
    bool sound = flash && config->sectors && (config->nodes || config->node_count == 0) &&
                 flash->units >= RIFFS_MIN_SECTORS && flash->units <= RIFFS_MAX_SECTORS &&
                 flash->unit_size >= RIFFS_MIN_SECTOR_SIZE &&
                 flash->unit_size <= RIFFS_MAX_SECTOR_SIZE &&
                 flash->units <= MAX_PARTITION / flash->unit_size;
    return sound ? 0 : RIFFS_ERR_INVALID;
}

int riffs_format(struct riffs *fs, const struct riffs_config *config)
{
    int err = configure(fs, config);

    /* No header is written until all are gone, so that a cut cannot join two volumes into one. */
    for (uint32_t sector = 0; !err && sector < fs->flash->units; sector++) {
        struct riffs_header old;
        err = riffs_header_read(fs, sector, &old);
        if (!err) {
            riffs_sector_reset(fs, sector, old.identity == RIFFS_HEADER_VALID ? old.erases + 1 : 1);
            err = riffs_port_erase(fs, sector);
        }
    }
    for (uint32_t sector = 0; !err && sector < fs->flash->units; sector++) {
        err = riffs_header_write(fs, sector, fs->sectors[sector].erases);
    }
    fs->mounted = !err;
    return err;
}

int riffs_mount(struct riffs *fs, const struct riffs_config *config)
{
    int err = configure(fs, config);
    err = err ? err : riffs_collector_recover(fs);
    err = err ? err : riffs_scan(fs);
    fs->mounted = !err;
    return err;
}

int riffs_usage(const struct riffs *fs, struct riffs_usage *usage)
{
    if (!fs->mounted) {
        return RIFFS_ERR_UNMOUNTED;
    }
    *usage = (struct riffs_usage){
        .files = fs->files, .nodes = fs->claimed, .peak_nodes = fs->peak_claimed};
    for (uint32_t sector = 0; sector < fs->flash->units; sector++) {
        const struct riffs_sector *state = &fs->sectors[sector];
        uint32_t written =
            state->data_end - RIFFS_DATA_START + (fs->flash->unit_size - state->control_start);
        usage->valid_bytes += state->valid_bytes;
        usage->invalid_bytes += written - state->valid_bytes;
    }
    return 0;
}

int riffs_erase_count(const struct riffs *fs, uint32_t sector, uint32_t *count)
{
    if (!fs->mounted || sector >= fs->flash->units) {
        return fs->mounted ? RIFFS_ERR_INVALID : RIFFS_ERR_UNMOUNTED;
    }
    *count = fs->sectors[sector].erases;
    return 0;
}

const char *riffs_strerror(int error)
{
    static const char *const texts[] = {
        [0] = "no error",
        [-RIFFS_ERR_INVALID] = "an argument or the configuration is out of range",
        [-RIFFS_ERR_NOT_FOUND] = "no such file",
        [-RIFFS_ERR_EXISTS] = "the name is taken",
        [-RIFFS_ERR_TYPE] = "the call does not apply to this type of file",
        [-RIFFS_ERR_NOT_EMPTY] = "the directory is not empty",
        [-RIFFS_ERR_NO_SPACE] = "the flash is full",
        [-RIFFS_ERR_NO_MEMORY] = "the direct tree has outgrown its RAM",
        [-RIFFS_ERR_LIMIT] = "too many files, or too large a file",
        [-RIFFS_ERR_IO] = "the flash failed",
        [-RIFFS_ERR_CORRUPT] = "the volume is corrupt",
        [-RIFFS_ERR_UNMOUNTED] = "the volume is not mounted",
        [-RIFFS_ERR_UNFORMATTED] = "the flash holds no RIFFS",
        [-RIFFS_ERR_MISMATCH] = "the flash holds a RIFFS of another version or geometry",
    };
    return error < RIFFS_ERR_MISMATCH ? "unknown error" : texts[error < 0 ? -error : 0];
}
