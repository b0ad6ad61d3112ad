/* The choices: where a sector goes, which unit is reclaimed, and which is moved to even out wear.
 */
#ifndef TFFS_POLICY_H
#define TFFS_POLICY_H

#include "room.h"

/* A victim that wins fewer 256ths than this is not worth an erase while any unit has room. */
#define POOR_GAIN 32

/* How long a sector is likely to live, as far as its writer can tell. */
enum tffs_lifetime {
    LIFETIME_NODE,  /* a tree node */
    LIFETIME_SHORT, /* a ring's record, data that has been changed before, a TID record */
    LIFETIME_LONG   /* anything else */
};

/* The class of units that the allocation policy keeps such sectors in. */
TFFS_PRIVATE unsigned tffs_policy_class(const struct tffs *fs, enum tffs_lifetime lifetime);

/* Whether the policy stays with the open unit for as long as sectors fit. */
TFFS_PRIVATE bool tffs_policy_stays(const struct tffs *fs);

/* Returns a unit with room for a sector, or NO_UNIT if the policy would rather reclaim one. */
TFFS_PRIVATE tffs_unit_id tffs_policy_place(struct tffs *fs, unsigned data_class, uint32_t size);

/* Returns a unit that is thought to have `size` bytes of room once reclaimed, or NO_UNIT. */
TFFS_PRIVATE tffs_unit_id tffs_policy_victim(struct tffs *fs, uint32_t size);

/*
 * Looks at the next unit in turn, and returns it if its data should move to the more worn spare.
 * DATA_UNITS stands for the log. Otherwise it returns NO_UNIT.
 */
TFFS_PRIVATE tffs_unit_id tffs_policy_level(struct tffs *fs);

#endif
