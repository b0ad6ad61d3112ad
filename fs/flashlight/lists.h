/*
 * The blocks that are only partly valid, each with a bit for every valid page.
 *
 * All the lists share one table in the checkpoint page, in the order their blocks joined. When it
 * overflows a block becomes FL_UNLISTED. That loses time but no space: a survey lists it again.
 */
#ifndef FLASHLIGHT_LISTS_H
#define FLASHLIGHT_LISTS_H

#include "bitmap.h"

enum fl_list {
    FL_DIRTY,     /* has obsolete pages */
    FL_REMNANT,   /* belongs to one file, which has not filled it */
    FL_COMPACTED, /* is left alone until space is short */
    FL_OPEN       /* a log area is filling it */
};

struct fl_listed {
    uint32_t block;
    enum fl_list list;
    const uint8_t *valid; /* until the table next changes */
};

/* Sizes the table, and checks the `fs->listed` entries that the checkpoint page holds. */
int fl_lists_mount(struct flashlight *fs);

struct fl_listed fl_listed_at(const struct flashlight *fs, uint32_t position);
uint32_t fl_count_valid(const struct flashlight *fs, const uint8_t *valid);

/* The position of a block's entry, or FL_NONE. */
uint32_t fl_lists_find(const struct flashlight *fs, uint32_t block);

/* Whether a page may be valid: it is, or its block is unlisted. */
bool fl_may_be_valid(const struct flashlight *fs, uint32_t location);

/* Lists a block that has just been allocated, with no valid page. */
void fl_lists_open(struct flashlight *fs, uint32_t block, enum fl_list list);

/* Moves a listed block to another list, or drops it if all or none of its pages are valid. */
void fl_lists_move(struct flashlight *fs, uint32_t block, enum fl_list list);

/* Lists an unlisted block again. */
void fl_lists_restore(struct flashlight *fs, uint32_t block, const uint8_t *valid);

/* Makes a block unlisted. */
void fl_lists_forget(struct flashlight *fs, uint32_t block);

/* Makes the fullest dirty blocks unlisted, until no more than this many are left. */
void fl_lists_shorten(struct flashlight *fs, uint32_t dirty_blocks);

/* Releases a block, whatever its entry says. */
void fl_lists_release(struct flashlight *fs, uint32_t block);

void fl_validate(struct flashlight *fs, uint32_t location);

/* Makes a run of pages obsolete, and puts their blocks on `list`. FL_NONE is no page. */
int fl_invalidate(struct flashlight *fs, uint32_t location, uint32_t pages, enum fl_list list);

#endif
