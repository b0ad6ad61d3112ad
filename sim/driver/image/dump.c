/* A dump in any format: telling which it has, and saying what it is if it has none. */
#include <string.h>

#include "sim/driver/adapters/adapters.h"
#include "sim/driver/image/reader.h"

/* ---- The result ---- */

static void free_file(void *data)
{
    struct dump_file *file = data;
    g_string_free(file->long_name, TRUE);
    g_byte_array_unref(file->data);
    g_array_unref(file->records);
    g_free(file->damage);
    g_free(file);
}

struct dump *dump_new(const struct driver *driver, uint64_t offset, uint32_t units,
                      uint32_t unit_size)
{
    struct dump *dump = g_new(struct dump, 1);
    *dump = (struct dump){
        .driver = driver,
        .settings = settings_new(),
        .offset = offset,
        .units = units,
        .unit_size = unit_size,
        .files = g_ptr_array_new_with_free_func(free_file),
        .problems = g_ptr_array_new_with_free_func(g_free),
    };
    return dump;
}

void dump_free(struct dump *dump)
{
    if (dump) {
        settings_free(dump->settings);
        g_ptr_array_unref(dump->files);
        g_ptr_array_unref(dump->problems);
        g_free(dump);
    }
}

struct dump_file *dump_add_file(struct dump *dump, const struct dump_file *head)
{
    struct dump_file *file = g_new(struct dump_file, 1);
    *file = *head;
    file->data = g_byte_array_new();
    file->records = g_array_new(FALSE, FALSE, sizeof(struct dump_record));
    g_ptr_array_add(dump->files, file);
    return file;
}

void dump_note_losses(struct dump *dump, bool lost)
{
    if (lost) {
        g_ptr_array_add(dump->problems, g_strdup("some files are lost, names and all"));
    }
    unsigned damaged = 0;
    for (guint i = 0; i < dump->files->len; i++) {
        damaged += ((struct dump_file *)dump->files->pdata[i])->damage != NULL;
    }
    if (damaged) {
        g_ptr_array_add(dump->problems, g_strdup_printf("%u file%s can be read only in part",
                                                        damaged, damaged == 1 ? "" : "s"));
    }
}

/* ---- Formats ---- */

bool dump_limits_of(const struct driver *driver, struct dump_limits *limits, GError **error)
{
    *limits = driver == &oncefs_driver ? oncefs_limits : tffs_limits;
    return driver == &oncefs_driver || driver == &tffs_driver || driver == &tffs_tuned_driver ||
           fail_unsupported(error, "images are made for %s, %s and %s, not for %s",
                            oncefs_driver.name, tffs_driver.name, tffs_tuned_driver.name,
                            driver->name);
}

bool dump_fail_several(const GArray *offsets, GError **error)
{
    g_autoptr(GString) text = g_string_new(NULL);
    for (guint i = 0; i < offsets->len; i++) {
        g_string_append_printf(text, "%s0x%" G_GINT64_MODIFIER "X", i ? ", " : "",
                               g_array_index(offsets, uint64_t, i));
    }
    return fail_input(error, "it holds %u volumes; choose one with --offset: %s", offsets->len,
                      text->str);
}

static uint64_t end_of(const struct dump *dump)
{
    return dump->offset + (uint64_t)dump->units * dump->unit_size;
}

/*
 * A format by oncefs leaves most of an earlier TFFS, and one by TFFS leaves nothing. So where both
 * claim the same units, oncefs is the volume. But out of step with the units it is a file's
 * contents, and if it alone is damaged it is a wrong guess.
 */
static bool settle(struct dump **tffs, struct dump **oncefs, GError **error)
{
    const uint64_t low = MIN((*tffs)->offset, (*oncefs)->offset);
    const uint64_t high = MAX((*tffs)->offset, (*oncefs)->offset);
    if (high >= MIN(end_of(*tffs), end_of(*oncefs))) {
        g_autoptr(GArray) offsets = g_array_new(FALSE, FALSE, sizeof(uint64_t));
        g_array_append_vals(offsets, (const uint64_t[]){low, high}, 2);
        return dump_fail_several(offsets, error);
    }
    const bool in_step = (high - low) % MIN((*tffs)->unit_size, (*oncefs)->unit_size) == 0;
    const bool doubtful = (*oncefs)->problems->len && !(*tffs)->problems->len;
    struct dump **loser = in_step && !doubtful ? tffs : oncefs;
    dump_free(g_steal_pointer(loser));
    return true;
}

