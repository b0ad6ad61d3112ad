/* A volume that dosfstools and mtools made, changed here and handed back. */
#include <glib/gstdio.h>
#include <string.h>

#include "tests/fat/rig.h"
#include "tests/fat/suites.h"

#define PAGES           68000 /* enough for a standard FAT32 */
#define PARTITION_START 64

/* Runs shell commands in a folder, and stops at the first that fails. */
static void shell(const char *folder, const char *commands)
{
    g_autofree char *script = g_strconcat("PATH=$PATH:/usr/sbin:/sbin; ", commands, NULL);
    char *arguments[] = {"/bin/sh", "-ec", script, NULL};
    g_autofree char *output = NULL;
    int status;
    g_assert_true(
        g_spawn_sync(folder, arguments, NULL, 0, NULL, NULL, &output, NULL, &status, NULL));
    if (status != 0) {
        g_error("failed: %s\n%s", commands, output);
    }
}

static void test_mkfs_and_mcopy(void)
{
    g_autofree char *folder = g_dir_make_tmp("flashlab-fat-XXXXXX", NULL);
    g_autofree char *path = g_build_filename(folder, "image", NULL);
    g_autoptr(GString) numbers = g_string_new(NULL);
    for (int i = 1; i <= 3000; i++) {
        g_string_append_printf(numbers, "%d\n", i);
    }
    shell(folder, "mkfs.fat -C -F 32 -s 1 -n LABEL image 34000; seq 3000 > numbers;"
                  "mmd -i image ::SUB; mcopy -i image numbers ::SUB/NUMBERS.TXT;"
                  "mcopy -i image numbers '::A name that is long.text';"
                  "mcopy -i image numbers '::Kept with its long name'");
    g_autofree char *image = NULL;
    size_t size;
    g_assert_true(g_file_get_contents(path, &image, &size, NULL));
    g_assert_cmpuint(size, ==, PAGES * 512);

    /* As on a card from a shop, it lies in a partition. */
    g_autoptr(Rig) rig = rig_new_blank(PARTITION_START + PAGES, 512);
    char *volume = memcpy(rig->image + PARTITION_START * 512, image, size);
    assert_error(rig_reboot(rig), FAT_ERR_UNFORMATTED);
    rig->image[450] = 0x0C;
    rig->image[454] = PARTITION_START;
    rig->image[510] = 0x55;
    rig->image[511] = 0xAA;
    assert_ok(rig_reboot(rig));
    g_assert_null(rig_check(rig));
    rig_assert_entries(rig, "", "SUB/ ANAMET~1.TEX KEPTWI~1 ");
    rig_assert_file(rig, "sub/numbers.txt", numbers->str, numbers->len);
    rig_assert_file(rig, "anamet~1.tex", numbers->str, numbers->len);

    assert_ok(fat_remove(&rig->fs, "anamet~1.tex"));
    assert_ok(fat_make_directory(&rig->fs, "sub/new"));
    rig_put(rig, "sub/new/copy", numbers->str, numbers->len);
    assert_ok(fat_unmount(&rig->fs));
    g_assert_true(g_file_set_contents_full(path, volume, (gssize)size, 0, 0600, NULL));
    shell(folder, "fsck.fat -n image > report; cat report; test $(wc -l < report) = 2;"
                  "mtype -i image ::SUB/NEW/COPY | cmp - numbers;"
                  "mtype -i image '::Kept with its long name' | cmp - numbers;"
                  "rm image numbers report");
    assert_ok(g_rmdir(folder));
}

void add_foreign_tests(void)
{
    g_test_add_func("/fat/foreign/mkfs-and-mcopy", test_mkfs_and_mcopy);
}
