/*
 * A write of several blocks takes effect when its last part is committed. Its parts are then marked
 * settled, the last part last. So if the scan meets a last part that is not settled, the write is
 * complete, and otherwise any part that is not settled belongs to a write that was cut.
 */
#ifndef RIFFS_SETTLE_H
#define RIFFS_SETTLE_H

#include "block.h"

/*
 * Settles the last block of each sector that is marked `unsettled`, and then `last`, and puts them
 * in the direct tree. If `last` is NULL, it invalidates them instead.
 */
int riffs_settle(struct riffs *fs, struct riffs_block *last);

#endif
