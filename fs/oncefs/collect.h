/*
 * Garbage collection and wear leveling, in small steps. Both copy one block into the first spare:
 * a compaction takes its live entries and makes it the head of the log, and a clone takes every
 * byte and changes nothing else.
 */
#ifndef ONCEFS_COLLECT_H
#define ONCEFS_COLLECT_H

#include "index.h"

/* The garbage that some block is sure to hold. */
ONCE_PRIVATE uint32_t once_slack(const struct oncefs *fs);

ONCE_PRIVATE struct oncefs_tag once_checkpoint_tag(const struct oncefs *fs);

/* Moves the log on to other blocks until the entry and `extra` bytes fit. It may load other nodes.
 */
ONCE_PRIVATE void once_make_room(struct oncefs *fs, const struct oncefs_tag *tag, uint32_t extra);

/* Replaces a torn head by a copy of its whole entries. */
ONCE_PRIVATE void once_heal(struct oncefs *fs);

/* One step towards the next head. Returns an enum oncefs_chore. */
ONCE_PRIVATE int once_prepare(struct oncefs *fs);

#endif
