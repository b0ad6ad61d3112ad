/* Finding a volume of oncefs, which does not store its geometry, in a dump. */
#ifndef SIM_DRIVER_IMAGE_ONCEFS_PARTITION_H
#define SIM_DRIVER_IMAGE_ONCEFS_PARTITION_H

#include "sim/driver/image/dump.h"

/* Of the geometries that give the same blocks, the one with the largest units. */
struct oncefs_partition {
    uint64_t offset; /* in the dump, which may end before the partition does */
    uint32_t units;
    uint32_t unit_size;
    uint32_t word_size;
};

/* `offset` and the errors are those of dump_read_oncefs(). */
bool oncefs_partition_find(GBytes *dump, uint64_t offset, struct oncefs_partition *partition,
                           GError **error);

#endif
