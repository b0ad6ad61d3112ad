/* What DirInodes and FileInodes have in common. */
#ifndef FLASHLIGHT_INODE_H
#define FLASHLIGHT_INODE_H

#include "layout.h"

struct fl_name {
    const char *text; /* not terminated */
    uint32_t length;
    uint16_t id;
};

static inline uint32_t fl_inode_size(const struct flashlight_inode *inode)
{
    return fl_get32(inode->page + FL_INODE_SIZE);
}

/* The entries in its log. */
static inline uint32_t fl_inode_logged(const struct flashlight_inode *inode)
{
    return fl_get32(inode->page + FL_INODE_LOGGED);
}

static inline void fl_inode_touch(struct flashlight *fs, struct flashlight_inode *inode)
{
    inode->dirty = true;
    fs->changed = true;
}

static inline void fl_inode_clear(struct flashlight_inode *inode)
{
    inode->location = FL_NONE;
    inode->dirty = false;
    inode->remnant = false;
}

static inline void fl_inode_start(const struct flashlight *fs, struct flashlight_inode *inode,
                                  const struct fl_name *name)
{
    memset(inode->page, 0, FL_INODE_LOG);
    memset(inode->page + FL_INODE_LOG, 0xFF, fs->page_size - FL_INODE_LOG);
    memcpy(inode->page + FL_INODE_NAME, name->text, name->length);
}

static inline bool fl_name_is_terminated(const uint8_t *page)
{
    return page[FL_INODE_NAME + FLASHLIGHT_MAX_NAME] == 0;
}

#endif
