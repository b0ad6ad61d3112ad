/*
 * Finding the files that are on the flash. A mount reads nothing: a directory is listed when it
 * first has to be, and a binary file that the caller knows for one is opened by its name with no
 * listing at all.
 */
#include "sim/driver/plain/catalog.h"

/* ---- Listing ---- */

struct listed {
    uint32_t stem;
    plain_part part;
};

struct listing {
    GArray *entries; /* struct listed, in order */
    uint32_t unclaimed;
    struct plain_volume *volume;
    const struct plain_file *directory;
};

static void hear_entry(void *context, const char *name, bool directory)
{
    struct listing *listing = context;
    struct listed entry;
    listing->unclaimed++;
    if (plain_parse_name(listing->volume, listing->directory, name, directory, &entry.stem,
                         &entry.part)) {
        g_array_append_val(listing->entries, entry);
    } else {
        g_strlcpy(listing->volume->stranger, name, sizeof listing->volume->stranger);
    }
}

/* A file's main part comes first, then its definition and then its segments. */
static int by_stem(const void *left, const void *right)
{
    const struct listed *a = left;
    const struct listed *b = right;
    if (a->stem != b->stem) {
        return a->stem < b->stem ? -1 : 1;
    }
    return (b->part > a->part) - (b->part < a->part);
}

/* Fills in a file from its `count` parts. DRIVER_NOT_FOUND if they are all litter. */
static enum driver_status identify(struct plain_volume *v, struct plain_file *file,
                                   const struct listed *parts, guint count)
{
    file->main_part = parts[0].part;
    if (file->main_part < PART_DEFINITION) {
        return DRIVER_NOT_FOUND;
    }
    if (file->main_part == PART_DEFINITION) {
        PLAIN_TRY(definition_read(v, file));
        return catalog_main_part(v, &file->properties, true) == PART_DEFINITION ? DRIVER_OK
                                                                                : DRIVER_NOT_FOUND;
    }
    if (catalog_has_definition(file) && count > 1 && parts[1].part == PART_DEFINITION) {
        enum driver_status status = definition_read(v, file);
        PLAIN_TRY(status == DRIVER_NOT_FOUND ? DRIVER_OK : status);
    }
    plain_part kind = catalog_has_definition(file) ? file->main_part - PART_NAMED : file->main_part;
    file->id = 0;
    file->layout = NULL;
    file->properties = (struct driver_properties){
        kind == PART_DIRECTORY ? DRIVER_DIRECTORY : DRIVER_BINARY, 0, kind == PART_BUFFERED};
    return DRIVER_OK;
}

static enum driver_status adopt_file(struct plain_volume *v, struct plain_file *directory,
                                     const struct listed *parts, guint count)
{
    uint16_t number = (uint16_t)parts[0].stem;
    struct plain_file *file = catalog_child(directory, number);
    enum driver_status status = DRIVER_OK;
    if (!file) {
        PLAIN_TRY(catalog_check_bounds(v, directory));
        file = catalog_new_file(directory, number);
        status = identify(v, file, parts, count);
        if (status == DRIVER_OK && file->properties.type == DRIVER_DIRECTORY &&
            !v->calls->make_directory &&
            g_hash_table_contains(v->directory_ids, GUINT_TO_POINTER(file->id))) {
            status = plain_fail(v, DRIVER_FAILED, "two directories have the id %u", file->id);
        }
        if (status == DRIVER_OK) {
            catalog_enter(v, file);
        }
    }
    for (guint i = 0; i < count && (status == DRIVER_OK || status == DRIVER_NOT_FOUND); i++) {
        plain_part part = parts[i].part;
        bool exists = status == DRIVER_OK;
        if ((part > PART_DEFINITION && part != file->main_part) ||
            (i > 0 && part == parts[i - 1].part)) {
            g_autofree char *path = plain_path(v, file, part);
            g_strlcpy(v->stranger, path, sizeof v->stranger);
            v->strangers++;
        } else if (exists && part == file->main_part) {
            file->seen = true;
        } else if (!exists ||
                   !(file->layout ? file->layout->note(file, part)
                                  : part == PART_DEFINITION && catalog_has_definition(file))) {
            g_ptr_array_add(v->litter, plain_path(v, file, part));
        }
    }
    if (status != DRIVER_OK) {
        catalog_free_file(v, file);
    }
    return status == DRIVER_NOT_FOUND ? DRIVER_OK : status;
}

/* Takes the entries with a directory's prefix, and those of the emulated directories in it. */
static enum driver_status adopt(struct plain_volume *v, struct plain_file *directory,
                                struct listing *listing)
{
    const struct listed *entries = (const struct listed *)(void *)listing->entries->data;
    guint length = listing->entries->len;
    guint at = 0;
    for (guint high = length; at < high;) {
        guint middle = at + (high - at) / 2;
        if (entries[middle].stem >> 16 < directory->id) {
            at = middle + 1;
        } else {
            high = middle;
        }
    }
    directory->listed = true;
    while (at < length && entries[at].stem >> 16 == directory->id) {
        guint count = 1;
        while (at + count < length && entries[at + count].stem == entries[at].stem) {
            count++;
        }
        PLAIN_TRY(adopt_file(v, directory, &entries[at], count));
        struct plain_file *file = catalog_child(directory, (uint16_t)entries[at].stem);
        if (file && file->id != 0) {
            PLAIN_TRY(adopt(v, file, listing));
        }
        listing->unclaimed -= count;
        at += count;
    }
    return DRIVER_OK;
}

