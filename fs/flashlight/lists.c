#include "lists.h"

/* An entry is 16 bits of block and list, and then the valid bits. */
#define LIST_SHIFT 14
#define BLOCK_MASK ((1U << LIST_SHIFT) - 1)
#define VALID      2

static uint32_t entry_size(const struct flashlight *fs)
{
    return VALID + fs->block_pages / 8;
}

static uint8_t *entry_at(const struct flashlight *fs, uint32_t position)
{
    return fs->checkpoint + FL_CHECKPOINT_LISTS + position * entry_size(fs);
}

static enum fl_list list_of(const uint8_t *entry)
{
    return (enum fl_list)(fl_get16(entry) >> LIST_SHIFT);
}

struct fl_listed fl_listed_at(const struct flashlight *fs, uint32_t position)
{
    const uint8_t *entry = entry_at(fs, position);
    struct fl_listed listed = {fl_get16(entry) & BLOCK_MASK, list_of(entry), entry + VALID};
    return listed;
}

uint32_t fl_count_valid(const struct flashlight *fs, const uint8_t *valid)
{
    static const uint8_t ones[16] = {0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4};
    uint32_t count = 0;
    for (uint32_t i = 0; i < fs->block_pages / 8; i++) {
        count += ones[valid[i] & 15] + ones[valid[i] >> 4];
    }
    return count;
}

uint32_t fl_lists_find(const struct flashlight *fs, uint32_t block)
{
    for (uint32_t position = fs->listed; position-- > 0;) {
        if ((fl_get16(entry_at(fs, position)) & BLOCK_MASK) == block) {
            return position;
        }
    }
    return FL_NONE;
}

int fl_lists_mount(struct flashlight *fs)
{
    fs->list_capacity = (uint16_t)((fs->page_size - FL_CHECKPOINT_LISTS) / entry_size(fs));
    fs->dirty_threshold = (uint16_t)fl_min(fs->dirty_threshold, fs->list_capacity * 7U / 8);
    if (fs->listed > fs->list_capacity) {
        return FLASHLIGHT_ERR_CORRUPT;
    }
    for (uint32_t position = 0; position < fs->listed; position++) {
        struct fl_listed listed = fl_listed_at(fs, position);
        if (!fl_block_is_general(fs, listed.block) || fl_block_state(fs, listed.block) != FL_USED ||
            fl_lists_find(fs, listed.block) != position) {
            return FLASHLIGHT_ERR_CORRUPT;
        }
        fs->dirty_blocks += listed.list == FL_DIRTY;
    }
    return 0;
}

bool fl_may_be_valid(const struct flashlight *fs, uint32_t location)
{
    uint32_t block = location / fs->block_pages;
    if (!fl_block_in_use(fs, block)) {
        return false;
    }
    uint32_t position = fl_lists_find(fs, block);
    return position == FL_NONE ||
           fl_bit(entry_at(fs, position) + VALID, location % fs->block_pages);
}

static void drop(struct flashlight *fs, uint32_t position)
{
    if (position != FL_NONE) {
        uint8_t *entry = entry_at(fs, position);
        fs->dirty_blocks -= list_of(entry) == FL_DIRTY;
        fs->listed--;
        memmove(entry, entry + entry_size(fs), (fs->listed - position) * entry_size(fs));
    }
}

void fl_lists_forget(struct flashlight *fs, uint32_t block)
{
    drop(fs, fl_lists_find(fs, block));
    fl_block_set_state(fs, block, FL_UNLISTED);
}

void fl_lists_release(struct flashlight *fs, uint32_t block)
{
    if (fl_block_in_use(fs, block)) {
        drop(fs, fl_lists_find(fs, block));
        fl_block_release(fs, block);
    }
}

/* The block that collection would gain least from, among the dirty ones or else the others. */
static uint32_t least_missed(const struct flashlight *fs, bool dirty)
{
    uint32_t choice = 0;
    uint32_t best = 0;
    for (uint32_t position = 0; position < fs->listed; position++) {
        struct fl_listed listed = fl_listed_at(fs, position);
        uint32_t score = 1 + fl_count_valid(fs, listed.valid);
        score += (listed.list == FL_DIRTY) == dirty ? fs->block_pages : 0;
        if (listed.list != FL_OPEN && score > best) {
            best = score;
            choice = listed.block;
        }
    }
    return choice;
}

