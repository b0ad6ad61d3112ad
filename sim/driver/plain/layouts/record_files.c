/*
 * A plain file for each record, or on a key-value store a value. Only the newest can be unfinished,
 * since litter goes before the next change.
 */
#include "sim/driver/plain/layouts/layout.h"

#define FILE_RAM   ((ptrdiff_t)(2 * sizeof(uint32_t)))
#define RECORD_RAM ((ptrdiff_t)sizeof(uint32_t))

struct loose_records {
    GArray *numbers; /* uint32_t, rising */
    bool loaded;
};

static uint32_t count_of(const struct plain_file *file)
{
    return file->loose->numbers->len;
}

static uint32_t number_at(const struct plain_file *file, uint32_t position)
{
    return g_array_index(file->loose->numbers, uint32_t, position);
}

static uint32_t oldest_of(const struct plain_file *file)
{
    return number_at(file, 0);
}

static uint32_t newest_of(const struct plain_file *file)
{
    return number_at(file, count_of(file) - 1);
}

static int by_number(const void *left, const void *right)
{
    uint32_t a = *(const uint32_t *)left;
    uint32_t b = *(const uint32_t *)right;
    return (a > b) - (a < b);
}

static bool has(const struct plain_file *file, uint32_t number)
{
    return g_array_binary_search(file->loose->numbers, &number, by_number, NULL);
}

static void init(struct plain_volume *v, struct plain_file *file)
{
    file->loose = g_new(struct loose_records, 1);
    *file->loose = (struct loose_records){g_array_new(FALSE, FALSE, sizeof(uint32_t)), false};
    plain_account(v, FILE_RAM);
}

static void clear(struct plain_volume *v, struct plain_file *file)
{
    plain_account(v, -FILE_RAM - (file->loose->loaded ? RECORD_RAM * count_of(file) : 0));
    g_array_unref(file->loose->numbers);
    g_free(file->loose);
}

/* A listing gives them in order. */
static bool note(struct plain_file *file, plain_part part)
{
    if (part < 0) {
        g_array_append_vals(file->loose->numbers, &(uint32_t){plain_record_of(part)}, 1);
    }
    return part < 0;
}

static void forget(struct plain_volume *v, struct plain_file *file, uint32_t number)
{
    guint position = 0;
    g_array_binary_search(file->loose->numbers, &number, by_number, &position);
    g_array_remove_index(file->loose->numbers, position);
    plain_account(v, file->loose->loaded ? -RECORD_RAM : 0);
}

static enum driver_status drop(struct plain_volume *v, struct plain_file *file, uint32_t number)
{
    forget(v, file, number);
    return plain_discard(v, file, plain_record_part(number));
}

static enum driver_status keep_newest(struct plain_volume *v, struct plain_file *file,
                                      uint32_t keep)
{
    while (count_of(file) > keep) {
        PLAIN_TRY(drop(v, file, oldest_of(file)));
    }
    return DRIVER_OK;
}

static enum driver_status discard(struct plain_volume *v, struct plain_file *file)
{
    return keep_newest(v, file, 0);
}

static enum driver_status rotate(struct plain_volume *v, struct plain_file *file)
{
    return file->properties.type == DRIVER_RING ? keep_newest(v, file, file->properties.keep)
                                                : DRIVER_OK;
}

/* A store puts a value whole, and knows its size. */
static enum driver_status fetch(struct plain_volume *v, const struct plain_file *file,
                                uint32_t number, void *data, uint32_t *size)
{
    struct plain_slot *slot = NULL;
    PLAIN_TRY(plain_open(v, file, plain_record_part(number), OPEN_EXISTING, &slot));
    if (!v->calls->put) {
        return sized_read(v, slot, 0, slot->size, data, size);
    }
    PLAIN_TRY(plain_get(v, slot, 0, data, MIN(*size, slot->size)));
    *size = slot->size;
    return DRIVER_OK;
}

