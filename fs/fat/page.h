/*
 * The one page buffer, and the only code that calls the port.
 *
 * The first failure stays in `fs->error`. From then on nothing reaches the card and every page
 * reads as zeros, so a caller need only look at the end.
 */
#ifndef FAT_PAGE_H
#define FAT_PAGE_H

#include <string.h>

#include "fat.h"

#define NO_PAGE 0xFFFFFFFFUL

static inline uint16_t get16(const uint8_t *bytes)
{
    return (uint16_t)(bytes[0] | (unsigned)bytes[1] << 8);
}

static inline uint32_t get32(const uint8_t *bytes)
{
    return get16(bytes) | (uint32_t)get16(bytes + 2) << 16;
}

static inline void put16(uint8_t *bytes, uint32_t value)
{
    bytes[0] = (uint8_t)value;
    bytes[1] = (uint8_t)(value >> 8);
}

static inline void put32(uint8_t *bytes, uint32_t value)
{
    put16(bytes, value);
    put16(bytes + 2, value >> 16);
}

static inline uint32_t page_size(const struct fat *fs)
{
    return (uint32_t)1 << fs->page_shift;
}

/* What a call returns: a failure outranks the result that it led to. */
static inline int outcome(const struct fat *fs, int result)
{
    return fs->error ? fs->error : result;
}

void fat_fail(struct fat *fs, enum fat_error error);

/* Each returns the buffer, which holds that page until the next of them. `blank` reads nothing. */
const uint8_t *fat_page_view(struct fat *fs, uint32_t page);
uint8_t *fat_page_edit(struct fat *fs, uint32_t page, enum flash_content content);
uint8_t *fat_page_blank(struct fat *fs, uint32_t page, enum flash_content content);

/* A page of the FAT is written to each copy. */
void fat_page_flush(struct fat *fs);

/* These go past the buffer, and keep it true. */
void fat_page_read(struct fat *fs, uint32_t page, uint8_t *data);
void fat_page_write(struct fat *fs, uint32_t page, const uint8_t *data);

#endif
