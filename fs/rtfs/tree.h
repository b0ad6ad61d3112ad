/* Which blocks the root leads to. */
#ifndef RTFS_TREE_H
#define RTFS_TREE_H

#include "control.h"

#define UNREACHED 0

/*
 * Gives each block that can be reached a `mark` other than UNREACHED. The volume is corrupt if one
 * is reached twice or lies too deep. Returns a file that has a dead slot, or NO_BLOCK.
 */
uint16_t rtfs_tree_mark(struct rtfs *fs);

#endif
