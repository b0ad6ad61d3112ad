/* reader.h for oncefs, whose files are found by walking its directories. */
#include "sim/driver/adapters/oncefs/driver.h"
#include "sim/driver/adapters/oncefs/inside.h"
#include "sim/driver/image/names.h"
#include "sim/driver/image/oncefs_partition.h"
#include "sim/driver/image/reader.h"

/* Each read of a damaged piece tries to mend it, which is too slow to do for every byte. */
#define GRAIN 32

const struct dump_limits oncefs_limits = {
    .path_bytes = IMAGE_MAX_PATH_BYTES - 1, .files = UINT16_MAX - 1, .writes_span_units = true};

struct oncefs_reader {
    struct reader base;
    struct oncefs fs;
    struct oncefs_file file; /* that is being read */
};

static bool read_bytes(struct reader *base, uint32_t at, void *data, uint32_t size)
{
    struct oncefs_reader *reader = (struct oncefs_reader *)base;
    reader->file.position = at;
    return oncefs_file_read(&reader->fs, &reader->file, data, size) == (int32_t)size;
}

static int32_t read_record(struct reader *base, uint32_t number, void *data, uint32_t size)
{
    struct oncefs_reader *reader = (struct oncefs_reader *)base;
    const int32_t result = oncefs_record_read(&reader->fs, &reader->file, number, data, size);
    return result >= 0 ? result : result == ONCEFS_ERR_NOENT ? READER_NO_RECORD : READER_DAMAGED;
}

static bool delete_record(struct reader *base, uint32_t number)
{
    struct oncefs_reader *reader = (struct oncefs_reader *)base;
    return oncefs_record_delete(&reader->fs, &reader->file, number) == 0;
}

static bool first_record(struct reader *base, uint32_t *number)
{
    struct oncefs_reader *reader = (struct oncefs_reader *)base;
    struct oncefs_span span = {0, 0};
    const int result = oncefs_record_span(&reader->fs, &reader->file, &span);
    *number = span.first;
    return result == 0;
}

static const struct reader_calls calls = {read_bytes, read_record, delete_record, first_record,
                                          GRAIN};

static void read_file(struct oncefs_reader *reader, const struct oncefs_info *info, uint32_t parent,
                      struct dump *dump)
{
    static const enum driver_type types[] = {[ONCEFS_TYPE_REG] = DRIVER_BINARY,
                                             [ONCEFS_TYPE_RECORDS] = DRIVER_RECORDS,
                                             [ONCEFS_TYPE_RING] = DRIVER_RING,
                                             [ONCEFS_TYPE_DIR] = DRIVER_DIRECTORY};
    const struct dump_file head = {
        .id = info->file.id,
        .parent = parent,
        .properties = {.type = types[info->file.type], .keep = info->file.keep},
        .long_name = g_string_new(info->name),
    };
    struct dump_file *file = dump_add_file(dump, &head);
    reader->file = info->file;
    if (info->file.type == ONCEFS_TYPE_REG) {
        const int32_t size = oncefs_file_size(&reader->fs, &reader->file);
        reader_read_binary(&reader->base, file, (uint32_t)size, size >= 0);
    } else if (info->file.type != ONCEFS_TYPE_DIR) {
        struct oncefs_span span = {0, 0};
        const bool sized = oncefs_record_span(&reader->fs, &reader->file, &span) == 0;
        reader_read_records(&reader->base, file, (struct driver_span){span.first, span.end}, sized);
    }
}

static int compare_ids(const void *a, const void *b)
{
    return (int)(*(const struct dump_file *const *)a)->id -
           (int)(*(const struct dump_file *const *)b)->id;
}

/* On a damaged volume a directory may hold itself, or fail at one place for ever. */
static void read_files(struct oncefs_reader *reader, struct dump *dump)
{
    g_autoptr(GArray) dirs = g_array_new(FALSE, FALSE, sizeof(struct oncefs_file));
    g_autoptr(GHashTable) seen = g_hash_table_new(NULL, NULL);
    struct oncefs_info info;
    bool lost = oncefs_file_open(&reader->fs, &info.file, "/", 0) != 0;
    g_array_append_val(dirs, info.file);
    g_hash_table_add(seen, GUINT_TO_POINTER(info.file.id));
    for (guint i = 0; i < dirs->len; i++) {
        struct oncefs_file dir = g_array_index(dirs, struct oncefs_file, i);
        for (bool more = true; more;) {
            const uint32_t position = dir.position;
            const int result = oncefs_dir_read(&reader->fs, &dir, &info);
            more = result != 0 && dir.position > position;
            if (result <= 0 || info.file.type > ONCEFS_TYPE_DIR ||
                !g_hash_table_add(seen, GUINT_TO_POINTER(info.file.id))) {
                lost |= result != 0;
                continue;
            }
            read_file(reader, &info, dir.id, dump);
            if (info.file.type == ONCEFS_TYPE_DIR) {
                g_array_append_val(dirs, info.file);
            }
        }
    }
    g_ptr_array_sort(dump->files, compare_ids);
    dump_note_losses(dump, lost);
}

static void examine(struct oncefs_reader *reader, struct dump *dump)
{
    reader_copy(&reader->base);
    const int result =
        oncefs_mount(&reader->fs, &(struct oncefs_config){.flash = &reader->base.flash});
    if (result != 0) {
        g_ptr_array_add(dump->problems,
                        g_strdup_printf("it does not mount: %s", oncefs_strerror(result)));
        return;
    }
    dump->recovered = reader->base.written ? "not unmounted" : NULL;
    const char *fault = oncefs_find_fault(&reader->fs);
    if (fault) {
        g_ptr_array_add(dump->problems, g_strdup_printf("it fails its check: %s", fault));
    }
    const int32_t appends = oncefs_room(&reader->fs, DUMP_ROOM_APPEND);
    dump->room_bytes = (uint32_t)MAX(appends, 0) * DUMP_ROOM_APPEND;
    read_files(reader, dump);
}

struct dump *dump_read_oncefs(GBytes *bytes, uint64_t offset, GError **error)
{
    struct oncefs_partition partition;
    if (!oncefs_partition_find(bytes, offset, &partition, error)) {
        return NULL;
    }
    struct dump *dump =
        dump_new(&oncefs_driver, partition.offset, partition.units, partition.unit_size);
    dump->word_size = partition.word_size;
    struct oncefs_reader reader;
    if (reader_open(&reader.base, &calls, bytes, dump)) {
        examine(&reader, dump);
        g_free(reader.base.cells);
    }
    return dump;
}
