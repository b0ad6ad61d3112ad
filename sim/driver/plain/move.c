/* A file system that lacks either call pays for copying, as an application on it would. */
#include "sim/driver/plain/catalog.h"

#define COPY_BYTES 1024U

/* Makes a new part of the first `size` bytes of another, or leaves none. */
static enum driver_status copy(struct plain_volume *v, const struct plain_file *from,
                               plain_part from_part, const struct plain_file *to,
                               plain_part to_part, uint32_t size)
{
    uint8_t buffer[COPY_BYTES];
    struct plain_slot *source = NULL;
    struct plain_slot *target = NULL;
    PLAIN_TRY(plain_open(v, from, from_part, OPEN_EXISTING, &source));
    PLAIN_TRY(plain_open(v, to, to_part, OPEN_NEW, &target));
    enum driver_status status = DRIVER_OK;
    size = MIN(size, source->size);
    plain_account(v, COPY_BYTES);
    for (uint32_t done = 0; status == DRIVER_OK && done < size; done += COPY_BYTES) {
        uint32_t part = MIN(COPY_BYTES, size - done);
        status = plain_get(v, source, done, buffer, part);
        status = status == DRIVER_OK ? plain_put(v, target, done, buffer, part) : status;
    }
    plain_account(v, -(ptrdiff_t)COPY_BYTES);
    return plain_undo_unless(v, status == DRIVER_OK ? plain_commit(v, target) : status, to,
                             to_part);
}

static enum driver_status rename_part(struct plain_volume *v, const struct plain_file *from,
                                      plain_part from_part, const struct plain_file *to)
{
    g_autofree char *old_path = plain_path(v, from, from_part);
    g_autofree char *new_path = plain_path(v, to, to->main_part);
    PLAIN_TRY(plain_close_parts(v, from));
    return plain_pass(v, v->calls->rename(v->fs, old_path, new_path));
}

/* With no rename, the target must go before its name can be used, and that cannot be undone. */
static enum driver_status replace_by_copy(struct plain_volume *v, const struct plain_file *from,
                                          plain_part from_part, const struct plain_file *to)
{
    PLAIN_TRY(plain_remove_part(v, to, to->main_part));
    enum driver_status status = copy(v, from, from_part, to, to->main_part, UINT32_MAX);
    return status == DRIVER_NO_SPACE ? DRIVER_PARTIAL : status;
}

enum driver_status plain_move(struct plain_volume *v, const struct plain_file *from,
                              const struct plain_file *to, bool replaces)
{
    if (v->calls->rename) {
        return rename_part(v, from, from->main_part, to);
    }
    PLAIN_TRY(replaces ? replace_by_copy(v, from, from->main_part, to)
                       : copy(v, from, from->main_part, to, to->main_part, UINT32_MAX));
    PLAIN_TRY(plain_discard(v, from, from->main_part));
    return plain_close_parts(v, to);
}

enum driver_status plain_cut_short(struct plain_volume *v, struct plain_slot *slot, uint32_t size)
{
    const struct plain_file *file = slot->file;
    if (v->calls->truncate && (size == 0 || !v->calls->truncates_only_to_zero)) {
        return plain_shorten(v, slot, size);
    }
    if (size == 0 && !v->calls->rename) {
        PLAIN_TRY(plain_remove_part(v, file, file->main_part));
        return plain_open(v, file, file->main_part, OPEN_NEW, &slot) == DRIVER_OK ? DRIVER_OK
                                                                                  : DRIVER_FAILED;
    }
    PLAIN_TRY(catalog_sweep_beside(v, file));
    PLAIN_TRY(copy(v, file, file->main_part, file, PART_SCRATCH, size));
    if (v->calls->rename) {
        return plain_undo_unless(v, rename_part(v, file, PART_SCRATCH, file), file, PART_SCRATCH);
    }
    enum driver_status status = replace_by_copy(v, file, PART_SCRATCH, file);
    if (status == DRIVER_PARTIAL) { /* which a truncation may not be, as its file is gone */
        return plain_fail(
            v, DRIVER_LIMIT,
            "it has no rename, and space ran out for the copy after the old file had gone");
    }
    PLAIN_TRY(status);
    PLAIN_TRY(plain_discard(v, file, PART_SCRATCH));
    return plain_tidy(v);
}
