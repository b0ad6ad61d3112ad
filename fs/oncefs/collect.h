/*
 * Garbage collection and wear leveling, in small steps. Both copy one block into the first spare:
 * a compaction takes its live entries and makes it the head of the log, and a clone takes every
 * byte and changes nothing else.
 */
#ifndef ONCEFS_COLLECT_H
#define ONCEFS_COLLECT_H

#include "index.h"

/* The most of a file that one entry holds. */
ONCE_PRIVATE uint32_t once_piece_size(const struct oncefs *fs);

/* What the charges may add up to. Negative if the volume is too small. */
ONCE_PRIVATE int32_t once_capacity(const struct oncefs *fs);

/* The garbage that some block is sure to hold. */
ONCE_PRIVATE uint32_t once_slack(const struct oncefs *fs);

/* How much of the log a mount should have to replay. */
ONCE_PRIVATE uint32_t once_window_size(const struct oncefs *fs);

ONCE_PRIVATE struct oncefs_tag once_checkpoint_tag(const struct oncefs *fs);

/* Moves the log on to other blocks until the entry fits. It may load other nodes. */
ONCE_PRIVATE void once_make_room(struct oncefs *fs, const struct oncefs_tag *tag);

/* Replaces a torn head by a copy of its whole entries. */
ONCE_PRIVATE void once_heal(struct oncefs *fs);

/* Notes whether it is time to look for a block that lags in wear. */
ONCE_PRIVATE void once_plan_leveling(struct oncefs *fs);

/* For a volume with no idle time: levels or erases ahead, with at most one block's erase. */
ONCE_PRIVATE void once_catch_up(struct oncefs *fs);

/* One step towards the next head. Returns an enum oncefs_chore. */
ONCE_PRIVATE int once_prepare(struct oncefs *fs);

#endif
