/* Checkpoints: the only way that a change becomes durable, and all that a mount starts from. */
#ifndef FLASHLIGHT_CHECKPOINT_H
#define FLASHLIGHT_CHECKPOINT_H

#include "layout.h"

int fl_checkpoint_mount(struct flashlight *fs);

/* Writes the cached inodes that have changed. */
int fl_flush_inodes(struct flashlight *fs);

/* Only between steps. With `unmounting`, nothing may be programmed after it. */
int fl_checkpoint(struct flashlight *fs, bool unmounting);

#endif
