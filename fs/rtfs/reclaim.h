/* Reclamation, which the report leaves to future work. */
#ifndef RTFS_RECLAIM_H
#define RTFS_RECLAIM_H

#include "sector.h"

/*
 * When no sector is free but some is obsolete: moves the live sectors of the next unit that has an
 * obsolete one to the spare, which becomes the open unit.
 */
void rtfs_reclaim(struct rtfs *fs);

#endif
