/*
 * The state section: a bit for each cluster, 1 while it is free. A cluster's address is the number
 * of its first page on the card, and is never 0.
 */
#ifndef TEFS_STATE_H
#define TEFS_STATE_H

#include "buffer.h"

#define FIRST_STATE_PAGE 1

static inline uint32_t cluster_at(const struct tefs *fs, uint32_t address)
{
    return (address - fs->first_cluster) >> fs->cluster_bits;
}

/* Returns the address. One that is no cluster's is a fatal error. */
uint32_t tefs_state_vet(struct tefs *fs, uint32_t address);

void tefs_state_format(struct tefs *fs);
bool tefs_state_is_free(struct tefs *fs, uint32_t cluster);

/* Takes the first `count` free clusters, or fails and takes none. */
int tefs_state_reserve(struct tefs *fs, uint32_t *addresses, unsigned count);
void tefs_state_release(struct tefs *fs, uint32_t address);

#endif
