/*
 * The DirInode map, from a directory's number to the page of its DirInode. It is why a directory
 * can move without its parent being written. Every call may use the scratch page.
 */
#ifndef FLASHLIGHT_DIRMAP_H
#define FLASHLIGHT_DIRMAP_H

#include "area.h"

static inline uint32_t fl_pointers_per_page(const struct flashlight *fs)
{
    return fs->page_size / 4;
}

static inline uint32_t fl_max_dirs(const struct flashlight *fs)
{
    return FL_DIRMAP_PAGES * fl_pointers_per_page(fs);
}

/* The field of the checkpoint that says where one page of the map is. */
static inline uint8_t *fl_dirmap_pointer(const struct flashlight *fs, uint32_t index)
{
    return fs->checkpoint + FL_CHECKPOINT_DIRMAP + 4 * index;
}

/* The location is FL_NONE for a number that is not in use. */
int fl_dirmap_get(struct flashlight *fs, uint32_t dir, uint32_t *location);
int fl_dirmap_set(struct flashlight *fs, uint16_t dir, uint32_t location);

int fl_dirmap_find_unused(struct flashlight *fs, uint16_t *dir);

#endif
