/*
 * The start of a sector: its header, written after each erase, and the collector's note, written if
 * the sector then receives the blocks of another.
 */
#ifndef RIFFS_SECTOR_H
#define RIFFS_SECTOR_H

#include "port.h"

#define RIFFS_NOTE_BYTES 10
#define RIFFS_DATA_START 34 /* the offset of the first raw data */

enum riffs_identity {
    RIFFS_HEADER_VALID,
    RIFFS_HEADER_FOREIGN,       /* intact, but of another version, geometry or place */
    RIFFS_HEADER_OTHER_VERSION, /* so it says, but it may just be half erased */
    RIFFS_HEADER_MISSING
};

/* How far a collection has come. */
enum riffs_stage {
    RIFFS_STAGE_COPIED, /* the origin may be erased */
    RIFFS_STAGE_DONE    /* and has its new header */
};

struct riffs_note {
    uint32_t origin;
    uint32_t erases; /* of the origin, once it has been recycled */
};

struct riffs_header {
    enum riffs_identity identity;
    uint32_t erases;

    bool noted; /* some bit of the note is programmed */
    bool note_valid;
    bool copied;
    bool done;
    struct riffs_note note;
    uint8_t note_bytes[RIFFS_NOTE_BYTES];
};

int riffs_header_read(const struct riffs *fs, uint32_t sector, struct riffs_header *header);
int riffs_header_write(const struct riffs *fs, uint32_t sector, uint32_t erases);

int riffs_note_write(const struct riffs *fs, uint32_t sector, const struct riffs_note *note);
int riffs_note_mark(const struct riffs *fs, uint32_t sector, enum riffs_stage stage);

/* Whether the note can be programmed over what the sector holds in its place. */
bool riffs_note_fits(const struct riffs_header *header, const struct riffs_note *note);

/* Records in RAM that the sector is empty. */
void riffs_sector_reset(struct riffs *fs, uint32_t sector, uint32_t erases);

#endif
