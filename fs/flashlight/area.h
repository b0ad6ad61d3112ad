/* The log areas, which fill a block at a time, and the space that is kept in reserve for them. */
#ifndef FLASHLIGHT_AREA_H
#define FLASHLIGHT_AREA_H

#include "lists.h"

/* A checkpoint may need a new leaf and a new indirect block, and frees the old ones only then. */
#define FL_TREE_BLOCKS_IN_USE 2

/*
 * The most pages that one step and a checkpoint after it write to the areas. A step creates or
 * removes a name, writes a page of data, or re-points the owner of pages that were moved.
 */
#define FL_STEP_PAGES 40

/* With fewer free blocks than this, the next change first has to collect some. */
uint32_t fl_low_water(uint32_t blocks, uint32_t block_pages);

/* The pages that the areas can write before a checkpoint frees more. */
uint32_t fl_area_room(const struct flashlight *fs);

/* Whether a file can be given a block of its own without touching the reserve. */
bool fl_area_has_plenty(const struct flashlight *fs);

/* The list for a block that files share, once some of their data in it is obsolete. */
static inline enum fl_list fl_shared_list(const struct flashlight *fs)
{
    return fs->erase_units ? FL_COMPACTED : FL_DIRTY;
}

/* Checks the heads that a checkpoint gave. Unless they are `sound`, gives up their blocks' rest. */
int fl_areas_mount(struct flashlight *fs, bool sound);

/* Takes the next page of an area, as valid. The caller programs it before taking another. */
int fl_area_take(struct flashlight *fs, enum fl_kind area, uint32_t *location);

/* Writes a page to the area of its kind, in place of `*location`, which may be FL_NONE. */
int fl_area_rewrite(struct flashlight *fs, const uint8_t *data, struct fl_tag tag,
                    uint32_t *location);

/* The same, where the location is a field of another page. */
int fl_area_rewrite_at(struct flashlight *fs, const uint8_t *data, struct fl_tag tag,
                       uint8_t *pointer);

/* Makes obsolete the page that such a field points at, if any, and clears the field. */
int fl_area_discard_at(struct flashlight *fs, uint8_t *pointer);

#endif
