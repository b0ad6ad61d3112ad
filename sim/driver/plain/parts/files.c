/* The slots that hold plain files open, and the removal of litter. */
#include "sim/driver/plain/parts/volume.h"

enum driver_status plain_pass(struct plain_volume *v, enum driver_status status)
{
    if (status != DRIVER_OK) {
        g_strlcpy(v->message, v->calls->explain(v->fs), sizeof v->message);
    }
    return status;
}

enum driver_status plain_fail(struct plain_volume *v, enum driver_status status, const char *format,
                              ...)
{
    va_list arguments;
    va_start(arguments, format);
    g_vsnprintf(v->message, sizeof v->message, format, arguments);
    va_end(arguments);
    return status;
}

/* ---- Slots ---- */

static unsigned number_of(const struct plain_volume *v, const struct plain_slot *slot)
{
    return (unsigned)(slot - v->slots);
}

struct plain_slot *plain_find_slot(const struct plain_volume *v, const struct plain_file *file,
                                   plain_part part)
{
    for (unsigned i = 0; i < v->calls->max_open; i++) {
        if (v->slots[i].file == file && v->slots[i].part == part) {
            return &v->slots[i];
        }
    }
    return NULL;
}

enum driver_status plain_open(struct plain_volume *v, const struct plain_file *file,
                              plain_part part, enum plain_opening how, struct plain_slot **slot)
{
    *slot = plain_find_slot(v, file, part);
    if (*slot) {
        (*slot)->used_at = ++v->uses;
        return DRIVER_OK;
    }
    unsigned oldest = 0;
    for (unsigned i = 1; i < v->calls->max_open; i++) {
        if (v->slots[i].used_at < v->slots[oldest].used_at) {
            oldest = i;
        }
    }
    *slot = &v->slots[oldest];
    g_assert(*slot != NULL);
    PLAIN_TRY(plain_close_slot(v, *slot));

    g_autofree char *path = plain_path(v, file, part);
    uint32_t size = 0;
    enum driver_status status = v->calls->open(v->fs, oldest, path, how == OPEN_NEW, &size);
    if (status == DRIVER_NOT_FOUND && how != OPEN_IF_THERE) {
        return plain_fail(v, DRIVER_FAILED, "%s or its directory has gone", path);
    }
    PLAIN_TRY(plain_pass(v, status));
    **slot = (struct plain_slot){.file = file,
                                 .part = part,
                                 .size = size,
                                 .used_at = ++v->uses,
                                 .unsynced = how == OPEN_NEW};
    return DRIVER_OK;
}

enum driver_status plain_get(struct plain_volume *v, struct plain_slot *slot, uint32_t offset,
                             void *data, uint32_t size)
{
    if ((uint64_t)offset + size > slot->size) {
        g_autofree char *path = plain_path(v, slot->file, slot->part);
        return plain_fail(v, DRIVER_FAILED, "%s has shrunk to %u bytes", path, slot->size);
    }
    return size == 0 ? DRIVER_OK
                     : plain_pass(v, v->calls->read(v->fs, number_of(v, slot), offset, data, size));
}

/* After a change that was refused, nothing is known of the file until it is opened again. */
static enum driver_status take_in(struct plain_volume *v, struct plain_slot *slot,
                                  enum driver_status status, uint32_t size)
{
    plain_pass(v, status);
    if (status == DRIVER_OK) {
        slot->size = size;
    } else if (status != DRIVER_FAILED) {
        v->dropped |= slot->owed && v->calls->sync_may_refuse && status == DRIVER_NO_SPACE;
        PLAIN_TRY(plain_close_slot(v, slot));
    }
    return status;
}

enum driver_status plain_put(struct plain_volume *v, struct plain_slot *slot, uint32_t offset,
                             const void *data, uint32_t size)
{
    if (size == 0) {
        return DRIVER_OK;
    }
    if ((uint64_t)offset + size > v->max_file_size) {
        return plain_fail(v, DRIVER_LIMIT, "a file can hold at most %u bytes", v->max_file_size);
    }
    slot->unsynced = true;
    return take_in(v, slot, v->calls->write(v->fs, number_of(v, slot), offset, data, size),
                   MAX(slot->size, offset + size));
}

