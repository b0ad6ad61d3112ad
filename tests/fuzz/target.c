#include "tests/fuzz/target.h"

#include <glib/gstdio.h>
#include <stdlib.h>

static char *folder;
static char *path;

static void remove_folder(void)
{
    g_unlink(path);
    g_rmdir(folder);
}

const char *fuzz_file(const uint8_t *data, size_t size)
{
    g_autoptr(GError) error = NULL;
    if (!folder) {
        folder = g_dir_make_tmp("flashlab-fuzz-XXXXXX", &error);
        g_assert_no_error(error);
        path = g_build_filename(folder, "input.json", NULL);
        atexit(remove_folder);
        /* GLib only warns of an error that is set twice, or of a null argument. */
        g_log_set_always_fatal(G_LOG_LEVEL_WARNING | G_LOG_LEVEL_CRITICAL);
    }
    g_unlink(path);
    g_file_set_contents_full(path, size ? (const char *)data : "", (gssize)size,
                             G_FILE_SET_CONTENTS_NONE, 0600, &error);
    g_assert_no_error(error);
    return path;
}

void fuzz_expect_outcome(const void *result, const GError *error)
{
    g_assert_true(!result != !error);
    if (error) {
        g_assert_cmpint(error_exit_status(error), ==, 2);
        g_assert_true(error->message[0] && g_utf8_validate(error->message, -1, NULL));
    }
}
