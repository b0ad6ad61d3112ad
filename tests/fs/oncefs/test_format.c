/* A stored volume of format 1 can be read and changed. */
#include "tests/fs/oncefs/rig.h"

#define SHAPE ((struct shape){"stm32l476", 6, 2048, 8})

static void fill(struct rig *rig)
{
    struct oncefs_file ring;
    assert_ok(oncefs_mkdir(rig->fs, "etc"));
    struct oncefs_file settings = rig_open(rig, "etc/settings", ONCEFS_O_CREAT | ONCEFS_O_RECORDS);
    struct oncefs_file bytes = rig_open(rig, "new", ONCEFS_O_CREAT);
    assert_ok(oncefs_ring_open(rig->fs, &ring, "log", ONCEFS_O_CREAT, 10));
    assert_ok(oncefs_file_write(rig->fs, &bytes, pattern(1, 900), 900));
    for (uint32_t i = 0; i < 36; i++) {
        assert_ok(oncefs_record_add(rig->fs, &settings, "?", 1));
    }
    for (uint32_t i = 0; i < 5 * 36; i++) {
        assert_ok(oncefs_record_update(rig->fs, &settings, i * 7 % 36, pattern(i * 7 % 36, 6), 6));
        assert_ok(oncefs_record_add(rig->fs, &ring, pattern(i, 16), 16));
    }
    assert_ok(oncefs_begin(rig->fs));
    assert_ok(oncefs_record_delete(rig->fs, &settings, 5));
    assert_ok(oncefs_file_truncate(rig->fs, &bytes, 700));
    assert_ok(oncefs_rename(rig->fs, "new", "etc/file"));
    assert_ok(oncefs_commit(rig->fs));
    assert_ok(oncefs_unmount(rig->fs));
}

static void assert_filled(struct rig *rig)
{
    uint8_t found[1000];
    struct oncefs_file settings = rig_open(rig, "etc/settings", 0);
    struct oncefs_file bytes = rig_open(rig, "etc/file", 0);
    struct oncefs_file ring = rig_open(rig, "log", 0);
    g_assert_cmpmem(found, oncefs_file_read(rig->fs, &bytes, found, sizeof found), pattern(1, 700),
                    700);
    for (uint32_t i = 0; i < 36; i++) {
        if (i == 5) {
            assert_fails(oncefs_record_read(rig->fs, &settings, i, NULL, 0), ONCEFS_ERR_NOENT);
        } else {
            assert_record(rig, &settings, i, i, 6);
        }
    }
    for (uint32_t i = 170; i < 180; i++) {
        assert_record(rig, &ring, i, i, 16);
    }
    rig_check(rig);
}

/* With ONCEFS_SAMPLE set, this saves a new volume under that name. */
static void test_new_volume(void)
{
    g_autoptr(Rig) rig = rig_new(SHAPE, FAULT_CLEAN, 1);
    fill(rig);
    assert_filled(rig);
    if (g_getenv("ONCEFS_SAMPLE")) {
        g_assert_true(device_save_image(rig->device, g_getenv("ONCEFS_SAMPLE"), NULL));
    }
}

static void test_stored_volume(void)
{
    g_autoptr(Rig) rig = rig_new(SHAPE, FAULT_CLEAN, 1);
    const struct flash *flash = rig->config.flash;
    g_autofree char *image = NULL;
    size_t size = 0;
    g_assert_true(g_file_get_contents(
        g_test_get_filename(G_TEST_DIST, "fs/oncefs/format-1.img", NULL), &image, &size, NULL));
    g_assert_cmpuint(size, ==, 6 * 2048);
    for (uint32_t unit = 0; unit < 6; unit++) {
        flash->erase(flash->context, unit);
    }
    memcpy(rig->device->cells, image, size);
    rig_restart(rig);
    assert_filled(rig);
    struct oncefs_file settings = rig_open(rig, "etc/settings", 0);
    for (uint32_t i = 0; i < 1000; i++) {
        assert_ok(oncefs_record_update(rig->fs, &settings, 0, pattern(0, 6), 6));
    }
    assert_filled(rig);
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_test_add_func("/new-volume", test_new_volume);
    g_test_add_func("/stored-volume", test_stored_volume);
    return g_test_run();
}
