/*
 * Sectors and their descriptors (section 4.1 of the paper).
 *
 * Descriptors grow up from the header and sectors down from the end of the unit. No size is stored.
 * Sectors fall in two series, those that reclamation copied and the new ones below them, and within
 * a series each sector ends where the one with the next lower descriptor starts.
 */
#ifndef TFFS_SECTOR_H
#define TFFS_SECTOR_H

#include "unit.h"

/* A descriptor is the sector's offset above four flags. */
#define DESCRIPTOR_VALID    0x01
#define DESCRIPTOR_OBSOLETE 0x02
#define DESCRIPTOR_COPIED   0x04
#define DESCRIPTOR_PACK     0x08
#define DESCRIPTOR_FLAGS    0x0F

static inline tffs_pointer make_pointer(const struct tffs *fs, tffs_unit_id unit, unsigned slot)
{
    return (tffs_pointer)((tffs_pointer)(unit + 1U) << SECTOR_BITS(fs) | slot);
}

static inline uint32_t descriptor_offset(const struct tffs *fs, unsigned slot)
{
    return HEADER_SIZE + (uint32_t)slot * DESCRIPTOR_SIZE(fs);
}

struct tffs_sector {
    uint32_t address;
    uint32_t size;
    uint8_t flags;
};

static inline bool sector_is_pack(const struct tffs_sector *sector)
{
    return sector->size && !(sector->flags & DESCRIPTOR_PACK);
}

/* Returns where a sector starts, and in `limit` how many bytes lie between there and unit's end. */
TFFS_PRIVATE uint32_t tffs_sector_address(struct tffs *fs, tffs_pointer pointer, uint32_t *limit);

/* Finds a sector's size too, which takes more reads. After an error the size is 0. */
TFFS_PRIVATE void tffs_sector_find(struct tffs *fs, tffs_pointer pointer,
                                   struct tffs_sector *sector);

/* Marks a sector obsolete, even if its descriptor is torn. It stays readable until reclaimed. */
TFFS_PRIVATE void tffs_sector_obsolete(struct tffs *fs, tffs_pointer pointer);

/* Flags a sector that has just been allocated. */
TFFS_PRIVATE void tffs_sector_make_pack(struct tffs *fs, tffs_pointer pointer);

/* Stops allocation in a sector's unit until that is reclaimed. */
TFFS_PRIVATE void tffs_sector_seal(struct tffs *fs, tffs_pointer pointer);

TFFS_PRIVATE bool tffs_descriptor_blank(struct tffs *fs, uint32_t unit_base, unsigned slot);

/* Writes the descriptor of a new sector, its valid flag last, or with `flags` a copy's in one step.
 */
TFFS_PRIVATE void tffs_descriptor_write(struct tffs *fs, uint32_t address, uint32_t offset,
                                        unsigned flags);

#define SCAN_CHUNK 24 /* bytes of descriptors that a scan reads at once, of either size */

/* A pass over the descriptors of one unit. */
struct tffs_scan {
    struct tffs_header header;
    uint32_t base;
    uint32_t low;        /* the offset of the lowest new sector so far, or where they start */
    uint32_t copied_low; /* likewise for copied sectors */
    uint16_t slots;      /* descriptors passed; the one just found is the last of them */
    uint16_t blanks;     /* how many of them are blank */
    uint16_t first_blank;
    uint8_t next; /* in `chunk` */
    struct tffs_sector sector;
    uint8_t chunk[SCAN_CHUNK + FIELD_SLACK];
};

TFFS_PRIVATE void tffs_scan_start(struct tffs *fs, struct tffs_scan *scan, tffs_unit_id unit);

/* Finds the next sector that is not obsolete, or returns false at the end of the array. */
TFFS_PRIVATE bool tffs_scan_next(struct tffs *fs, struct tffs_scan *scan);

#endif
