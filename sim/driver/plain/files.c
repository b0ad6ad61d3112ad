/* The names of plain files, the slots that hold them open, and the removal of litter. */
#include <string.h>

#include "sim/driver/plain/volume.h"

#define STEM_LENGTH 8

static const char digits[] = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ";
static const char extensions[PART_END - PART_DEFINITION][4] = {"DEF", "BIN", "BUF", "DIR",
                                                               "BIL", "BUL", "DIL"};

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

/* ---- Names ---- */

static void append_name(GString *path, const struct plain_volume *v, const struct plain_file *file,
                        uint32_t part)
{
    if (v->calls->make_directory && file->parent->parent) {
        append_name(path, v, file->parent, file->parent->main_part);
        g_string_append_c(path, '/');
    }
    uint32_t stem = (uint32_t)file->parent->id << 16 | file->number;
    for (int shift = 28; shift >= 0; shift -= 4) {
        g_string_append_c(path, digits[stem >> shift & 15]);
    }
    const char segment[] = {digits[part / (36 * 36)], digits[part / 36 % 36], digits[part % 36], 0};
    g_string_append_c(path, '.');
    g_string_append(path, part < PART_DEFINITION ? segment : extensions[part - PART_DEFINITION]);
}

char *plain_path(const struct plain_volume *v, const struct plain_file *file, uint32_t part)
{
    GString *path = g_string_new(NULL);
    if (file->parent) {
        append_name(path, v, file, part);
    }
    return g_string_free(path, FALSE);
}

static bool parse_digits(const char *text, size_t length, uint32_t base, uint32_t *value)
{
    *value = 0;
    for (size_t i = 0; i < length; i++) {
        const char *digit = memchr(digits, text[i], base);
        if (!digit) {
            return false;
        }
        *value = *value * base + (uint32_t)(digit - digits);
    }
    return true;
}

bool plain_parse_name(const char *name, uint32_t *stem, uint32_t *part)
{
    if (strlen(name) != PLAIN_MAX_NAME || name[STEM_LENGTH] != '.' ||
        !parse_digits(name, STEM_LENGTH, 16, stem)) {
        return false;
    }
    const char *extension = name + STEM_LENGTH + 1;
    for (*part = PART_DEFINITION; *part < PART_END; ++*part) {
        if (g_str_equal(extension, extensions[*part - PART_DEFINITION])) {
            return true;
        }
    }
    return parse_digits(extension, 3, 36, part) && *part < PLAIN_SEGMENT_IDS;
}

/* ---- Slots ---- */

static unsigned number_of(const struct plain_volume *v, const struct plain_slot *slot)
{
    return (unsigned)(slot - v->slots);
}

struct plain_slot *plain_find_slot(const struct plain_volume *v, const struct plain_file *file,
                                   uint32_t part)
{
    for (unsigned i = 0; i < v->calls->max_open; i++) {
        if (v->slots[i].file == file && v->slots[i].part == part) {
            return &v->slots[i];
        }
    }
    return NULL;
}

enum driver_status plain_open(struct plain_volume *v, const struct plain_file *file, uint32_t part,
                              enum plain_opening how, struct plain_slot **slot)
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
    **slot = (struct plain_slot){file, part, size, ++v->uses, how == OPEN_NEW};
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
    enum driver_status status =
        plain_pass(v, v->calls->write(v->fs, number_of(v, slot), offset, data, size));
    if (status == DRIVER_OK) {
        slot->size = MAX(slot->size, offset + size);
    } else if (status != DRIVER_FAILED) {
        PLAIN_TRY(plain_close_slot(v, slot));
    }
    return status;
}

/* Bytes that a write has accepted cannot be taken back, so no refusal is harmless here. */
static enum driver_status insist(struct plain_volume *v, enum driver_status status)
{
    return status == DRIVER_OK || status == DRIVER_FAILED
               ? plain_pass(v, status)
               : plain_fail(v, DRIVER_FAILED, "it cannot sync what it has accepted: %s",
                            v->calls->explain(v->fs));
}

enum driver_status plain_sync_slot(struct plain_volume *v, struct plain_slot *slot)
{
    if (!slot || !slot->unsynced || !v->calls->sync) {
        return DRIVER_OK;
    }
    slot->unsynced = false;
    return insist(v, v->calls->sync(v->fs, number_of(v, slot)));
}

enum driver_status plain_commit(struct plain_volume *v, struct plain_slot *slot)
{
    if (!v->calls->sync_may_refuse || !slot->unsynced) {
        return plain_sync_slot(v, slot);
    }
    slot->unsynced = false;
    enum driver_status status = v->calls->sync(v->fs, number_of(v, slot));
    if (status != DRIVER_NO_SPACE) {
        return insist(v, status);
    }
    plain_pass(v, status);
    PLAIN_TRY(plain_close_slot(v, slot));
    return status;
}

enum driver_status plain_close_slot(struct plain_volume *v, struct plain_slot *slot)
{
    if (!slot || !slot->file) {
        return DRIVER_OK;
    }
    *slot = (struct plain_slot){0};
    return insist(v, v->calls->close(v->fs, number_of(v, slot)));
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
                                     uint32_t part)
{
    PLAIN_TRY(plain_close_slot(v, plain_find_slot(v, file, part)));
    g_autofree char *path = plain_path(v, file, part);
    return plain_pass(v, v->calls->remove(v->fs, path));
}

enum driver_status plain_discard(struct plain_volume *v, const struct plain_file *file,
                                 uint32_t part)
{
    g_ptr_array_add(v->litter, plain_path(v, file, part));
    return plain_close_slot(v, plain_find_slot(v, file, part));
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
