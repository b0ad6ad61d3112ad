/* reader.h for TFFS, whose files are found by their numbers. */
#include "fs/tffs/tffs.h"
#include "sim/driver/adapters/adapters.h"
#include "sim/driver/image/reader.h"
#include "sim/driver/image/tffs_partition.h"

const struct dump_limits tffs_limits = {.path_bytes = TFFS_MAX_LONG_NAME,
                                        .files = TFFS_MAX_FILES - 1};

struct tffs_reader {
    struct reader base;
    struct partition partition;
    uint32_t damaged_headers;
    struct tffs fs;
    struct tffs_unit *table;
    tffs_file file; /* that is being read */
};

static int mount_copy(struct tffs_reader *reader, bool recovers)
{
    const struct partition *partition = &reader->partition;
    reader_copy(&reader->base);
    reader->damaged_headers = partition_mend(partition, reader->base.cells, reader->base.present);
    const struct tffs_config config = {.flash = &reader->base.flash,
                                       .table = reader->table,
                                       .max_children = partition->max_children,
                                       .spare_pointers = partition->spare_pointers,
                                       .packs = partition->packs,
                                       .wear_threshold = TFFS_DEFAULT_WEAR_THRESHOLD};
    return recovers ? tffs_mount(&reader->fs, &config) : tffs_mount_read_only(&reader->fs, &config);
}

static bool mount_somehow(struct tffs_reader *reader)
{
    return mount_copy(reader, true) == 0 || mount_copy(reader, false) == 0;
}

/* Passes on a call's result, unless the call relied on bytes that the dump lacks. */
static int32_t trusted(struct tffs_reader *reader, int32_t result)
{
    const bool guessed = reader->base.guessed;
    reader->base.guessed = false;
    return guessed ? TFFS_ERR_CORRUPT : result;
}

/* ---- Files ---- */

static bool read_bytes(struct reader *base, uint32_t at, void *data, uint32_t size)
{
    struct tffs_reader *reader = (struct tffs_reader *)base;
    return trusted(reader, tffs_read_binary(&reader->fs, reader->file, data, size, at,
                                            TFFS_ATOMIC)) == (int32_t)size;
}

static int32_t read_record(struct reader *base, uint32_t number, void *data, uint32_t size)
{
    struct tffs_reader *reader = (struct tffs_reader *)base;
    const int32_t result = trusted(
        reader, tffs_read_record(&reader->fs, reader->file, data, size, number, TFFS_ATOMIC));
    return result > 0 ? result : result == TFFS_ERR_NOT_FOUND ? READER_NO_RECORD : READER_DAMAGED;
}

static bool delete_record(struct reader *base, uint32_t number)
{
    struct tffs_reader *reader = (struct tffs_reader *)base;
    return tffs_delete_record(&reader->fs, reader->file, number, TFFS_ATOMIC) == 0;
}

static bool read_span(struct tffs_reader *reader, struct tffs_span *span)
{
    return trusted(reader,
                   tffs_get_properties(&reader->fs, reader->file, TFFS_ATOMIC, NULL, span)) == 0;
}

static bool first_record(struct reader *base, uint32_t *number)
{
    struct tffs_span span = {0, 0};
    const bool found = read_span((struct tffs_reader *)base, &span);
    *number = span.first;
    return found;
}

static const struct reader_calls calls = {read_bytes, read_record, delete_record, first_record, 1};

/* Returns the library's error if not even the file's name and type can be read. */
static int read_file(struct tffs_reader *reader, tffs_file guid, struct dump *dump)
{
    static const enum driver_type types[] = {[TFFS_DIRECTORY] = DRIVER_DIRECTORY,
                                             [TFFS_BINARY] = DRIVER_BINARY,
                                             [TFFS_RECORDS] = DRIVER_RECORDS,
                                             [TFFS_CYCLIC] = DRIVER_RING};
    struct tffs *fs = &reader->fs;
    struct tffs_properties properties;
    char name[TFFS_MAX_LONG_NAME];
    reader->base.guessed = false;
    int length = tffs_get_properties(fs, guid, TFFS_ATOMIC, &properties, NULL);
    if (length == 0) {
        length = trusted(reader, tffs_get_long_name(fs, guid, name, sizeof name, TFFS_ATOMIC));
    }
    if (length < 0) {
        return length;
    }
    if (properties.type < TFFS_DIRECTORY || properties.type > TFFS_CYCLIC) {
        return TFFS_ERR_CORRUPT;
    }

    const struct dump_file head = {
        .id = guid,
        .parent = properties.parent,
        .numbered = true,
        .number = properties.name,
        .attributes = properties.attributes,
        .properties = {.type = types[properties.type], .keep = properties.ring_records},
        .long_name = g_string_new_len(name, length),
    };
    struct dump_file *file = dump_add_file(dump, &head);
    struct tffs_span span = {0, 0};
    reader->file = guid;
    const bool sized = read_span(reader, &span);
    if (properties.type == TFFS_BINARY) {
        reader_read_binary(&reader->base, file, span.end, sized);
    } else if (properties.type != TFFS_DIRECTORY &&
               reader_read_records(&reader->base, file, (struct driver_span){span.first, span.end},
                                   sized)) {
        mount_somehow(reader);
    }
    return 0;
}

