#include "data.h"

static uint32_t address_of(struct tefs_file *file, uint32_t page)
{
    const unsigned bits = file->fs->cluster_bits;
    return tefs_index_find(file, page >> bits) + low_bits(page, bits);
}

static enum flash_content content_of(const struct tefs_file *file)
{
    return file == &file->fs->hashes || file == &file->fs->entries ? FLASH_INDEX : FLASH_PAYLOAD;
}

const uint8_t *tefs_data_read(struct tefs_file *file, uint32_t page)
{
    return tefs_buffer_read(file->fs, address_of(file, page));
}

uint8_t *tefs_data_amend(struct tefs_file *file, uint32_t page)
{
    return tefs_buffer_change(file->fs, address_of(file, page), content_of(file));
}

int tefs_data_change(struct tefs_file *file, uint32_t page, uint32_t offset, uint32_t size,
                     uint8_t **bytes)
{
    struct tefs *fs = file->fs;
    const bool is_new = page == file->end_page && !file->end_byte;
    if (is_new && page >> fs->cluster_bits == tefs_index_clusters(file)) {
        const int error = tefs_index_extend(file);
        if (error) {
            return error;
        }
    }
    *bytes = offset + (is_new || size == PAGE_BYTES(fs)
                           ? tefs_buffer_replace(fs, address_of(file, page), content_of(file))
                           : tefs_data_amend(file, page));

    const uint32_t end = offset + size;
    if (is_past_end(file, page, end)) {
        file->end_page = page + (end >> fs->page_bits);
        file->end_byte = (uint16_t)low_bits(end, fs->page_bits);
        file->grown = true;
    }
    return fs->error;
}
