/*
 * Free space. The paper's list holds the sectors that have room, least worn first, and a request
 * takes what the first one has. Here the list is an order on the sector table, and only its head is
 * remembered. Its last empty sector is kept for the collector.
 */
#ifndef RIFFS_ALLOCATOR_H
#define RIFFS_ALLOCATOR_H

#include "block.h"

/* The raw data that one more block in the sector could hold: 0, or more than any prefix. */
uint32_t riffs_room(const struct riffs *fs, uint32_t sector);

/* The same, if its valid blocks were moved to an empty sector. */
uint32_t riffs_room_if_collected(const struct riffs *fs, uint32_t sector);

/* Returns the first sector of the list with room for that much raw data, or RIFFS_NONE. */
uint32_t riffs_first_fit(struct riffs *fs, uint32_t size);

/* The least worn empty sector, or RIFFS_NONE. */
uint32_t riffs_first_empty(const struct riffs *fs);

/*
 * Returns the blocks that `size` bytes would be cut into, by taking the first sector of the list
 * again and again; or 0 if they do not fit.
 */
uint32_t riffs_count_blocks(struct riffs *fs, enum riffs_block_type type, uint32_t size);

/* Whether enough collection would make them fit. */
bool riffs_could_fit(const struct riffs *fs, enum riffs_block_type type, uint32_t size);

#endif
