#include "sim/driver/image/create.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "sim/driver/adapters/adapters.h"
#include "sim/driver/image/names.h"

/* In TFFS each write is an extent, which firmware must copy whole to change a byte of it. */
#define MAX_WRITE       4096
#define MIN_WRITE       32
#define WRITES_PER_UNIT 4

struct builder {
    const char *folder;
    struct volume *volume;
    struct dump_limits limits;
    uint32_t write_size;
    GPtrArray *paths; /* in the image, of all that is stored */
    uint64_t bytes;
};

static bool refuse(const char *path, const char *cause, GError **error)
{
    g_autofree char *shown = name_shown(path);
    return fail_input(error, "%s: %s", shown, cause);
}

static bool expect(const struct builder *builder, enum driver_status status, const char *path,
                   GError **error)
{
    if (status != DRIVER_NO_SPACE) {
        return volume_expect(builder->volume, status, path, error);
    }
    const struct device_spec *spec = builder->volume->device->spec;
    return fail_input(error,
                      "%s does not fit: %u units of %s are full after %" G_GUINT64_FORMAT
                      " bytes in %u files and folders",
                      path, spec->units, quantity_format(QUANTITY_SIZE, spec->unit_size).text,
                      builder->bytes, builder->paths->len);
}

/* Smaller writes fill the gaps that are left in a volume too full for larger ones. */
static bool store(struct builder *builder, driver_file file, FILE *source, const char *path,
                  GError **error)
{
    const struct volume *volume = builder->volume;
    uint8_t data[MAX_WRITE];
    uint32_t offset = 0;
    for (uint32_t size; (size = (uint32_t)fread(data, 1, builder->write_size, source)) > 0;) {
        for (uint32_t done = 0; done < size;) {
            const uint32_t part = MIN(size - done, builder->write_size);
            const enum driver_status status = volume->driver->write(
                volume->fs, DRIVER_NO_TRANSACTION, file, offset, data + done, part);
            if (status == DRIVER_NO_SPACE && part > MIN_WRITE) {
                builder->write_size = part / 2;
                continue;
            }
            if (!expect(builder, status, path, error)) {
                return false;
            }
            done += part;
            offset += part;
            builder->bytes += part;
        }
    }
    return !ferror(source) || refuse(path, g_strerror(errno), error);
}

static bool add_data(struct builder *builder, driver_file file, const char *path, GError **error)
{
    FILE *source = fopen(path, "rb");
    if (!source) {
        return refuse(path, g_strerror(errno), error);
    }
    const bool stored = store(builder, file, source, path, error);
    fclose(source);
    return stored;
}

static bool check_storable(const struct builder *builder, const char *path, const char *long_name,
                           struct stat *status, GError **error)
{
    const size_t length = strlen(long_name);
    if (!name_is_plain(long_name, length)) {
        return refuse(path, "the name is not UTF-8, or has a control character", error);
    }
    if (length > builder->limits.path_bytes) {
        return fail_input(error, "%s: its path in the image has %zu bytes, and the limit is %zu",
                          path, length, builder->limits.path_bytes);
    }
    if (builder->paths->len == builder->limits.files) {
        return fail_input(error, "%s: an image holds at most %u files and folders", path,
                          builder->limits.files);
    }
    if (lstat(path, status) != 0) {
        return refuse(path, g_strerror(errno), error);
    }
    if (S_ISLNK(status->st_mode)) {
        return refuse(path, "a symbolic link cannot be stored; `cp -rL` makes a folder without any",
                      error);
    }
    return S_ISDIR(status->st_mode) || S_ISREG(status->st_mode) ||
           refuse(path, "only regular files and folders can be stored", error);
}

