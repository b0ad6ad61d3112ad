/* Dumps of volumes that only firmware could have made: with records, and cut at any moment. */
#include <string.h>

#include "fs/tffs/tffs.h"
#include "sim/driver/image/names.h"

#define UNITS     6
#define UNIT_SIZE 512
#define SIZE      ((size_t)UNITS * UNIT_SIZE)
#define LEAD      (2 * UNIT_SIZE + 3) /* blank bytes on each side of the partition */

static struct rig {
    uint8_t chip[LEAD + SIZE + LEAD];
    struct tffs fs;
    struct tffs_unit table[TFFS_TABLE_ENTRIES(UNITS)];
    void (*after_change)(void);
    uint32_t stored; /* the last value whose write has returned */
    unsigned recoveries;
} rig;

static int port_read(G_GNUC_UNUSED void *context, uint32_t address, void *data, uint32_t size)
{
    memcpy(data, rig.chip + LEAD + address, size);
    return 0;
}

static int changed(void)
{
    if (rig.after_change) {
        rig.after_change();
    }
    return 0;
}

static int port_program(G_GNUC_UNUSED void *context, uint32_t address, const void *data,
                        uint32_t size, G_GNUC_UNUSED enum flash_content content)
{
    memcpy(rig.chip + LEAD + address, data, size);
    return changed();
}

static int port_erase(G_GNUC_UNUSED void *context, uint32_t unit)
{
    memset(rig.chip + LEAD + (size_t)unit * UNIT_SIZE, 0xFF, UNIT_SIZE);
    return changed();
}

static void format(bool packs)
{
    const struct flash flash = {.read = port_read,
                                .program = port_program,
                                .erase = port_erase,
                                .units = UNITS,
                                .unit_size = UNIT_SIZE,
                                .word_size = 1};
    const struct tffs_config config = {.flash = &flash,
                                       .table = rig.table,
                                       .max_children = 4,
                                       .spare_pointers = true,
                                       .packs = packs,
                                       .wear_threshold = 2};
    memset(&rig, 0, sizeof rig);
    memset(rig.chip, 0xFF, sizeof rig.chip);
    g_assert_cmpint(tffs_format(&rig.fs, &config), ==, 0);
}

static tffs_file create(enum tffs_type type, tffs_file parent, uint16_t name, const char *long_name)
{
    const struct tffs_properties properties = {type, parent, name, 0, type == TFFS_CYCLIC ? 3 : 0};
    tffs_file file = TFFS_NO_FILE;
    g_assert_cmpint(tffs_create(&rig.fs, &properties, long_name, TFFS_ATOMIC, &file), ==, 0);
    return file;
}

static struct dump *read_chip(void)
{
    g_autoptr(GBytes) bytes = g_bytes_new_static(rig.chip, sizeof rig.chip);
    g_autoptr(GError) error = NULL;
    struct dump *dump = dump_read(bytes, DUMP_ANY_OFFSET, &error);
    g_assert_no_error(error);
    g_assert_cmpuint(dump->offset, ==, LEAD);
    return dump;
}

static uint32_t first_word(const struct dump_file *file)
{
    uint32_t word = 0;
    g_assert_cmpuint(file->data->len, >=, sizeof word);
    memcpy(&word, file->data->data, sizeof word);
    return word;
}

static void expect_old_or_new(void)
{
    g_autoptr(Dump) dump = read_chip();
    g_assert_cmpuint(dump->problems->len, ==, 0);
    g_assert_cmpuint(first_word(dump->files->pdata[0]) - rig.stored, <=, 1);
    rig.recoveries += dump->recovered != NULL;
}

static void test_cuts(void)
{
    uint32_t data[30] = {0};
    format(false);
    const tffs_file file = create(TFFS_BINARY, TFFS_ROOT, 1, NULL);
    for (; data[0] < 30; data[0]++) {
        g_assert_cmpint(tffs_write_binary(&rig.fs, file, data, sizeof data, 0, TFFS_ATOMIC), ==, 0);
        rig.stored = data[0];
        rig.after_change = expect_old_or_new;
    }
    g_autoptr(Dump) dump = read_chip();
    g_assert_null(dump->recovered);
    g_assert_cmpuint(dump->wear_max, >, 2);
    g_assert_cmpuint(rig.recoveries, >, 100);

    /* By now reclamation has copied sectors, which a header that is made anew must allow for. */
    for (size_t unit = 0; unit < UNITS; unit++) {
        uint8_t *header = rig.chip + LEAD + unit * UNIT_SIZE;
        for (size_t at = 1; at < 19; at += 5) {
            header[at] ^= 0x44;
            g_autoptr(Dump) damaged = read_chip();
            g_assert_cmpuint(damaged->problems->len, <=, 1);
            g_assert_cmpmem(((struct dump_file *)damaged->files->pdata[0])->data->data + 4, 116,
                            data + 1, 116);
            g_assert_cmpuint(first_word(damaged->files->pdata[0]), ==, rig.stored);
            header[at] ^= 0x44;
        }
    }
}

