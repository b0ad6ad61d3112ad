/* What each call returns, and the corners of names, numbers and transactions. */
#include "fs/oncefs/call.h"
#include "tests/fs/oncefs/rig.h"

#define CREATE_RECORDS (ONCEFS_O_CREAT | ONCEFS_O_RECORDS)

static struct rig *small_rig(void)
{
    return rig_new((struct shape){"stm32l476", 32, 2048, 8}, FAULT_CLEAN, 1);
}

static int compare_names(const void *a, const void *b)
{
    return strcmp(*(char *const *)a, *(char *const *)b);
}

static void assert_listing(struct rig *rig, const char *path, const char *expected)
{
    struct oncefs_file dir = rig_open(rig, path, 0);
    struct oncefs_info info;
    g_autoptr(GPtrArray) names = g_ptr_array_new_with_free_func(g_free);
    while (oncefs_dir_read(rig->fs, &dir, &info) == 1) {
        g_ptr_array_add(names, g_strdup(info.name));
    }
    g_assert_cmpint(oncefs_dir_read(rig->fs, &dir, &info), ==, 0);
    g_ptr_array_sort(names, compare_names);
    g_ptr_array_add(names, NULL);
    g_autofree char *joined = g_strjoinv(" ", (char **)names->pdata);
    g_assert_cmpstr(joined, ==, expected);
}

static void test_paths(void)
{
    g_autoptr(Rig) rig = small_rig();
    struct oncefs *fs = rig->fs;
    struct oncefs_file file;
    g_autofree char *too_long = g_strnfill(ONCEFS_NAME_MAX + 1, 'n');
    assert_ok(oncefs_mkdir(fs, "/etc/"));
    uint16_t id = rig_open(rig, "etc/...", ONCEFS_O_CREAT).id;
    g_assert_cmpuint(rig_open(rig, "//etc//...", ONCEFS_O_CREAT).id, ==, id);
    rig_open(rig, too_long + 1, ONCEFS_O_CREAT);

    assert_fails(oncefs_file_open(fs, &file, too_long, ONCEFS_O_CREAT), ONCEFS_ERR_NAMETOOLONG);
    assert_fails(oncefs_file_open(fs, &file, "etc/none", 0), ONCEFS_ERR_NOENT);
    assert_fails(oncefs_file_open(fs, &file, "none/a", ONCEFS_O_CREAT), ONCEFS_ERR_NOENT);
    assert_fails(oncefs_file_open(fs, &file, "etc/.../a", ONCEFS_O_CREAT), ONCEFS_ERR_NOTDIR);
    assert_fails(oncefs_file_open(fs, &file, "etc/..", ONCEFS_O_CREAT), ONCEFS_ERR_INVAL);
    assert_fails(oncefs_ring_open(fs, &file, "ring", ONCEFS_O_CREAT, 0), ONCEFS_ERR_INVAL);
    assert_fails(oncefs_mkdir(fs, "etc"), ONCEFS_ERR_EXIST);
    assert_fails(oncefs_file_open(fs, &file, "etc/...", ONCEFS_O_CREAT | ONCEFS_O_EXCL),
                 ONCEFS_ERR_EXIST);
    assert_fails(oncefs_file_write(fs, &file, "x", 1), ONCEFS_ERR_NOENT);
    assert_fails(oncefs_remove(fs, "/"), ONCEFS_ERR_INVAL);
    assert_fails(oncefs_remove(fs, "etc"), ONCEFS_ERR_NOTEMPTY);
    assert_ok(oncefs_remove(fs, too_long + 1));
    assert_listing(rig, "", "etc");
    assert_listing(rig, "etc", "...");
    rig_check(rig);
}

static void test_rename(void)
{
    g_autoptr(Rig) rig = small_rig();
    struct oncefs *fs = rig->fs;
    assert_ok(oncefs_mkdir(fs, "a"));
    assert_ok(oncefs_mkdir(fs, "a/b"));
    assert_ok(oncefs_mkdir(fs, "empty"));
    struct oncefs_file file = rig_open(rig, "a/b/file", ONCEFS_O_CREAT);
    struct oncefs_file other = rig_open(rig, "other", ONCEFS_O_CREAT);

    assert_fails(oncefs_rename(fs, "a", "a/b/c"), ONCEFS_ERR_INVAL);
    assert_fails(oncefs_rename(fs, "a", "other"), ONCEFS_ERR_NOTDIR);
    assert_fails(oncefs_rename(fs, "other", "empty"), ONCEFS_ERR_ISDIR);
    assert_fails(oncefs_rename(fs, "empty", "a"), ONCEFS_ERR_NOTEMPTY);
    assert_fails(oncefs_rename(fs, "none", "other"), ONCEFS_ERR_NOENT);
    assert_ok(oncefs_rename(fs, "other", "/other"));
    assert_ok(oncefs_rename(fs, "a", "empty"));
    assert_ok(oncefs_rename(fs, "empty/b/file", "other"));
    rig_restart(rig);
    assert_listing(rig, "/", "empty other");
    assert_listing(rig, "empty/b", "");
    g_assert_cmpint(oncefs_file_write(fs, &file, "abc", 3), ==, 3);
    assert_fails(oncefs_file_write(fs, &other, "abc", 3), ONCEFS_ERR_NOENT);
    rig_check(rig);
}

