#include "port.h"

#define CHUNK 32

ONCE_APART void once_fail(struct oncefs *fs, int error)
{
    if (!fs->error) {
        fs->error = error;
    }
}

int32_t once_result(struct oncefs *fs, int32_t result)
{
    int error = fs->error;
    fs->error = 0;
    return error ? error : result;
}

uint32_t once_address(const struct oncefs *fs, unsigned block, uint32_t offset)
{
    return block * ONCE_BLOCK_SIZE(fs) + offset;
}

/* A block may be several units, and the port takes one at a time. */
static uint32_t within_unit(const struct oncefs *fs, uint32_t address, uint32_t size)
{
    uint32_t left = ONCE_UNIT_SIZE(fs) - address % ONCE_UNIT_SIZE(fs);
    return ONCE_MIN(size, left);
}

void once_read(struct oncefs *fs, uint32_t address, void *data, uint32_t size)
{
    const struct flash *flash = fs->flash;
    for (uint8_t *to = data; size > 0;) {
        uint32_t part = within_unit(fs, address, size);
        int result = flash->read(flash->context, address, to, part);
        if (result == FLASH_UNREADABLE) {
            fs->unreadable = true;
        } else if (result != 0) {
            once_fail(fs, ONCEFS_ERR_IO);
        }
        address += part;
        to += part;
        size -= part;
    }
}

/* With no `expected`, whether the range is blank. */
static bool holds(struct oncefs *fs, uint32_t address, uint32_t size, const uint8_t *expected)
{
    uint8_t found[CHUNK];
    unsigned wrong = 0;
    fs->unreadable = false;
    for (uint32_t i = 0; i < size; i++) {
        if (i % CHUNK == 0) {
            once_read(fs, address + i, found, ONCE_MIN(CHUNK, size - i));
        }
        wrong |= found[i % CHUNK] ^ (expected ? expected[i] : UINT8_MAX);
    }
    return (wrong | fs->unreadable) == 0;
}

ONCE_APART bool once_is_blank(struct oncefs *fs, uint32_t address, uint32_t size)
{
    return holds(fs, address, size, NULL);
}

void once_program(struct oncefs *fs, uint32_t size)
{
    const struct flash *flash = fs->flash;
    for (const uint8_t *from = fs->buffer.bytes; size > 0 && !fs->error;) {
        uint32_t part = within_unit(fs, fs->out, size);
        if (flash->program(flash->context, fs->out, from, part, (enum flash_content)fs->content) ||
            !holds(fs, fs->out, part, from)) {
            once_fail(fs, ONCE_WORN);
        }
        fs->out += part;
        from += part;
        size -= part;
    }
    fs->fill = 0;
}
