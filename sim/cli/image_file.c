#include "sim/cli/image_file.h"

#include <errno.h>
#include <unistd.h>

bool image_file_check(const char *path, GError **error)
{
    g_autofree char *folder = g_path_get_dirname(path);
    if (g_file_test(path, G_FILE_TEST_EXISTS) && !g_file_test(path, G_FILE_TEST_IS_REGULAR)) {
        return fail_input(error, "--save-image: %s is not a regular file", path);
    }
    if (access(folder, W_OK | X_OK) != 0) {
        return fail_input(error, "--save-image: cannot write in %s: %s", folder, g_strerror(errno));
    }
    return true;
}
