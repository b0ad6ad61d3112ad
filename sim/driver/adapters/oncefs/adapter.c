/*
 * oncefs behind the driver interface. A handle is a file's id. Names are text, so the workload's
 * own serves as both the short and the long one.
 */
#include <inttypes.h>

#include "sim/driver/adapters/oncefs/driver.h"
#include "sim/driver/adapters/oncefs/inside.h"

#define THE_TRANSACTION ((driver_transaction)1)

enum {
    WEAR_THRESHOLD,
    MAINTENANCE,
    OPTIONS
};

static const struct option_spec options[OPTIONS + 1] = {
    [WEAR_THRESHOLD] = {"fs.wear_threshold", OPTION_COUNT, .min = 1, .max = UINT16_MAX,
                        .fallback = G_STRINGIFY(ONCEFS_WEAR_THRESHOLD),
                        .help = "erases by which a unit may lag before static leveling moves it"},
    [MAINTENANCE] = {"fs.maintenance", OPTION_FLAG, .fallback = "true",
                     .help = "reclaim and level in small steps while the device is idle"},
};

/* What firmware would hold of an open file. */
struct handle {
    struct oncefs_file file;
    char *path;
};

struct adapter {
    struct oncefs oncefs;
    struct oncefs_config config;
    GArray *handles; /* by id */
    const char *explanation;
    bool maintained;
    bool in_transaction;
};

static enum driver_status translate(struct adapter *adapter, int32_t result)
{
    if (G_LIKELY(result >= 0)) {
        return DRIVER_OK;
    }
    adapter->explanation = oncefs_strerror(result);
    if (result == ONCEFS_ERR_NOENT) {
        return DRIVER_NOT_FOUND;
    }
    oncefs_abort(&adapter->oncefs);
    adapter->in_transaction = false;
    switch (result) {
    case ONCEFS_ERR_AGAIN:
        return DRIVER_CONFLICT;
    case ONCEFS_ERR_NOSPC:
        return DRIVER_NO_SPACE;
    case ONCEFS_ERR_FBIG:
        return DRIVER_LIMIT;
    default:
        return DRIVER_FAILED;
    }
}

/* The library would take the call for part of the open transaction. */
static bool must_wait(struct adapter *adapter, driver_transaction transaction)
{
    adapter->explanation = "another transaction is open";
    return adapter->in_transaction && transaction != THE_TRANSACTION;
}

#define CHANGE(adapter, transaction, call)                                                         \
    (must_wait(adapter, transaction) ? DRIVER_BUSY : translate(adapter, call))

/* ---- Handles ---- */

static struct handle *handle_of(const struct adapter *adapter, driver_file file)
{
    if (G_UNLIKELY(file >= adapter->handles->len)) {
        g_array_set_size(adapter->handles, MIN(file, UINT16_MAX) + 1);
    }
    return &g_array_index(adapter->handles, struct handle, MIN(file, UINT16_MAX));
}

static struct oncefs_file *file_of(const struct adapter *adapter, driver_file file)
{
    return &handle_of(adapter, file)->file;
}

static void clear_handle(void *handle)
{
    g_free(((struct handle *)handle)->path);
}

static char *path_of(const struct adapter *adapter, const struct driver_name *name)
{
    const char *parent = handle_of(adapter, name->parent)->path;
    parent = parent ? parent : "";
    g_autofree char *text = name->label && name->serial
                                ? g_strdup_printf("%s-%" PRIu64, name->label, name->serial)
                                : g_strdup(name->label);
    if (!text || strlen(text) - 1 >= ONCEFS_NAME_MAX || g_str_equal(text, ".") ||
        g_str_equal(text, "..")) {
        return g_strdup_printf("%s/#%u", parent, name->number);
    }
    return g_strconcat(parent, "/", text, NULL);
}

/* Takes `path`. */
static enum driver_status keep_handle(struct adapter *adapter, int result,
                                      const struct oncefs_file *opened, char *path,
                                      driver_file *file)
{
    if (result < 0) {
        g_free(path);
        return translate(adapter, result);
    }
    *file = opened->id;
    struct handle *handle = handle_of(adapter, *file);
    clear_handle(handle);
    *handle = (struct handle){*opened, path};
    return DRIVER_OK;
}

/* ---- The volume ---- */

