#include "log.h"

void once_log_start(struct oncefs *fs, const struct oncefs_tag *tag)
{
    if (!fs->error) {
        fs->torn = true;
        once_label(fs, tag->kind < ONCE_NAME    ? FLASH_PAYLOAD
                       : tag->kind <= ONCE_NODE ? FLASH_INDEX
                                                : FLASH_LOG);
        once_start(fs, &fs->tail, tag);
    }
}

void once_log_finish(struct oncefs *fs, const struct oncefs_item *root)
{
    once_finish(fs);
    if (fs->tail.tag.kind == ONCE_CLOSE) {
        once_mark(fs); /* any trace of it shows that the entry is firm */
    }
    if (!fs->error) {
        fs->torn = false;
        if (fs->written < INT32_MAX) {
            fs->written += fs->tail.tag.length + ONCE_MIN_OVERHEAD;
        }
        once_apply(fs, root);
    }
}

void once_log(struct oncefs *fs, const struct oncefs_tag *tag, const void *payload)
{
    once_log_start(fs, tag);
    once_add(fs, payload, tag->length);
    once_log_finish(fs, payload);
}

/*
 * ONCE_OPEN is always the same bytes. If a cut left it looking blank, writing it again makes those
 * very cells firm, where any other entry would inherit weak bits.
 */
void once_log_phase(struct oncefs *fs, enum once_kind kind)
{
    const struct oncefs_tag tag = {.kind = (uint8_t)kind};
    enum once_phase phase = kind == ONCE_OPEN ? ONCE_WRITING : ONCE_CLOSED;
    once_heal(fs);
    if (fs->phase != phase) {
        once_fail(fs, fs->flash->program ? 0 : ONCEFS_ERR_IO);
        once_make_room(fs, &tag, 0);
        once_log(fs, &tag, NULL);
    }
    if (!fs->error) {
        fs->phase = (uint8_t)phase;
    }
}
