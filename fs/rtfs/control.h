/* Directory and file control blocks: a name, and then slots that each take one pointer, once. */
#ifndef RTFS_CONTROL_H
#define RTFS_CONTROL_H

#include "sector.h"

#define SLOT_CHUNK 32 /* the slots in one read */

/* A pass over the pointers of a control block. No sector may be taken while it goes on. */
struct rtfs_slots {
    uint32_t address;
    uint16_t count;
    uint16_t next; /* one past the slot last given; at the end, the first that is unused */
    uint16_t chunk_start;
    uint16_t chunk_end;
    uint8_t chunk[SLOT_CHUNK * WORD];
};

void rtfs_slots_start(const struct rtfs *fs, struct rtfs_slots *slots, uint16_t control,
                      uint16_t first);

/* The next block, or NO_BLOCK at the end. It exists, and is of a type that belongs here. */
uint16_t rtfs_slots_next(struct rtfs *fs, struct rtfs_slots *slots, uint16_t control);

/* A name is RTFS_MAX_NAME bytes, padded with zeros. */
void rtfs_control_name(struct rtfs *fs, uint16_t control, char *name);
void rtfs_control_make(struct rtfs *fs, uint16_t control, enum block_type type, const char *name);

void rtfs_control_link(struct rtfs *fs, uint16_t control, uint16_t slot, uint16_t block);
void rtfs_control_unlink(struct rtfs *fs, uint16_t control, uint16_t slot, uint16_t block);

/* Writes the block to a new sector without its dead slots. It needs `fs->available`. */
void rtfs_control_compact(struct rtfs *fs, uint16_t control);

#endif