static char *adapter_refuse(const struct device_spec *spec, G_GNUC_UNUSED const uint64_t *values)
{
    const struct flash geometry = {
        .units = spec->units, .unit_size = spec->unit_size, .word_size = spec->word_size};
    if (oncefs_suits(&geometry)) {
        return NULL;
    }
    return g_strdup_printf("oncefs needs 2 to 16384 blocks of 2 KiB to 1 MiB, each of one or more "
                           "erase units, and words of at most %d bytes; %s has %u units of %u "
                           "bytes, and words of %u",
                           ONCEFS_MAX_WORD, spec->name, spec->units, spec->unit_size,
                           spec->word_size);
}

static uint32_t adapter_leveling_horizon(const uint64_t *values)
{
    return (uint32_t)values[WEAR_THRESHOLD];
}

static void adapter_leave_counts(void *fs, const uint32_t *wear)
{
    oncefs_leave_counts(&((struct adapter *)fs)->config, wear);
}

static void adapter_defines(const struct device_spec *spec, const uint64_t *values, GString *out)
{
    g_string_append_printf(out,
                           "#define ONCEFS_UNITS %u\n#define ONCEFS_UNIT_SIZE %u\n"
                           "#define ONCEFS_WORD_SIZE %u\n#define ONCEFS_WEAR_THRESHOLD %u\n",
                           spec->units, spec->unit_size, spec->word_size,
                           (unsigned)values[WEAR_THRESHOLD]);
}

static void *adapter_new(const struct volume_setup *setup)
{
    struct adapter *adapter = g_new0(struct adapter, 1);
    adapter->config =
        (struct oncefs_config){setup->flash, (uint16_t)setup->options[WEAR_THRESHOLD]};
    adapter->maintained = setup->options[MAINTENANCE] != 0;
    adapter->handles = g_array_new(FALSE, TRUE, sizeof(struct handle));
    g_array_set_clear_func(adapter->handles, clear_handle);
    return adapter;
}

static void adapter_free(void *fs)
{
    struct adapter *adapter = fs;
    g_array_unref(adapter->handles);
    g_free(adapter);
}

static size_t adapter_ram_bytes(G_GNUC_UNUSED const void *fs)
{
    return sizeof(struct oncefs);
}

static const char *adapter_explain(const void *fs)
{
    const struct adapter *adapter = fs;
    return adapter->explanation;
}

static enum driver_status adapter_format(void *fs)
{
    struct adapter *adapter = fs;
    return translate(adapter, oncefs_format(&adapter->oncefs, &adapter->config));
}

static enum driver_status adapter_mount(void *fs)
{
    struct adapter *adapter = fs;
    return translate(adapter, oncefs_mount(&adapter->oncefs, &adapter->config));
}

static enum driver_status adapter_unmount(void *fs)
{
    struct adapter *adapter = fs;
    return translate(adapter, oncefs_unmount(&adapter->oncefs));
}

static enum driver_status adapter_check(void *fs)
{
    struct adapter *adapter = fs;
    adapter->explanation = oncefs_find_fault(&adapter->oncefs);
    return adapter->explanation ? DRIVER_FAILED : DRIVER_OK;
}

static enum driver_status adapter_count_files(void *fs, uint32_t *count)
{
    struct adapter *adapter = fs;
    g_autoptr(GArray) dirs = g_array_new(FALSE, FALSE, sizeof(struct oncefs_file));
    struct oncefs_info info;
    int result = oncefs_file_open(&adapter->oncefs, &info.file, "/", 0);
    g_array_append_val(dirs, info.file);
    *count = 0;
    for (guint i = 0; i < dirs->len && result >= 0 && *count <= UINT16_MAX; i++) {
        struct oncefs_file dir = g_array_index(dirs, struct oncefs_file, i);
        while ((result = oncefs_dir_read(&adapter->oncefs, &dir, &info)) > 0) {
            ++*count;
            if (info.file.type == ONCEFS_TYPE_DIR) {
                g_array_append_val(dirs, info.file);
            }
        }
    }
    return translate(adapter, result);
}

static enum driver_chore adapter_maintain(void *fs)
{
    struct adapter *adapter = fs;
    const int chore = adapter->maintained ? oncefs_maintain(&adapter->oncefs) : ONCEFS_RESTED;
    if (chore == ONCEFS_RESTED) {
        return DRIVER_RESTED;
    }
    if (translate(adapter, chore)) {
        return DRIVER_CHORE_FAILED;
    }
    return chore == ONCEFS_MORE ? DRIVER_MORE : DRIVER_ERASING;
}