/* A walk from one file to the next would stop at the first damage, so then every GUID is tried. */
static bool next_guid(struct tffs_reader *reader, bool sound, tffs_file *guid)
{
    return sound ? tffs_next_file(&reader->fs, guid) == 0 : ++*guid <= TFFS_MAX_FILES;
}

static void read_files(struct tffs_reader *reader, struct dump *dump)
{
    bool unreadable = false;
    for (tffs_file guid = TFFS_ROOT; next_guid(reader, dump->problems->len == 0, &guid);) {
        const int result = read_file(reader, guid, dump);
        unreadable |= result != 0 && result != TFFS_ERR_NOT_FOUND;
    }
    dump_note_losses(dump, unreadable);
}

/* ---- The volume ---- */

static struct dump *describe(const struct partition *partition)
{
    struct dump *dump = dump_new(partition->packs ? &tffs_tuned_driver : &tffs_driver,
                                 partition->offset, partition->units, partition->unit_size);
    settings_set(dump->settings, "fs.fanout", partition->max_children == 4 ? "2-4" : "7-14");
    settings_set(dump->settings, "fs.spare_pointers", partition->spare_pointers ? "true" : "false");
    if (partition->packs) {
        settings_set(dump->settings, "fs.packs", "true");
    }
    return dump;
}

static void measure(struct tffs_reader *reader, struct dump *dump)
{
    struct tffs_usage usage;
    if (tffs_check(&reader->fs, &usage) != 0) {
        g_ptr_array_add(dump->problems, g_strdup("its structures are inconsistent"));
        return;
    }
    dump->tallied = true;
    dump->live_bytes = usage.live_bytes;
    dump->obsolete_bytes = usage.obsolete_bytes;
    dump->erased_bytes = usage.erased_bytes;
    dump->wear_min = UINT32_MAX;
    for (uint32_t unit = 0; unit < dump->units; unit++) {
        const uint32_t erases = (uint32_t)tffs_erase_count(&reader->fs, unit);
        dump->wear_min = MIN(dump->wear_min, erases);
        dump->wear_max = MAX(dump->wear_max, erases);
    }
}

/* The library's check takes the stored hash of a long name on trust. */
static void check_long_names(struct tffs_reader *reader, struct dump *dump)
{
    for (guint i = 0; i < dump->files->len; i++) {
        const struct dump_file *file = dump->files->pdata[i];
        tffs_file found = TFFS_NO_FILE;
        if (file->long_name->len &&
            (tffs_open_long(&reader->fs, file->long_name->str, TFFS_ATOMIC, &found) != 0 ||
             found != file->id)) {
            g_ptr_array_add(dump->problems,
                            g_strdup_printf("the long name of GUID %u does not open it", file->id));
            return;
        }
    }
}

static void examine(struct tffs_reader *reader, struct dump *dump)
{
    const int result = mount_copy(reader, true);
    dump->recovered = result == 0 && reader->base.written ? "cut in mid-write" : NULL;
    if (reader->damaged_headers) {
        g_ptr_array_add(dump->problems,
                        g_strdup_printf("the header is damaged in %u of its erase units",
                                        reader->damaged_headers));
    }
    if (result == 0) {
        measure(reader, dump);
    } else {
        g_ptr_array_add(dump->problems,
                        g_strdup_printf("it does not mount: %s", tffs_strerror(result)));
    }
    if (result == 0 || mount_copy(reader, false) == 0) {
        read_files(reader, dump);
    }
    if (dump->problems->len == 0) {
        check_long_names(reader, dump);
    }
}

struct dump *dump_read_tffs(GBytes *bytes, uint64_t offset, GError **error)
{
    struct tffs_reader reader = {0};
    if (!partition_find(bytes, offset, &reader.partition, error)) {
        return NULL;
    }
    struct dump *dump = describe(&reader.partition);
    if (reader_open(&reader.base, &calls, bytes, dump)) {
        reader.table = g_new0(struct tffs_unit, TFFS_TABLE_ENTRIES(dump->units));
        examine(&reader, dump);
        g_free(reader.table);
        g_free(reader.base.cells);
    }
    return dump;
}
