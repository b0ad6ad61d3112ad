#include "buffer.h"

int tefs_fail(struct tefs *fs, enum tefs_error error)
{
    if (!fs->error) {
        fs->error = (int8_t)error;
    }
    return fs->error;
}

int tefs_buffer_flush(struct tefs *fs)
{
    const struct card *card = fs->config.card;
    if (fs->dirty && !fs->error &&
        card->write(card->context, fs->buffered, fs->config.buffer,
                    (enum flash_content)fs->content)) {
        tefs_fail(fs, TEFS_ERR_IO);
    }
    fs->dirty = false;
    return fs->error;
}

const uint8_t *tefs_buffer_read(struct tefs *fs, uint32_t page)
{
    if (page != fs->buffered) {
        const struct card *card = fs->config.card;
        if (!tefs_buffer_flush(fs) && card->read(card->context, page, fs->config.buffer)) {
            tefs_fail(fs, TEFS_ERR_IO);
        }
        fs->buffered = page;
    }
    return fs->config.buffer;
}

uint8_t *tefs_buffer_change(struct tefs *fs, uint32_t page, enum flash_content content)
{
    tefs_buffer_read(fs, page);
    fs->dirty = true;
    fs->content = (uint8_t)content;
    return fs->config.buffer;
}

uint8_t *tefs_buffer_replace(struct tefs *fs, uint32_t page, enum flash_content content)
{
    if (page != fs->buffered) {
        tefs_buffer_flush(fs);
        fs->buffered = page;
    }
    memset(fs->config.buffer, 0, PAGE_BYTES(fs));
    return tefs_buffer_change(fs, page, content);
}
