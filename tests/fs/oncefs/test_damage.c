/* Flipped bits, blocks that fail, and wear. */
#include "fs/oncefs/call.h"
#include "tests/fs/oncefs/rig.h"

#define CREATE_RECORDS (ONCEFS_O_CREAT | ONCEFS_O_RECORDS)
#define RECORDS        60

static void add_records(struct rig *rig, const struct oncefs_file *file, uint32_t count)
{
    for (uint32_t i = 0; i < count; i++) {
        assert_ok(oncefs_record_add(rig->fs, file, pattern(i, 12), 12));
    }
}

/* Rewrites the first record until that many more units have been erased. */
static void churn(struct rig *rig, const struct oncefs_file *file, uint64_t erases)
{
    for (erases += rig->device->counts.erases; rig->device->counts.erases < erases;) {
        assert_ok(oncefs_record_update(rig->fs, file, 0, pattern(0, 12), 12));
    }
}

/* The volume has copies, a tree, a checkpoint, and an aborted update after the live one. */
static void test_every_bit(void)
{
    g_autoptr(Rig) rig = rig_new((struct shape){"nrf52840", 3, 2048, 4}, FAULT_BIT_FLIP, 1);
    struct oncefs_file file = rig_open(rig, "records", CREATE_RECORDS);
    add_records(rig, &file, RECORDS / 2);
    for (uint32_t i = 0; i < 200; i++) {
        uint32_t number = rig_below(rig, RECORDS / 2);
        assert_ok(oncefs_record_update(rig->fs, &file, number, pattern(number, 12), 12));
    }
    assert_ok(oncefs_record_update(rig->fs, &file, 3, pattern(3, 12), 12));
    assert_ok(oncefs_begin(rig->fs));
    assert_ok(oncefs_record_update(rig->fs, &file, 3, pattern(99, 12), 12));
    assert_ok(oncefs_unmount(rig->fs));
    g_assert_cmpuint(rig->fs->work.root.count, >, 0);

    g_autoptr(Device) sound = device_clone(rig->device, NULL);
    for (uint64_t bit = 0; bit < 8 * 3 * 2048; bit += g_test_slow() ? 1 : 29) {
        device_restore(rig->device, sound);
        faults_flip(rig->faults, bit);
        for (unsigned pass = 0; pass < 2; pass++) {
            rig_restart(rig);
            file = rig_open(rig, "records", 0);
            for (uint32_t i = 0; i < RECORDS / 2; i++) {
                assert_record(rig, &file, i, i, 12);
            }
            churn(rig, &file, pass == 0 && bit % 5 == 0 ? 2 : 0);
        }
    }
}

/* A search that a flipped key leads past the live version must not end at the aborted one. */
static void test_aborted_versions(void)
{
    g_autoptr(Rig) rig = rig_new((struct shape){"nrf52840", 2, 4096, 4}, FAULT_BIT_FLIP, 1);
    struct oncefs_file ring;
    assert_ok(oncefs_ring_open(rig->fs, &ring, "ring", ONCEFS_O_CREAT, 3));
    struct oncefs_file file = rig_open(rig, "records", CREATE_RECORDS);
    add_records(rig, &ring, 3);
    add_records(rig, &file, 1);
    assert_ok(oncefs_begin(rig->fs));
    assert_ok(oncefs_record_add(rig->fs, &ring, pattern(99, 12), 12));
    assert_ok(oncefs_record_update(rig->fs, &file, 0, pattern(99, 12), 12));
    assert_ok(oncefs_unmount(rig->fs));

    uint64_t start = once_address(rig->fs, rig->fs->tail.block, 0);
    uint64_t end = start + rig->fs->tail.at;
    g_autoptr(Device) sound = device_clone(rig->device, NULL);
    for (uint64_t bit = 8 * start; bit < 8 * end; bit++) {
        device_restore(rig->device, sound);
        faults_flip(rig->faults, bit);
        rig_restart(rig);
        assert_record(rig, &ring, 0, 0, 12);
        assert_record(rig, &file, 0, 0, 12);
    }
}

static void flip_two_in(struct rig *rig, const struct oncefs_file *file, uint32_t number)
{
    struct oncefs *fs = rig->fs;
    g_assert_cmpint(once_locate(fs, file->id, number, NULL, 0), ==, ONCE_GOOD);
    uint64_t byte = once_address(fs, fs->read.block, fs->read.at + fs->read.tag.head);
    faults_flip(rig->faults, 8 * byte + 1);
    faults_flip(rig->faults, 8 * byte + 42);
}

