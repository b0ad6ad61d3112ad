/* The entries of the files that are known so far, in RAM. Nothing here touches the flash. */
#include "sim/driver/plain/catalog.h"

#include <string.h>

/* These two also end the walk of a damaged volume whose directories form a loop. */
#define MAX_DEPTH 64U
#define MAX_FILES (1U << 18)

#define DIRECTORY_RAM ((ptrdiff_t)(3 * sizeof(uint16_t))) /* its parent, its number and its id */

plain_part catalog_main_part(const struct plain_volume *v,
                             const struct driver_properties *properties, bool named)
{
    plain_part offset = named ? PART_NAMED : 0;
    if (properties->type == DRIVER_BINARY) {
        return (properties->durable_on_close && !v->calls->real_names ? PART_BUFFERED
                                                                      : PART_SYNCED) +
               offset;
    }
    return properties->type == DRIVER_DIRECTORY && v->calls->make_directory
               ? PART_DIRECTORY + offset
               : PART_DEFINITION;
}

/* A binary file's entry only repeats what its caller knows, so firmware would not keep it. */
static ptrdiff_t ram_of(const struct plain_file *file)
{
    return (file->id != 0 ? DIRECTORY_RAM : 0) +
           (file->long_name ? (ptrdiff_t)(strlen(file->long_name) + 1 + sizeof(uint32_t)) : 0);
}

struct plain_file *catalog_new_file(struct plain_file *parent, uint16_t number)
{
    struct plain_file *file = g_new0(struct plain_file, 1);
    file->parent = parent;
    file->number = number;
    return file;
}

void catalog_free_file(struct plain_volume *v, struct plain_file *file)
{
    if (file->layout && file->records) {
        file->layout->clear(v, file);
    }
    g_clear_pointer(&file->children, g_hash_table_unref);
    g_free(file->long_name);
    g_free(file);
}

void catalog_enter(struct plain_volume *v, struct plain_file *file)
{
    if (v->free_handles->len > 0) {
        file->handle = g_array_index(v->free_handles, driver_file, v->free_handles->len - 1);
        g_array_set_size(v->free_handles, v->free_handles->len - 1);
        v->files->pdata[file->handle] = file;
    } else {
        file->handle = v->files->len;
        g_ptr_array_add(v->files, file);
    }
    if (file->parent) {
        g_hash_table_insert(file->parent->children, GUINT_TO_POINTER(file->number), file);
    }
    if (file->long_name) {
        g_hash_table_replace(v->long_names, file->long_name, file);
    }
    if (file->properties.type == DRIVER_DIRECTORY) {
        file->children = g_hash_table_new(NULL, NULL);
        g_hash_table_add(v->directory_ids, GUINT_TO_POINTER(file->id));
    } else if (file->layout) {
        file->layout->init(v, file);
    }
    plain_account(v, ram_of(file));
}

void catalog_withdraw(struct plain_volume *v, struct plain_file *file)
{
    v->files->pdata[file->handle] = NULL;
    g_array_append_val(v->free_handles, file->handle);
    g_hash_table_remove(file->parent->children, GUINT_TO_POINTER(file->number));
    if (file->long_name) {
        g_hash_table_remove(v->long_names, file->long_name);
    }
    if (file->id != 0) {
        g_hash_table_remove(v->directory_ids, GUINT_TO_POINTER(file->id));
    }
    plain_account(v, -ram_of(file));
    plain_give_back_number(v, file->number);
    catalog_free_file(v, file);
}

void catalog_init(struct plain_volume *v, bool empty)
{
    v->files = g_ptr_array_new();
    v->free_handles = g_array_new(FALSE, FALSE, sizeof(driver_file));
    v->long_names = g_hash_table_new(g_str_hash, g_str_equal);
    v->directory_ids = g_hash_table_new(NULL, NULL);
    plain_names_init(v);
    v->strangers = 0;
    v->stranger[0] = '\0';
    v->ram = 0;

    struct plain_file *root = catalog_new_file(NULL, 0);
    root->properties.type = DRIVER_DIRECTORY;
    root->listed = empty;
    catalog_enter(v, root);
}

void catalog_clear(struct plain_volume *v)
{
    for (guint i = 0; i < v->files->len; i++) {
        if (v->files->pdata[i]) {
            catalog_free_file(v, v->files->pdata[i]);
        }
    }
    g_ptr_array_unref(v->files);
    g_array_unref(v->free_handles);
    g_hash_table_unref(v->long_names);
    g_hash_table_unref(v->directory_ids);
    plain_names_clear(v);
}

enum driver_status catalog_get(struct plain_volume *v, driver_file handle, struct plain_file **file)
{
    *file = handle < v->files->len ? v->files->pdata[handle] : NULL;
    if (!*file) {
        plain_fail(v, DRIVER_NOT_FOUND, "there is no such file");
        return DRIVER_NOT_FOUND;
    }
    return DRIVER_OK;
}

static enum driver_status get_directory(struct plain_volume *v, driver_file handle,
                                        struct plain_file **file)
{
    PLAIN_TRY(catalog_get(v, handle, file));
    return (*file)->children ? DRIVER_OK
                             : plain_fail(v, DRIVER_FAILED, "the parent is not a directory");
}

enum driver_status catalog_check_bounds(struct plain_volume *v, const struct plain_file *directory)
{
    unsigned depth = 0;
    for (; directory->parent; directory = directory->parent) {
        depth++;
    }
    if (depth > MAX_DEPTH || v->files->len - v->free_handles->len > MAX_FILES) {
        return plain_fail(
            v, DRIVER_LIMIT,
            "a volume can have at most %u files, under at most %u levels of directories", MAX_FILES,
            MAX_DEPTH);
    }
    return DRIVER_OK;
}

enum driver_status catalog_take_number(struct plain_volume *v, const struct driver_name *name,
                                       struct plain_file **directory, uint16_t *number)
{
    PLAIN_TRY(get_directory(v, name->parent, directory));
    *number = plain_take_number(v, *directory, name);
    return *number != 0 || !v->calls->real_names
               ? DRIVER_OK
               : plain_fail(v, DRIVER_LIMIT, "at most %u files can have real names", UINT16_MAX);
}
