/*
 * Blocks, and the map from logical to physical ones.
 *
 *     header | void mark | seal mark | copies | log
 *
 * The header is an entry. After its fixed part come the spares, and then a link for each bit of a
 * logical number: the newest block, when this one was written, whose number first differs in that
 * bit, from the lowest. A logical block that has never been written is the physical one of the same
 * number.
 */
#ifndef ONCEFS_BLOCK_H
#define ONCEFS_BLOCK_H

#include "entry.h"

#define ONCE_VERSION  1
#define ONCE_NO_BLOCK UINT16_MAX

/* Headers between two looks for a block that lags in wear. */
#define ONCE_LEVELING_PERIOD 4U

/* Clears `fs` and lays out the blocks. False if the geometry is beyond oncefs. */
ONCE_PRIVATE bool once_lay_out(struct oncefs *fs, const struct oncefs_config *config);

/* Reads a header into `fs->found`, by way of `fs->read`. False if there is none. */
ONCE_PRIVATE bool once_read_header(struct oncefs *fs, unsigned physical);

/* Serials rise, and have an even number of bits set, so that a mount can trust one unchecked. */
ONCE_PRIVATE bool once_is_odd(uint32_t serial);

/* Sets `fs->found` and `fs->found_in`. `opened` is 0 if it has never been written. */
ONCE_PRIVATE void once_find_block(struct oncefs *fs, unsigned logical);

/* How often a spare has been erased, or a guess if it has lost its header. */
ONCE_PRIVATE uint32_t once_spare_erases(struct oncefs *fs, unsigned index);

/* Erases a unit of the next spare, or waits for it. False if it would have to, but may not. */
ONCE_PRIVATE bool once_erase_step(struct oncefs *fs, bool wait);

/*
 * Notes that a spare is no longer blank, and ends any job on it. After ONCE_WORN it is retired and
 * the error cleared, unless it is the last.
 */
ONCE_PRIVATE void once_spoil(struct oncefs *fs, unsigned index);

/* Makes that header the newest, and leaves it in `fs->found`. */
ONCE_PRIVATE void once_take_root(struct oncefs *fs, unsigned physical);

/*
 * Writes `fs->found` as the header of the first spare, which thereby replaces `fs->found_in`. If
 * `opened` is 0 it is now. Either way the job on that spare has ended.
 */
ONCE_PRIVATE bool once_publish(struct oncefs *fs);

#endif
