#include "sim/driver/image/names.h"

#include <string.h>

#define MAX_NAME_BYTES  255
#define SHORTENED_BYTES 200 /* leaves room for the endings */

/* The length of the plain character that `name` starts with, or 0. */
static size_t plain_length(const char *name, size_t size)
{
    const gunichar c = g_utf8_get_char_validated(name, (gssize)size);
    const bool directional = (c >= 0x2028 && c <= 0x202E) || (c >= 0x2066 && c <= 0x2069);
    return !g_unichar_validate(c) || g_unichar_iscntrl(c) || directional
               ? 0
               : (size_t)g_unichar_to_utf8(c, NULL);
}

bool name_is_plain(const char *name, size_t size)
{
    for (size_t at = 0, length = 0; at < size; at += length) {
        length = plain_length(name + at, size - at);
        if (length == 0) {
            return false;
        }
    }
    return true;
}

static GString *escape(const char *name, size_t size, char also)
{
    GString *text = g_string_new(NULL);
    for (size_t at = 0; at < size;) {
        const size_t length = name[at] == also ? 0 : plain_length(name + at, size - at);
        if (length) {
            g_string_append_len(text, name + at, (gssize)length);
        } else {
            g_string_append_printf(text, "%%%02X", (unsigned char)name[at]);
        }
        at += MAX(length, 1);
    }
    return text;
}

char *name_shown(const char *name)
{
    return g_string_free(escape(name, strlen(name), '\0'), FALSE);
}

/* The long name, less that of the parent and a slash if it starts so; or else the number. */
static GString *stem_of(const struct dump_file *file, const struct dump_file *parent)
{
    const GString *name = file->long_name;
    if (name->len == 0) {
        GString *number = g_string_new(NULL);
        g_string_printf(number, "#%u", file->number);
        return number;
    }
    size_t skip = parent ? parent->long_name->len : 0;
    const bool nested = skip && name->len > skip + 1 && name->str[skip] == '/' &&
                        memcmp(name->str, parent->long_name->str, skip) == 0;
    skip = nested ? skip + 1 : 0;
    const bool dots = g_str_equal(name->str + skip, ".") || g_str_equal(name->str + skip, "..");
    return escape(name->str + skip, name->len - skip, dots ? '.' : '/');
}

/* `folder` is NULL at the top. */
static char *free_path(GHashTable *taken, const struct dump_file *file,
                       const struct image_entry *folder)
{
    const enum driver_type type = file->properties.type;
    g_autofree char *ending =
        g_strconcat(type == DRIVER_RECORDS || type == DRIVER_RING ? ".records.json" : "",
                    file->damage ? ".partial" : "", NULL);
    g_autoptr(GString) stem = stem_of(file, folder ? folder->file : NULL);
    bool marked = stem->len + strlen(ending) > MAX_NAME_BYTES;
    for (unsigned attempt = 0;; attempt++, marked = true) {
        if (marked && stem->len > SHORTENED_BYTES) {
            const char *cut = g_utf8_find_prev_char(stem->str, stem->str + SHORTENED_BYTES);
            g_string_truncate(stem, (size_t)(cut - stem->str));
        }
        GString *path = g_string_new(folder ? folder->path : NULL);
        g_string_append_printf(path, "%s%s", folder ? "/" : "", stem->str);
        if (marked) {
            g_string_append_printf(path, attempt > 1 ? "~%u-%u" : "~%u", file->id, attempt);
        }
        g_string_append(path, ending);
        if (!g_hash_table_contains(taken, path->str)) {
            g_hash_table_add(taken, path->str);
            return g_string_free(path, FALSE);
        }
        g_string_free(path, TRUE);
    }
}

static void clear_entry(void *data)
{
    g_free(((struct image_entry *)data)->path);
}

static int compare_paths(const void *a, const void *b)
{
    return strcmp(((const struct image_entry *)a)->path, ((const struct image_entry *)b)->path);
}

static struct image_entry *parent_of(GHashTable *folders, const struct image_entry *entry)
{
    return g_hash_table_lookup(folders, &entry->file->parent);
}

GArray *image_entries(const struct dump *dump)
{
    GArray *entries = g_array_new(FALSE, TRUE, sizeof(struct image_entry));
    g_array_set_clear_func(entries, clear_entry);
    g_array_set_size(entries, dump->files->len);
    g_autoptr(GHashTable) folders = g_hash_table_new(g_int_hash, g_int_equal);
    for (guint i = 0; i < entries->len; i++) {
        struct image_entry *entry = &g_array_index(entries, struct image_entry, i);
        entry->file = dump->files->pdata[i];
        if (entry->file->properties.type == DRIVER_DIRECTORY) {
            g_hash_table_insert(folders, (void *)&entry->file->id, entry);
        }
    }

    /* Ancestors are named first. One whose parent is lost, its own child or too deep goes on top.
     */
    g_autoptr(GHashTable) taken = g_hash_table_new(g_str_hash, g_str_equal);
    g_autoptr(GHashTable) seen = g_hash_table_new(NULL, NULL);
    for (guint i = 0; i < entries->len; i++) {
        g_autoptr(GSList) line = NULL;
        for (struct image_entry *entry = &g_array_index(entries, struct image_entry, i);
             entry && g_hash_table_add(seen, entry); entry = parent_of(folders, entry)) {
            line = g_slist_prepend(line, entry);
        }
        for (const GSList *link = line; link; link = link->next) {
            struct image_entry *entry = link->data;
            const struct image_entry *folder = parent_of(folders, entry);
            const bool usable =
                folder && folder->path && strlen(folder->path) < IMAGE_MAX_PATH_BYTES;
            entry->path = free_path(taken, entry->file, usable ? folder : NULL);
        }
    }
    g_array_sort(entries, compare_paths);
    return entries;
}
