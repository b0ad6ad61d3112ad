/* Stands in for libFuzzer in an ordinary build: gives a target each file of the named folders. */
#include "tests/fuzz/target.h"

int main(int argc, char **argv)
{
    unsigned inputs = 0;
    for (int i = 1; i < argc; i++) {
        g_autoptr(GDir) folder = g_dir_open(argv[i], 0, NULL);
        for (const char *name = NULL; folder && (name = g_dir_read_name(folder));) {
            g_autofree char *path = g_build_filename(argv[i], name, NULL);
            g_autofree char *bytes = NULL;
            gsize size = 0;
            if (g_file_get_contents(path, &bytes, &size, NULL)) {
                g_printerr("%s\n", path);
                LLVMFuzzerTestOneInput((const uint8_t *)bytes, size);
                inputs++;
            }
        }
    }
    g_assert_cmpuint(inputs, >, 0);
    return 0;
}