static enum driver_status adapter_begin(void *fs, driver_transaction *transaction)
{
    struct adapter *adapter = fs;
    enum driver_status status =
        CHANGE(adapter, DRIVER_NO_TRANSACTION, oncefs_begin(&adapter->oncefs));
    adapter->in_transaction = true;
    *transaction = THE_TRANSACTION;
    return status;
}

static enum driver_status adapter_commit(void *fs, G_GNUC_UNUSED driver_transaction transaction)
{
    struct adapter *adapter = fs;
    adapter->in_transaction = false;
    return translate(adapter, oncefs_commit(&adapter->oncefs));
}

static enum driver_status adapter_abort(void *fs, G_GNUC_UNUSED driver_transaction transaction)
{
    struct adapter *adapter = fs;
    adapter->in_transaction = false;
    return translate(adapter, oncefs_abort(&adapter->oncefs));
}

/* ---- Names ---- */

static enum driver_status adapter_create(void *fs, driver_transaction transaction,
                                         const struct driver_name *name,
                                         const struct driver_properties *properties,
                                         driver_file *file)
{
    struct adapter *adapter = fs;
    struct oncefs *oncefs = &adapter->oncefs;
    if (must_wait(adapter, transaction)) {
        return DRIVER_BUSY;
    }
    char *path = path_of(adapter, name);
    struct oncefs_file opened;
    int flags = ONCEFS_O_CREAT | ONCEFS_O_EXCL;
    int result = 0;
    if (properties->type == DRIVER_DIRECTORY) {
        result = oncefs_mkdir(oncefs, path);
        result = result < 0 ? result : oncefs_file_open(oncefs, &opened, path, 0);
    } else if (properties->type == DRIVER_RING) {
        result = oncefs_ring_open(oncefs, &opened, path, flags, MIN(properties->keep, INT32_MAX));
    } else {
        flags |= properties->type == DRIVER_RECORDS ? ONCEFS_O_RECORDS : 0;
        result = oncefs_file_open(oncefs, &opened, path, flags);
    }
    return keep_handle(adapter, result, &opened, path, file);
}

static enum driver_status adapter_lookup(void *fs, G_GNUC_UNUSED driver_transaction transaction,
                                         const struct driver_name *name, driver_file *file)
{
    struct adapter *adapter = fs;
    char *path = path_of(adapter, name);
    struct oncefs_file opened;
    int result = oncefs_file_open(&adapter->oncefs, &opened, path, 0);
    return keep_handle(adapter, result, &opened, path, file);
}

static enum driver_status adapter_close(G_GNUC_UNUSED void *fs,
                                        G_GNUC_UNUSED driver_transaction transaction,
                                        G_GNUC_UNUSED driver_file file)
{
    return DRIVER_OK;
}

static enum driver_status adapter_remove(void *fs, driver_file file)
{
    struct adapter *adapter = fs;
    return CHANGE(adapter, DRIVER_NO_TRANSACTION,
                  oncefs_remove(&adapter->oncefs, handle_of(adapter, file)->path));
}

static enum driver_status adapter_rename(void *fs, G_GNUC_UNUSED const struct driver_name *from,
                                         driver_file *file, const struct driver_name *to)
{
    struct adapter *adapter = fs;
    if (must_wait(adapter, DRIVER_NO_TRANSACTION)) {
        return DRIVER_BUSY;
    }
    char *path = path_of(adapter, to);
    const struct handle old = *handle_of(adapter, *file);
    int result = oncefs_rename(&adapter->oncefs, old.path, path);
    return keep_handle(adapter, result, &old.file, path, file);
}

/* ---- Contents ---- */

static enum driver_status translate_size(struct adapter *adapter, int32_t result, uint32_t *size)
{
    *size = (uint32_t)MAX(result, 0);
    return translate(adapter, result);
}

static enum driver_status adapter_span(void *fs, driver_file file, struct driver_span *span)
{
    struct adapter *adapter = fs;
    const struct oncefs_file *opened = file_of(adapter, file);
    struct oncefs_span found = {0, 0};
    int32_t result = 0;
    if (opened->type == ONCEFS_TYPE_REG) {
        result = oncefs_file_size(&adapter->oncefs, opened);
        found.end = (uint32_t)MAX(result, 0);
    } else if (opened->type != ONCEFS_TYPE_DIR) {
        result = oncefs_record_span(&adapter->oncefs, opened, &found);
    }
    *span = (struct driver_span){found.first, found.end};
    return translate(adapter, result);
}

