#include "port.h"

#define COPY_CHUNK 64

TFFS_COLD void tffs_fail(struct tffs *fs, enum tffs_error error)
{
    if (!fs->error || error == TFFS_ERR_IO) {
        fs->error = (int8_t)error;
    }
}

void tffs_read(struct tffs *fs, uint32_t address, void *data, uint32_t size)
{
    if (fs->shape.flash.read(fs->shape.flash.context, address, data, size)) {
        tffs_fail(fs, TFFS_ERR_IO);
    }
}

uint8_t tffs_read_byte(struct tffs *fs, uint32_t address)
{
    uint8_t byte = 0xFF;
    tffs_read(fs, address, &byte, 1);
    return byte;
}

static bool program(struct tffs *fs, uint32_t address, const void *data, uint32_t size,
                    enum flash_content content)
{
    if (fs->shape.flash.program(fs->shape.flash.context, address, data, size, content)) {
        tffs_fail(fs, TFFS_ERR_IO);
        return false;
    }
    return true;
}

static bool may_write(struct tffs *fs)
{
    if (fs->error) {
        return false;
    }
    fs->wrote = true;
    return true;
}

void tffs_program(struct tffs *fs, uint32_t address, const void *data, uint32_t size,
                  enum flash_content content)
{
    if (may_write(fs)) {
        program(fs, address, data, size, content);
    }
}

void tffs_program_valid(struct tffs *fs, uint32_t address, uint8_t *bytes, uint32_t size,
                        enum flash_content content, uint8_t valid)
{
    if (may_write(fs) && program(fs, address, bytes, size, content)) {
        bytes[0] &= (uint8_t)~valid;
        program(fs, address, bytes, 1, FLASH_FIELD);
    }
}

void tffs_clear_flags(struct tffs *fs, uint32_t address, uint8_t byte, uint8_t flags)
{
    byte &= (uint8_t)~flags;
    tffs_program(fs, address, &byte, 1, FLASH_FIELD);
}

TFFS_NOINLINE void tffs_copy(struct tffs *fs, uint32_t to, uint32_t from, uint32_t size)
{
    uint8_t chunk[COPY_CHUNK];
    while (size && !fs->error) {
        uint32_t part = least(size, sizeof chunk);
        tffs_read(fs, from, chunk, part);
        tffs_program(fs, to, chunk, part, FLASH_COPY);
        to += part;
        from += part;
        size -= part;
    }
}

void tffs_erase(struct tffs *fs, tffs_unit_id physical)
{
    if (!fs->error && fs->shape.flash.erase(fs->shape.flash.context, physical)) {
        fs->error = TFFS_ERR_IO;
    }
}

void tffs_erase_start(struct tffs *fs, tffs_unit_id physical)
{
    if (!fs->error && fs->shape.flash.erase_start(fs->shape.flash.context, physical)) {
        fs->error = TFFS_ERR_IO;
    }
}

bool tffs_erase_poll(struct tffs *fs, bool wait)
{
    const int status = fs->shape.flash.erase_poll(fs->shape.flash.context, wait);
    if (status == FLASH_ERASING && !wait) {
        return false;
    }
    if (status) {
        tffs_fail(fs, TFFS_ERR_IO);
    }
    return true;
}

void tffs_announce(struct tffs *fs, enum flash_activity activity)
{
    if (fs->shape.flash.announce) {
        fs->shape.flash.announce(fs->shape.flash.context, activity);
    }
}
