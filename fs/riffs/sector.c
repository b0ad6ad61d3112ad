#include "sector.h"

#define MAGIC          0x53464952UL /* "RIFS" */
#define FORMAT_VERSION 1

/* Offsets in a sector. */
enum {
    AT_MAGIC = 0,
    AT_VERSION = 4,
    AT_SECTORS = 6,
    AT_SECTOR_SIZE = 8,
    AT_ERASES = 12,
    AT_ID = 16,
    AT_CRC = 18,
    AT_NOTE = 22,
    AT_STAGES = AT_NOTE + RIFFS_NOTE_BYTES
};

/* Offsets in the note. */
enum {
    NOTE_ORIGIN = 0,
    NOTE_ERASES = 2,
    NOTE_CRC = 6
};

static enum riffs_identity identify(const struct riffs *fs, uint32_t sector, const uint8_t *bytes)
{
    if (riffs_get(bytes + AT_MAGIC, 4) != MAGIC) {
        return RIFFS_HEADER_MISSING;
    }
    bool same_version = riffs_get(bytes + AT_VERSION, 2) == FORMAT_VERSION;
    if (riffs_get(bytes + AT_CRC, 4) != riffs_crc(bytes, AT_CRC)) {
        return same_version ? RIFFS_HEADER_MISSING : RIFFS_HEADER_OTHER_VERSION;
    }
    bool ours = same_version && riffs_get(bytes + AT_SECTORS, 2) == fs->flash->units &&
                riffs_get(bytes + AT_SECTOR_SIZE, 4) == fs->flash->unit_size &&
                riffs_get(bytes + AT_ID, 2) == sector;
    return ours ? RIFFS_HEADER_VALID : RIFFS_HEADER_FOREIGN;
}

int riffs_header_read(const struct riffs *fs, uint32_t sector, struct riffs_header *header)
{
    uint8_t bytes[RIFFS_DATA_START];
    int err = riffs_port_read(fs, riffs_address(fs, sector, 0), bytes, sizeof bytes);
    if (err) {
        return err;
    }
    header->identity = identify(fs, sector, bytes);
    header->erases = riffs_get(bytes + AT_ERASES, 4);

    const uint8_t *note = bytes + AT_NOTE;
    for (unsigned i = 0; i < RIFFS_NOTE_BYTES; i++) {
        header->note_bytes[i] = note[i];
    }
    header->note.origin = riffs_get(note + NOTE_ORIGIN, 2);
    header->note.erases = riffs_get(note + NOTE_ERASES, 4);
    header->noted = !riffs_is_erased(note, RIFFS_NOTE_BYTES);
    header->note_valid = header->note.origin < fs->flash->units && header->note.origin != sector &&
                         riffs_get(note + NOTE_CRC, 4) == riffs_crc(note, NOTE_CRC);
    header->copied = bytes[AT_STAGES + RIFFS_STAGE_COPIED] != 0xFF;
    header->done = bytes[AT_STAGES + RIFFS_STAGE_DONE] != 0xFF;
    return 0;
}

int riffs_header_write(const struct riffs *fs, uint32_t sector, uint32_t erases)
{
    uint8_t bytes[AT_NOTE];
    riffs_put(bytes + AT_MAGIC, 4, MAGIC);
    riffs_put(bytes + AT_VERSION, 2, FORMAT_VERSION);
    riffs_put(bytes + AT_SECTORS, 2, fs->flash->units);
    riffs_put(bytes + AT_SECTOR_SIZE, 4, fs->flash->unit_size);
    riffs_put(bytes + AT_ERASES, 4, erases);
    riffs_put(bytes + AT_ID, 2, sector);
    riffs_put(bytes + AT_CRC, 4, riffs_crc(bytes, AT_CRC));
    return riffs_port_program(fs, riffs_address(fs, sector, 0), bytes, sizeof bytes, FLASH_HEADER);
}

static void encode_note(const struct riffs_note *note, uint8_t *bytes)
{
    riffs_put(bytes + NOTE_ORIGIN, 2, note->origin);
    riffs_put(bytes + NOTE_ERASES, 4, note->erases);
    riffs_put(bytes + NOTE_CRC, 4, riffs_crc(bytes, NOTE_CRC));
}

int riffs_note_write(const struct riffs *fs, uint32_t sector, const struct riffs_note *note)
{
    uint8_t bytes[RIFFS_NOTE_BYTES];
    encode_note(note, bytes);
    return riffs_port_program(fs, riffs_address(fs, sector, AT_NOTE), bytes, sizeof bytes,
                              FLASH_HEADER);
}

int riffs_note_mark(const struct riffs *fs, uint32_t sector, enum riffs_stage stage)
{
    const uint8_t mark = 0;
    return riffs_port_program(fs, riffs_address(fs, sector, AT_STAGES + stage), &mark, 1,
                              FLASH_FIELD);
}

bool riffs_note_fits(const struct riffs_header *header, const struct riffs_note *note)
{
    uint8_t bytes[RIFFS_NOTE_BYTES];
    encode_note(note, bytes);
    for (unsigned i = 0; i < RIFFS_NOTE_BYTES; i++) {
        if (bytes[i] & ~header->note_bytes[i]) {
            return false;
        }
    }
    return true;
}

void riffs_sector_reset(struct riffs *fs, uint32_t sector, uint32_t erases)
{
    fs->sectors[sector] = (struct riffs_sector){.erases = erases,
                                                .data_end = RIFFS_DATA_START,
                                                .control_start = fs->flash->unit_size,
                                                .empty = true};
    fs->first_sector = RIFFS_NONE;
}
