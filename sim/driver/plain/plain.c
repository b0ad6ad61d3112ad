/* The calls of PLAIN_DRIVER. Those on binary files are served here. */
#include "sim/driver/plain/plain.h"

#include <string.h>

#include "sim/driver/plain/catalog.h"

#define NO_TRANSACTIONS G_GNUC_UNUSED driver_transaction transaction

const char *const plain_layout_names[] = {"auto", "segments", "files", "in-place", NULL};

/*
 * A drop is told by the call that it stopped. If that went on to succeed, as when another file had
 * to be closed for it, the next call tells, and does nothing.
 */
static enum driver_status tell_of_drop(struct plain_volume *v)
{
    bool dropped = v->dropped;
    v->dropped = false;
    return dropped ? plain_fail(v, DRIVER_DROPPED, "there is no space to sync what was written")
                   : DRIVER_OK;
}

/* A rename that has deleted its target must say so, and leaves any drop to the next call. */
static enum driver_status answer(struct plain_volume *v, enum driver_status status)
{
    return status == DRIVER_NO_SPACE && v->dropped ? tell_of_drop(v) : status;
}

static enum driver_status get_file(struct plain_volume *v, driver_file file,
                                   struct plain_file **found)
{
    PLAIN_TRY(tell_of_drop(v));
    return catalog_get(v, file, found);
}

/* ---- The volume ---- */

void *plain_new_state(const struct volume_setup *setup)
{
    struct plain_volume *v = g_new0(struct plain_volume, 1);
    v->calls = setup->driver->plain;
    v->fs = v->calls->new_state(setup);
    v->partition_bytes = device_spec_usable_bytes(setup->spec);
    v->layout = MAX(plain_layout_of(setup->driver, setup->options), PLAIN_SEGMENTS);
    v->slots = g_new0(struct plain_slot, v->calls->max_open);
    v->litter = g_ptr_array_new_with_free_func(g_free);
    catalog_init(v, false);
    return v;
}

void plain_free_state(void *fs)
{
    struct plain_volume *v = fs;
    catalog_clear(v);
    g_ptr_array_unref(v->litter);
    g_free(v->slots);
    v->calls->free_state(v->fs);
    g_free(v);
}

void *plain_inner(const struct volume *volume)
{
    return ((const struct plain_volume *)volume->fs)->fs;
}

size_t plain_ram_bytes(const void *fs)
{
    const struct plain_volume *v = fs;
    return v->calls->ram_bytes(v->fs) + v->peak_ram + (v->has_buffer ? PLAIN_BUFFER_BYTES : 0);
}

const char *plain_explain(const void *fs)
{
    return ((const struct plain_volume *)fs)->message;
}

static enum driver_status start(struct plain_volume *v, bool format)
{
    memset(v->slots, 0, v->calls->max_open * sizeof *v->slots);
    g_ptr_array_set_size(v->litter, 0);
    v->dropped = false;
    catalog_clear(v);
    catalog_init(v, format);
    PLAIN_TRY(plain_pass(v, format ? v->calls->format(v->fs) : v->calls->mount(v->fs)));
    v->max_file_size = v->calls->max_file_size ? v->calls->max_file_size(v->fs) : UINT32_MAX;
    return DRIVER_OK;
}

enum driver_status plain_format(void *fs)
{
    return start(fs, true);
}

enum driver_status plain_mount(void *fs)
{
    return start(fs, false);
}

enum driver_status plain_unmount(void *fs)
{
    struct plain_volume *v = fs;
    PLAIN_TRY(plain_close_parts(v, NULL));
    PLAIN_TRY(tell_of_drop(v));
    return v->calls->unmount ? plain_pass(v, v->calls->unmount(v->fs)) : DRIVER_OK;
}

enum driver_status plain_check(void *fs)
{
    struct plain_volume *v = fs;
    for (unsigned i = 0; i < v->calls->max_open; i++) {
        PLAIN_TRY(plain_sync_slot(v, &v->slots[i]));
    }
    return v->calls->check ? plain_pass(v, v->calls->check(v->fs)) : DRIVER_OK;
}

enum driver_status plain_count_files(void *fs, uint32_t *count)
{
    return catalog_count(fs, count);
}

char *plain_name_stray(void *fs, GHashTable *handles)
{
    return catalog_name_stray(fs, handles);
}

enum driver_status plain_erase_count(void *fs, uint32_t unit, uint32_t *count)
{
    struct plain_volume *v = fs;
    return v->calls->erase_count ? plain_pass(v, v->calls->erase_count(v->fs, unit, count))
                                 : plain_fail(v, DRIVER_NOT_FOUND, "it keeps no erase counts");
}

