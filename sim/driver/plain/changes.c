/*
 * Creating, removing and renaming files.
 *
 * A file exists once its main part does. Its definition is written before that and removed after,
 * so whatever else a cut leaves under its name is litter.
 */
#include <string.h>

#include "sim/driver/plain/catalog.h"

/* ---- Creation and removal ---- */

static enum driver_status take_directory_id(struct plain_volume *v, struct plain_file *file)
{
    if (v->calls->real_names) {
        file->id = file->number;
        return DRIVER_OK;
    }
    if (g_hash_table_size(v->directory_ids) > UINT16_MAX) {
        return plain_fail(v, DRIVER_LIMIT, "at most %u directories can be emulated", UINT16_MAX);
    }
    do {
        file->id = ++v->last_directory_id;
    } while (g_hash_table_contains(v->directory_ids, GUINT_TO_POINTER(file->id)));
    return DRIVER_OK;
}

static enum driver_status make_main_part(struct plain_volume *v, const struct plain_file *file)
{
    if (file->properties.type == DRIVER_DIRECTORY) {
        g_autofree char *path = plain_path(v, file, file->main_part);
        return plain_pass(v, v->calls->make_directory(v->fs, path));
    }
    struct plain_slot *slot = NULL;
    PLAIN_TRY(plain_open(v, file, file->main_part, OPEN_NEW, &slot));
    slot->unsynced = false;
    return DRIVER_OK;
}

static enum driver_status make_parts(struct plain_volume *v, struct plain_file *file)
{
    if (file->main_part == PART_DEFINITION) {
        if (file->properties.type == DRIVER_DIRECTORY) {
            PLAIN_TRY(take_directory_id(v, file));
        }
        return definition_write(v, file);
    }
    if (catalog_has_definition(file)) {
        PLAIN_TRY(definition_write(v, file));
    }
    enum driver_status status = make_main_part(v, file);
    if (status != DRIVER_OK && status != DRIVER_FAILED && catalog_has_definition(file)) {
        PLAIN_TRY(plain_discard(v, file, PART_DEFINITION));
    }
    return status;
}

static bool is_log_taken(const struct plain_volume *v)
{
    for (guint i = 0; i < v->files->len; i++) {
        const struct plain_file *file = v->files->pdata[i];
        if (file && file->layout == &log_layout) {
            return true;
        }
    }
    return false;
}

/* A ring is rotating segments, as applications keep one, unless the store has a better place. */
static enum driver_status choose_layout(struct plain_volume *v, struct plain_file *file)
{
    bool ring = file->properties.type == DRIVER_RING;
    enum plain_layout layout = v->calls->put ? PLAIN_FILES : ring ? PLAIN_SEGMENTS : v->layout;
    if (ring && v->calls->log_append) {
        PLAIN_TRY(catalog_list_all(v));
        layout = is_log_taken(v) ? layout : PLAIN_LOG;
    }
    if (v->calls->append_only && layout != PLAIN_SEGMENTS) {
        return plain_fail(v, DRIVER_LIMIT,
                          "its files can only be appended to, so it needs fs.records=segments");
    }
    file->layout = definition_layout(layout);
    return DRIVER_OK;
}

/* A file that is not yet in the catalog, nor on the flash. */
static enum driver_status draft_file(struct plain_volume *v, const struct driver_name *name,
                                     const struct driver_properties *properties,
                                     struct plain_file **file)
{
    struct plain_file *directory = NULL;
    uint16_t number = 0;
    const char *long_name = catalog_long_name(v, name);
    plain_part main_part = catalog_main_part(v, properties, long_name != NULL);
    PLAIN_TRY(catalog_take_number(v, name, &directory, &number));
    PLAIN_TRY(catalog_check_bounds(v, directory));
    if (long_name && (!long_name[0] || strlen(long_name) > CATALOG_MAX_LONG_NAME)) {
        plain_fail(v, DRIVER_LIMIT, "a long name has 1 to %u bytes", CATALOG_MAX_LONG_NAME);
        return DRIVER_LIMIT;
    }
    if (main_part == PART_DEFINITION || long_name) {
        PLAIN_TRY(catalog_list(v, directory)); /* for any litter under the same name */
    }
    PLAIN_TRY(plain_sweep(v));

    *file = catalog_new_file(directory, number);
    (*file)->properties = *properties;
    (*file)->main_part = main_part;
    (*file)->long_name = g_strdup(long_name);
    (*file)->seen = directory->listed;
    (*file)->listed = true;
    return DRIVER_OK;
}

