#include "area.h"

/* Enough for the tree, for a step of collection, and for a removal if that step gains nothing. */
static uint32_t reserve_blocks(uint32_t block_pages)
{
    return FL_TREE_BLOCKS_IN_USE + 1 + (2 * FL_STEP_PAGES + block_pages - 1) / block_pages;
}

/* Moving small files costs inodes before it frees blocks, and more so on a large partition. */
uint32_t fl_low_water(uint32_t blocks, uint32_t block_pages)
{
    return reserve_blocks(block_pages) + 3 + blocks / 128;
}

bool fl_area_has_plenty(const struct flashlight *fs)
{
    return fs->free_blocks > reserve_blocks(fs->block_pages);
}

uint32_t fl_area_room(const struct flashlight *fs)
{
    if (fs->free_blocks < FL_TREE_BLOCKS_IN_USE) {
        return 0;
    }
    uint32_t room = (fs->free_blocks - FL_TREE_BLOCKS_IN_USE) * fs->block_pages;
    for (int area = 0; area < FLASHLIGHT_AREAS; area++) {
        if (fs->heads[area] != FL_NONE) {
            room += fs->block_pages - fs->heads[area] % fs->block_pages;
        }
    }
    return room;
}

static void close_head(struct flashlight *fs, int area)
{
    uint32_t block = fs->heads[area] / fs->block_pages;
    fs->heads[area] = FL_NONE;
    fl_lists_move(fs, block, area == FL_DATA ? fl_shared_list(fs) : FL_DIRTY);
}

int fl_areas_mount(struct flashlight *fs, bool sound)
{
    uint32_t open = 0;
    for (uint32_t position = 0; position < fs->listed; position++) {
        struct fl_listed listed = fl_listed_at(fs, position);
        uint32_t heads = 0;
        for (int area = 0; area < FLASHLIGHT_AREAS; area++) {
            heads += fs->heads[area] / fs->block_pages == listed.block;
        }
        if (heads != (listed.list == FL_OPEN)) {
            return FLASHLIGHT_ERR_CORRUPT;
        }
        open += heads;
    }
    for (int area = 0; area < FLASHLIGHT_AREAS; area++) {
        if (fs->heads[area] != FL_NONE) {
            open--;
            if (!sound) {
                close_head(fs, area);
            }
        }
    }
    return open == 0 ? 0 : FLASHLIGHT_ERR_CORRUPT;
}

/* When blocks are scarce the areas share those that are open, so that the reserve can be small. */
static int choose_head(const struct flashlight *fs, int area)
{
    if (!fs->data_separation) {
        area = FL_FILE;
    }
    if (fs->heads[area] != FL_NONE || fl_area_has_plenty(fs)) {
        return area;
    }
    for (int other = 0; other < FLASHLIGHT_AREAS; other++) {
        if (fs->heads[other] != FL_NONE) {
            return other;
        }
    }
    return area;
}

int fl_area_take(struct flashlight *fs, enum fl_kind area, uint32_t *location)
{
    int head = choose_head(fs, (int)area);
    if (fs->heads[head] == FL_NONE) {
        uint32_t block;
        int err = fl_block_allocate(fs, &block);
        if (err) {
            return err;
        }
        fl_lists_open(fs, block, FL_OPEN);
        fs->heads[head] = block * fs->block_pages;
    }
    *location = fs->heads[head];
    fl_validate(fs, *location);
    if ((*location + 1) % fs->block_pages == 0) {
        close_head(fs, head);
    } else {
        fs->heads[head]++;
    }
    return 0;
}

int fl_area_rewrite(struct flashlight *fs, const uint8_t *data, struct fl_tag tag,
                    uint32_t *location)
{
    uint32_t old = *location;
    int err = fl_area_take(fs, (enum fl_kind)tag.kind, location);
    if (err || (err = fl_page_program(fs, *location, data, tag))) {
        return err;
    }
    return fl_invalidate(fs, old, 1, FL_DIRTY);
}

int fl_area_rewrite_at(struct flashlight *fs, const uint8_t *data, struct fl_tag tag,
                       uint8_t *pointer)
{
    uint32_t location = fl_get32(pointer);
    int err = fl_area_rewrite(fs, data, tag, &location);
    fl_put32(pointer, location);
    return err;
}

int fl_area_discard_at(struct flashlight *fs, uint8_t *pointer)
{
    uint32_t location = fl_get32(pointer);
    fl_put32(pointer, FL_NONE);
    return fl_invalidate(fs, location, 1, FL_DIRTY);
}