enum driver_chore plain_maintain(void *fs)
{
    struct plain_volume *v = fs;
    enum driver_chore chore = v->calls->maintain ? v->calls->maintain(v->fs) : DRIVER_RESTED;
    if (chore == DRIVER_CHORE_FAILED) {
        plain_pass(v, DRIVER_FAILED);
    }
    return chore;
}

enum driver_status plain_collect(void *fs)
{
    struct plain_volume *v = fs;
    return v->calls->collect ? plain_pass(v, v->calls->collect(v->fs)) : DRIVER_OK;
}

/* ---- Files ---- */

enum driver_status plain_create(void *fs, NO_TRANSACTIONS, const struct driver_name *name,
                                const struct driver_properties *properties, driver_file *file)
{
    PLAIN_TRY(tell_of_drop(fs));
    return answer(fs, catalog_create(fs, name, properties, file));
}

enum driver_status plain_lookup(void *fs, NO_TRANSACTIONS, const struct driver_name *name,
                                driver_file *file)
{
    return catalog_lookup(fs, name, file);
}

enum driver_status plain_close(void *fs, NO_TRANSACTIONS, driver_file file)
{
    struct plain_file *found = NULL;
    PLAIN_TRY(catalog_get(fs, file, &found));
    PLAIN_TRY(plain_close_parts(fs, found));
    return tell_of_drop(fs);
}

enum driver_status plain_sync(void *fs, driver_file file)
{
    struct plain_file *found = NULL;
    PLAIN_TRY(catalog_get(fs, file, &found));
    PLAIN_TRY(plain_sync_slot(fs, plain_find_slot(fs, found, found->main_part)));
    return tell_of_drop(fs);
}

enum driver_status plain_end_batch(void *fs)
{
    struct plain_volume *v = fs;
    for (unsigned i = 0; i < v->calls->max_open; i++) {
        PLAIN_TRY(v->slots[i].batched ? plain_sync_slot(v, &v->slots[i]) : DRIVER_OK);
    }
    return tell_of_drop(v);
}

enum driver_status plain_remove(void *fs, driver_file file)
{
    struct plain_file *found = NULL;
    PLAIN_TRY(get_file(fs, file, &found));
    /* What is about to go is owed to nobody. */
    struct plain_slot *slot = plain_find_slot(fs, found, found->main_part);
    if (slot) {
        slot->owed = false;
    }
    return answer(fs, catalog_remove(fs, found));
}

/* ---- Binary files ---- */

static enum driver_status open_binary(struct plain_volume *v, driver_file file,
                                      struct plain_slot **slot)
{
    struct plain_file *found = NULL;
    PLAIN_TRY(catalog_get(v, file, &found));
    if (found->properties.type != DRIVER_BINARY) {
        plain_fail(v, DRIVER_FAILED, "it is not a binary file");
        return DRIVER_FAILED;
    }
    return plain_open(v, found, found->main_part, OPEN_EXISTING, slot);
}

/* What a write that found no space has come to. Any part that it stored starts with its first. */
static enum driver_status assess_refusal(struct plain_volume *v, driver_file file, uint32_t offset,
                                         uint8_t first, uint32_t old_size)
{
    struct plain_slot *slot = NULL;
    uint8_t found = 0;
    PLAIN_TRY(open_binary(v, file, &slot));
    if (slot->size != old_size || offset == old_size) {
        return slot->size == old_size ? DRIVER_NO_SPACE : DRIVER_PARTIAL;
    }
    PLAIN_TRY(plain_get(v, slot, offset, &found, 1));
    return found == first ? DRIVER_PARTIAL : DRIVER_NO_SPACE;
}

/* Ends a change to a binary file, as its properties ask. */
static enum driver_status sync_if_due(struct plain_volume *v, struct plain_slot *slot,
                                      driver_transaction transaction)
{
    bool waits = slot->file->properties.durable_on_close;
    if (!waits && transaction != DRIVER_BATCH) {
        return plain_commit(v, slot);
    }
    slot->owed = slot->unsynced;
    slot->batched = !waits;
    return DRIVER_OK;
}

enum driver_status plain_write(void *fs, driver_transaction transaction, driver_file file,
                               uint32_t offset, const void *data, uint32_t size)
{
    struct plain_volume *v = fs;
    struct plain_slot *slot = NULL;
    PLAIN_TRY(tell_of_drop(v));
    PLAIN_TRY(plain_tidy(v)); /* what a cut has left must not cost the write its room */
    PLAIN_TRY(open_binary(v, file, &slot));
    uint32_t old_size = slot->size;
    if (offset > old_size) {
        return plain_fail(v, DRIVER_FAILED, "offset %u is past the end of the file, at %u", offset,
                          old_size);
    }
    if (v->calls->append_only && offset < old_size && size > 0) {
        return plain_fail(v, DRIVER_LIMIT,
                          "its files can only be appended to, so no byte can be overwritten");
    }
    enum driver_status status = plain_put(v, slot, offset, data, size);
    status = status == DRIVER_OK ? sync_if_due(v, slot, transaction) : status;
    if (status == DRIVER_NO_SPACE && size > 0 && !v->dropped) {
        return assess_refusal(v, file, offset, *(const uint8_t *)data, old_size);
    }
    return answer(v, status);
}