static void test_names_of_one_hash(void)
{
    g_autoptr(Rig) rig = small_rig();
    g_autoptr(GHashTable) seen = g_hash_table_new_full(NULL, NULL, NULL, g_free);
    const char *first = NULL;
    char second[16];
    for (unsigned i = 0; !first; i++) {
        g_snprintf(second, sizeof second, "%u", i * 7919);
        void *hash = GUINT_TO_POINTER(once_crc(UINT32_MAX, second, strlen(second)) & 0x3FFFFF00);
        if (!(first = g_hash_table_lookup(seen, hash))) {
            g_hash_table_insert(seen, hash, g_strdup(second));
        }
    }
    uint16_t id = rig_open(rig, first, ONCEFS_O_CREAT).id;
    g_assert_cmpuint(rig_open(rig, second, ONCEFS_O_CREAT | ONCEFS_O_EXCL).id, ==, id + 1);
    assert_ok(oncefs_remove(rig->fs, first));
    g_assert_cmpuint(rig_open(rig, second, ONCEFS_O_CREAT).id, ==, id + 1);
    assert_listing(rig, "/", second);
}

static void test_bytes(void)
{
    g_autoptr(Rig) rig = small_rig();
    struct oncefs *fs = rig->fs;
    char found[16];
    struct oncefs_file file = rig_open(rig, "file", ONCEFS_O_CREAT);
    struct oncefs_file appender = rig_open(rig, "file", ONCEFS_O_APPEND);
    g_assert_cmpint(oncefs_file_write(fs, &file, "hello", 5), ==, 5);
    g_assert_cmpint(oncefs_file_write(fs, &appender, " world", 6), ==, 6);
    g_assert_cmpint(oncefs_file_write(fs, &file, ", W", 3), ==, 3);
    assert_ok(oncefs_file_truncate(fs, &file, 10));
    assert_fails(oncefs_file_truncate(fs, &file, 11), ONCEFS_ERR_INVAL);
    assert_fails(oncefs_file_write(fs, &file, "", UINT32_MAX), ONCEFS_ERR_NOSPC);
    assert_fails(oncefs_record_add(fs, &file, "x", 1), ONCEFS_ERR_INVAL);
    file.position = 11;
    assert_fails(oncefs_file_write(fs, &file, "x", 1), ONCEFS_ERR_INVAL);
    file.position = 0;
    g_assert_cmpmem(found, oncefs_file_read(fs, &file, found, sizeof found), "hello, Wrl", 10);
    g_assert_cmpint(oncefs_file_read(fs, &file, found, sizeof found), ==, 0);
    g_assert_cmpint(oncefs_file_size(fs, &file), ==, 10);
    rig_check(rig);
}

static void test_longest_record(void)
{
    g_autoptr(Rig) rig = small_rig();
    struct oncefs_file file = rig_open(rig, "records", CREATE_RECORDS);
    uint32_t most = (uint32_t)oncefs_max_record(rig->fs);
    assert_fails(oncefs_record_add(rig->fs, &file, pattern(1, most + 1), most + 1),
                 ONCEFS_ERR_FBIG);
    assert_ok(oncefs_record_add(rig->fs, &file, pattern(1, most), most));
    g_assert_cmpint(oncefs_record_read(rig->fs, &file, 0, NULL, 0), ==, most);
    assert_record(rig, &file, 0, 1, most);
}

static void set_value(struct rig *rig, unsigned id, uint32_t key, uint32_t value)
{
    once_note(rig->fs, ONCE_LAST(ONCE_VALUE, id), key, value);
    assert_ok(once_outcome(rig->fs));
}

static void test_numbers_run_out(void)
{
    g_autoptr(Rig) rig = small_rig();
    struct oncefs_file ring;
    struct oncefs_span span;
    assert_ok(oncefs_ring_open(rig->fs, &ring, "ring", ONCEFS_O_CREAT, 7));
    for (uint32_t i = 0; i < 7; i++) {
        assert_ok(oncefs_record_add(rig->fs, &ring, "old", 3));
    }
    set_value(rig, ring.id, ONCE_BASE, UINT32_MAX - 9);
    for (uint32_t number = UINT32_MAX - 9; number != 4; number++) {
        assert_ok(oncefs_record_add(rig->fs, &ring, pattern(number, 9), 9));
    }
    rig_restart(rig);
    assert_ok(oncefs_record_span(rig->fs, &ring, &span));
    g_assert_cmpuint(span.first, ==, UINT32_MAX - 2);
    for (uint32_t number = span.first; number != 4; number++) {
        assert_record(rig, &ring, number, number, 9);
    }
    assert_fails(oncefs_record_read(rig->fs, &ring, 4, NULL, 0), ONCEFS_ERR_NOENT);
    assert_fails(oncefs_record_read(rig->fs, &ring, span.first - 1, NULL, 0), ONCEFS_ERR_NOENT);

    struct oncefs_file file = rig_open(rig, "records", CREATE_RECORDS);
    set_value(rig, file.id, ONCE_END, ONCE_BASE - 1);
    assert_ok(oncefs_record_add(rig->fs, &file, "last", 4));
    assert_fails(oncefs_record_add(rig->fs, &file, "more", 4), ONCEFS_ERR_FBIG);

    /* Ids go round, and pass over those in use. */
    set_value(rig, 0, ONCE_END, UINT16_MAX - 1);
    g_assert_cmpuint(rig_open(rig, "highest", ONCEFS_O_CREAT).id, ==, UINT16_MAX);
    g_assert_cmpuint(rig_open(rig, "next", ONCEFS_O_CREAT).id, ==, file.id + 1);
    rig_check(rig);
}

