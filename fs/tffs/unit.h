/*
 * Erase-unit headers. A header is written once, after everything that was copied into its unit,
 * and carries a CRC because a half-erased unit may hold anything. The spare unit has none: its
 * erase count is in the log.
 */
#ifndef TFFS_UNIT_H
#define TFFS_UNIT_H

#include "port.h"

#define HEADER_SIZE 19

/* The first byte of a header holds flags, which change in place and lie outside the CRC. */
#define HEADER_SEALED      0x01 /* a descriptor may be torn: allocate nothing more here */
#define HEADER_CLASS_SHIFT 1
#define HEADER_CLASS       0x06
#define UNCLASSED          3 /* a unit that has held nothing since the format */

#define LOG_LOGICAL 0xFFFEU
#define MAX_ERASES  0xFFFFFFUL

/* The log unit's header is followed by what identifies the format. */
#define IDENTITY_SIZE 12
#define LOG_START     (HEADER_SIZE + IDENTITY_SIZE)

struct tffs_header {
    uint32_t erases;
    uint32_t stamp;        /* the value of fs->stamp when the unit was filled */
    tffs_offset copied;    /* bytes of sectors that reclamation put here */
    uint16_t copied_slots; /* the length of the descriptor array at that time */
    uint16_t logical;
    uint8_t flags;
};

static inline uint8_t header_flags(uint8_t unit_class)
{
    return (uint8_t)(~HEADER_CLASS | unit_class << HEADER_CLASS_SHIFT);
}

static inline uint8_t header_class(uint8_t flags)
{
    return (flags & HEADER_CLASS) >> HEADER_CLASS_SHIFT;
}

void tffs_header_read(struct tffs *fs, tffs_unit_id physical, struct tffs_header *header);

/* As tffs_header_read, and returns whether the CRC holds. */
bool tffs_header_verify(struct tffs *fs, tffs_unit_id physical, struct tffs_header *header);

/* Gives the header the next stamp, and writes it. */
void tffs_header_write(struct tffs *fs, tffs_unit_id physical, struct tffs_header *header);

/* Programs a header again, so that bits left weak by a power cut keep the value just read. */
void tffs_header_firm(struct tffs *fs, tffs_unit_id physical);

/* Zeroes a header, so that no interrupted erase can leave it looking valid. */
void tffs_header_destroy(struct tffs *fs, tffs_unit_id physical);

void tffs_header_clear_flags(struct tffs *fs, tffs_unit_id physical, uint8_t flags);

void tffs_identity_write(struct tffs *fs, tffs_unit_id physical);

/* Returns 0, TFFS_ERR_UNFORMATTED or TFFS_ERR_MISMATCH. */
int tffs_identity_check(struct tffs *fs, tffs_unit_id physical);

#endif