static void test_beyond_mending(void)
{
    g_autoptr(Rig) rig = rig_new((struct shape){"nrf52840", 4, 2048, 4}, FAULT_BIT_FLIP, 1);
    struct oncefs_file file = rig_open(rig, "records", CREATE_RECORDS);
    uint8_t found[12];
    add_records(rig, &file, RECORDS);
    assert_ok(oncefs_record_update(rig->fs, &file, 20, pattern(77, 12), 12));
    assert_ok(oncefs_unmount(rig->fs));
    flip_two_in(rig, &file, 10);
    flip_two_in(rig, &file, 20);

    /* First in the log that a mount replays, and then after collection. */
    for (unsigned pass = 0; pass < 2; pass++) {
        rig_restart(rig);
        for (uint32_t i = 0; i < RECORDS; i++) {
            if (i == 10 || i == 20) {
                assert_fails(oncefs_record_read(rig->fs, &file, i, found, 12), ONCEFS_ERR_CORRUPT);
            } else {
                assert_record(rig, &file, i, i, 12);
            }
        }
        churn(rig, &file, 12);
    }
    assert_ok(oncefs_record_update(rig->fs, &file, 10, pattern(10, 12), 12));
    assert_record(rig, &file, 10, 10, 12);
    assert_ok(oncefs_remove(rig->fs, "records"));
}

static void test_retirement(void)
{
    for (unsigned kind = 0; kind < 4; kind++) {
        g_autoptr(Rig) rig =
            rig_new((struct shape){"stm32l476", 48, 2048, 8}, FAULT_BAD_UNIT, kind);
        struct oncefs_file file = rig_open(rig, "records", CREATE_RECORDS);
        add_records(rig, &file, RECORDS);
        rig->config.wear_threshold = 2;
        rig_remount(rig);
        g_assert_cmpuint(rig->fs->spares, ==, 3);

        /* The head fails. Then the spare that took its place does, when its turn comes again. */
        for (unsigned spares = 2; spares > 0; spares--) {
            uint32_t unit = rig->fs->tail.block;
            faults_spoil(rig->faults, (struct bad_unit){unit, kind & 1, kind & 2});
            for (unsigned laps = 0; rig->fs->spares > spares; laps++) {
                g_assert_cmpuint(laps, <, 20);
                churn(rig, &file, 48);
            }
            churn(rig, &file, 4);
            uint32_t wear = rig->device->wear[unit];
            rig_restart(rig);
            churn(rig, &file, 100);
            g_assert_cmpuint(rig->device->wear[unit], ==, wear);
        }

        /* With no spare to give up, changes fail in the end, but nothing is lost. */
        faults_spoil(rig->faults, (struct bad_unit){rig->fs->spare[0], kind & 1, true});
        int result = 0;
        for (unsigned calls = 0; result == 0 && calls < 100000; calls++) {
            result = oncefs_record_update(rig->fs, &file, 0, pattern(0, 12), 12);
        }
        assert_fails(result, ONCEFS_ERR_IO);
        rig_restart(rig);
        for (uint32_t i = 0; i < RECORDS; i++) {
            assert_record(rig, &file, i, i, 12);
        }
    }
}

/* With `true`, firmware mounts for each call. */
static void test_leveling(const void *wakes)
{
    g_autoptr(Rig) rig = rig_new((struct shape){"stm32l476", 16, 2048, 8}, FAULT_CLEAN, 1);
    struct oncefs_file idle = rig_open(rig, "idle", ONCEFS_O_CREAT);
    struct oncefs_file file = rig_open(rig, "records", CREATE_RECORDS);
    assert_ok(oncefs_file_write(rig->fs, &idle, pattern(1, 12000), 12000));
    assert_ok(oncefs_record_add(rig->fs, &file, "", 0));
    rig->config.wear_threshold = 10;
    rig_remount(rig);
    uint64_t calls = 0;
    for (; rig->device->wear_max < 120; calls++) {
        assert_ok(oncefs_record_update(rig->fs, &file, 0, pattern(0, 200), 200));
        if (wakes) {
            rig_remount(rig);
        }
    }
    g_test_message("%u calls, and the least wear is %u", (unsigned)calls,
                   device_wear_min(rig->device));
    g_assert_cmpuint(device_wear_min(rig->device), >=, 120 - 4 * 10);
    g_assert_cmpuint(calls * 200, >, 120 * 16 * 2048 / 2);
    rig_check(rig);
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_test_add_func("/every-bit", test_every_bit);
    g_test_add_func("/aborted-versions", test_aborted_versions);
    g_test_add_func("/beyond-mending", test_beyond_mending);
    g_test_add_func("/retirement", test_retirement);
    g_test_add_data_func("/leveling", NULL, test_leveling);
    g_test_add_data_func("/leveling-between-mounts", "", test_leveling);
    return g_test_run();
}
