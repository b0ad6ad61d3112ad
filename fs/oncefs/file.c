/*
 * Files of bytes. Each append is stored as pieces, and an overwrite rewrites whole pieces, so it
 * changes no charge.
 */
#include "call.h"

/* The end of a block is not worth a piece of its own if it is shorter. */
#define LEAST_ROOM 32U

static uint32_t size_of(struct oncefs *fs, const struct oncefs_file *file)
{
    return once_file_end(fs, file, file->type == ONCEFS_TYPE_REG);
}

int32_t oncefs_file_size(struct oncefs *fs, const struct oncefs_file *file)
{
    return once_result(fs, (int32_t)size_of(fs, file));
}

/* Puts `fs->read` on the piece that holds a byte, and returns how many it has from there on. */
static uint32_t get_piece(struct oncefs *fs, unsigned id, uint32_t offset)
{
    if (once_locate(fs, id, offset, fs, 0) != ONCE_GOOD || fs->read.tag.kind != ONCE_BYTES) {
        once_fail(fs, ONCEFS_ERR_CORRUPT);
    }
    return fs->read.tag.key + fs->read.tag.length - offset;
}

int32_t oncefs_file_read(struct oncefs *fs, struct oncefs_file *file, void *data, uint32_t size)
{
    uint32_t done = 0;

    /* The size is in the last leaf, so it is looked up only where the pieces end. */
    while (done < size && file->type == ONCEFS_TYPE_REG &&
           once_locate(fs, file->id, file->position + done, (uint8_t *)data + done, size - done) ==
               ONCE_GOOD) {
        done = fs->read.tag.key + once_keys(&fs->read.tag) - file->position;
    }
    if (done >= size) {
        done = size;
    } else if (size_of(fs, file) > file->position + done) {
        once_fail(fs, ONCEFS_ERR_CORRUPT);
    }
    if (!fs->error) {
        file->position += done;
    }
    return once_result(fs, (int32_t)done);
}

/* Writes a piece that has `size` new bytes at `offset` in the file. Any others are the old one's.
 */
static void put_piece(struct oncefs *fs, struct oncefs_tag *tag, uint32_t offset, const void *data,
                      uint32_t size)
{
    uint32_t before = offset - tag->key;
    once_reserve(fs, tag);
    if (tag->was != 0) {
        get_piece(fs, tag->file, tag->key);
    }
    once_log_start(fs, tag);
    once_copy(fs, &fs->read, 0, before);
    once_add(fs, data, size);
    once_copy(fs, &fs->read, before + size, tag->length - before - size);
    once_log_finish(fs, NULL);
}

/* Pieces end at multiples of their size where they can, so that reads seldom take part of one. */
static uint32_t fit_piece(const struct oncefs *fs, uint32_t offset, uint32_t size)
{
    uint32_t room = ONCE_BLOCK_SIZE(fs) - fs->tail.at - ONCE_MAX_OVERHEAD;
    if (size > ONCE_PIECE) {
        size = ONCE_PIECE - offset % ONCE_PIECE;
    }
    return size >= ONCE_LEAST_SPLIT && room >= LEAST_ROOM ? ONCE_MIN(size, room) : size;
}

int32_t oncefs_file_write(struct oncefs *fs, struct oncefs_file *file, const void *data,
                          uint32_t size)
{
    uint32_t at = 0;
    int result = 0;
    do {
        uint32_t end = size_of(fs, file);
        at = file->flags & ONCEFS_O_APPEND ? end : file->position;
        once_fail(fs, at > end ? ONCEFS_ERR_INVAL : 0);

        /* What cannot fit is not begun. */
        once_fail(fs, size > ONCE_CAPACITY(fs) + ONCE_GRACE(fs) - fs->work.used + end - at
                          ? ONCEFS_ERR_NOSPC
                          : 0);
        for (uint32_t done = 0, part = 0; done < size && !fs->error; done += part, at += part) {
            struct oncefs_tag tag = {at, 0, file->id, 0, ONCE_BYTES, false, 0};
            if (at < end) {
                part = get_piece(fs, file->id, at);
                tag = fs->read.tag;
                tag.was = ONCE_SAME;
            } else {
                part = tag.length = (uint16_t)fit_piece(fs, at, size - done);
            }
            tag.more = part < size - done;
            part = ONCE_MIN(part, size - done);
            put_piece(fs, &tag, at, (const uint8_t *)data + done, part);
        }
    } while ((result = once_outcome(fs)) == ONCE_REPEAT);
    if (result < 0) {
        return result;
    }
    file->position = at;
    return (int32_t)size;
}

int oncefs_file_truncate(struct oncefs *fs, const struct oncefs_file *file, uint32_t size)
{
    int result = 0;
    do {
        once_fail(fs, size > size_of(fs, file) ? ONCEFS_ERR_INVAL : 0);
        uint32_t freed = once_charges(fs, file->id, size);
        if (size > 0 && get_piece(fs, file->id, size - 1) > 1) {
            struct oncefs_tag tag = fs->read.tag;
            tag.was = once_charge(fs, &tag);
            tag.length = (uint16_t)(size - tag.key);
            tag.more = true;
            freed -= tag.was;
            put_piece(fs, &tag, size, NULL, 0);
        }
        once_note(fs, ONCE_THEN(ONCE_CUT, file->id), size, freed);
        once_note(fs, ONCE_LAST(ONCE_VALUE, file->id), ONCE_END, size);
    } while ((result = once_outcome(fs)) == ONCE_REPEAT);
    return result;
}
