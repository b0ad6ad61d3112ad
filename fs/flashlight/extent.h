/*
 * Where a file's data lies. Its FileInode logs extents, which take precedence over those that have
 * migrated to extent maps. Each map has a range of offsets to itself, so finding a page reads at
 * most one. No extent crosses from one range to the next. Every call may use the scratch page.
 */
#ifndef FLASHLIGHT_EXTENT_H
#define FLASHLIGHT_EXTENT_H

#include "area.h"
#include "inode.h"

/* All in pages. */
struct fl_extent {
    uint32_t offset;
    uint32_t location;
    uint32_t length;
    bool shared; /* its blocks may hold other things too; otherwise they are the file's own */
};

static inline uint32_t fl_extent_maps(const struct flashlight_inode *file)
{
    return fl_get16(file->page + FL_INODE_MAPS);
}

/* A FileInode ends with the pointer and first offset of each map, with the first map last. */
static inline uint8_t *fl_extent_map_pointer(const struct flashlight *fs,
                                             const struct flashlight_inode *file, uint32_t map)
{
    return file->page + fs->page_size - 8 * (map + 1);
}

/* Whether the log and the ranges of a FileInode that has just been read can be relied on. */
bool fl_extents_are_sane(const struct flashlight *fs, const struct flashlight_inode *file);

/* Puts an extent map in the scratch page. */
int fl_extent_load_map(struct flashlight *fs, const struct flashlight_inode *file, uint32_t map);

/* The run of pages that starts at `offset`, which lies inside the file. */
int fl_extent_find(struct flashlight *fs, const struct flashlight_inode *file, uint32_t offset,
                   struct fl_extent *run);

/*
 * Makes room for fl_extent_put, or fails with FLASHLIGHT_ERR_LIMIT. The last few maps are only for
 * `collecting`. Runs that were found earlier may now cross a range.
 */
int fl_extent_reserve(struct flashlight *fs, struct flashlight_inode *file, bool collecting);

/* Records a single page, or the new place of the first part of a run. */
void fl_extent_put(struct flashlight *fs, struct flashlight_inode *file, struct fl_extent extent);

#endif
