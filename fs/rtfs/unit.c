#include "unit.h"

#define MAGIC          0x53465452UL /* "RTFS" */
#define FORMAT_VERSION 1

enum {
    MAGIC_SIZE = 4,
    AT_VERSION = 4,
    AT_RECLAMATION = 5,
    AT_UNITS = 6,
    AT_UNIT_SIZE = 8,
    AT_UNIT_SECTORS = 12,
    AT_MAX_BLOCKS = 14,
    AT_MAX_ENTRIES = 16,
    AT_MAX_DEPTH = 18,
    IDENTITY_SIZE = 20,
    AT_STAMP = 20,
    AT_REPLACES = 24
};

static void encode_identity(const struct rtfs *fs, uint8_t *bytes)
{
    put32(bytes, MAGIC);
    bytes[AT_VERSION] = FORMAT_VERSION;
    bytes[AT_RECLAMATION] = fs->geometry.reclamation;
    put16(bytes + AT_UNITS, fs->flash->units);
    put32(bytes + AT_UNIT_SIZE, fs->flash->unit_size);
    put16(bytes + AT_UNIT_SECTORS, fs->geometry.unit_sectors);
    put16(bytes + AT_MAX_BLOCKS, fs->geometry.max_blocks);
    put16(bytes + AT_MAX_ENTRIES, fs->geometry.max_entries);
    put16(bytes + AT_MAX_DEPTH, fs->geometry.max_depth);
}

int rtfs_unit_read(struct rtfs *fs, uint16_t unit, struct rtfs_origin *origin)
{
    uint8_t expected[IDENTITY_SIZE];
    uint8_t found[UNIT_HEADER_SIZE];
    encode_identity(fs, expected);
    rtfs_fetch(fs, unit * fs->flash->unit_size, found, sizeof found);
    origin->stamp = get32(found + AT_STAMP);
    origin->replaces = get16(found + AT_REPLACES);
    if (get32(found) != MAGIC) {
        return RTFS_ERR_UNFORMATTED;
    }
    return memcmp(expected, found, sizeof expected) ? RTFS_ERR_MISMATCH : 0;
}

void rtfs_unit_commit(struct rtfs *fs, uint16_t unit, uint16_t replaces)
{
    uint32_t address = unit * fs->flash->unit_size;
    uint8_t bytes[UNIT_HEADER_SIZE];
    encode_identity(fs, bytes);
    put32(bytes + AT_STAMP, fs->stamp);
    put16(bytes + AT_REPLACES, replaces);
    /* The magic number lands last, so a header that has it is whole. */
    rtfs_program(fs, address + MAGIC_SIZE, bytes + MAGIC_SIZE, sizeof bytes - MAGIC_SIZE,
                 FLASH_HEADER);
    rtfs_program(fs, address, bytes, MAGIC_SIZE, FLASH_HEADER);
}

void rtfs_unit_retire(struct rtfs *fs, uint16_t unit)
{
    static const uint8_t zeros[MAGIC_SIZE] = {0};
    rtfs_program(fs, unit * fs->flash->unit_size, zeros, sizeof zeros, FLASH_FIELD);
    fs->units[unit] = (struct rtfs_unit){0};
    fs->spare = unit;
}
