/* The garbage collector. */
#ifndef RIFFS_COLLECTOR_H
#define RIFFS_COLLECTOR_H

#include "block.h"

/*
 * Collects until `size` bytes fit in blocks of that type, and claims those blocks' nodes. It
 * collects nothing if they can never fit.
 */
int riffs_make_room(struct riffs *fs, enum riffs_block_type type, uint32_t size);

/*
 * Reads the headers, refuses a foreign volume, and finishes a collection that was cut. The direct
 * tree must be empty. Leaves each sector's erase count in the table, and `empty` unless it has a
 * note.
 */
int riffs_collector_recover(struct riffs *fs);

#endif
