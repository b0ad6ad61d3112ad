/* Geometry, format, mount, sync and unmount. */
#include "checkpoint.h"
#include "dir.h"

/* One page in this many stays obsolete or unwritten, so that collection always finds a gain. */
#define SLACK 32

static bool geometry_suits(const struct nand *nand)
{
    uint32_t page = nand->page_size;
    uint32_t pages = nand->pages_per_block;
    return page >= FLASHLIGHT_MIN_PAGE_SIZE && page <= FLASHLIGHT_MAX_PAGE_SIZE &&
           (page & (page - 1)) == 0 && nand->spare_size >= FLASHLIGHT_SPARE_BYTES && pages > 0 &&
           pages % 8 == 0 && pages <= FLASHLIGHT_MAX_BLOCK_PAGES &&
           nand->blocks <= FLASHLIGHT_MAX_BLOCKS(page);
}

uint32_t flashlight_capacity(const struct nand *nand, uint32_t bad_blocks)
{
    if (!geometry_suits(nand) || bad_blocks > nand->blocks) {
        return 0;
    }
    uint32_t set_aside = bad_blocks + 2 + fl_ring_size(nand->blocks) + FL_TREE_BLOCKS_IN_USE +
                         FLASHLIGHT_AREAS + fl_low_water(nand->blocks, nand->pages_per_block);
    uint32_t pages = (nand->blocks - fl_min(set_aside, nand->blocks)) * nand->pages_per_block;
    return pages - pages / SLACK;
}

static void share_out(struct flashlight *fs, uint8_t *memory)
{
    fs->checkpoint = memory;
    fs->bitmap = memory + fs->page_size;
    fs->scratch = memory + 2 * fs->page_size;
    memory += 3 * fs->page_size;
    for (int slot = 0; slot < FLASHLIGHT_CACHED_INODES; slot++) {
        fs->dirs[slot].page = memory;
        fs->files[slot].page = memory + fs->page_size;
        fl_inode_clear(&fs->dirs[slot]);
        fl_inode_clear(&fs->files[slot]);
        memory += 2 * fs->page_size;
    }
    fs->spare = memory;
    fs->held = memory + fs->nand->spare_size;
    memset(fs->held, 0, (fs->blocks + 7) / 8);
    fs->scratch_location = FL_NONE;
}

static int configure(struct flashlight *fs, const struct flashlight_config *config)
{
    const struct nand *nand = config->nand;
    memset(fs, 0, sizeof *fs);
    if (!nand || !config->memory || config->collect_batch == 0 || !geometry_suits(nand)) {
        return FLASHLIGHT_ERR_INVALID;
    }
    uint32_t bad_blocks = 0;
    for (uint32_t block = 0; block < nand->blocks; block++) {
        bad_blocks += nand->is_bad(nand->context, block) != 0;
    }
    if ((fs->capacity_pages = flashlight_capacity(nand, bad_blocks)) == 0) {
        return FLASHLIGHT_ERR_INVALID;
    }
    fs->nand = nand;
    fs->page_size = nand->page_size;
    fs->block_pages = nand->pages_per_block;
    fs->blocks = nand->blocks;
    fs->data_separation = config->data_separation;
    fs->erase_units = config->erase_units;
    fs->erase_at_allocation = config->erase_at_allocation;
    fs->dirty_threshold = config->dirty_threshold;
    fs->collect_batch = config->collect_batch;
    fs->compact_every = config->compact_every;
    share_out(fs, config->memory);
    fl_bitmap_find_ring(fs);
    return 0;
}

int flashlight_format(struct flashlight *fs, const struct flashlight_config *config)
{
    static const struct fl_name no_name = {"", 0, 0};
    int err = configure(fs, config);
    if (err) {
        return err;
    }
    memset(fs->checkpoint, 0xFF, fs->page_size);
    memset(fs->heads, 0xFF, sizeof fs->heads);
    memset(fs->tree, 0xFF, sizeof fs->tree);
    if ((err = fl_bitmap_format(fs)) || (err = fl_lists_mount(fs)) ||
        (err = fl_dir_create(fs, FL_ROOT_DIR, FL_ROOT_DIR, &no_name)) ||
        (err = fl_checkpoint(fs, false))) {
        return err;
    }
    fs->mounted = true;
    return 0;
}

int flashlight_mount(struct flashlight *fs, const struct flashlight_config *config)
{
    int err = configure(fs, config);
    if (err || (err = fl_checkpoint_mount(fs))) {
        return err;
    }
    fs->survey_cursor = fs->cursor;
    fs->mounted = true;
    return 0;
}

int flashlight_sync(struct flashlight *fs)
{
    if (!fs->mounted) {
        return FLASHLIGHT_ERR_UNMOUNTED;
    }
    return fs->changed ? fl_finish(fs, fl_checkpoint(fs, false)) : 0;
}

/* The second checkpoint records the erases that the first one allowed. */
int flashlight_unmount(struct flashlight *fs)
{
    int err = flashlight_sync(fs);
    if (!err && fs->awake) {
        err = fl_checkpoint(fs, true);
    }
    fs->mounted = false;
    return err;
}
