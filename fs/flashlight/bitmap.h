/*
 * The state of every block, and the log of bitmaps that keeps it.
 *
 * Two rules make recovery possible. A bitmap that shows a block in use is written before the block
 * is, so the newest bitmap knows which blocks are still erased. And a block that has been released
 * is held, neither erased nor used again, until a checkpoint no longer refers to it.
 */
#ifndef FLASHLIGHT_BITMAP_H
#define FLASHLIGHT_BITMAP_H

#include "page.h"

enum fl_block_state {
    FL_USED,     /* its list entry says which pages are valid; without one, all are */
    FL_UNLISTED, /* in use, but only its pages' owners know which are valid */
    FL_STALE,    /* holds nothing, and must be erased */
    FL_ERASED
};

static inline enum fl_block_state fl_state_in(const uint8_t *bitmap, uint32_t block)
{
    return (enum fl_block_state)(bitmap[block / 4] >> (block % 4 * 2) & 3);
}

static inline enum fl_block_state fl_block_state(const struct flashlight *fs, uint32_t block)
{
    return fl_state_in(fs->bitmap, block);
}

static inline bool fl_block_in_use(const struct flashlight *fs, uint32_t block)
{
    return block < fs->blocks && fl_block_state(fs, block) <= FL_UNLISTED;
}

/* The blocks of the bitmap log. They are the first good ones after blocks 0 and 1. */
uint32_t fl_ring_size(uint32_t blocks);
void fl_bitmap_find_ring(struct flashlight *fs);

/* Whether a block is neither bad, a root of the checkpoint tree nor part of the bitmap log. */
bool fl_block_is_general(const struct flashlight *fs, uint32_t block);

/* Erases the fixed blocks, and makes every other good one stale. */
int fl_bitmap_format(struct flashlight *fs);

/* Reads the checkpoint's bitmap, and makes stale whatever has been written since. */
int fl_bitmap_mount(struct flashlight *fs);

int fl_bitmap_write(struct flashlight *fs);

/* Comes before any other write of a mount, so that the next mount can tell that there was one. */
int fl_bitmap_wake(struct flashlight *fs);

/* Whether the log has gone once round since the last checkpoint. */
bool fl_bitmap_wants_checkpoint(const struct flashlight *fs);

void fl_block_set_state(struct flashlight *fs, uint32_t block, enum fl_block_state state);

/* Takes the next free block, erased and in use. The caller has seen to it that there is one. */
int fl_block_allocate(struct flashlight *fs, uint32_t *block);

/* Makes a block that is in use stale, and holds it. */
void fl_block_release(struct flashlight *fs, uint32_t block);

/* After a checkpoint: frees the held blocks, and erases them unless that waits for allocation. */
int fl_bitmap_recycle(struct flashlight *fs);

#endif