static int compare_names(const void *a, const void *b)
{
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

static GPtrArray *sorted_names(const char *path, GError **error)
{
    g_autoptr(GDir) dir = g_dir_open(path, 0, NULL);
    if (!dir) {
        refuse(path, g_strerror(errno), error);
        return NULL;
    }
    GPtrArray *names = g_ptr_array_new_with_free_func(g_free);
    for (const char *name; (name = g_dir_read_name(dir)) != NULL;) {
        g_ptr_array_add(names, g_strdup(name));
    }
    g_ptr_array_sort(names, compare_names);
    return names;
}

/* `inside` is the folder's path in the image. The limit on names bounds the recursion. */
static bool add_folder(struct builder *builder, driver_file parent, const char *inside,
                       GError **error)
{
    const struct volume *volume = builder->volume;
    g_autofree char *folder = g_build_filename(builder->folder, inside, NULL);
    g_autoptr(GPtrArray) names = sorted_names(folder, error);
    for (guint i = 0; names && i < names->len; i++) {
        g_autofree char *long_name = g_build_filename(inside, names->pdata[i], NULL);
        g_autofree char *path = g_build_filename(folder, names->pdata[i], NULL);
        struct stat status;
        if (!check_storable(builder, path, long_name, &status, error)) {
            return false;
        }
        const bool is_folder = S_ISDIR(status.st_mode);
        const struct driver_name name = {.parent = parent,
                                         .number = (uint16_t)(i + 1),
                                         .long_name = long_name,
                                         .label = names->pdata[i]};
        const struct driver_properties kind = {.type =
                                                   is_folder ? DRIVER_DIRECTORY : DRIVER_BINARY};
        driver_file file = 0;
        if (!expect(builder,
                    volume->driver->create(volume->fs, DRIVER_NO_TRANSACTION, &name, &kind, &file),
                    path, error)) {
            return false;
        }
        g_ptr_array_add(builder->paths, g_strdup(long_name));
        if (is_folder ? !add_folder(builder, file, long_name, error)
                      : !add_data(builder, file, path, error)) {
            return false;
        }
    }
    return names != NULL;
}

static bool parse_settings(const char *const *assignments, struct settings *settings,
                           GError **error)
{
    for (; *assignments; assignments++) {
        if (!settings_parse(settings, *assignments, error)) {
            return false;
        }
    }
    for (size_t i = 0; i < settings_count(settings); i++) {
        const char *key = settings_at(settings, i)->key;
        if (!g_str_has_prefix(key, "device.") && !g_str_has_prefix(key, "fs.")) {
            return fail_input(error, "unknown key \"%s\": an image takes device. and fs. keys",
                              key);
        }
    }
    return true;
}

/* A driver may store a name that it cannot take as another. */
static bool check_paths(const struct builder *builder, const struct dump *dump, GError **error)
{
    g_autoptr(GArray) entries = image_entries(dump);
    g_autoptr(GHashTable) found = g_hash_table_new(g_str_hash, g_str_equal);
    for (guint i = 0; i < entries->len; i++) {
        g_hash_table_add(found, g_array_index(entries, struct image_entry, i).path);
    }
    for (guint i = 0; i < builder->paths->len; i++) {
        if (!g_hash_table_contains(found, builder->paths->pdata[i])) {
            g_autofree char *path =
                g_build_filename(builder->folder, builder->paths->pdata[i], NULL);
            return refuse(path, "the name is too long to be stored, or is only dots", error);
        }
    }
    return true;
}

GBytes *image_create(const char *folder, const struct driver *driver, const char *device_name,
                     const char *const *assignments, struct dump **dump, GError **error)
{
    g_autoptr(GPtrArray) paths = g_ptr_array_new_with_free_func(g_free);
    struct builder builder = {.folder = folder, .paths = paths};
    uint64_t options[DRIVER_MAX_OPTIONS] = {0};
    g_autoptr(Settings) settings = settings_new();
    g_autoptr(DeviceSpec) spec = parse_settings(assignments, settings, error)
                                     ? device_spec_load(device_name, settings, error)
                                     : NULL;
    if (!spec) {
        return NULL;
    }
    bool runs = false;
    driver = driver ? driver : driver_default(spec, settings, &runs);
    if (!dump_limits_of(driver, &builder.limits, error) ||
        !options_resolve(driver->options, "fs.", settings, options, error)) {
        return NULL;
    }
    g_autofree char *refusal = driver_refusal(driver, spec, options);
    if (refusal) {
        error_set(error, FLASHLAB_ERROR_UNSUPPORTED, "unsupported: %s", refusal);
        return NULL;
    }
    g_autoptr(Device) device = device_new(spec, error);
    if (!device) {
        return NULL;
    }
    g_autoptr(Volume) volume = volume_new(driver, options, device);
    builder.volume = volume;
    builder.write_size = builder.limits.writes_span_units
                             ? MAX_WRITE
                             : MIN(spec->unit_size / WRITES_PER_UNIT, MAX_WRITE);
    const bool built = volume_expect(volume, driver->format(volume->fs), "formatting", error) &&
                       add_folder(&builder, DRIVER_ROOT, "", error) &&
                       volume_expect(volume, driver->check(volume->fs), "checking", error) &&
                       volume_shut_down(volume, error);
    g_autoptr(GBytes) image = built ? device_image(device) : NULL;
    *dump = image ? dump_read(image, 0, error) : NULL;
    return *dump && check_paths(&builder, *dump, error) ? g_steal_pointer(&image) : NULL;
}
