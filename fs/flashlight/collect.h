/* When and what to collect or compact. */
#ifndef FLASHLIGHT_COLLECT_H
#define FLASHLIGHT_COLLECT_H

#include "layout.h"

/*
 * Comes before each step that writes, and does whatever collection or checkpoint is due. On
 * success there is room for the step. It may load inodes and use the scratch page.
 */
int fl_prepare_write(struct flashlight *fs);

/* The same for a removal, which may use the reserve. */
int fl_prepare_removal(struct flashlight *fs);

/* Does the collection that a removal has made due. */
int fl_finish_removal(struct flashlight *fs);

/* Whether the volume may hold this many more valid pages. */
static inline bool fl_can_grow(const struct flashlight *fs, uint32_t pages)
{
    return fs->live_pages + pages <= fs->capacity_pages;
}

#endif
