#include "sim/driver/plain/layouts/segment.h"

#include "sim/driver/plain/layouts/layout.h"
#include "sim/driver/plain/parts/stream.h"

#define HEADER_SALT 0
#define RECORD_RAM  ((ptrdiff_t)sizeof(struct segment_record))

/* ---- The state in RAM ---- */

static uint64_t tag_of(uint32_t size, bool numbered)
{
    return (size == SEGMENT_DELETION ? 0 : (uint64_t)size + 1) << 1 | numbered;
}

static uint32_t payload_of(uint32_t size)
{
    return size == SEGMENT_DELETION ? 0 : size;
}

uint64_t segment_change_bytes(const struct segment *segment, const struct segment_change *change)
{
    bool numbered = change->number != segment->end;
    return (uint64_t)stream_number_bytes(tag_of(change->size, numbered)) +
           (numbered ? stream_number_bytes(change->number) : 0) + payload_of(change->size) +
           STREAM_CHECK_BYTES;
}

struct segment_record segment_at(const struct segment *segment, uint32_t position)
{
    if (segment->index) {
        return g_array_index(segment->index, struct segment_record, position);
    }
    uint32_t tag = stream_number_bytes(tag_of(segment->stride, false));
    uint32_t item = tag + segment->stride + STREAM_CHECK_BYTES;
    return (struct segment_record){position, segment->header_size + position * item + tag,
                                   segment->stride, false};
}

