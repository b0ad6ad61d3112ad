/* What the simulator does with oncefs beyond its API, and firmware has no need of. */
#ifndef SIM_DRIVER_ADAPTERS_ONCEFS_INSIDE_H
#define SIM_DRIVER_ADAPTERS_ONCEFS_INSIDE_H

#include "fs/oncefs/oncefs.h"

/* Whether a volume can be laid out on a flash of this geometry. The port is not called. */
bool oncefs_suits(const struct flash *geometry);

/* Gives each block of a blank flash a header that holds only an erase count. `wear` is by unit. */
void oncefs_leave_counts(const struct oncefs_config *config, const uint32_t *wear);

/*
 * Checks that the names form a tree, that the index holds nothing else, that the charges add up,
 * and that each logical block has a physical one to itself. Returns what is wrong, or NULL.
 */
const char *oncefs_find_fault(struct oncefs *fs);

#endif