enum driver_status catalog_list(struct plain_volume *v, struct plain_file *directory)
{
    if (directory->listed) {
        return DRIVER_OK;
    }
    if (v->calls->lists_by_opening) {
        PLAIN_TRY(plain_close_parts(v, NULL));
    }
    g_autofree char *path = plain_path(v, directory, directory->main_part);
    g_autoptr(GArray) entries = g_array_new(FALSE, FALSE, sizeof(struct listed));
    struct listing listing = {entries, 0, v, directory};
    PLAIN_TRY(plain_pass(v, v->calls->list(v->fs, path, hear_entry, &listing)));
    g_array_sort(entries, by_stem);
    PLAIN_TRY(adopt(v, directory, &listing));
    v->strangers += listing.unclaimed;
    return DRIVER_OK;
}

enum driver_status catalog_list_all(struct plain_volume *v)
{
    for (bool again = true; again;) {
        again = false;
        for (guint i = 0; i < v->files->len; i++) {
            struct plain_file *file = v->files->pdata[i];
            if (file && file->children && !file->listed) {
                PLAIN_TRY(catalog_list(v, file));
                again = true;
            }
        }
    }
    return DRIVER_OK;
}

enum driver_status catalog_count(struct plain_volume *v, uint32_t *count)
{
    PLAIN_TRY(catalog_list_all(v));
    *count = v->strangers;
    for (guint i = 0; i < v->files->len; i++) {
        const struct plain_file *file = v->files->pdata[i];
        *count += file && file->seen;
    }
    return DRIVER_OK;
}

char *catalog_name_stray(const struct plain_volume *v, GHashTable *handles)
{
    for (guint i = 0; i < v->files->len; i++) {
        const struct plain_file *file = v->files->pdata[i];
        if (file && file->seen && !g_hash_table_contains(handles, GUINT_TO_POINTER(i))) {
            return plain_path(v, file, file->main_part);
        }
    }
    return v->stranger[0] ? g_strescape(v->stranger, NULL) : NULL;
}

/* ---- Lookup ---- */

static enum driver_status open_unlisted(struct plain_volume *v, struct plain_file *directory,
                                        uint16_t number, const struct driver_properties *expected)
{
    struct plain_file *file = catalog_new_file(directory, number);
    struct plain_slot *slot = NULL;
    file->properties = *expected;
    file->main_part = catalog_main_part(v, expected, false);
    enum driver_status status = plain_open(v, file, file->main_part, OPEN_IF_THERE, &slot);
    if (status == DRIVER_OK) {
        catalog_enter(v, file);
    } else {
        catalog_free_file(v, file);
    }
    return status == DRIVER_NOT_FOUND ? DRIVER_OK : status;
}

enum driver_status catalog_find(struct plain_volume *v, const struct driver_name *name,
                                struct plain_file **file)
{
    if (catalog_long_name(v, name)) {
        if (!g_hash_table_contains(v->long_names, name->long_name)) {
            PLAIN_TRY(catalog_list_all(v));
        }
        *file = g_hash_table_lookup(v->long_names, name->long_name);
        return DRIVER_OK;
    }
    struct plain_file *directory = NULL;
    uint16_t number = 0;
    PLAIN_TRY(catalog_take_number(v, name, &directory, &number));
    if (!directory->listed && !catalog_child(directory, number) &&
        name->expected.type == DRIVER_BINARY) {
        PLAIN_TRY(open_unlisted(v, directory, number, &name->expected));
    }
    if (!catalog_child(directory, number)) {
        PLAIN_TRY(catalog_list(v, directory));
    }
    *file = catalog_child(directory, number);
    if (!*file) {
        plain_give_back_number(v, number);
    } else if (v->calls->real_names) { /* which do not say this */
        (*file)->properties.durable_on_close = name->expected.durable_on_close;
    }
    return DRIVER_OK;
}

enum driver_status catalog_lookup(struct plain_volume *v, const struct driver_name *name,
                                  driver_file *handle)
{
    struct plain_file *file = NULL;
    struct plain_slot *slot = NULL;
    PLAIN_TRY(catalog_find(v, name, &file));
    if (!file) {
        return plain_fail(v, DRIVER_NOT_FOUND, "there is no such file");
    }
    *handle = file->handle;
    if (file->properties.type == DRIVER_BINARY) {
        return plain_open(v, file, file->main_part, OPEN_EXISTING, &slot);
    }
    return file->layout ? file->layout->load(v, file) : DRIVER_OK;
}

enum driver_status catalog_sweep_beside(struct plain_volume *v, const struct plain_file *file)
{
    PLAIN_TRY(catalog_list(v, file->parent));
    return plain_sweep(v);
}
