/* The header of an erase unit. A unit without one is the spare, and nothing in it counts. */
#ifndef RTFS_UNIT_H
#define RTFS_UNIT_H

#include "port.h"

#define UNIT_HEADER_SIZE 26
#define NO_UNIT          0xFFFFU

struct rtfs_origin {
    uint32_t stamp;    /* counts reclamations */
    uint16_t replaces; /* the unit whose live sectors it took over, or NO_UNIT */
};

/* Returns 0, RTFS_ERR_UNFORMATTED if there is no header, or RTFS_ERR_MISMATCH. */
int rtfs_unit_read(struct rtfs *fs, uint16_t unit, struct rtfs_origin *origin);

/* Writes the header, with the volume's stamp. */
void rtfs_unit_commit(struct rtfs *fs, uint16_t unit, uint16_t replaces);

/* Spoils the header, which makes the unit the spare. */
void rtfs_unit_retire(struct rtfs *fs, uint16_t unit);

#endif
