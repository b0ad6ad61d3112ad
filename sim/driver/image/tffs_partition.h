/*
 * The part of reading a dump that comes before the library can mount it: finding the partition, and
 * mending a copy. It goes by docs/file-systems/tffs-format.md.
 */
#ifndef SIM_DRIVER_IMAGE_TFFS_PARTITION_H
#define SIM_DRIVER_IMAGE_TFFS_PARTITION_H

#include "sim/driver/image/dump.h"

struct partition {
    uint64_t offset; /* in the dump, which may end before the partition does */
    uint32_t units;
    uint32_t unit_size;
    uint32_t log;   /* a physical unit */
    uint32_t spare; /* another, or `units` if the log does not say */
    uint8_t max_children;
    bool spare_pointers;
    bool packs;
};

/* `offset` and the errors are those of dump_read_tffs(). */
bool partition_find(GBytes *dump, uint64_t offset, struct partition *partition, GError **error);

/*
 * Gives each unit of `cells` the valid header without which nothing mounts, and returns how many
 * were damaged, not counting those past the first `present` bytes. A unit that cannot be told from
 * the others is emptied.
 */
uint32_t partition_mend(const struct partition *partition, uint8_t *cells, size_t present);

#endif
