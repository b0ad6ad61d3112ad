/*
 * The only code that calls the port.
 *
 * The first failure stays in `fs->error`. From then on nothing reaches the flash and all of it
 * reads as erased, so a caller need only look at the end.
 */
#ifndef RTFS_PORT_H
#define RTFS_PORT_H

#include <string.h>

#include "rtfs.h"

#define WORD   2
#define ERASED 0xFFFFU

#define DATA_CHUNK 256 /* the most bytes that pass through the stack in one operation */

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

static inline uint32_t least(uint32_t a, uint32_t b)
{
    return a < b ? a : b;
}

static inline uint32_t divide_up(uint32_t value, uint32_t by)
{
    return value / by + (value % by != 0);
}

/* What a call returns: a failure outranks the result that it led to. */
static inline int outcome(const struct rtfs *fs, int result)
{
    return fs->error ? fs->error : result;
}

void rtfs_fail(struct rtfs *fs, enum rtfs_error error);

void rtfs_fetch(struct rtfs *fs, uint32_t address, void *data, uint32_t size);
void rtfs_program(struct rtfs *fs, uint32_t address, const void *data, uint32_t size,
                  enum flash_content content);
void rtfs_program_word(struct rtfs *fs, uint32_t address, uint32_t word,
                       enum flash_content content);
void rtfs_erase(struct rtfs *fs, uint16_t unit);
void rtfs_announce(const struct rtfs *fs, enum flash_activity activity);

#endif