static void test_failed_transaction(void)
{
    g_autoptr(Rig) rig = small_rig();
    struct oncefs *fs = rig->fs;
    struct oncefs_file file = rig_open(rig, "records", CREATE_RECORDS);
    assert_ok(oncefs_begin(fs));
    assert_fails(oncefs_begin(fs), ONCEFS_ERR_INVAL);
    assert_ok(oncefs_record_add(fs, &file, pattern(1, 4), 4));
    assert_fails(oncefs_record_delete(fs, &file, 5), ONCEFS_ERR_NOENT);
    assert_ok(oncefs_commit(fs));

    /* Firmware that ignores one error must not get half a transaction. */
    assert_ok(oncefs_begin(fs));
    assert_ok(oncefs_record_update(fs, &file, 0, pattern(2, 4), 4));
    assert_fails(oncefs_record_add(fs, &file, pattern(3, 4000), 4000), ONCEFS_ERR_FBIG);
    assert_fails(oncefs_mkdir(fs, "later"), ONCEFS_ERR_FBIG);
    assert_fails(oncefs_commit(fs), ONCEFS_ERR_FBIG);
    assert_record(rig, &file, 0, 1, 4);
    assert_ok(oncefs_mkdir(fs, "after"));
    rig_restart(rig);
    assert_record(rig, &file, 0, 1, 4);
    assert_listing(rig, "/", "after records");
}

static void test_other_geometries(void)
{
    g_autoptr(Rig) rig = small_rig();
    struct flash flash = rig->device->port;
    const struct oncefs_config config = {.flash = &flash};
    for (flash.unit_size = 2048; flash.unit_size <= 8192; flash.unit_size *= 2) {
        for (flash.units = 2; flash.units * flash.unit_size <= 32 * 2048; flash.units++) {
            for (flash.word_size = 1; flash.word_size <= 32; flash.word_size *= 2) {
                if (flash.units != 32 || flash.word_size != 8) {
                    assert_fails(oncefs_mount(rig->fs, &config), ONCEFS_ERR_NOFS);
                }
            }
        }
    }
    flash.units = 1;
    assert_fails(oncefs_format(rig->fs, &config), ONCEFS_ERR_INVAL);
}

static void test_read_only_port(void)
{
    g_autoptr(Rig) rig = small_rig();
    struct oncefs_file file = rig_open(rig, "records", CREATE_RECORDS);
    assert_ok(oncefs_record_add(rig->fs, &file, pattern(1, 4), 4));
    struct flash flash = rig->device->port;
    flash.program = NULL;
    flash.erase = NULL;
    rig->config.flash = &flash;
    rig_restart(rig);
    assert_record(rig, &file, 0, 1, 4);
    assert_fails(oncefs_record_add(rig->fs, &file, "x", 1), ONCEFS_ERR_IO);
    g_assert_cmpint(oncefs_maintain(rig->fs), ==, ONCEFS_RESTED);
    assert_ok(oncefs_unmount(rig->fs));
}

static void test_format_again(void)
{
    g_autoptr(Rig) rig = small_rig();
    struct oncefs_file file = rig_open(rig, "old", ONCEFS_O_CREAT);
    uint32_t count = rig_fill(rig, &file, 500);
    assert_ok(oncefs_format(rig->fs, &rig->config));
    rig_restart(rig);
    assert_listing(rig, "/", "");
    file = rig_open(rig, "new", ONCEFS_O_CREAT);
    g_assert_cmpuint(rig_fill(rig, &file, 500), ==, count);
    rig_check(rig);
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_test_add_func("/paths", test_paths);
    g_test_add_func("/rename", test_rename);
    g_test_add_func("/names-of-one-hash", test_names_of_one_hash);
    g_test_add_func("/bytes", test_bytes);
    g_test_add_func("/longest-record", test_longest_record);
    g_test_add_func("/numbers-run-out", test_numbers_run_out);
    g_test_add_func("/failed-transaction", test_failed_transaction);
    g_test_add_func("/other-geometries", test_other_geometries);
    g_test_add_func("/read-only-port", test_read_only_port);
    g_test_add_func("/format-again", test_format_again);
    return g_test_run();
}
