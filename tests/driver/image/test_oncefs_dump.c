/* Dumps of oncefs that only firmware could have made: with records, and cut at any moment. */
#include <string.h>

#include "fs/oncefs/oncefs.h"
#include "sim/driver/image/names.h"

#define UNITS     6
#define UNIT_SIZE 2048
#define LEAD      (2 * UNIT_SIZE + 3) /* blank bytes on each side of the partition */

static struct rig {
    uint8_t chip[LEAD + UNITS * UNIT_SIZE + LEAD];
    struct oncefs fs;
    bool watched;
    uint32_t stored; /* the last value whose write has returned */
    unsigned cuts;
} rig;

static struct dump *read_chip(void)
{
    g_autoptr(GBytes) bytes = g_bytes_new_static(rig.chip, sizeof rig.chip);
    g_autoptr(GError) error = NULL;
    struct dump *dump = dump_read(bytes, DUMP_ANY_OFFSET, &error);
    g_assert_no_error(error);
    g_assert_cmpuint(dump->offset, ==, LEAD);
    g_assert_cmpuint(dump->units, ==, UNITS);
    g_assert_cmpstr(dump->problems->len ? dump->problems->pdata[0] : NULL, ==, NULL);
    return dump;
}

static int expect_old_or_new(void)
{
    if (rig.watched) {
        g_autoptr(Dump) dump = read_chip();
        const GByteArray *data = ((struct dump_file *)dump->files->pdata[0])->data;
        g_assert_cmpuint(data->len, >, 0);
        g_assert_cmpuint(data->data[0] - rig.stored, <=, 1);
        rig.cuts += dump->recovered != NULL;
    }
    return 0;
}

static int port_read(G_GNUC_UNUSED void *context, uint32_t address, void *data, uint32_t size)
{
    memcpy(data, rig.chip + LEAD + address, size);
    return 0;
}

static int port_program(G_GNUC_UNUSED void *context, uint32_t address, const void *data,
                        uint32_t size, G_GNUC_UNUSED enum flash_content content)
{
    memcpy(rig.chip + LEAD + address, data, size);
    return expect_old_or_new();
}

static int port_erase(G_GNUC_UNUSED void *context, uint32_t unit)
{
    memset(rig.chip + LEAD + (size_t)unit * UNIT_SIZE, 0xFF, UNIT_SIZE);
    return expect_old_or_new();
}

static void format(void)
{
    static const struct flash flash = {.read = port_read,
                                       .program = port_program,
                                       .erase = port_erase,
                                       .units = UNITS,
                                       .unit_size = UNIT_SIZE,
                                       .word_size = 8};
    memset(&rig, 0, sizeof rig);
    memset(rig.chip, 0xFF, sizeof rig.chip);
    g_assert_cmpint(oncefs_format(&rig.fs, &(struct oncefs_config){.flash = &flash}), ==, 0);
}

static void test_cuts(void)
{
    uint8_t data[400] = {0};
    struct oncefs_file file;
    format();
    g_assert_cmpint(oncefs_file_open(&rig.fs, &file, "counter", ONCEFS_O_CREAT), ==, 0);
    for (; data[0] < 40; data[0]++) {
        file.position = 0;
        g_assert_cmpint(oncefs_file_write(&rig.fs, &file, data, sizeof data), ==, sizeof data);
        rig.stored = data[0];
        rig.watched = true;
    }
    g_assert_cmpint(oncefs_unmount(&rig.fs), ==, 0);
    g_autoptr(Dump) dump = read_chip();
    g_assert_null(dump->recovered);
    g_assert_cmpuint(rig.cuts, >, 100);
}

static void expect_records(const struct image_entry *entry, const char *path,
                           const uint32_t numbers[3])
{
    const struct dump_file *file = entry->file;
    g_assert_cmpstr(entry->path, ==, path);
    g_assert_cmpmem(file->data->data, file->data->len, numbers, 3 * sizeof *numbers);
    g_assert_cmpuint(file->records->len, ==, 3);
    for (guint i = 0; i < 3; i++) {
        g_assert_cmpuint(g_array_index(file->records, struct dump_record, i).number, ==,
                         numbers[i]);
    }
}

static void test_records(void)
{
    const int flags = ONCEFS_O_CREAT | ONCEFS_O_RECORDS;
    struct oncefs_file queue;
    struct oncefs_file ring;
    format();
    g_assert_cmpint(oncefs_mkdir(&rig.fs, "\033"), ==, 0);
    g_assert_cmpint(oncefs_file_open(&rig.fs, &queue, "\033/queue", flags), ==, 0);
    g_assert_cmpint(oncefs_ring_open(&rig.fs, &ring, "ring", ONCEFS_O_CREAT, 3), ==, 0);
    for (uint32_t number = 0; number <= 4200; number++) {
        g_assert_cmpint(oncefs_record_add(&rig.fs, &queue, &number, 4), ==, 0);
        if (number > 1 && number != 4) {
            g_assert_cmpint(oncefs_record_delete(&rig.fs, &queue, number - 1), ==, 0);
        }
        if (number < 10) {
            g_assert_cmpint(oncefs_record_add(&rig.fs, &ring, &number, 4), ==, 0);
        }
    }
    g_autoptr(Dump) dump = read_chip();
    g_autoptr(GArray) entries = image_entries(dump);
    g_assert_cmpuint(entries->len, ==, 3);
    const struct image_entry *entry = &g_array_index(entries, struct image_entry, 0);
    expect_records(entry + 1, "%1B/queue.records.json", (const uint32_t[]){0, 3, 4200});
    expect_records(entry + 2, "ring.records.json", (const uint32_t[]){7, 8, 9});
    g_assert_cmpuint(entry[2].file->properties.keep, ==, 3);
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_test_add_func("/image/oncefs/cuts", test_cuts);
    g_test_add_func("/image/oncefs/records", test_records);
    return g_test_run();
}
