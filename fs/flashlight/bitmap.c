#include "bitmap.h"

#define SMALL_PARTITION 256 /* blocks */

/* Three at least: one has the checkpoint's bitmap, one the newest, and one can be erased. */
uint32_t fl_ring_size(uint32_t blocks)
{
    return blocks < SMALL_PARTITION ? 3 : FLASHLIGHT_BITMAP_BLOCKS;
}

static bool is_bad(const struct flashlight *fs, uint32_t block)
{
    return fs->nand->is_bad(fs->nand->context, block) != 0;
}

void fl_bitmap_find_ring(struct flashlight *fs)
{
    for (uint32_t block = 2; fs->ring_size < fl_ring_size(fs->blocks); block++) {
        if (!is_bad(fs, block)) {
            fs->ring[fs->ring_size++] = (uint16_t)block;
        }
    }
}

bool fl_block_is_general(const struct flashlight *fs, uint32_t block)
{
    return block > fs->ring[fs->ring_size - 1] && block < fs->blocks && !is_bad(fs, block);
}

static void count_state(struct flashlight *fs, enum fl_block_state state, uint32_t step)
{
    fs->unlisted_blocks += state == FL_UNLISTED ? step : 0;
    fs->stale_blocks += state == FL_STALE ? step : 0;
    fs->free_blocks += state >= FL_STALE ? step : 0;
}

void fl_block_set_state(struct flashlight *fs, uint32_t block, enum fl_block_state state)
{
    enum fl_block_state old = fl_block_state(fs, block);
    count_state(fs, old, (uint32_t)-1);
    count_state(fs, state, 1);
    fs->bitmap[block / 4] ^= (uint8_t)((old ^ state) << (block % 4 * 2));
    fs->bitmap_changed = true;
}

int fl_bitmap_format(struct flashlight *fs)
{
    memset(fs->bitmap, 0, fs->page_size);
    for (uint32_t block = 0; block < fs->blocks; block++) {
        if (fl_block_is_general(fs, block)) {
            fl_block_set_state(fs, block, FL_STALE);
        } else if (!is_bad(fs, block)) {
            int err = fl_erase(fs, block);
            if (err) {
                return err;
            }
        }
    }
    fs->bitmap_location = FL_NONE;
    fs->checkpoint_bitmap = FL_NONE;
    return fl_bitmap_recycle(fs);
}

/* Leaves the newest bitmap in the scratch page. A half-erased block can show only older ones. */
static int find_newest(struct flashlight *fs)
{
    uint32_t newest = FL_NONE;
    struct fl_tag tag;
    for (uint32_t i = 0; i < fs->ring_size; i++) {
        int err = fl_page_read(fs, fs->ring[i] * fs->block_pages, fs->scratch, &tag);
        if (err == FLASHLIGHT_ERR_IO) {
            return err;
        }
        if (!err && (newest == FL_NONE || (int32_t)(tag.index - fs->bitmap_sequence) > 0)) {
            newest = fs->ring[i];
            fs->bitmap_sequence = tag.index;
        }
    }
    int err = fl_page_find_last(fs, newest, FL_BITMAP, &fs->bitmap_location, &tag);
    if (err) {
        return err;
    }
    fs->bitmap_sequence = tag.index;
    return (int32_t)(tag.index - fs->checkpoint_bitmap_sequence) < 0 ? FLASHLIGHT_ERR_CORRUPT : 0;
}

int fl_bitmap_mount(struct flashlight *fs)
{
    int err = fl_page_expect(fs, fs->checkpoint_bitmap, fs->bitmap,
                             fl_volume_tag(FL_BITMAP, fs->checkpoint_bitmap_sequence));
    if (err || (err = find_newest(fs))) {
        return err;
    }
    for (uint32_t block = 0; block < fs->blocks; block++) {
        enum fl_block_state state = fl_block_state(fs, block);
        count_state(fs, state, 1);
        if (state != FL_USED && !fl_block_is_general(fs, block)) {
            return FLASHLIGHT_ERR_CORRUPT;
        }
        if (state >= FL_STALE) {
            bool erased = fl_state_in(fs->scratch, block) == FL_ERASED;
            fl_block_set_state(fs, block, erased ? FL_ERASED : FL_STALE);
        }
    }
    return 0;
}

static uint32_t next_ring_block(const struct flashlight *fs)
{
    uint32_t at = 0;
    while (at < fs->ring_size - 1U && fs->ring[at] != fs->bitmap_location / fs->block_pages) {
        at++;
    }
    do {
        at = (at + 1) % fs->ring_size;
    } while (fs->ring[at] == fs->checkpoint_bitmap / fs->block_pages);
    return fs->ring[at];
}

int fl_bitmap_write(struct flashlight *fs)
{
    /* A torn page can look blank, so a mount never goes on in the block that it found. */
    uint32_t location = fs->bitmap_location + 1;
    if (!fs->awake || location % fs->block_pages == 0) {
        uint32_t block = next_ring_block(fs);
        int err = fl_erase(fs, block);
        if (err) {
            return err;
        }
        location = block * fs->block_pages;
    }
    fs->awake = true;
    fs->bitmap_changed = false;
    fs->bitmap_location = location;
    fs->bitmap_sequence++;
    return fl_page_program(fs, location, fs->bitmap, fl_volume_tag(FL_BITMAP, fs->bitmap_sequence));
}

int fl_bitmap_wake(struct flashlight *fs)
{
    return fs->awake ? 0 : fl_bitmap_write(fs);
}

bool fl_bitmap_wants_checkpoint(const struct flashlight *fs)
{
    uint32_t written = fs->bitmap_sequence - fs->checkpoint_bitmap_sequence;
    return written >= (fs->ring_size - 1U) * fs->block_pages;
}

int fl_block_allocate(struct flashlight *fs, uint32_t *block)
{
    if (fs->free_blocks == 0) {
        return FLASHLIGHT_ERR_CORRUPT;
    }
    /* Going round in order keeps a file's blocks in one extent, and spreads the wear. */
    uint32_t at = fs->cursor % fs->blocks;
    while (fl_block_in_use(fs, at) || fl_bit(fs->held, at)) {
        at = at + 1 < fs->blocks ? at + 1 : 0;
    }
    if (fl_block_state(fs, at) == FL_STALE) {
        int err = fl_erase(fs, at);
        if (err) {
            return err;
        }
    }
    fs->cursor = (uint16_t)(at + 1);
    fl_block_set_state(fs, at, FL_USED);
    *block = at;
    return fl_bitmap_write(fs);
}

void fl_block_release(struct flashlight *fs, uint32_t block)
{
    fl_block_set_state(fs, block, FL_STALE);
    fl_set_bit(fs->held, block);
    fs->held_blocks++;
    fs->free_blocks--;
    fs->changed = true;
}

int fl_bitmap_recycle(struct flashlight *fs)
{
    memset(fs->held, 0, (fs->blocks + 7) / 8);
    fs->free_blocks += fs->held_blocks;
    fs->held_blocks = 0;

    /* Until a later bitmap says so, a cut only costs these erases again. */
    bool changed = fs->bitmap_changed;
    for (uint32_t block = 0; !fs->erase_at_allocation && fs->stale_blocks > 0; block++) {
        if (fl_block_state(fs, block) == FL_STALE) {
            int err = fl_erase(fs, block);
            if (err) {
                return err;
            }
            fl_block_set_state(fs, block, FL_ERASED);
        }
    }
    fs->bitmap_changed = changed;
    return 0;
}
