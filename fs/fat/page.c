#include "page.h"

void fat_fail(struct fat *fs, enum fat_error error)
{
    if (!fs->error) {
        fs->error = (int8_t)error;
    }
    fs->buffered = NO_PAGE;
}

static void fetch(struct fat *fs, uint32_t page, uint8_t *data)
{
    if (fs->error || fs->card->read(fs->card->context, page, data)) {
        fat_fail(fs, FAT_ERR_IO);
        memset(data, 0, page_size(fs));
    }
}

static void store(struct fat *fs, uint32_t page, const uint8_t *data, enum flash_content content)
{
    if (fs->error || fs->card->write(fs->card->context, page, data, content)) {
        fat_fail(fs, FAT_ERR_IO);
    }
}

void fat_page_flush(struct fat *fs)
{
    if (!fs->dirty) {
        return;
    }
    uint32_t page = fs->buffered;
    uint8_t copies = page - fs->table_page < fs->table_pages ? fs->tables : 1;
    for (uint8_t copy = 0; copy < copies; copy++) {
        store(fs, page + copy * fs->table_pages, fs->buffer, (enum flash_content)fs->content);
    }
    fs->dirty = false;
}

const uint8_t *fat_page_view(struct fat *fs, uint32_t page)
{
    if (page != fs->buffered) {
        fat_page_flush(fs);
        fs->buffered = page;
        fetch(fs, page, fs->buffer);
    }
    return fs->buffer;
}

static uint8_t *soil(struct fat *fs, enum flash_content content)
{
    fs->dirty = true;
    fs->content = (uint8_t)content;
    return fs->buffer;
}

uint8_t *fat_page_edit(struct fat *fs, uint32_t page, enum flash_content content)
{
    fat_page_view(fs, page);
    return soil(fs, content);
}

uint8_t *fat_page_blank(struct fat *fs, uint32_t page, enum flash_content content)
{
    if (page != fs->buffered) {
        fat_page_flush(fs);
        fs->buffered = page;
    }
    memset(fs->buffer, 0, page_size(fs));
    return soil(fs, content);
}

void fat_page_read(struct fat *fs, uint32_t page, uint8_t *data)
{
    if (page == fs->buffered) {
        memcpy(data, fs->buffer, page_size(fs));
    } else {
        fetch(fs, page, data);
    }
}

void fat_page_write(struct fat *fs, uint32_t page, const uint8_t *data)
{
    if (page == fs->buffered) {
        fs->buffered = NO_PAGE;
        fs->dirty = false;
    }
    store(fs, page, data, FLASH_PAYLOAD);
}