void fl_lists_shorten(struct flashlight *fs, uint32_t dirty_blocks)
{
    while (fs->dirty_blocks > dirty_blocks) {
        fl_lists_forget(fs, least_missed(fs, true));
    }
}

static uint32_t add(struct flashlight *fs, uint32_t block, enum fl_list list, int fill)
{
    if (fs->listed == fs->list_capacity) {
        fl_lists_forget(fs, least_missed(fs, false));
    }
    uint8_t *entry = entry_at(fs, fs->listed);
    fl_put16(entry, block | (uint32_t)list << LIST_SHIFT);
    memset(entry + VALID, fill, fs->block_pages / 8);
    fs->dirty_blocks += list == FL_DIRTY;
    return fs->listed++;
}

void fl_lists_open(struct flashlight *fs, uint32_t block, enum fl_list list)
{
    add(fs, block, list, 0);
}

static void settle(struct flashlight *fs, uint32_t position, enum fl_list list)
{
    uint8_t *entry = entry_at(fs, position);
    uint32_t block = fl_get16(entry) & BLOCK_MASK;
    fs->dirty_blocks += (list == FL_DIRTY) - (list_of(entry) == FL_DIRTY);
    fl_put16(entry, block | (uint32_t)list << LIST_SHIFT);

    uint32_t valid = fl_count_valid(fs, entry + VALID);
    if (valid == 0 || valid == fs->block_pages) {
        drop(fs, position);
    }
    if (valid == 0) {
        fl_block_release(fs, block);
    }
}

void fl_lists_move(struct flashlight *fs, uint32_t block, enum fl_list list)
{
    uint32_t position = fl_lists_find(fs, block);
    if (position != FL_NONE) {
        settle(fs, position, list);
    }
}

void fl_lists_restore(struct flashlight *fs, uint32_t block, const uint8_t *valid)
{
    fl_block_set_state(fs, block, FL_USED);
    uint32_t position = add(fs, block, FL_COMPACTED, 0);
    memcpy(entry_at(fs, position) + VALID, valid, fs->block_pages / 8);
    settle(fs, position, FL_COMPACTED);
    fs->changed = true;
}

void fl_validate(struct flashlight *fs, uint32_t location)
{
    fs->live_pages++;
    fs->changed = true;
    uint32_t position = fl_lists_find(fs, location / fs->block_pages);
    if (position == FL_NONE) {
        return;
    }
    uint8_t *entry = entry_at(fs, position);
    fl_set_bit(entry + VALID, location % fs->block_pages);
    if ((location + 1) % fs->block_pages == 0 && list_of(entry) != FL_OPEN) {
        settle(fs, position, list_of(entry));
    }
}

static void invalidate_in(struct flashlight *fs, uint32_t block, uint32_t first, uint32_t end,
                          enum fl_list list)
{
    uint32_t position = fl_lists_find(fs, block);
    if (position == FL_NONE) {
        position = add(fs, block, list, 0xFF);
    }
    uint8_t *entry = entry_at(fs, position);
    for (uint32_t page = first; page < end; page++) {
        entry[VALID + page / 8] &= (uint8_t) ~(1U << page % 8);
    }
    if (list_of(entry) != FL_OPEN) {
        settle(fs, position, list);
    }
}

int fl_invalidate(struct flashlight *fs, uint32_t location, uint32_t pages, enum fl_list list)
{
    while (location != FL_NONE && pages > 0) {
        uint32_t block = location / fs->block_pages;
        uint32_t first = location % fs->block_pages;
        uint32_t run = fl_min(pages, fs->block_pages - first);
        if (!fl_block_is_general(fs, block) || !fl_block_in_use(fs, block)) {
            return FLASHLIGHT_ERR_CORRUPT;
        }
        if (fl_block_state(fs, block) == FL_USED) {
            invalidate_in(fs, block, first, first + run, list);
        }
        fs->live_pages -= run;
        fs->changed = true;
        location += run;
        pages -= run;
    }
    return 0;
}
