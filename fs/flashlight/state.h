/* The RAM of a mounted volume. It is public only so that a caller can allocate it. */
#ifndef FLASHLIGHT_STATE_H
#define FLASHLIGHT_STATE_H

#include <stdbool.h>
#include <stdint.h>

#include "../nand.h"

#define FLASHLIGHT_CACHED_INODES 2 /* of each kind */
#define FLASHLIGHT_BITMAP_BLOCKS 6 /* at most */
#define FLASHLIGHT_AREAS         6 /* the logs besides those of checkpoints and bitmaps */
#define FLASHLIGHT_MOVED_DIRS    8

/* Names a file wherever its FileInode moves. */
struct flashlight_key {
    uint16_t dir;    /* the number of its directory */
    uint16_t id;     /* the file ID: the hash of its name */
    uint16_t serial; /* tells apart the files that share both */
};

/* A cached DirInode or FileInode. */
struct flashlight_inode {
    uint8_t *page;
    uint32_t location;         /* where it was last written; FL_NONE if the slot is empty */
    struct flashlight_key key; /* of a directory: its own number, 0 and 0 */
    bool dirty;
    bool remnant; /* it has been given a block since it was last closed */
};

struct flashlight {
    const struct nand *nand;
    uint32_t page_size;
    uint32_t block_pages;
    uint32_t blocks;
    uint32_t capacity_pages;
    bool mounted;

    bool data_separation;
    bool erase_units;
    bool erase_at_allocation;
    uint16_t dirty_threshold;
    uint16_t collect_batch;
    uint16_t compact_every;

    /* page.c */
    uint8_t *spare;
    uint8_t *scratch;
    uint32_t scratch_location; /* the page that `scratch` is a true copy of, or FL_NONE */
    uint8_t scratch_tag[12];
    uint32_t programs; /* while this stands still, no page has moved */

    /* bitmap.c */
    uint8_t *bitmap;
    uint8_t *held; /* a bit for each stale block that the last checkpoint may still need */
    uint16_t ring[FLASHLIGHT_BITMAP_BLOCKS];
    uint16_t ring_size;
    uint16_t cursor; /* where the search for a free block starts */
    uint32_t bitmap_location;
    uint32_t bitmap_sequence;
    uint32_t free_blocks; /* erased, or stale and not held */
    uint32_t stale_blocks;
    uint32_t held_blocks;
    uint32_t unlisted_blocks;
    bool bitmap_changed;
    bool awake; /* a bitmap has been written since the mount */

    /* tree.c: the last page written at each level, and whether the next one can be trusted */
    uint32_t tree[3];
    uint32_t tree_sequence;
    bool tree_sound;

    /* checkpoint.c. The lists and the places of the DirInode map are kept in the page itself. */
    uint8_t *checkpoint;
    uint32_t checkpoint_bitmap;
    uint32_t checkpoint_bitmap_sequence;
    uint32_t epoch; /* counts power cuts */
    bool changed;

    /* lists.c */
    uint16_t listed;
    uint16_t list_capacity;
    uint16_t dirty_blocks;
    uint32_t live_pages;

    /* area.c: the next page of each log, or FL_NONE */
    uint32_t heads[FLASHLIGHT_AREAS];

    /* dirmap.c: the root, and the DirInodes that have moved since their map page was written */
    uint32_t root;
    uint32_t moved_location[FLASHLIGHT_MOVED_DIRS];
    uint16_t moved_dir[FLASHLIGHT_MOVED_DIRS];
    uint16_t moved;
    uint16_t next_dir;

    /* dir.c and file.c */
    struct flashlight_inode dirs[FLASHLIGHT_CACHED_INODES];
    struct flashlight_inode files[FLASHLIGHT_CACHED_INODES];
    uint8_t recent_dir;
    uint8_t recent_file;
    uint16_t next_serial;

    /* collect.c */
    uint16_t survey_cursor;
    uint16_t new_remnants;
};

#endif