/* NULL with no error if the bytes show no trace of any format. */
static struct dump *read_any(GBytes *bytes, uint64_t offset, GError **error)
{
    g_autoptr(GError) tffs_cause = NULL;
    g_autoptr(GError) oncefs_cause = NULL;
    g_autoptr(Dump) tffs = dump_read_tffs(bytes, offset, &tffs_cause);
    g_autoptr(Dump) oncefs = dump_read_oncefs(bytes, offset, &oncefs_cause);

    /* Several volumes of a format count for more than one of another, and that more than traces. */
    const int gravest = MAX(error_exit_status(tffs_cause), error_exit_status(oncefs_cause));
    if (gravest > (tffs || oncefs)) {
        GError **cause = error_exit_status(oncefs_cause) == gravest ? &oncefs_cause : &tffs_cause;
        g_propagate_error(error, g_steal_pointer(cause));
        return NULL;
    }
    if (tffs && oncefs && !settle(&tffs, &oncefs, error)) {
        return NULL;
    }
    return tffs ? g_steal_pointer(&tffs) : g_steal_pointer(&oncefs);
}

/* Reads a copy in which each byte comes from the address XOR `swap`, and is XOR `invert`. */
static struct dump *read_altered(GBytes *dump, uint64_t offset, size_t swap, uint8_t invert)
{
    size_t size = 0;
    const uint8_t *bytes = g_bytes_get_data(dump, &size);
    uint8_t *copy = g_try_malloc(size);
    if (!copy) {
        return NULL;
    }
    for (size_t i = 0; i < size; i++) {
        copy[i] = bytes[MIN(i ^ swap, size - 1)] ^ invert;
    }
    g_autoptr(GBytes) altered = g_bytes_new_take(copy, size);
    return read_any(altered, offset, NULL);
}

static bool explain_absence(GBytes *dump, uint64_t offset, size_t from, GError **error)
{
    const size_t size = g_bytes_get_size(dump) - from;
    const uint8_t *bytes = (const uint8_t *)g_bytes_get_data(dump, NULL) + from;
    if ((bytes[0] == 0xFF || bytes[0] == 0) && memcmp(bytes, bytes + 1, size - 1) == 0) {
        return fail_fs(error, "it is blank: every byte is 0x%02X", bytes[0]);
    }
    if (size > 2 && (bytes[0] == ':' || bytes[0] == 'S') && g_ascii_isxdigit(bytes[1]) &&
        g_ascii_isxdigit(bytes[2])) {
        return fail_fs(error, "it looks like Intel HEX or S-records; `objcopy -I ihex|srec -O "
                              "binary --gap-fill 0xFF` makes a binary file of it");
    }
    g_autoptr(Dump) swapped = read_altered(dump, offset, 1, 0);
    if (swapped) {
        return fail_fs(error, "it holds no volume, unless the two bytes of each word are swapped, "
                              "as they seem to be; `dd conv=swab` puts them back");
    }
    return fail_fs(error, "it holds no oncefs volume and no TFFS volume");
}

struct dump *dump_read(GBytes *bytes, uint64_t offset, GError **error)
{
    const size_t size = g_bytes_get_size(bytes);
    const size_t from = offset == DUMP_ANY_OFFSET ? 0 : offset;
    if (from >= size) {
        from ? fail_input(error, "the offset is past its end, at %zu bytes", size)
             : fail_fs(error, "the file is empty");
        return NULL;
    }
    g_autoptr(GError) cause = NULL;
    struct dump *dump = read_any(bytes, offset, &cause);

    /* A port inverts the bytes on flash that erases to zeros. */
    dump = dump ? dump : read_altered(bytes, offset, 0, UINT8_MAX);
    if (!dump && cause) {
        g_propagate_error(error, g_steal_pointer(&cause));
    } else if (!dump) {
        explain_absence(bytes, offset, from, error);
    }
    return dump;
}