static void expect_records(const struct dump_file *file, const uint32_t *numbers, guint count)
{
    g_assert_null(file->damage);
    g_assert_cmpmem(file->data->data, file->data->len, numbers, count * sizeof *numbers);
    g_assert_cmpuint(file->records->len, ==, count);
    for (guint i = 0; i < count; i++) {
        g_assert_cmpuint(g_array_index(file->records, struct dump_record, i).number, ==,
                         numbers[i]);
    }
}

static void test_records(const void *packs)
{
    format(packs != NULL);
    const tffs_file queue = create(TFFS_RECORDS, TFFS_ROOT, 1, NULL);
    const tffs_file ring = create(TFFS_CYCLIC, TFFS_ROOT, 2, NULL);
    for (uint32_t number = 0; number <= 4200; number++) {
        g_assert_cmpint(tffs_add_record(&rig.fs, queue, &number, 4, TFFS_ATOMIC), ==, 0);
        if (number > 1 && number != 4) {
            g_assert_cmpint(tffs_delete_record(&rig.fs, queue, number - 1, TFFS_ATOMIC), ==, 0);
        }
        if (number < 10) {
            g_assert_cmpint(tffs_add_record(&rig.fs, ring, &number, 4, TFFS_ATOMIC), ==, 0);
        }
    }
    g_autoptr(Dump) dump = read_chip();
    g_assert_cmpuint(dump->problems->len, ==, 0);
    g_assert_null(dump->recovered);
    expect_records(dump->files->pdata[0], (const uint32_t[]){0, 3, 4200}, 3);
    expect_records(dump->files->pdata[1], (const uint32_t[]){7, 8, 9}, 3);
}

static void test_paths(void)
{
    g_autofree char *longest = g_strnfill(100, '\n');
    format(false);
    const tffs_file folder = create(TFFS_DIRECTORY, TFFS_ROOT, 7, NULL);
    create(TFFS_RECORDS, folder, 1, NULL);
    create(TFFS_BINARY, folder, 2, "..");
    create(TFFS_BINARY, TFFS_NO_FILE, 0, "#7");
    create(TFFS_BINARY, TFFS_NO_FILE, 0, "/a/../b");
    create(TFFS_BINARY, TFFS_NO_FILE, 0, longest);
    g_autoptr(Dump) dump = read_chip();
    g_autoptr(GArray) entries = image_entries(dump);
    const char *const patterns[] = {"#7",   "#7/#1.records.json", "#7/%2E%2E",
                                    "#7~5", "%0A%0A*~7",          "%2Fa%2F..%2Fb"};
    g_assert_cmpuint(entries->len, ==, G_N_ELEMENTS(patterns));
    for (guint i = 0; i < entries->len; i++) {
        const char *path = g_array_index(entries, struct image_entry, i).path;
        g_assert_true(g_pattern_match_simple(patterns[i], path));
        g_assert_cmpuint(strlen(path), <=, 255);
    }

    /* Damage can make a folder its own parent. */
    ((struct dump_file *)dump->files->pdata[0])->parent = folder;
    g_autoptr(GArray) looped = image_entries(dump);
    g_assert_cmpstr(g_array_index(looped, struct image_entry, 1).path, ==, patterns[1]);
}

/* No outcome is promised, but that there is one. */
static void test_random_damage(void)
{
    static const uint8_t data[200];
    g_autoptr(GRand) random = g_rand_new_with_seed(1);
    unsigned noticed = 0;
    for (int round = 0; round < (g_test_slow() ? 20000 : 40); round++) {
        format(round % 2);
        const tffs_file binary =
            create(TFFS_BINARY, create(TFFS_DIRECTORY, TFFS_ROOT, 1, "a"), 1, "b");
        const tffs_file records =
            create(round % 3 ? TFFS_RECORDS : TFFS_CYCLIC, TFFS_ROOT, 2, NULL);
        for (uint32_t i = 0; i < 8; i++) {
            tffs_write_binary(&rig.fs, binary, data, 40, 40 * i, TFFS_ATOMIC);
            tffs_add_record(&rig.fs, records, data, 5, TFFS_ATOMIC);
        }
        for (int i = 0; i < 8; i++) {
            rig.chip[LEAD + g_rand_int_range(random, 0, SIZE)] = (uint8_t)g_rand_int(random);
        }
        const size_t size = LEAD + SIZE - (round % 5 ? 0 : g_rand_int_range(random, 0, SIZE));
        g_autoptr(GBytes) bytes = g_bytes_new(rig.chip, size);
        g_autoptr(Dump) dump = dump_read(bytes, DUMP_ANY_OFFSET, NULL);
        if (dump) {
            g_autoptr(GArray) entries = image_entries(dump);
            g_assert_cmpuint(entries->len, ==, dump->files->len);
            noticed += dump->problems->len > 0;
        }
    }
    g_assert_cmpuint(noticed, >, 10);
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_test_add_func("/image/cuts", test_cuts);
    g_test_add_data_func("/image/records", NULL, test_records);
    g_test_add_data_func("/image/packed-records", "packs", test_records);
    g_test_add_func("/image/paths", test_paths);
    g_test_add_func("/image/random-damage", test_random_damage);
    return g_test_run();
}
