#include "port.h"

int riffs_port_copy(const struct riffs *fs, uint32_t to, uint32_t from, uint32_t size)
{
    uint8_t chunk[RIFFS_CHUNK];
    int err = 0;
    for (uint32_t done = 0; !err && done < size; done += RIFFS_CHUNK) {
        uint32_t part = riffs_min(size - done, RIFFS_CHUNK);
        err = riffs_port_read(fs, from + done, chunk, part);
        if (!err) {
            err = riffs_port_program(fs, to + done, chunk, part, FLASH_COPY);
        }
    }
    return err;
}

int32_t riffs_port_used(const struct riffs *fs, uint32_t address, uint32_t size)
{
    uint8_t chunk[RIFFS_CHUNK];
    while (size > 0) {
        uint32_t part = riffs_min(size, RIFFS_CHUNK);
        size -= part;
        int err = riffs_port_read(fs, address + size, chunk, part);
        if (err) {
            return err;
        }
        for (; part > 0; part--) {
            if (chunk[part - 1] != 0xFF) {
                return (int32_t)(size + part);
            }
        }
    }
    return 0;
}

bool riffs_is_erased(const uint8_t *bytes, uint32_t size)
{
    while (size > 0 && bytes[size - 1] == 0xFF) {
        size--;
    }
    return size == 0;
}

/* The table holds the remainder of each value of four bits, worked out by the compiler. */
#define CRC_BIT(c)    ((c) >> 1 ^ ((c)&1 ? 0xEDB88320UL : 0))
#define CRC_NIBBLE(c) CRC_BIT(CRC_BIT(CRC_BIT(CRC_BIT(c))))
#define CRC_ROW(c)    CRC_NIBBLE(c), CRC_NIBBLE((c) + 1), CRC_NIBBLE((c) + 2), CRC_NIBBLE((c) + 3)

uint32_t riffs_crc(const void *data, uint32_t size)
{
    static const uint32_t table[16] = {CRC_ROW(0UL), CRC_ROW(4UL), CRC_ROW(8UL), CRC_ROW(12UL)};
    const uint8_t *bytes = data;
    uint32_t crc = UINT32_MAX;
    for (uint32_t i = 0; i < size; i++) {
        crc ^= bytes[i];
        crc = crc >> 4 ^ table[crc & 15];
        crc = crc >> 4 ^ table[crc & 15];
    }
    return ~crc;
}
