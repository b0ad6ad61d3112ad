#include "sim/driver/image/reader.h"

#include <string.h>

#define READ_BYTES 4096
#define LONG_GAP   4096 /* deleted records in a row, past which they are not tried one by one */

/* A larger partition is not made up for a dump that has only a sliver of it. */
#define SMALL_PARTITION ((size_t)64 << 20)
#define SLIVER          8

/* ---- The copy ---- */

static int port_read(void *context, uint32_t address, void *data, uint32_t size)
{
    struct reader *reader = context;
    reader->guessed |= (size_t)address + size > reader->present;
    if ((size_t)address + size > reader->size) {
        return -1;
    }
    memcpy(data, reader->cells + address, size);
    return 0;
}

static int port_program(void *context, uint32_t address, const void *data, uint32_t size,
                        G_GNUC_UNUSED enum flash_content content)
{
    struct reader *reader = context;
    reader->written = true;
    if ((size_t)address + size > reader->size) {
        return -1;
    }
    for (uint32_t i = 0; i < size; i++) {
        reader->cells[address + i] &= ((const uint8_t *)data)[i];
    }
    return 0;
}

static int port_erase(void *context, uint32_t unit)
{
    struct reader *reader = context;
    reader->written = true;
    if (unit >= reader->flash.units) {
        return -1;
    }
    memset(reader->cells + (size_t)unit * reader->flash.unit_size, 0xFF, reader->flash.unit_size);
    return 0;
}

bool reader_open(struct reader *reader, const struct reader_calls *calls, GBytes *bytes,
                 struct dump *dump)
{
    const size_t size = (size_t)dump->units * dump->unit_size;
    *reader = (struct reader){
        .calls = calls,
        .flash = {.context = reader,
                  .read = port_read,
                  .program = port_program,
                  .erase = port_erase,
                  .units = dump->units,
                  .unit_size = dump->unit_size,
                  .word_size = MAX(dump->word_size, 1)},
        .source = (const uint8_t *)g_bytes_get_data(bytes, NULL) + dump->offset,
        .present = MIN(size, g_bytes_get_size(bytes) - dump->offset),
        .size = size,
        .budget = 2 * size,
    };
    if (reader->present < size) {
        g_ptr_array_add(dump->problems,
                        g_strdup_printf("it is truncated: it has %zu of the partition's %zu bytes",
                                        reader->present, size));
    }
    if (size <= SMALL_PARTITION || reader->present >= size / SLIVER) {
        reader->cells = g_malloc(size);
    }
    return reader->cells != NULL;
}

void reader_copy(struct reader *reader)
{
    memcpy(reader->cells, reader->source, reader->present);
    memset(reader->cells + reader->present, 0xFF, reader->size - reader->present);
}

/* ---- Files ---- */

static bool read_bytes(struct reader *reader, const struct dump_file *file, uint32_t at,
                       uint32_t size)
{
    return reader->calls->read_bytes(reader, at, file->data->data + at, size);
}

void reader_read_binary(struct reader *reader, struct dump_file *file, uint32_t end, bool sized)
{
    sized = sized && end <= reader->budget;
    end = sized ? end : (uint32_t)MIN(reader->budget, INT32_MAX);
    uint32_t lost = 0;
    for (uint32_t at = 0; at < end; at = file->data->len) {
        g_byte_array_set_size(file->data, at + MIN(end - at, READ_BYTES));
        if (read_bytes(reader, file, at, file->data->len - at)) {
            continue;
        }
        for (uint32_t step = 1; at < file->data->len; at += step) {
            step = 1;
            if (read_bytes(reader, file, at, 1)) {
                continue;
            }
            const uint32_t grain = MIN(reader->calls->grain, file->data->len - at);
            step = grain > 1 && !read_bytes(reader, file, at + grain - 1, 1) ? grain : 1;
            memset(file->data->data + at, 0, step);
            lost += step;
            if (!sized) {
                g_byte_array_set_size(file->data, at);
                end = at;
            }
        }
    }
    reader->budget -= end;
    if (!sized) {
        file->damage = g_strdup_printf("its end is lost, after %u bytes", end);
    } else if (lost) {
        file->damage = g_strdup_printf("%u of its %u bytes are lost, and given as 0", lost, end);
    }
}

/*
 * The libraries cannot list records, but they name the first one. So this deletes, in the copy,
 * those that have been read, and moves `*number` on to the next.
 */
static bool cross_gap(struct reader *reader, const struct dump_file *file, guint *deleted,
                      uint32_t *number, uint32_t end)
{
    for (; *deleted < file->records->len; ++*deleted) {
        const uint32_t done = g_array_index(file->records, struct dump_record, *deleted).number;
        if (!reader->calls->delete_record(reader, done)) {
            return false;
        }
    }
    uint32_t first = 0;
    if (!reader->calls->first_record(reader, &first) || first - *number >= end - *number) {
        return false;
    }
    *number = first;
    return true;
}

bool reader_read_records(struct reader *reader, struct dump_file *file, struct driver_span span,
                         bool sized)
{
    const uint32_t longest = MAX(reader->flash.unit_size, READ_BYTES);
    g_autofree uint8_t *record = g_malloc(longest);
    bool whole = sized;
    bool crossed = false;
    guint deleted = 0;
    uint32_t gap = 0;
    for (uint32_t number = span.first; sized && number != span.end;) {
        const int32_t size = reader->calls->read_record(reader, number, record, longest);
        const size_t cost = (size_t)MAX(size, 1);
        if (size >= 0 && cost <= MIN(reader->budget, longest)) {
            const struct dump_record found = {number, (uint32_t)size};
            g_array_append_val(file->records, found);
            g_byte_array_append(file->data, record, found.size);
            reader->budget -= cost;
            gap = 0;
        } else {
            whole &= size == READER_NO_RECORD && file->properties.type == DRIVER_RECORDS;
            gap++;
        }
        number++;
        if (gap == LONG_GAP && number != span.end) {
            crossed |= whole;
            if (!whole || !cross_gap(reader, file, &deleted, &number, span.end)) {
                whole = false;
                break;
            }
            gap = 0;
        }
    }
    if (!whole) {
        file->damage = g_strdup_printf("records are lost, and %u remain", file->records->len);
    }
    return crossed;
}