bool segment_find(const struct segment *segment, uint32_t number, uint32_t *position)
{
    uint32_t low = segment->count == segment->end ? MIN(number, segment->count) : 0;
    uint32_t high = segment->count == segment->end ? low : segment->count;
    while (low < high) {
        uint32_t middle = low + (high - low) / 2;
        if (segment_at(segment, middle).number < number) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    *position = low;
    return low < segment->count && segment_at(segment, low).number == number;
}

/* Spells out the places of an indexed segment's records, so that they can change. */
static void leave_stride(struct plain_volume *v, struct segment *segment)
{
    if (!segment->index) {
        GArray *index = g_array_new(FALSE, FALSE, sizeof(struct segment_record));
        for (uint32_t i = 0; i < segment->count; i++) {
            struct segment_record record = segment_at(segment, i);
            g_array_append_val(index, record);
        }
        segment->index = index;
        plain_account(v, RECORD_RAM * segment->count);
    }
    segment->stride = SEGMENT_MIXED;
}

void segment_drop_index(struct plain_volume *v, struct segment *segment)
{
    if (segment->index) {
        plain_account(v, -RECORD_RAM * (ptrdiff_t)segment->index->len);
        g_clear_pointer(&segment->index, g_array_unref);
    }
}

static void forget(struct plain_volume *v, struct segment *segment, uint32_t first, uint32_t count)
{
    for (uint32_t i = first; i < first + count; i++) {
        segment->payload -= segment_at(segment, i).size;
    }
    g_array_remove_range(segment->index, first, count);
    plain_account(v, -RECORD_RAM * (ptrdiff_t)count);
    segment->count -= count;
    segment->end = segment->count ? segment_at(segment, segment->count - 1).number + 1 : 0;
}

void segment_shadow(struct plain_volume *v, struct segment *segment, uint32_t position)
{
    leave_stride(v, segment);
    forget(v, segment, position, segment->count - position);
    segment->shadowed = true;
}

static void note_addition(struct plain_volume *v, struct segment *segment,
                          struct segment_record record, bool indexing)
{
    if (segment->count == 0 && !segment->index) {
        segment->stride = record.size;
    }
    if (record.number != segment->end || record.size != segment->stride) {
        if (indexing) {
            leave_stride(v, segment);
        }
        segment->stride = SEGMENT_MIXED;
    }
    if (segment->index) {
        g_array_append_val(segment->index, record);
        plain_account(v, RECORD_RAM);
    }
    segment->count++;
    segment->payload += record.size;
    segment->end = record.number + 1;
}

/* Takes in an item that ends at `size`. False if it changes a record that is not there. */
static bool note(struct plain_volume *v, struct segment *segment,
                 const struct segment_change *change, uint32_t size, bool indexing)
{
    struct segment_record record = {change->number,
                                    size - STREAM_CHECK_BYTES - payload_of(change->size),
                                    payload_of(change->size), change->number != segment->end};
    uint32_t position = 0;
    if (change->number >= segment->end && change->size != SEGMENT_DELETION) {
        note_addition(v, segment, record, indexing);
    } else if (!segment_find(segment, change->number, &position)) {
        return false;
    } else if (change->size == SEGMENT_DELETION) {
        leave_stride(v, segment);
        forget(v, segment, position, 1);
    } else {
        leave_stride(v, segment);
        segment->payload += change->size - segment_at(segment, position).size;
        g_array_index(segment->index, struct segment_record, position) = record;
    }
    segment->size = size;
    return true;
}

static uint32_t salt_of(const struct segment *segment)
{
    return (uint32_t)segment->base ^ segment->generation << 16 ^ segment->id;
}

/* ---- Reading ---- */

static bool scan_item(struct stream *stream, struct segment *segment)
{
    stream_begin(stream, salt_of(segment));
    uint64_t tag = stream_get_number(stream);
    uint64_t number = tag & 1 ? stream_get_number(stream) : segment->end;
    stream_get(stream, NULL, tag < 2 ? 0 : tag / 2 - 1);
    const struct segment_change change = {(uint32_t)number, (uint32_t)(tag / 2 - 1), NULL};
    return stream_get_check(stream) && number < UINT32_MAX &&
           note(stream->volume, segment, &change, stream->offset, true);
}

enum driver_status segment_scan(struct plain_volume *v, const struct plain_file *file, uint16_t id,
                                struct segment *segment)
{
    struct plain_slot *slot = NULL;
    struct stream stream;
    *segment = (struct segment){.id = id};
    PLAIN_TRY(plain_open(v, file, id, OPEN_EXISTING, &slot));
    stream_init(&stream, v, slot, 0);
    stream_begin(&stream, HEADER_SALT);
    segment->base = stream_get_number(&stream);
    segment->generation = (uint32_t)stream_get_number(&stream);
    uint64_t promised = stream_get_number(&stream);
    uint64_t items = 0;
    if (stream_get_check(&stream)) {
        segment->size = segment->header_size = (uint8_t)stream.offset;
        while (stream.offset < slot->size && scan_item(&stream, segment)) {
            items++;
        }
    }
    segment->torn = segment->size != slot->size;
    if (items < promised || stream.status != DRIVER_OK || segment->count == 0) {
        segment_drop_index(v, segment);
        segment->count = 0;
    }
    return stream.status;
}

enum driver_status segment_index(struct plain_volume *v, const struct plain_file *file,
                                 struct segment *segment)
{
    if (segment->index || segment->stride != SEGMENT_MIXED) {
        return DRIVER_OK;
    }
    struct segment found;
    PLAIN_TRY(segment_scan(v, file, segment->id, &found));
    if (found.count != segment->count || found.size != segment->size) {
        g_autofree char *path = plain_path(v, file, segment->id);
        segment_drop_index(v, &found);
        return plain_fail(v, DRIVER_FAILED, "%s no longer reads as it was written", path);
    }
    *segment = found;
    return DRIVER_OK;
}

/* ---- Writing ---- */

static void begin_item(struct stream *stream, const struct segment *segment,
                       const struct segment_change *change)
{
    bool numbered = change->number != segment->end;
    stream_begin(stream, salt_of(segment));
    stream_put_number(stream, tag_of(change->size, numbered));
    if (numbered) {
        stream_put_number(stream, change->number);
    }
}

enum driver_status segment_append(struct plain_volume *v, const struct plain_file *file,
                                  struct segment *segment, const struct segment_change *change)
{
    struct plain_slot *slot = NULL;
    struct stream stream;
    PLAIN_TRY(plain_open(v, file, segment->id, OPEN_EXISTING, &slot));
    if (slot->size != segment->size) {
        g_autofree char *path = plain_path(v, file, segment->id);
        return plain_fail(v, DRIVER_FAILED, "%s holds %u bytes, not %u", path, slot->size,
                          segment->size);
    }
    stream_init(&stream, v, slot, segment->size);
    begin_item(&stream, segment, change);
    stream_put(&stream, change->data, payload_of(change->size));
    stream_put_check(&stream);
    enum driver_status status = stream_finish(&stream);
    if (status == DRIVER_OK) {
        note(v, segment, change, stream.offset, false);
    } else if (status != DRIVER_FAILED) {
        PLAIN_TRY(plain_open(v, file, segment->id, OPEN_EXISTING, &slot));
        segment->torn = slot->size != segment->size;
    }
    return status;
}

/* Steps through the records of a recipe. */
struct cursor {
    const struct segment_recipe *recipe;
    uint32_t position;
    bool changed;
    struct segment_change record; /* numbered for the new segment */
    bool copied;
    uint32_t offset; /* in the old segment, if it is copied */
};

static bool next_record(struct cursor *cursor)
{
    const struct segment_recipe *recipe = cursor->recipe;
    const struct segment_change *change = cursor->changed ? NULL : recipe->change;
    cursor->copied = recipe->first + cursor->position < recipe->end;
    if (cursor->copied) {
        struct segment_record old = segment_at(recipe->from, recipe->first + cursor->position++);
        cursor->record = (struct segment_change){old.number, old.size, NULL};
        cursor->offset = old.offset;
        cursor->copied = !change || change->number != old.number;
    } else if (!change) {
        return false;
    }
    if (!cursor->copied) {
        cursor->record = *change;
        cursor->changed = true;
    }
    cursor->record.number -= recipe->from ? (uint32_t)(recipe->base - recipe->from->base) : 0;
    return cursor->record.size != SEGMENT_DELETION || next_record(cursor);
}

static uint64_t measure(const struct segment_recipe *recipe, uint32_t *items)
{
    struct segment segment = {0};
    uint64_t bytes = 0;
    for (struct cursor cursor = {.recipe = recipe}; next_record(&cursor); ++*items) {
        bytes += segment_change_bytes(&segment, &cursor.record);
        segment.end = cursor.record.number + 1;
    }
    return bytes + stream_number_bytes(recipe->base) + stream_number_bytes(recipe->generation) +
           stream_number_bytes(*items) + STREAM_CHECK_BYTES;
}

uint64_t segment_recipe_bytes(const struct segment_recipe *recipe)
{
    uint32_t items = 0;
    return measure(recipe, &items);
}

/* The header counts the items that follow, so a segment that was cut short is never trusted. */
enum driver_status segment_write(struct plain_volume *v, const struct plain_file *file, uint16_t id,
                                 const struct segment_recipe *recipe, struct segment *segment)
{
    struct plain_slot *old = NULL;
    struct plain_slot *slot = NULL;
    uint32_t items = 0;
    if (measure(recipe, &items) > v->max_file_size) {
        return plain_fail(v, DRIVER_LIMIT, "a record must fit in one file, of at most %u bytes",
                          v->max_file_size);
    }
    if (recipe->from) {
        PLAIN_TRY(plain_open(v, file, recipe->from->id, OPEN_EXISTING, &old));
    }
    PLAIN_TRY(plain_open(v, file, id, OPEN_NEW, &slot));

    struct stream stream;
    stream_init(&stream, v, slot, 0);
    stream_begin(&stream, HEADER_SALT);
    stream_put_number(&stream, recipe->base);
    stream_put_number(&stream, recipe->generation);
    stream_put_number(&stream, items);
    stream_put_check(&stream);
    *segment = (struct segment){.base = recipe->base,
                                .generation = recipe->generation,
                                .id = id,
                                .header_size = (uint8_t)stream.offset};
    for (struct cursor cursor = {.recipe = recipe}; next_record(&cursor);) {
        begin_item(&stream, segment, &cursor.record);
        if (cursor.copied) {
            stream_copy(&stream, old, cursor.offset, cursor.record.size);
        } else {
            stream_put(&stream, cursor.record.data, cursor.record.size);
        }
        stream_put_check(&stream);
        note(v, segment, &cursor.record, stream.offset, true);
    }

    enum driver_status status = stream_finish(&stream);
    if (status != DRIVER_OK) {
        segment_drop_index(v, segment);
    }
    return plain_undo_unless(v, status, file, id);
}

enum driver_status segment_overwrite(struct plain_volume *v, const struct plain_file *file,
                                     const struct segment *segment, struct segment_record record,
                                     const void *data)
{
    uint8_t head[2 * STREAM_NUMBER_BYTES];
    uint32_t head_size = stream_encode_number(head, tag_of(record.size, record.numbered));
    head_size += record.numbered ? stream_encode_number(head + head_size, record.number) : 0;

    /* One write, so that an atomic file system makes it one step. */
    g_autoptr(GByteArray) item = g_byte_array_new();
    g_byte_array_append(item, head, head_size);
    g_byte_array_append(item, data, record.size);
    stream_append_check(item, salt_of(segment), record.offset - head_size);

    struct plain_slot *slot = NULL;
    PLAIN_TRY(plain_open(v, file, segment->id, OPEN_EXISTING, &slot));
    return sized_overwrite(v, slot, record.offset - head_size, item, head_size);
}
