#include "sim/cli/report/image.h"

#include "sim/base/json/quote.h"

static const char *const type_names[] = {[DRIVER_DIRECTORY] = "directory",
                                         [DRIVER_BINARY] = "binary",
                                         [DRIVER_RECORDS] = "records",
                                         [DRIVER_RING] = "cyclic"};

static bool has_records(const struct dump_file *file)
{
    return file->properties.type == DRIVER_RECORDS || file->properties.type == DRIVER_RING;
}

static bool has_number(const struct dump_file *file)
{
    return file->numbered && file->parent != DUMP_NO_PARENT;
}

static uint64_t data_bytes(const struct dump *dump)
{
    uint64_t bytes = 0;
    for (guint i = 0; i < dump->files->len; i++) {
        bytes += ((const struct dump_file *)dump->files->pdata[i])->data->len;
    }
    return bytes;
}

void image_append_listing(GString *out, const GArray *entries)
{
    static const char row[] = "%-9s %10s %8s %5s %5s  %s%s\n";
    g_string_append_printf(out, row, "Type", "Bytes", "Records", "GUID", "Name", "Path", "");
    for (guint i = 0; i < entries->len; i++) {
        const struct image_entry *entry = &g_array_index(entries, struct image_entry, i);
        const struct dump_file *file = entry->file;
        const bool folder = file->properties.type == DRIVER_DIRECTORY;
        const struct short_text bytes = quantity_format(QUANTITY_COUNT, file->data->len);
        const struct short_text records = quantity_format(QUANTITY_COUNT, file->records->len);
        const struct short_text number = quantity_format(QUANTITY_COUNT, file->number);
        g_string_append_printf(
            out, row, type_names[file->properties.type], folder ? "-" : bytes.text,
            has_records(file) ? records.text : "-", quantity_format(QUANTITY_COUNT, file->id).text,
            has_number(file) ? number.text : "-", entry->path, folder ? "/" : "");
    }
}

void image_append_summary(GString *out, const struct dump *dump)
{
    g_string_append_printf(out, "File system  %s", dump->driver->name);
    for (size_t i = 0; i < settings_count(dump->settings); i++) {
        const struct setting *setting = settings_at(dump->settings, i);
        g_string_append_printf(out, " %s=%s", setting->key, setting->value);
    }
    if (dump->word_size) {
        g_string_append_printf(out, ", for words of %s",
                               quantity_format(QUANTITY_SIZE, dump->word_size).text);
    }
    g_string_append_printf(
        out, "\nPartition    %u units of %s at offset 0x%" G_GINT64_MODIFIER "X\n", dump->units,
        quantity_format(QUANTITY_SIZE, dump->unit_size).text, dump->offset);
    g_string_append_printf(out,
                           "Contents     %" G_GUINT64_FORMAT " bytes in %u files and folders\n",
                           data_bytes(dump), dump->files->len);
    if (dump->problems->len) {
        g_string_append(out, "State        damaged\n");
        return;
    }
    if (dump->tallied) {
        g_string_append_printf(out, "Space        %u bytes live, %u obsolete, %u erased\n",
                               dump->live_bytes, dump->obsolete_bytes, dump->erased_bytes);
        g_string_append_printf(out, "Wear         %u to %u erases a unit\n", dump->wear_min,
                               dump->wear_max);
    } else {
        g_string_append_printf(out,
                               "Space        %u more bytes are certain to fit, in appends of %d\n",
                               dump->room_bytes, DUMP_ROOM_APPEND);
    }
    g_string_append_printf(out, "State        sound%s\n",
                           dump->recovered ? ", after recovery from a power cut" : "");
}

static void append_count(GString *out, const char *key, uint64_t count, bool known)
{
    g_string_append_printf(out, ", \"%s\": %s", key,
                           known ? quantity_format(QUANTITY_COUNT, count).text : "null");
}

static void append_text(GString *out, const char *key, const char *text)
{
    g_string_append_printf(out, ", \"%s\": ", key);
    if (text) {
        json_append_string(out, text);
    } else {
        g_string_append(out, "null");
    }
}

static void append_entry(GString *out, const struct image_entry *entry)
{
    const struct dump_file *file = entry->file;
    const GString *name = file->long_name;
    const bool plain = name_is_plain(name->str, name->len);
    g_autoptr(GString) hex = g_string_new(NULL);
    for (size_t i = 0; i < name->len; i++) {
        g_string_append_printf(hex, "%02x", (unsigned char)name->str[i]);
    }
    g_string_append(out, "{\"path\": ");
    json_append_string(out, entry->path);
    append_text(out, "type", type_names[file->properties.type]);
    append_count(out, "bytes", file->data->len, file->properties.type != DRIVER_DIRECTORY);
    append_count(out, "records", file->records->len, has_records(file));
    append_count(out, "keep", file->properties.keep, file->properties.type == DRIVER_RING);
    append_count(out, "guid", file->id, true);
    append_count(out, "parent", file->parent, file->parent != DUMP_NO_PARENT);
    append_count(out, "name", file->number, has_number(file));
    append_text(out, "long_name", plain && name->len ? name->str : NULL);
    append_text(out, "long_name_hex", plain ? NULL : hex->str);
    append_count(out, "attributes", file->attributes, file->numbered);
    append_text(out, "damage", file->damage);
    g_string_append_c(out, '}');
}

void image_append_json(GString *out, const struct dump *dump, const GArray *entries)
{
    const bool sound = dump->problems->len == 0;
    const bool tallied = sound && dump->tallied;
    g_string_append(out, "{\"format\": \"flashlab-image/1\"");
    append_text(out, "fs", dump->driver->name);
    for (size_t i = 0; i < settings_count(dump->settings); i++) {
        const struct setting *setting = settings_at(dump->settings, i);
        if (g_str_equal(setting->value, "true") || g_str_equal(setting->value, "false")) {
            g_string_append_printf(out, ", \"%s\": %s", setting->key, setting->value);
        } else {
            append_text(out, setting->key, setting->value);
        }
    }
    append_count(out, "offset", dump->offset, true);
    append_count(out, "units", dump->units, true);
    append_count(out, "unit_size", dump->unit_size, true);
    if (dump->word_size) {
        append_count(out, "word_size", dump->word_size, true);
        append_count(out, "room_bytes", dump->room_bytes, sound);
    }
    append_count(out, "file_count", dump->files->len, true);
    append_count(out, "data_bytes", data_bytes(dump), true);
    append_count(out, "live_bytes", dump->live_bytes, tallied);
    append_count(out, "obsolete_bytes", dump->obsolete_bytes, tallied);
    append_count(out, "erased_bytes", dump->erased_bytes, tallied);
    append_count(out, "wear_min", dump->wear_min, tallied);
    append_count(out, "wear_max", dump->wear_max, tallied);
    g_string_append_printf(out, ", \"recovered\": %s, \"problems\": [",
                           dump->recovered ? "true" : "false");
    for (guint i = 0; i < dump->problems->len; i++) {
        g_string_append(out, i ? ", " : "");
        json_append_string(out, dump->problems->pdata[i]);
    }
    if (entries) {
        g_string_append(out, "], \"files\": [");
        for (guint i = 0; i < entries->len; i++) {
            g_string_append(out, i ? ",\n" : "\n");
            append_entry(out, &g_array_index(entries, struct image_entry, i));
        }
    }
    g_string_append(out, "]}\n");
}
