/* Space that is certain, and the work of a call, a mount and a read. `--verbose` prints the counts.
 */
#include "tests/fs/oncefs/rig.h"

#define CREATE_RECORDS (ONCEFS_O_CREAT | ONCEFS_O_RECORDS)
#define BRIM_CALLS     1000
#define SLOW_CALLS     20000

static const struct shape shapes[] = {
    {"stm32l476", 128, 2048, 8}, {"nrf52840", 64, 4096, 4},  {"w25q64jv", 256, 4096, 1},
    {"w25q64jv", 16, 4096, 1},   {"stm32l476", 16, 2048, 8}, {"stm32h7", 2, 32768, 32},
    {"w25q64jv", 7, 65536, 1},   {"stm32l476", 2, 2048, 8},
};

static void test_room(const void *data)
{
    static const uint32_t sizes[] = {1, 32, 127, 128, 256, 257, 700, 980, 3000};
    for (size_t i = 0; i < 2 * G_N_ELEMENTS(sizes); i++) {
        const struct shape *shape = data;
        uint32_t size = sizes[i / 2];
        g_autoptr(Rig) rig = rig_new(*shape, FAULT_CLEAN, 1);
        if ((i % 2 && size > (uint32_t)oncefs_max_record(rig->fs)) ||
            (size < 32 && shape->units > 16)) {
            continue;
        }
        struct oncefs_file file = rig_open(rig, "file", i % 2 ? CREATE_RECORDS : ONCEFS_O_CREAT);
        uint32_t promised = (uint32_t)oncefs_room(rig->fs, size);
        uint32_t count = rig_fill(rig, &file, size);
        g_test_message("%u of %u bytes were promised, and %u fit", promised, size, count);
        g_assert_cmpuint(count, >=, promised);
        g_assert_cmpint(oncefs_room(rig->fs, size), ==, 0);
        if (size <= 256) {
            g_assert_cmpuint(promised + 1, >=, count / 2);
        }
    }
}

/* No call may fail, or erase more than two units, but for the limits that the manual gives. */
static void test_brim(const void *data)
{
    for (unsigned mix = 0; mix < 3; mix++) {
        const struct shape *shape = data;
        g_autoptr(Rig) rig = rig_new(*shape, FAULT_CLEAN, mix + 1);
        struct oncefs *fs = rig->fs;
        struct oncefs_file ring;
        uint32_t keep = shape->units * shape->unit_size / 2048;
        rig->config.wear_threshold = 4;
        rig_remount(rig);
        assert_ok(oncefs_ring_open(fs, &ring, "ring", ONCEFS_O_CREAT, keep));
        struct oncefs_file records = rig_open(rig, "records", CREATE_RECORDS);
        struct oncefs_file bytes = rig_open(rig, "bytes", ONCEFS_O_CREAT);
        for (uint32_t i = 0; i < keep; i++) {
            assert_ok(oncefs_record_add(fs, &ring, pattern(i, 24), 24));
            assert_ok(oncefs_record_add(fs, &records, pattern(i, 24), 24));
            assert_ok(oncefs_file_write(fs, &bytes, pattern(i, 48), 48));
        }
        rig_fill(rig, mix == 0 ? &records : &bytes, mix == 0 ? 24 : 1024 >> 4 * (2 - mix));
        rig_fill(rig, &records, 24);
        struct oncefs_span span;
        assert_ok(oncefs_record_span(fs, &records, &span));
        uint32_t size = (uint32_t)oncefs_file_size(fs, &bytes);
        uint64_t worst = 0;
        uint64_t worst_rename = 0;
        uint64_t before = rig->device->counts.erases;
        uint32_t calls = g_test_slow() ? SLOW_CALLS : BRIM_CALLS;
        for (uint32_t call = 0, added = keep; call < calls; call++) {
            uint64_t erases = rig->device->counts.erases;
            uint32_t choice = rig_below(rig, 16);
            if (choice < 7) {
                assert_ok(oncefs_record_update(fs, &records, rig_below(rig, span.end),
                                               pattern(call, 24), 24));
            } else if (choice < 12) {
                bytes.position = rig_below(rig, size - 16);
                assert_ok(oncefs_file_write(fs, &bytes, pattern(call, 16), 16));
            } else if (choice < 14) {
                assert_ok(oncefs_record_add(fs, &ring, pattern(added++, 24), 24));
            } else if (choice < 15) {
                assert_ok(oncefs_record_update(fs, &ring, added - 1 - rig_below(rig, keep),
                                               pattern(call, 24), 24));
            } else {
                struct oncefs_file found;
                bool renamed = oncefs_file_open(fs, &found, "other", 0) == 0;
                assert_ok(
                    oncefs_rename(fs, renamed ? "other" : "bytes", renamed ? "bytes" : "other"));
            }
            uint64_t *most = choice == 15 ? &worst_rename : &worst;
            *most = MAX(*most, rig->device->counts.erases - erases);
        }
        g_test_message("at most %u erases a call, %u a rename, and %.2f on average",
                       (unsigned)worst, (unsigned)worst_rename,
                       (double)(rig->device->counts.erases - before) / calls);
        bool paired = shape->units >= 64;
        g_assert_cmpuint(worst, <=, paired && shape->unit_size == 2048 ? 6 : 2);
        g_assert_cmpuint(worst_rename, <=, !paired ? 2 : shape->unit_size == 2048 ? 6 : 4);
        assert_ok(oncefs_remove(fs, "records"));
        rig_restart(rig);
        rig_check(rig);
    }
}

