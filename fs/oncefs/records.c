/*
 * Record files and rings. A record's key is its number. In a ring it is a slot below `keep`, so the
 * newest record replaces the oldest, and keys stay short.
 */
#include "call.h"

/* What a file's values say. */
struct extent {
    uint32_t end;  /* the key after the newest record's */
    uint32_t base; /* the number in key 0 */
    bool wrapped;
};

static void measure(struct oncefs *fs, const struct oncefs_file *file, struct extent *extent)
{
    bool ring = file->type == ONCEFS_TYPE_RING;
    extent->end = once_file_end(fs, file, ring || file->type == ONCEFS_TYPE_RECORDS);
    extent->base = 0;
    extent->wrapped = ring && once_value(fs, file->id, ONCE_BASE, &extent->base);
}

/* ONCE_NO_KEY if no record can have that number. */
static uint32_t key_of(const struct oncefs_file *file, const struct extent *extent, uint32_t number)
{
    uint32_t key = number - extent->base;
    if (key < extent->end) {
        return key;
    }
    key += file->keep;
    return extent->wrapped && key >= extent->end && key < file->keep ? key : ONCE_NO_KEY;
}

int oncefs_record_span(struct oncefs *fs, const struct oncefs_file *file, struct oncefs_span *span)
{
    struct extent extent;
    measure(fs, file, &extent);
    span->end = extent.base + extent.end;
    span->first = extent.wrapped ? span->end - file->keep
                  : extent.end   ? once_next_key(fs, file->id, 0)
                                 : 0;
    return once_result(fs, 0);
}

int32_t oncefs_record_read(struct oncefs *fs, const struct oncefs_file *file, uint32_t number,
                           void *data, uint32_t size)
{
    struct extent extent;
    measure(fs, file, &extent);
    if (!once_get(fs, file->id, key_of(file, &extent, number), data, size)) {
        once_fail(fs, ONCEFS_ERR_NOENT);
    }
    return once_result(fs, fs->read.tag.length);
}

/* The charge of the record that has a key, or 0. A damaged one can still be replaced. */
static uint32_t charge_at(struct oncefs *fs, unsigned id, uint32_t key)
{
    enum once_verdict verdict = once_locate(fs, id, key, NULL);
    if (verdict == ONCE_NONE) {
        once_fail(fs, ONCEFS_ERR_NOENT);
    }
    return verdict == ONCE_GOOD ? once_charge(fs, &fs->read.tag) : 0;
}

static int store(struct oncefs *fs, const struct oncefs_file *file, const uint32_t *number,
                 const void *data, uint32_t size)
{
    do {
        struct extent extent;
        measure(fs, file, &extent);
        struct oncefs_tag tag = {extent.end, 0, file->id, (uint16_t)size, ONCE_ADD, false, 0};
        if (size > (uint32_t)oncefs_max_record(fs) || (!number && extent.end >= ONCE_BASE)) {
            once_fail(fs, ONCEFS_ERR_FBIG);
        }
        bool wraps = false;
        if (number) {
            tag.kind = ONCE_SET;
            tag.key = key_of(file, &extent, *number);
        } else if (file->type == ONCEFS_TYPE_RING) {
            tag.kind = ONCE_RING;
            wraps = extent.end >= file->keep;
            tag.key = wraps ? 0 : extent.end;
        }
        if (number || wraps || extent.wrapped) {
            tag.was = charge_at(fs, file->id, tag.key);
            tag.was = tag.was == once_charge(fs, &tag) ? ONCE_SAME : tag.was;
        }
        if (wraps) {
            once_note(fs, ONCE_VALUE, file->id, ONCE_BASE, extent.base + file->keep);
        }
        once_change(fs, &tag, data);
    } while (once_again(fs));
    return once_result(fs, 0);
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
static ONCE_APART uint32_t end_before(struct oncefs *fs, unsigned id, uint32_t number)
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
    do {
        uint32_t end = once_file_end(fs, file, file->type == ONCEFS_TYPE_RECORDS);
        uint32_t charge = charge_at(fs, file->id, number);
        if (number + 1 == end) {
            once_note(fs, ONCE_VALUE, file->id, ONCE_END, end_before(fs, file->id, number));
        }
        once_note(fs, ONCE_DROP + ONCE_LAST, file->id, number, charge);
    } while (once_again(fs));
    return once_result(fs, 0);
}
