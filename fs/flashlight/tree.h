/*
 * The checkpoint tree. Block 0 or 1 points at an indirect block, that at a leaf block, and the
 * leaf holds checkpoints. At each level the last whole page counts.
 */
#ifndef FLASHLIGHT_TREE_H
#define FLASHLIGHT_TREE_H

#include "bitmap.h"

enum fl_level {
    FL_LEVEL_ROOT,
    FL_LEVEL_INDIRECT,
    FL_LEVEL_LEAF,
    FL_LEVELS
};

/* Reads the last checkpoint into `fs->checkpoint`. */
int fl_tree_mount(struct flashlight *fs);

/* Chooses where the next checkpoint goes. That can change the bitmap, which it has to include. */
int fl_tree_prepare(struct flashlight *fs, uint32_t next[FL_LEVELS]);

/* Writes `fs->checkpoint`, and then whatever has to point at it. The last page commits. */
int fl_tree_commit(struct flashlight *fs, const uint32_t next[FL_LEVELS]);

#endif
