/* Reclamation: compacting a unit's live sectors into the spare, under their old numbers. */
#ifndef TFFS_RECLAIM_H
#define TFFS_RECLAIM_H

#include "room.h"

/* Reclaims a unit for a class of data, then gives static leveling its turn. */
void tffs_reclaim(struct tffs *fs, tffs_unit_id unit, uint8_t data_class);

#endif
