/* The paper's flash controller: the port with our error codes, and how numbers are stored. */
#ifndef RIFFS_PORT_H
#define RIFFS_PORT_H

#include "riffs.h"

#define RIFFS_NONE  UINT32_MAX /* no sector, or no node */
#define RIFFS_CHUNK 128        /* bytes of stack for a copy or a search */

static inline uint32_t riffs_min(uint32_t a, uint32_t b)
{
    return a < b ? a : b;
}

/* Little-endian, of up to four bytes. */
static inline uint32_t riffs_get(const uint8_t *bytes, unsigned size)
{
    uint32_t value = 0;
    while (size--) {
        value = value << 8 | bytes[size];
    }
    return value;
}

static inline void riffs_put(uint8_t *bytes, unsigned size, uint32_t value)
{
    for (unsigned i = 0; i < size; i++) {
        bytes[i] = (uint8_t)(value >> 8 * i);
    }
}

static inline uint32_t riffs_address(const struct riffs *fs, uint32_t sector, uint32_t offset)
{
    return sector * fs->flash->unit_size + offset;
}

static inline uint32_t riffs_sector_of(const struct riffs *fs, uint32_t address)
{
    return address / fs->flash->unit_size;
}

static inline int riffs_port_read(const struct riffs *fs, uint32_t address, void *data,
                                  uint32_t size)
{
    return fs->flash->read(fs->flash->context, address, data, size) ? RIFFS_ERR_IO : 0;
}

static inline int riffs_port_program(const struct riffs *fs, uint32_t address, const void *data,
                                     uint32_t size, enum flash_content content)
{
    return fs->flash->program(fs->flash->context, address, data, size, content) ? RIFFS_ERR_IO : 0;
}

static inline int riffs_port_erase(const struct riffs *fs, uint32_t sector)
{
    return fs->flash->erase(fs->flash->context, sector) ? RIFFS_ERR_IO : 0;
}

/* Ends a public call. After these errors the RAM may no longer describe the flash. */
static inline int32_t riffs_finish(struct riffs *fs, int32_t result)
{
    if (result == RIFFS_ERR_IO || result == RIFFS_ERR_CORRUPT) {
        fs->mounted = false;
    }
    return result;
}

int riffs_port_copy(const struct riffs *fs, uint32_t to, uint32_t from, uint32_t size);

/* Returns how many of these bytes are left when the erased ones at their end are taken off. */
int32_t riffs_port_used(const struct riffs *fs, uint32_t address, uint32_t size);

bool riffs_is_erased(const uint8_t *bytes, uint32_t size);

/* The CRC-32 of zlib and Ethernet. */
uint32_t riffs_crc(const void *data, uint32_t size);

#endif