static uint64_t read_since(struct rig *rig, uint64_t *mark)
{
    uint64_t bytes = rig->device->counts.read_bytes - *mark;
    *mark += bytes;
    return bytes;
}

static void test_mount(const void *data)
{
    g_autoptr(Rig) rig = rig_new(*(const struct shape *)data, FAULT_CLEAN, 1);
    struct oncefs_file bytes = rig_open(rig, "bytes", ONCEFS_O_CREAT);
    struct oncefs_file ring;
    assert_ok(oncefs_ring_open(rig->fs, &ring, "ring", ONCEFS_O_CREAT, 1000));
    for (uint32_t i = 0; i < 1000; i++) {
        assert_ok(oncefs_record_add(rig->fs, &ring, pattern(i, 32), 32));
    }
    rig_fill(rig, &bytes, 4096);
    uint64_t mount = 0;
    uint64_t write = 0;
    uint64_t mark = 0;
    for (uint32_t i = 0; i < 4000; i++) {
        if (i % 97 == 0) {
            assert_ok(oncefs_unmount(rig->fs));
            read_since(rig, &mark);
            rig_restart(rig);
            uint64_t read = read_since(rig, &mark);
            mount = MAX(mount, read);
        }
        uint64_t erases = rig->device->counts.erases;
        assert_ok(oncefs_record_add(rig->fs, &ring, pattern(i, 32), 32));
        if (i % 97 == 0 && rig->device->counts.erases == erases) {
            uint64_t read = read_since(rig, &mark);
            write = MAX(write, read);
        }
    }
    read_since(rig, &mark);
    rig_restart(rig);
    g_test_message("a mount reads %u bytes, the first write %u, and a mount after a cut %u",
                   (unsigned)mount, (unsigned)write, (unsigned)read_since(rig, &mark));
    g_assert_cmpuint(mount, <=, 32768);
    g_assert_cmpuint(write, <=, 32768);
}

static void test_reading_in_order(const void *data)
{
    const struct shape *shape = data;
    g_autoptr(Rig) rig = rig_new(*shape, FAULT_CLEAN, 1);
    uint32_t keep = shape->units * shape->unit_size / 200;
    struct oncefs_file ring;
    struct oncefs_file bytes = rig_open(rig, "bytes", ONCEFS_O_CREAT);
    uint8_t found[4096];
    uint64_t mark = 0;
    for (uint32_t i = 0; i < keep / 32; i++) {
        assert_ok(oncefs_file_write(rig->fs, &bytes, pattern(i, 1024), 1024));
    }
    assert_ok(oncefs_ring_open(rig->fs, &ring, "ring", ONCEFS_O_CREAT, keep));
    for (uint32_t i = 0; i < 7 * keep + 100; i++) {
        assert_ok(oncefs_record_add(rig->fs, &ring, pattern(i, 32), 32));
    }
    rig_remount(rig);
    read_since(rig, &mark);
    for (uint32_t i = 6 * keep + 100; i < 7 * keep + 100; i++) {
        assert_record(rig, &ring, i, i, 32);
    }
    double ratio = (double)read_since(rig, &mark) / (keep * 32);
    g_test_message("a ring moves %.2f times its bytes", ratio);
    g_assert_cmpfloat(ratio, <=, 1.5);
    for (uint32_t size = 16; size <= sizeof found; size *= 4) {
        for (bytes.position = 0; oncefs_file_read(rig->fs, &bytes, found, size) > 0;) {
        }
        g_assert_cmpuint(bytes.position, ==, keep / 32 * 1024);
        ratio = (double)read_since(rig, &mark) / bytes.position;
        g_test_message("a file in reads of %u moves %.2f times its bytes", size, ratio);
        g_assert_cmpfloat(ratio, <=, size < 256 ? 2.2 : 1.5);
    }
}

static void test_most_units(void)
{
    g_autoptr(Rig) rig = rig_new((struct shape){"w25q64jv", 16384, 256, 32}, FAULT_CLEAN, 1);
    struct oncefs_file file = rig_open(rig, "records", CREATE_RECORDS);
    uint32_t count = rig_fill(rig, &file, 200);
    g_assert_cmpuint(count * 200, >, 16384 * 256 / 2);
    rig_restart(rig);
    for (uint32_t i = 0; i < count; i += 97) {
        assert_record(rig, &file, i, i, 200);
    }
    rig_check(rig);
}

static void add(const char *name, const struct shape *shape, GTestDataFunc test)
{
    g_autofree char *path = g_strdup_printf("/%s/%ux%u", name, shape->units, shape->unit_size);
    g_test_add_data_func(path, shape, test);
}

int main(int argc, char **argv)
{
    static const struct shape large[] = {{"w25q128jv", 4096, 4096, 1},
                                         {"w25q128jv", 256, 65536, 1}};
    g_test_init(&argc, &argv, NULL);
    for (size_t i = 0; i < G_N_ELEMENTS(shapes); i++) {
        if (g_test_slow() || shapes[i].units * shapes[i].unit_size <= 262144) {
            add("room", &shapes[i], test_room);
            add("brim", &shapes[i], test_brim);
        }
    }
    for (size_t i = 0; i < 3; i++) {
        add("reading-in-order", &shapes[i], test_reading_in_order);
    }
    for (size_t i = 0; i < (g_test_slow() ? 2U : 1U); i++) {
        add("mount", &large[i], test_mount);
    }
    g_test_add_func("/most-units", test_most_units);
    return g_test_run();
}
