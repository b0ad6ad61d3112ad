/*
 * The bottom layer: the one page buffer, and little-endian fields.
 *
 * A fatal error is sticky. It is kept in `fs->error`, and from then on the card is not touched and
 * the buffer may hold anything. Code above need only test for it where a loop might be long.
 *
 * A changed page is written when another is needed, so pages reach the card in the order in which
 * they were changed. A pointer into the buffer lasts until the next page is asked for.
 */
#ifndef TEFS_BUFFER_H
#define TEFS_BUFFER_H

#include <string.h>

#include "tefs.h"

#define PAGE_BYTES(fs) ((uint32_t)1 << (fs)->page_bits)
#define NO_PAGE        UINT32_MAX

static inline uint32_t low_bits(uint32_t value, unsigned bits)
{
    return value & (((uint32_t)1 << bits) - 1);
}

static inline uint32_t least(uint32_t a, uint32_t b)
{
    return a < b ? a : b;
}

/* A field has 2 or 4 bytes. */
static inline uint32_t get_field(const uint8_t *bytes, unsigned size)
{
    const uint32_t low = bytes[0] | (uint32_t)bytes[1] << 8;
    return size == 2 ? low : low | (uint32_t)bytes[2] << 16 | (uint32_t)bytes[3] << 24;
}

static inline void put_field(uint8_t *bytes, unsigned size, uint32_t value)
{
    for (unsigned i = 0; i < size; i++) {
        bytes[i] = (uint8_t)(value >> 8 * i);
    }
}

/* Records a fatal error, unless there is one already, and returns the one that stands. */
int tefs_fail(struct tefs *fs, enum tefs_error error);

/* What a call returns: a fatal error outranks its own result. */
static inline int outcome(const struct tefs *fs, int result)
{
    return fs->error ? fs->error : result;
}

const uint8_t *tefs_buffer_read(struct tefs *fs, uint32_t page);
uint8_t *tefs_buffer_change(struct tefs *fs, uint32_t page, enum flash_content content);

/* Gives zeros in place of a page whose old bytes do not matter, without reading it. */
uint8_t *tefs_buffer_replace(struct tefs *fs, uint32_t page, enum flash_content content);

int tefs_buffer_flush(struct tefs *fs);

#endif
