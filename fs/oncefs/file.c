/*
 * Files of bytes. Each append is stored as pieces, and an overwrite rewrites whole pieces, so it
 * changes no charge.
 */
#include "call.h"

/* The end of a block is not worth a piece of its own if it is shorter. */
#define LEAST_ROOM 48U

static uint32_t size_of(struct oncefs *fs, const struct oncefs_file *file)
{
    return once_file_end(fs, file, file->type == ONCEFS_TYPE_REG);
}

int32_t oncefs_file_size(struct oncefs *fs, const struct oncefs_file *file)
{
    return once_result(fs, (int32_t)size_of(fs, file));
}

/* Puts `fs->read` on the piece that holds a byte, and returns how many it has from there on. */
static uint32_t get_piece(struct oncefs *fs, unsigned id, uint32_t offset, void *data,
                          uint32_t size)
{
    if (!once_get(fs, id, offset, data, size)) {
        once_fail(fs, ONCEFS_ERR_CORRUPT);
    }
    return fs->read.tag.key + fs->read.tag.length - offset;
}

int32_t oncefs_file_read(struct oncefs *fs, struct oncefs_file *file, void *data, uint32_t size)
{
    uint32_t done = 0;

    /* The size is in the last leaf, so it is looked up only where the pieces end. */
    while (done < size && file->type == ONCEFS_TYPE_REG &&
           once_get(fs, file->id, file->position + done, (uint8_t *)data + done, size - done)) {
        done = fs->read.tag.key + fs->read.tag.length - file->position;
    }
    if (done >= size) {
        done = size;
    } else if (size_of(fs, file) > file->position + done) {
        once_fail(fs, ONCEFS_ERR_CORRUPT);
    }
    file->position += fs->error ? 0 : done;
    return once_result(fs, (int32_t)done);
}

/* Writes the piece of `tag` again, with `size` new bytes at `offset` in the file. */
static void rewrite(struct oncefs *fs, struct oncefs_tag *tag, uint32_t offset, const void *data,
                    uint32_t size)
{
    uint32_t before = offset - tag->key;
    once_reserve(fs, tag);
    get_piece(fs, tag->file, tag->key, NULL, 0);
    if (!fs->error) {
        once_log_start(fs, tag);
        once_copy(fs, &fs->read, 0, before);
        once_add(fs, data, size);
        once_copy(fs, &fs->read, before + size, tag->length - before - size);
        once_log_finish(fs, NULL);
    }
}

/* Pieces end at multiples of their size where they can, so that reads seldom take part of one. */
static ONCE_APART uint32_t fit_piece(const struct oncefs *fs, const struct oncefs_tag *empty,
                                     uint32_t size)
{
    uint32_t piece = once_piece_size(fs);
    uint32_t room = fs->block_size - fs->tail.at;
    if (size > piece) {
        size = piece - empty->key % piece;
    }
    if (size >= ONCE_LEAST_SPLIT && room >= LEAST_ROOM + fs->flash->word_size) {
        room -= once_size(fs, &fs->tail, empty);
        size = ONCE_MIN(size, room);
    }
    return size;
}

int32_t oncefs_file_write(struct oncefs *fs, struct oncefs_file *file, const void *data,
                          uint32_t size)
{
    uint32_t at = 0;
    do {
        uint32_t end = size_of(fs, file);
        at = file->flags & ONCEFS_O_APPEND ? end : file->position;
        once_fail(fs, at > end ? ONCEFS_ERR_INVAL : 0);
        if (size > end - at &&
            (size > INT32_MAX ||
             (int32_t)(size - (end - at)) >
                 once_capacity(fs) - (int32_t)ONCE_MIN(fs->work.used, INT32_MAX))) {
            once_fail(fs, ONCEFS_ERR_NOSPC);
        }
        for (uint32_t done = 0, part = 0; done < size && !fs->error; done += part, at += part) {
            const uint8_t *bytes = (const uint8_t *)data + done;
            struct oncefs_tag tag = {.key = at, .file = file->id, .kind = ONCE_BYTES};
            if (at < end) {
                part = get_piece(fs, file->id, at, NULL, 0);
                part = ONCE_MIN(part, size - done);
                tag = fs->read.tag;
                tag.was = ONCE_SAME;
                tag.more = done + part < size;
                rewrite(fs, &tag, at, bytes, part);
            } else {
                part = fit_piece(fs, &tag, size - done);
                tag.length = (uint16_t)part;
                tag.more = done + part < size;
                once_change(fs, &tag, bytes);
            }
        }
    } while (once_again(fs));
    if (!fs->error) {
        file->position = at;
    }
    return once_result(fs, (int32_t)size);
}

int oncefs_file_truncate(struct oncefs *fs, const struct oncefs_file *file, uint32_t size)
{
    do {
        uint32_t end = size_of(fs, file);
        if (size >= end) {
            once_fail(fs, size > end ? ONCEFS_ERR_INVAL : 0);
            continue;
        }
        uint32_t freed = once_charges(fs, file->id, size);
        if (size > 0 && get_piece(fs, file->id, size - 1, NULL, 0) > 1) {
            struct oncefs_tag tag = fs->read.tag;
            tag.was = once_charge(fs, &tag);
            tag.length = (uint16_t)(size - tag.key);
            tag.more = true;
            freed -= tag.was;
            rewrite(fs, &tag, size, NULL, 0);
        }
        once_note(fs, ONCE_CUT, file->id, size, freed);
        once_note(fs, ONCE_VALUE + ONCE_LAST, file->id, ONCE_END, size);
    } while (once_again(fs));
    return once_result(fs, 0);
}
