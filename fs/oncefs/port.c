#include "port.h"

#define CHUNK 32

void once_fail(struct oncefs *fs, int error)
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
    return block * fs->block_size + offset;
}

uint32_t once_align(const struct oncefs *fs, uint32_t size)
{
    uint32_t mask = fs->flash->word_size - 1;
    return (size + mask) & ~mask;
}

/* A block may be several units, and the port takes one at a time. */
static uint32_t within_unit(const struct flash *flash, uint32_t address, uint32_t size)
{
    uint32_t left = flash->unit_size - address % flash->unit_size;
    return ONCE_MIN(size, left);
}

void once_read(struct oncefs *fs, uint32_t address, void *data, uint32_t size)
{
    const struct flash *flash = fs->flash;
    for (uint8_t *to = data; size > 0;) {
        uint32_t part = within_unit(flash, address, size);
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
    fs->unreadable = false;
    for (uint32_t done = 0; done < size; done += CHUNK) {
        uint32_t part = ONCE_MIN(CHUNK, size - done);
        once_read(fs, address + done, found, part);
        bool same = expected ? memcmp(found, expected + done, part) == 0
                             : found[0] == UINT8_MAX && memcmp(found, found + 1, part - 1) == 0;
        if (!same) {
            return false;
        }
    }
    return !fs->unreadable;
}

bool once_is_blank(struct oncefs *fs, uint32_t address, uint32_t size)
{
    return holds(fs, address, size, NULL);
}

void once_program(struct oncefs *fs, uint32_t size)
{
    const struct flash *flash = fs->flash;
    for (const uint8_t *from = fs->buffer; size > 0 && !fs->error;) {
        uint32_t part = within_unit(flash, fs->out, size);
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

void once_announce(const struct oncefs *fs, enum flash_activity activity)
{
    if (fs->flash->announce) {
        fs->flash->announce(fs->flash->context, activity);
    }
}
