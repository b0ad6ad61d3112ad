/*
 * The cache of DirInodes. A pointer into it lasts until another directory or a file is loaded.
 * Every call may use the scratch page.
 */
#ifndef FLASHLIGHT_DIR_H
#define FLASHLIGHT_DIR_H

#include "dirmap.h"
#include "inode.h"

/* A DirInode ends with pointers to its hash maps, and then as many to its collision maps. */
#define FL_DIR_MAPS       (2 * FL_HASH_MAPS)
#define FL_DIR_ENTRY_SIZE 7

static inline uint8_t *fl_dir_map_pointer(const struct flashlight *fs,
                                          const struct flashlight_inode *dir, uint32_t map)
{
    return dir->page + fs->page_size - 4 * (FL_DIR_MAPS - map);
}

static inline uint32_t fl_dir_log_capacity(const struct flashlight *fs)
{
    return (fs->page_size - FL_INODE_LOG - 4 * FL_DIR_MAPS) / FL_DIR_ENTRY_SIZE;
}

static inline struct flashlight_key fl_dir_key(uint16_t number)
{
    struct flashlight_key key = {number, 0, 0};
    return key;
}

/* NULL if it is not cached. */
struct flashlight_inode *fl_dir_cached(struct flashlight *fs, uint32_t number);

/* FLASHLIGHT_ERR_NOT_FOUND for a number that is not in use. */
int fl_dir_load(struct flashlight *fs, uint32_t number, struct flashlight_inode **dir);

/* The same, for a directory that something refers to. */
int fl_dir_require(struct flashlight *fs, uint32_t number, struct flashlight_inode **dir);

/* Writes it if it has changed. */
int fl_dir_flush(struct flashlight *fs, struct flashlight_inode *dir);

/* Writes an empty directory. Its entry in the parent is the caller's business, here and below. */
int fl_dir_create(struct flashlight *fs, uint16_t number, uint16_t parent,
                  const struct fl_name *name);
int fl_dir_destroy(struct flashlight *fs, struct flashlight_inode *dir);

#endif
