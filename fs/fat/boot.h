/* The bytes of the boot sector, of FSInfo and of a partition table. */
#ifndef FAT_BOOT_H
#define FAT_BOOT_H

#include "table.h"

#define INFO_PAGE   1
#define BACKUP_PAGE 6 /* of the boot sector, and then FSInfo */

/* Of the mounted geometry, into a page of zeros. */
void fat_boot_encode(const struct fat *fs, uint8_t *bytes);
void fat_info_encode(const struct fat *fs, uint8_t *bytes);

/* Takes the geometry of a volume that starts at page `start`. False if it cannot be one. */
bool fat_boot_decode(struct fat *fs, const uint8_t *bytes, uint32_t start);

/* Takes the hints. False if the page is not FSInfo. */
bool fat_info_decode(struct fat *fs, const uint8_t *bytes);

/* The first page of an MBR's first FAT32 partition, or NO_PAGE. */
uint32_t fat_find_partition(const uint8_t *bytes);

/* Writes FSInfo if it has changed, and the buffer. */
void fat_flush(struct fat *fs);

#endif