enum driver_status plain_truncate(void *fs, driver_transaction transaction, driver_file file,
                                  uint32_t size)
{
    struct plain_volume *v = fs;
    struct plain_slot *slot = NULL;
    PLAIN_TRY(tell_of_drop(v));
    PLAIN_TRY(open_binary(v, file, &slot));
    if (size >= slot->size) {
        return size == slot->size
                   ? DRIVER_OK
                   : plain_fail(v, DRIVER_FAILED, "the file has only %u bytes", slot->size);
    }
    const struct plain_file *found = slot->file;
    PLAIN_TRY(answer(v, plain_cut_short(v, slot, size)));
    slot = plain_find_slot(v, found, found->main_part);
    return slot ? answer(v, sync_if_due(v, slot, transaction)) : DRIVER_OK;
}

enum driver_status plain_rename(void *fs, G_GNUC_UNUSED const struct driver_name *from,
                                driver_file *file, const struct driver_name *to)
{
    struct plain_file *found = NULL;
    PLAIN_TRY(catalog_get(fs, *file, &found));
    if (found->properties.type != DRIVER_BINARY) {
        return plain_fail(fs, DRIVER_FAILED, "it is not a binary file");
    }
    PLAIN_TRY(plain_close(fs, DRIVER_NO_TRANSACTION, *file));
    return answer(fs, catalog_rename(fs, found, to, file));
}

enum driver_status plain_read(void *fs, NO_TRANSACTIONS, driver_file file, uint32_t offset,
                              void *data, uint32_t *size)
{
    struct plain_slot *slot = NULL;
    PLAIN_TRY(open_binary(fs, file, &slot));
    *size = offset < slot->size ? MIN(*size, slot->size - offset) : 0;
    return *size > 0 ? plain_get(fs, slot, offset, data, *size) : DRIVER_OK;
}

/* ---- Record files ---- */

static enum driver_status open_records(struct plain_volume *v, driver_file file,
                                       struct plain_file **found)
{
    PLAIN_TRY(catalog_get(v, file, found));
    return (*found)->layout ? (*found)->layout->load(v, *found)
                            : plain_fail(v, DRIVER_FAILED, "it is not a record file");
}

enum driver_status plain_span(void *fs, driver_file file, struct driver_span *span)
{
    struct plain_file *found = NULL;
    struct plain_slot *slot = NULL;
    *span = (struct driver_span){0, 0};
    PLAIN_TRY(catalog_get(fs, file, &found));
    if (found->layout) {
        PLAIN_TRY(found->layout->load(fs, found));
        return found->layout->span(fs, found, span);
    }
    if (found->properties.type == DRIVER_BINARY) {
        PLAIN_TRY(open_binary(fs, file, &slot));
        span->end = slot->size;
    }
    return DRIVER_OK;
}

enum driver_status plain_add_record(void *fs, NO_TRANSACTIONS, driver_file file, const void *data,
                                    uint32_t size)
{
    struct plain_file *found = NULL;
    PLAIN_TRY(tell_of_drop(fs));
    PLAIN_TRY(open_records(fs, file, &found));
    return answer(fs, found->layout->add(fs, found, data, size));
}

enum driver_status plain_read_record(void *fs, NO_TRANSACTIONS, driver_file file, uint32_t number,
                                     void *data, uint32_t *size)
{
    struct plain_file *found = NULL;
    PLAIN_TRY(open_records(fs, file, &found));
    return found->layout->read(fs, found, number, data, size);
}

enum driver_status plain_update_record(void *fs, NO_TRANSACTIONS, driver_file file, uint32_t number,
                                       const void *data, uint32_t size)
{
    struct plain_file *found = NULL;
    PLAIN_TRY(tell_of_drop(fs));
    PLAIN_TRY(open_records(fs, file, &found));
    return answer(fs, found->layout->update(fs, found, number, data, size));
}

enum driver_status plain_delete_record(void *fs, NO_TRANSACTIONS, driver_file file, uint32_t number)
{
    struct plain_file *found = NULL;
    PLAIN_TRY(tell_of_drop(fs));
    PLAIN_TRY(open_records(fs, file, &found));
    return answer(fs, found->layout->delete (fs, found, number));
}