static enum driver_status load(struct plain_volume *v, struct plain_file *file)
{
    if (file->loose->loaded) {
        return DRIVER_OK;
    }
    file->loose->loaded = true;
    plain_account(v, RECORD_RAM * count_of(file));
    if (count_of(file) > 0) {
        enum driver_status status = fetch(v, file, newest_of(file), NULL, &(uint32_t){0});
        PLAIN_TRY(status == DRIVER_NOT_FOUND ? drop(v, file, newest_of(file)) : status);
    }
    return rotate(v, file);
}

static enum driver_status span(G_GNUC_UNUSED struct plain_volume *v, struct plain_file *file,
                               struct driver_span *found)
{
    *found = count_of(file) > 0 ? (struct driver_span){oldest_of(file), newest_of(file) + 1}
                                : (struct driver_span){0, 0};
    return DRIVER_OK;
}

static enum driver_status put_value(struct plain_volume *v, const struct plain_file *file,
                                    plain_part part, const void *data, uint32_t size)
{
    g_autofree char *path = plain_path(v, file, part);
    PLAIN_TRY(plain_close_slot(v, plain_find_slot(v, file, part)));
    return plain_pass(v, v->calls->put(v->fs, path, data, size));
}

static enum driver_status make_file(struct plain_volume *v, const struct plain_file *file,
                                    plain_part part, const void *data, uint32_t size)
{
    g_autoptr(GByteArray) bytes = sized_pack(v, data, size, 0);
    struct plain_slot *slot = NULL;
    PLAIN_TRY(plain_open(v, file, part, OPEN_NEW, &slot));
    enum driver_status status = plain_put(v, slot, 0, bytes->data, bytes->len);
    status = status == DRIVER_OK ? plain_commit(v, slot) : status;
    return plain_undo_unless(v, status, file, part);
}

static enum driver_status add(struct plain_volume *v, struct plain_file *file, const void *data,
                              uint32_t size)
{
    uint32_t number = count_of(file) > 0 ? newest_of(file) + 1 : 0;
    if (number == UINT32_MAX || (!v->calls->real_names && file->parent->id > PLAIN_LOOSE_IDS)) {
        return plain_fail(v, DRIVER_LIMIT, "fs.records=files has no name left for the record");
    }
    PLAIN_TRY(plain_sweep(v));
    PLAIN_TRY(
        (v->calls->put ? put_value : make_file)(v, file, plain_record_part(number), data, size));
    note(file, plain_record_part(number));
    plain_account(v, RECORD_RAM);
    PLAIN_TRY(rotate(v, file));
    return plain_tidy(v);
}

static enum driver_status read_record(struct plain_volume *v, struct plain_file *file,
                                      uint32_t number, void *data, uint32_t *size)
{
    if (!has(file, number)) {
        return layout_no_record(v);
    }
    enum driver_status status = fetch(v, file, number, data, size);
    return status == DRIVER_NOT_FOUND ? DRIVER_FAILED : status;
}

static enum driver_status update(struct plain_volume *v, struct plain_file *file, uint32_t number,
                                 const void *data, uint32_t size)
{
    if (!has(file, number)) {
        return layout_no_record(v);
    }
    PLAIN_TRY(plain_tidy(v));
    if (v->calls->put) {
        return put_value(v, file, plain_record_part(number), data, size);
    }
    g_autoptr(GByteArray) bytes = sized_pack(v, data, size, 0);
    struct plain_slot *slot = NULL;
    PLAIN_TRY(plain_open(v, file, plain_record_part(number), OPEN_EXISTING, &slot));
    if (bytes->len < slot->size && v->calls->truncate && v->calls->syncs_atomically) {
        PLAIN_TRY(plain_shorten(v, slot, 0));
    }
    return sized_overwrite(v, slot, 0, bytes, 0);
}

static enum driver_status delete_record(struct plain_volume *v, struct plain_file *file,
                                        uint32_t number)
{
    if (!has(file, number)) {
        return layout_no_record(v);
    }
    /* Were an evicted record still there, this would bring it back. */
    PLAIN_TRY(plain_sweep(v));
    PLAIN_TRY(plain_remove_part(v, file, plain_record_part(number)));
    forget(v, file, number);
    return DRIVER_OK;
}

const struct layout files_layout = {init, clear, note,        discard, load,
                                    span, add,   read_record, update,  delete_record};
