/*
 * The cache of FileInodes, and the blocks that a file owns. A pointer into the cache lasts until
 * another file is loaded. Every call may use the scratch page, and most may load a directory.
 */
#ifndef FLASHLIGHT_FILE_H
#define FLASHLIGHT_FILE_H

#include "entries.h"
#include "extent.h"

static inline uint32_t fl_file_pages(const struct flashlight *fs,
                                     const struct flashlight_inode *file)
{
    return fl_inode_size(file) / fs->page_size + (fl_inode_size(file) % fs->page_size != 0);
}

/* The cached file that an entry points at, or NULL. */
struct flashlight_inode *fl_file_cached_at(struct flashlight *fs, uint32_t pointer);
struct flashlight_inode *fl_file_cached(struct flashlight *fs, struct flashlight_key key);

/* Loads the file that an entry points at. */
int fl_file_load(struct flashlight *fs, uint32_t pointer, struct flashlight_key key,
                 struct flashlight_inode **file);

/* Writes it if it has changed, and points its entry at the new page. */
int fl_file_flush(struct flashlight *fs, struct flashlight_inode *file);

/* Both of these see to the directory entry too. */
int fl_file_create(struct flashlight *fs, struct flashlight_key key, const struct fl_name *name);
int fl_file_destroy(struct flashlight *fs, struct flashlight_inode *file);

/* The next page of the file's own partly filled block, or FL_NONE. */
uint32_t fl_file_tail(const struct flashlight *fs, const struct flashlight_inode *file);

/* Ends the filling of a block that is being emptied. */
void fl_file_leave_block(struct flashlight *fs, struct flashlight_inode *file, uint32_t block);

/* Takes a page for data, as valid: in a block of the file's own, or else in the shared area. */
int fl_file_take_page(struct flashlight *fs, struct flashlight_inode *file, bool shared,
                      uint32_t *location);

/* Makes a run of a file's data obsolete. */
int fl_file_invalidate(struct flashlight *fs, struct fl_extent run);

#endif