enum driver_status plain_shorten(struct plain_volume *v, struct plain_slot *slot, uint32_t size)
{
    slot->unsynced = true;
    return take_in(v, slot, v->calls->truncate(v->fs, number_of(v, slot), size), size);
}

/* Bytes that a write has accepted cannot be taken back, unless the file system says that it may. */
static enum driver_status check_refusal(struct plain_volume *v, enum driver_status status)
{
    return status == DRIVER_OK || status == DRIVER_FAILED ||
                   (status == DRIVER_NO_SPACE && v->calls->sync_may_refuse)
               ? plain_pass(v, status)
               : plain_fail(v, DRIVER_FAILED, "it cannot sync what it has accepted: %s",
                            v->calls->explain(v->fs));
}

enum driver_status plain_commit(struct plain_volume *v, struct plain_slot *slot)
{
    enum driver_status status = DRIVER_OK;
    if (slot->unsynced && v->calls->sync) {
        status = check_refusal(v, v->calls->sync(v->fs, number_of(v, slot)));
    }
    if (status == DRIVER_NO_SPACE) {
        return take_in(v, slot, status, 0);
    }
    slot->unsynced = slot->owed = slot->batched = false;
    return status;
}

enum driver_status plain_sync_slot(struct plain_volume *v, struct plain_slot *slot)
{
    enum driver_status status = slot ? plain_commit(v, slot) : DRIVER_OK;
    return status == DRIVER_NO_SPACE ? DRIVER_OK : status;
}

enum driver_status plain_close_slot(struct plain_volume *v, struct plain_slot *slot)
{
    if (!slot || !slot->file) {
        return DRIVER_OK;
    }
    bool owed = slot->owed;
    *slot = (struct plain_slot){0};
    enum driver_status status = check_refusal(v, v->calls->close(v->fs, number_of(v, slot)));
    v->dropped |= owed && status == DRIVER_NO_SPACE;
    return status == DRIVER_NO_SPACE ? DRIVER_OK : status;
}

enum driver_status plain_close_parts(struct plain_volume *v, const struct plain_file *file)
{
    for (unsigned i = 0; i < v->calls->max_open; i++) {
        if (!file || v->slots[i].file == file) {
            PLAIN_TRY(plain_close_slot(v, &v->slots[i]));
        }
    }
    return DRIVER_OK;
}

/* ---- Removal ---- */

enum driver_status plain_remove_part(struct plain_volume *v, const struct plain_file *file,
                                     plain_part part)
{
    PLAIN_TRY(plain_close_slot(v, plain_find_slot(v, file, part)));
    g_autofree char *path = plain_path(v, file, part);
    return plain_pass(v, v->calls->remove(v->fs, path));
}

enum driver_status plain_discard(struct plain_volume *v, const struct plain_file *file,
                                 plain_part part)
{
    g_ptr_array_add(v->litter, plain_path(v, file, part));
    return plain_close_slot(v, plain_find_slot(v, file, part));
}

enum driver_status plain_undo_unless(struct plain_volume *v, enum driver_status status,
                                     const struct plain_file *file, plain_part part)
{
    if (status != DRIVER_OK && status != DRIVER_FAILED) {
        PLAIN_TRY(plain_discard(v, file, part));
        PLAIN_TRY(plain_tidy(v));
    }
    return status;
}

enum driver_status plain_sweep(struct plain_volume *v)
{
    while (v->litter->len > 0) {
        guint last = v->litter->len - 1;
        PLAIN_TRY(plain_pass(v, v->calls->remove(v->fs, v->litter->pdata[last])));
        g_ptr_array_remove_index(v->litter, last);
    }
    return DRIVER_OK;
}

enum driver_status plain_tidy(struct plain_volume *v)
{
    enum driver_status status = plain_sweep(v);
    return status == DRIVER_NO_SPACE ? DRIVER_OK : status;
}
