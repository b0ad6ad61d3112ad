/* From a page back to what points at it, by way of its tag; and moving the page. */
#ifndef FLASHLIGHT_OWNER_H
#define FLASHLIGHT_OWNER_H

#include "lookup.h"

/* It lasts until an inode is loaded. */
struct fl_claim {
    struct fl_tag tag;
    uint32_t location;
    uint32_t pages;                 /* in a row and in one block; 0 if the page is obsolete */
    struct flashlight_inode *inode; /* the owner, or the page itself; NULL for the DirInode map */
    uint8_t *pointer;               /* for a map: the field that points at it */
};

/* The page may be blank or torn. */
int fl_owner_find(struct flashlight *fs, uint32_t location, struct fl_claim *claim);

/*
 * Moves the first of the claimed pages, and as many more as follow it in one extent. Data stays in
 * blocks of its file's own if it can, unless `compacting`.
 */
int fl_owner_move(struct flashlight *fs, const struct fl_claim *claim, bool compacting);

#endif
