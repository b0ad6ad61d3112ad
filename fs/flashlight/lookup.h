/* From a path or a key to an inode. Every call may load inodes and use the scratch page. */
#ifndef FLASHLIGHT_LOOKUP_H
#define FLASHLIGHT_LOOKUP_H

#include "file.h"

/* The inode that an entry points at. */
struct fl_child {
    struct fl_entry entry;
    struct flashlight_key key; /* as in struct flashlight_inode */
    const uint8_t *page;       /* in a cache, or the scratch page */
};

/* Where a path leads. For the root, which has no entry, `name.length` is 0. */
struct fl_place {
    uint16_t parent;
    struct fl_name name;
    bool exists;
    struct fl_child child; /* if it does */
    uint16_t serial;       /* if not: one that a new file of this name could have */
};

static inline bool fl_is_dir(const struct fl_child *child)
{
    return (child->entry.pointer & FL_POINTS_AT_DIR) != 0;
}

uint16_t fl_file_id(const struct flashlight *fs, const char *name, uint32_t length);

/* Steps a walk, and reads the inode without loading it. FLASHLIGHT_ERR_NOT_FOUND after the last. */
int fl_next_child(struct flashlight *fs, const struct flashlight_inode *dir, struct fl_walk *walk,
                  struct fl_child *child);

/* Fails if a part before the last is not a directory. */
int fl_resolve(struct flashlight *fs, const char *path, struct fl_place *place);

/* FLASHLIGHT_ERR_NOT_FOUND if no file has this key, which may be any bytes at all. */
int fl_load_by_key(struct flashlight *fs, struct flashlight_key key,
                   struct flashlight_inode **file);

#endif