static enum driver_status adapter_truncate(void *fs, driver_transaction transaction,
                                           driver_file file, uint32_t size)
{
    struct adapter *adapter = fs;
    return CHANGE(adapter, transaction,
                  oncefs_file_truncate(&adapter->oncefs, file_of(adapter, file), size));
}

static enum driver_status adapter_write(void *fs, driver_transaction transaction, driver_file file,
                                        uint32_t offset, const void *data, uint32_t size)
{
    struct adapter *adapter = fs;
    struct oncefs_file *opened = file_of(adapter, file);
    opened->position = offset;
    return CHANGE(adapter, transaction, oncefs_file_write(&adapter->oncefs, opened, data, size));
}

static enum driver_status adapter_read(void *fs, G_GNUC_UNUSED driver_transaction transaction,
                                       driver_file file, uint32_t offset, void *data,
                                       uint32_t *size)
{
    struct adapter *adapter = fs;
    struct oncefs_file *opened = file_of(adapter, file);
    opened->position = offset;
    return translate_size(adapter, oncefs_file_read(&adapter->oncefs, opened, data, *size), size);
}

static enum driver_status adapter_add_record(void *fs, driver_transaction transaction,
                                             driver_file file, const void *data, uint32_t size)
{
    struct adapter *adapter = fs;
    return CHANGE(adapter, transaction,
                  oncefs_record_add(&adapter->oncefs, file_of(adapter, file), data, size));
}

static enum driver_status adapter_read_record(void *fs,
                                              G_GNUC_UNUSED driver_transaction transaction,
                                              driver_file file, uint32_t number, void *data,
                                              uint32_t *size)
{
    struct adapter *adapter = fs;
    int32_t result =
        oncefs_record_read(&adapter->oncefs, file_of(adapter, file), number, data, *size);
    return translate_size(adapter, result, size);
}

static enum driver_status adapter_update_record(void *fs, driver_transaction transaction,
                                                driver_file file, uint32_t number, const void *data,
                                                uint32_t size)
{
    struct adapter *adapter = fs;
    return CHANGE(
        adapter, transaction,
        oncefs_record_update(&adapter->oncefs, file_of(adapter, file), number, data, size));
}

static enum driver_status adapter_delete_record(void *fs, driver_transaction transaction,
                                                driver_file file, uint32_t number)
{
    struct adapter *adapter = fs;
    return CHANGE(adapter, transaction,
                  oncefs_record_delete(&adapter->oncefs, file_of(adapter, file), number));
}

const struct driver oncefs_driver = {
    .name = "oncefs",
    .summary = "our own, for any NOR flash: programs each word once, and checks all that it reads",
    .guarantees = DRIVER_KEEPS_DATA | DRIVER_DURABLE | DRIVER_ATOMIC | DRIVER_TRANSACTIONS |
                  DRIVER_ATOMIC_RENAME | DRIVER_DAMAGE_GUARANTEES,
    .media = 1 << DEVICE_NOR,
    .options = options,
    .refuse = adapter_refuse,
    .leveling_horizon = adapter_leveling_horizon,
    .leave_counts = adapter_leave_counts,
    .append_defines = adapter_defines,
    .new_state = adapter_new,
    .free_state = adapter_free,
    .ram_bytes = adapter_ram_bytes,
    .explain = adapter_explain,
    .format = adapter_format,
    .mount = adapter_mount,
    .unmount = adapter_unmount,
    .check = adapter_check,
    .count_files = adapter_count_files,
    .maintain = adapter_maintain,
    .begin = adapter_begin,
    .commit = adapter_commit,
    .abort = adapter_abort,
    .create = adapter_create,
    .lookup = adapter_lookup,
    .close = adapter_close,
    .remove = adapter_remove,
    .span = adapter_span,
    .rename = adapter_rename,
    .truncate = adapter_truncate,
    .write = adapter_write,
    .read = adapter_read,
    .add_record = adapter_add_record,
    .read_record = adapter_read_record,
    .update_record = adapter_update_record,
    .delete_record = adapter_delete_record,
};
