#include "boot.h"

enum {
    AT_SECTOR_SIZE = 11,
    AT_CLUSTER_SECTORS = 13,
    AT_RESERVED = 14,
    AT_TABLES = 16,
    AT_ROOT_ENTRIES = 17,
    AT_SECTORS_16 = 19,
    AT_MEDIA = 21,
    AT_TABLE_SECTORS_16 = 22,
    AT_TRACK_SECTORS = 24,
    AT_HEADS = 26,
    AT_SECTORS = 32,
    AT_TABLE_SECTORS = 36,
    AT_MIRRORING = 40,
    AT_VERSION = 42,
    AT_ROOT = 44,
    AT_INFO = 48,
    AT_BACKUP = 50,
    AT_DRIVE = 64,
    AT_EXTENDED = 66,
    AT_SERIAL = 67,
    AT_LABEL = 71,
    AT_CODE = 90,
    AT_PARTITIONS = 446,
    AT_SIGNATURE = 510,

    INFO_AT_SECOND_MARK = 484,
    INFO_AT_FREE = 488,
    INFO_AT_LAST_TAKEN = 492,

    PARTITION_AT_TYPE = 4,
    PARTITION_AT_START = 8,
    PARTITION_SIZE = 16
};

#define SIGNATURE        0xAA55U
#define INFO_FIRST_MARK  0x41615252UL
#define INFO_SECOND_MARK 0x61417272UL
#define ONE_TABLE_ACTIVE 0x80 /* and the low four bits say which */

void fat_boot_encode(const struct fat *fs, uint8_t *bytes)
{
    static const uint8_t jump_and_maker[11] = {0xEB, 0x58, 0x90, 'F', 'L', 'A',
                                               'S',  'H',  'L',  'A', 'B'};
    static const uint8_t label_and_type[19] = {'N', 'O', ' ', 'N', 'A', 'M', 'E', ' ', ' ', ' ',
                                               ' ', 'F', 'A', 'T', '3', '2', ' ', ' ', ' '};
    static const uint8_t not_bootable[4] = {0xCD, 0x18, 0xEB, 0xFE}; /* int 18h, then spin */
    uint32_t pages = fs->card->pages;

    memcpy(bytes, jump_and_maker, sizeof jump_and_maker);
    put16(bytes + AT_SECTOR_SIZE, page_size(fs));
    bytes[AT_CLUSTER_SECTORS] = (uint8_t)(1U << fs->cluster_shift);
    put16(bytes + AT_RESERVED, fs->table_page);
    bytes[AT_TABLES] = fs->tables;
    bytes[AT_MEDIA] = 0xF8;
    /* A card has no tracks, but some tools want the volume to be a whole number of them. */
    put16(bytes + AT_TRACK_SECTORS, pages % 32 ? 1 : 32);
    put16(bytes + AT_HEADS, 1);
    put32(bytes + AT_SECTORS, pages);
    put32(bytes + AT_TABLE_SECTORS, fs->table_pages);
    put32(bytes + AT_ROOT, fs->root);
    put16(bytes + AT_INFO, INFO_PAGE);
    put16(bytes + AT_BACKUP, BACKUP_PAGE);
    bytes[AT_DRIVE] = 0x80;
    bytes[AT_EXTENDED] = 0x29;
    put32(bytes + AT_SERIAL, pages);
    memcpy(bytes + AT_LABEL, label_and_type, sizeof label_and_type);
    memcpy(bytes + AT_CODE, not_bootable, sizeof not_bootable);
    put16(bytes + AT_SIGNATURE, SIGNATURE);
}

bool fat_boot_decode(struct fat *fs, const uint8_t *bytes, uint32_t start)
{
    if (get16(bytes + AT_SIGNATURE) != SIGNATURE ||
        get16(bytes + AT_SECTOR_SIZE) != page_size(fs) || get16(bytes + AT_ROOT_ENTRIES) ||
        get16(bytes + AT_TABLE_SECTORS_16) || get16(bytes + AT_VERSION)) {
        return false;
    }
    uint8_t shift = 0;
    while (shift < 8 && bytes[AT_CLUSTER_SECTORS] != 1U << shift) {
        shift++;
    }
    uint32_t pages = get16(bytes + AT_SECTORS_16);
    pages = pages ? pages : get32(bytes + AT_SECTORS);
    uint32_t reserved = get16(bytes + AT_RESERVED);
    uint32_t table_pages = get32(bytes + AT_TABLE_SECTORS);
    uint8_t tables = bytes[AT_TABLES];
    bool mirrored = !(bytes[AT_MIRRORING] & ONE_TABLE_ACTIVE);
    uint8_t active = mirrored ? 0 : bytes[AT_MIRRORING] & 0x0F;
    if (shift == 8 || active >= tables || pages > fs->card->pages - start || reserved == 0 ||
        reserved >= pages || table_pages > (pages - reserved) / tables) {
        return false;
    }
    uint32_t overhead = reserved + tables * table_pages;
    uint32_t clusters = (pages - overhead) >> shift;
    uint32_t root = get32(bytes + AT_ROOT);
    if (clusters > MAX_CLUSTERS || root - FIRST_CLUSTER >= clusters ||
        (clusters + 1) * LINK_SIZE >> fs->page_shift >= table_pages) {
        return false;
    }
    uint32_t info = get16(bytes + AT_INFO);
    fs->info_page = info && info < reserved ? start + info : NO_PAGE;
    fs->table_page = start + reserved + active * table_pages;
    fs->table_pages = table_pages;
    fs->tables = mirrored ? tables : 1;
    fs->data_page = start + overhead;
    fs->cluster_shift = shift;
    fs->clusters = clusters;
    fs->root = root;
    return true;
}

void fat_info_encode(const struct fat *fs, uint8_t *bytes)
{
    put32(bytes, INFO_FIRST_MARK);
    put32(bytes + INFO_AT_SECOND_MARK, INFO_SECOND_MARK);
    put32(bytes + INFO_AT_FREE, fs->free_clusters);
    put32(bytes + INFO_AT_LAST_TAKEN, fs->last_taken);
    put16(bytes + AT_SIGNATURE, SIGNATURE);
}

bool fat_info_decode(struct fat *fs, const uint8_t *bytes)
{
    if (get32(bytes) != INFO_FIRST_MARK || get32(bytes + INFO_AT_SECOND_MARK) != INFO_SECOND_MARK) {
        return false;
    }
    fs->free_clusters = get32(bytes + INFO_AT_FREE);
    fs->last_taken = get32(bytes + INFO_AT_LAST_TAKEN);
    return true;
}

uint32_t fat_find_partition(const uint8_t *bytes)
{
    if (get16(bytes + AT_SIGNATURE) != SIGNATURE) {
        return NO_PAGE;
    }
    for (int at = AT_PARTITIONS; at < AT_SIGNATURE; at += PARTITION_SIZE) {
        uint8_t type = bytes[at + PARTITION_AT_TYPE];
        if (type == 0x0B || type == 0x0C) {
            return get32(bytes + at + PARTITION_AT_START);
        }
    }
    return NO_PAGE;
}

void fat_flush(struct fat *fs)
{
    if (fs->info_dirty && fs->info_page != NO_PAGE) {
        fat_info_encode(fs, fat_page_blank(fs, fs->info_page, FLASH_HEADER));
    }
    fs->info_dirty = false;
    fat_page_flush(fs);
}
