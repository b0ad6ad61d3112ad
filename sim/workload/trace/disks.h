/*
 * The parts of its disks that a block trace touches. To pack the trace is to lay those end to end.
 * They are kept in whole grains, which are doubled whenever the list would grow too long.
 */
#ifndef SIM_WORKLOAD_TRACE_DISKS_H
#define SIM_WORKLOAD_TRACE_DISKS_H

#include <stdint.h>

#include "sim/base/error.h"

#define DISKS_MAX          1024
#define DISKS_MAX_REQUEST  (UINT64_C(1) << 30)
#define DISKS_FINEST_GRAIN 4096

struct disks *disks_new(void);
void disks_free(struct disks *disks);

/* The bytes end below 2^53. */
void disks_touch(struct disks *disks, uint32_t disk, uint64_t offset, uint64_t size);
void disks_finish(struct disks *disks);

/* These are for finished ones. */
uint64_t disks_grain(const struct disks *disks);
uint64_t disks_touched_bytes(const struct disks *disks);

/* The end of the last grain that is touched, or UINT64_MAX if there are several disks. */
uint64_t disks_top(const struct disks *disks);

/* Where a byte that was touched lies once they are packed. */
uint64_t disks_pack(const struct disks *disks, uint32_t disk, uint64_t offset);

#endif
