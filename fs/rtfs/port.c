#include "port.h"

void rtfs_fail(struct rtfs *fs, enum rtfs_error error)
{
    if (!fs->error) {
        fs->error = (int8_t)error;
    }
}

void rtfs_fetch(struct rtfs *fs, uint32_t address, void *data, uint32_t size)
{
    if (fs->error || fs->flash->read(fs->flash->context, address, data, size)) {
        rtfs_fail(fs, RTFS_ERR_IO);
        memset(data, 0xFF, size);
    }
}

void rtfs_program(struct rtfs *fs, uint32_t address, const void *data, uint32_t size,
                  enum flash_content content)
{
    if (fs->error || fs->flash->program(fs->flash->context, address, data, size, content)) {
        rtfs_fail(fs, RTFS_ERR_IO);
    }
}

void rtfs_program_word(struct rtfs *fs, uint32_t address, uint32_t word, enum flash_content content)
{
    uint8_t bytes[WORD];
    put16(bytes, word);
    rtfs_program(fs, address, bytes, sizeof bytes, content);
}

void rtfs_erase(struct rtfs *fs, uint16_t unit)
{
    if (fs->error || fs->flash->erase(fs->flash->context, unit)) {
        rtfs_fail(fs, RTFS_ERR_IO);
    }
}

void rtfs_announce(const struct rtfs *fs, enum flash_activity activity)
{
    if (fs->flash->announce) {
        fs->flash->announce(fs->flash->context, activity);
    }
}
