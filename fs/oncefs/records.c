/*
 * Record files and rings. A record's key is its number. In a ring it is a slot below `keep`, so the
 * newest record replaces the oldest, and keys stay short.
 */
#include "call.h"

/* Sets `fs->extent`. It lasts until the next entry, so reading in order keeps its leaf. */
static void measure(struct oncefs *fs, const struct oncefs_file *file)
{
    if (fs->measured != file->id) {
        fs->extent.end = once_file_end(fs, file, file->type - 1U < ONCEFS_TYPE_RING);
        fs->extent.base = 0;
        fs->wrapped =
            file->type == ONCEFS_TYPE_RING && once_value(fs, file->id, ONCE_BASE, &fs->extent.base);
        fs->measured = fs->error ? 0 : file->id;
    }
}

/* ONCE_NO_KEY if no record can have that number. */
static ONCE_APART uint32_t key_of(const struct oncefs *fs, const struct oncefs_file *file,
                                  uint32_t number)
{
    uint32_t key = number - fs->extent.base;
    if (key < fs->extent.end) {
        return key;
    }
    key += file->keep;
    return fs->wrapped && key >= fs->extent.end && key < file->keep ? key : ONCE_NO_KEY;
}

int oncefs_record_span(struct oncefs *fs, const struct oncefs_file *file, struct oncefs_span *span)
{
    measure(fs, file);
    span->end = fs->extent.base + fs->extent.end;
    span->first = fs->wrapped ? span->end - file->keep
                  : span->end ? once_next_key(fs, file->id, 0)
                              : 0;
    return once_result(fs, 0);
}

int32_t oncefs_record_read(struct oncefs *fs, const struct oncefs_file *file, uint32_t number,
                           void *data, uint32_t size)
{
    measure(fs, file);
    if (once_locate(fs, file->id, key_of(fs, file, number), size ? data : fs, size) != ONCE_GOOD) {
        once_fail(fs, ONCEFS_ERR_NOENT);
    }
    return once_result(fs, fs->read.tag.length);
}

/* The charge of the record that has a key, or 0. A damaged one can still be replaced. */
static uint32_t charge_at(struct oncefs *fs, unsigned id, uint32_t key)
{
    enum once_verdict verdict = once_locate(fs, id, key, NULL, 0);
    if (verdict == ONCE_NONE) {
        once_fail(fs, ONCEFS_ERR_NOENT);
    }
    return verdict == ONCE_GOOD ? once_charge(fs, &fs->read.tag) : 0;
}

static int store(struct oncefs *fs, const struct oncefs_file *file, const uint32_t *number,
                 const void *data, uint32_t size)
{
    int result = 0;
    do {
        bool ring = file->type == ONCEFS_TYPE_RING;
        measure(fs, file);
        once_fail(fs, size > (uint32_t)oncefs_max_record(fs) ? ONCEFS_ERR_FBIG : 0);
        if (ring && fs->extent.end >= file->keep) {
            once_note(fs, ONCE_LAST(ONCE_VALUE, file->id), ONCE_BASE, fs->extent.base + file->keep);
            measure(fs, file);
        }
        struct oncefs_tag tag = {fs->extent.end,  0,     file->id, (uint16_t)size,
                                 ONCE_ADD + ring, false, 0};
        if (number) {
            tag.kind = ONCE_SET;
            tag.key = key_of(fs, file, *number);
        }
        if (number || fs->wrapped) {
            tag.was = charge_at(fs, file->id, tag.key);
            tag.was = tag.was == once_charge(fs, &tag) ? ONCE_SAME : tag.was;
        }
        once_fail(fs, tag.key >= ONCE_BASE ? ONCEFS_ERR_FBIG : 0);
        once_change(fs, &tag, data);
    } while ((result = once_outcome(fs)) == ONCE_REPEAT);
    return result;
}

int oncefs_record_add(struct oncefs *fs, const struct oncefs_file *file, const void *data,
                      uint32_t size)
{
    return store(fs, file, NULL, data, size);
}

int oncefs_record_update(struct oncefs *fs, const struct oncefs_file *file, uint32_t number,
                         const void *data, uint32_t size)
{
    return store(fs, file, &number, data, size);
}

/* The key after the last record before `number`. The index leads only forwards, so this bisects. */
static uint32_t end_before(struct oncefs *fs, unsigned id, uint32_t number)
{
    uint32_t low = 0;
    for (uint32_t high = number; low < high;) {
        uint32_t middle = low + (high - low) / 2;
        uint32_t next = once_next_key(fs, id, middle);
        if (next < number) {
            low = next + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

int oncefs_record_delete(struct oncefs *fs, const struct oncefs_file *file, uint32_t number)
{
    int result = 0;
    do {
        uint32_t end = once_file_end(fs, file, file->type == ONCEFS_TYPE_RECORDS);
        uint32_t charge = charge_at(fs, file->id, number);
        if (number + 1 == end) {
            once_note(fs, ONCE_THEN(ONCE_VALUE, file->id), ONCE_END,
                      end_before(fs, file->id, number));
        }
        once_note(fs, ONCE_LAST(ONCE_DROP, file->id), number, charge);
    } while ((result = once_outcome(fs)) == ONCE_REPEAT);
    return result;
}