static enum driver_status give_up_draft(struct plain_volume *v, struct plain_file *file,
                                        enum driver_status status)
{
    if (!catalog_child(file->parent, file->number)) {
        plain_give_back_number(v, file->number);
    }
    catalog_free_file(v, file);
    PLAIN_TRY(status == DRIVER_FAILED ? status : plain_tidy(v));
    return status;
}

enum driver_status catalog_create(struct plain_volume *v, const struct driver_name *name,
                                  const struct driver_properties *properties, driver_file *handle)
{
    struct plain_file *file = NULL;
    PLAIN_TRY(draft_file(v, name, properties, &file));
    enum driver_status status = DRIVER_OK;
    if (catalog_child(file->parent, file->number) ||
        (file->long_name && g_hash_table_contains(v->long_names, file->long_name))) {
        status = plain_fail(v, DRIVER_FAILED, "that name is taken");
    } else if (properties->type >= DRIVER_RECORDS) {
        status = choose_layout(v, file);
    }
    status = status == DRIVER_OK ? make_parts(v, file) : status;
    if (status != DRIVER_OK) {
        return give_up_draft(v, file, status);
    }
    catalog_enter(v, file);
    *handle = file->handle;
    return file->layout ? file->layout->load(v, file) : DRIVER_OK;
}

/* Of a file whose main part is gone: its other parts, and its entry. */
static enum driver_status remove_remains(struct plain_volume *v, struct plain_file *file)
{
    if (file->layout) {
        PLAIN_TRY(file->layout->discard(v, file));
    } else if (file->long_name && file->main_part != PART_DEFINITION) {
        PLAIN_TRY(plain_discard(v, file, PART_DEFINITION));
    }
    catalog_withdraw(v, file);
    return plain_tidy(v);
}

enum driver_status catalog_remove(struct plain_volume *v, struct plain_file *file)
{
    if (file->layout == &log_layout) {
        return log_layout.discard(v, file);
    }
    if (file->children) {
        PLAIN_TRY(catalog_list(v, file));
        if (!file->parent || g_hash_table_size(file->children) > 0) {
            return plain_fail(v, DRIVER_FAILED, "the directory is the root, or is not empty");
        }
        PLAIN_TRY(plain_sweep(v));
    }
    PLAIN_TRY(plain_remove_part(v, file, file->main_part));
    return remove_remains(v, file);
}

/* ---- Renaming ---- */

static enum driver_status move_to_new(struct plain_volume *v, const struct plain_file *file,
                                      const struct driver_name *to, struct plain_file **target)
{
    PLAIN_TRY(draft_file(v, to, &to->expected, target));
    enum driver_status status = (*target)->long_name ? definition_write(v, *target) : DRIVER_OK;
    if (status == DRIVER_OK) {
        status = plain_move(v, file, *target, false);
        status =
            (*target)->long_name ? plain_undo_unless(v, status, *target, PART_DEFINITION) : status;
    }
    if (status != DRIVER_OK) {
        return give_up_draft(v, *target, status);
    }
    catalog_enter(v, *target);
    return DRIVER_OK;
}

/* A target that is named alike keeps its entry and its definition, and only gets the bytes. */
static enum driver_status move_over(struct plain_volume *v, const struct plain_file *file,
                                    const struct driver_name *to, struct plain_file **target)
{
    const char *long_name = catalog_long_name(v, to);
    if (g_strcmp0((*target)->long_name, long_name) != 0 ||
        (*target)->main_part != catalog_main_part(v, &to->expected, long_name != NULL)) {
        PLAIN_TRY(catalog_remove(v, *target));
        enum driver_status status = move_to_new(v, file, to, target);
        return status == DRIVER_NO_SPACE ? DRIVER_PARTIAL : status;
    }
    PLAIN_TRY(plain_close_parts(v, *target));
    enum driver_status status = plain_move(v, file, *target, true);
    if (status == DRIVER_PARTIAL) {
        PLAIN_TRY(remove_remains(v, *target));
    }
    return status;
}

enum driver_status catalog_rename(struct plain_volume *v, struct plain_file *file,
                                  const struct driver_name *to, driver_file *handle)
{
    struct driver_name by_number = *to;
    struct plain_file *target = NULL;
    by_number.long_name = NULL;
    PLAIN_TRY(catalog_find(v, &by_number, &target));
    if (target == file || (target && target->properties.type != DRIVER_BINARY)) {
        return plain_fail(v, DRIVER_FAILED, "only another binary file can be replaced");
    }
    PLAIN_TRY(target ? move_over(v, file, to, &target) : move_to_new(v, file, to, &target));
    *handle = target->handle;
    return remove_remains(v, file);
}
