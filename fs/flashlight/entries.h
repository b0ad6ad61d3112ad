/*
 * The entries of a directory: a file ID and a pointer each, with the name left in the inode.
 *
 * An entry starts in the DirInode's log, and migrates to its bucket of a hash map when the log is
 * full. If that bucket is taken it stays in the log. Only when such entries crowd the log do they
 * go to a collision map, of which each hash map can have one. Every call may use the scratch page.
 */
#ifndef FLASHLIGHT_ENTRIES_H
#define FLASHLIGHT_ENTRIES_H

#include "dir.h"

struct fl_entry {
    uint16_t id;
    uint32_t pointer;
};

/* A walk over the entries with IDs from `first` up to `end`, while the directory is not changed. */
struct fl_walk {
    uint32_t first;
    uint32_t end;
    uint32_t stage;
    uint32_t at;
};

static inline uint32_t fl_buckets(const struct flashlight *fs)
{
    return FL_HASH_MAPS * fl_pointers_per_page(fs);
}

static inline struct fl_walk fl_walk_ids(uint32_t first, uint32_t end)
{
    struct fl_walk walk = {first, end, 0, 0};
    return walk;
}

/* FLASHLIGHT_ERR_NOT_FOUND after the last. */
int fl_entries_next(struct flashlight *fs, const struct flashlight_inode *dir, struct fl_walk *walk,
                    struct fl_entry *entry);

/* Makes room for fl_entries_add, which then cannot fail. */
int fl_entries_reserve(struct flashlight *fs, struct flashlight_inode *dir);
void fl_entries_add(struct flashlight *fs, struct flashlight_inode *dir, struct fl_entry entry);

/* Gives an entry a new pointer, or with FL_NONE removes it. There is always room for that. */
int fl_entries_change(struct flashlight *fs, struct flashlight_inode *dir, struct fl_entry entry,
                      uint32_t pointer);

#endif
