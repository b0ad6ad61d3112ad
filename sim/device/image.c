#include "sim/device/image.h"

#include <errno.h>
#include <fcntl.h>
#include <glib/gstdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define CHUNK_BYTES ((size_t)64 << 10)

struct mapping {
    void *bytes;
    size_t size;
};

static void unmap(void *data)
{
    struct mapping *mapping = data;

    munmap(mapping->bytes, mapping->size);
    g_free(mapping);
}

GBytes *image_new(size_t size, uint8_t **bytes)
{
    /* An ordinary allocation larger than the host's memory is refused, even if it is never used. */
    void *mapped = mmap(NULL, size, PROT_READ | PROT_WRITE,
                        MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (mapped == MAP_FAILED) {
        *bytes = g_malloc0(size);
        return g_bytes_new_take(*bytes, size);
    }

    struct mapping *mapping = g_new(struct mapping, 1);
    *mapping = (struct mapping){mapped, size};
    *bytes = mapped;
    return g_bytes_new_with_free_func(mapped, size, unmap, mapping);
}

static bool write_sparse(int file, const uint8_t *bytes, size_t size)
{
    for (size_t at = 0; at < size;) {
        size_t part = MIN(CHUNK_BYTES, size - at);
        bool zeros = bytes[at] == 0 && memcmp(bytes + at, bytes + at + 1, part - 1) == 0;
        ssize_t done = zeros ? (ssize_t)part : pwrite(file, bytes + at, part, (off_t)at);
        if (done < 0 && errno != EINTR) {
            return false;
        }
        at += (size_t)MAX(done, 0);
    }
    return ftruncate(file, (off_t)size) == 0 && fsync(file) == 0;
}

/* Returns 0 or an errno. */
static int replace_file(const char *path, GBytes *image)
{
    g_autofree char *draft = g_strconcat(path, ".XXXXXX", NULL);
    int file = g_mkstemp_full(draft, O_WRONLY, 0666);
    if (file < 0) {
        return errno;
    }

    bool written = write_sparse(file, g_bytes_get_data(image, NULL), g_bytes_get_size(image));
    int cause = written ? 0 : errno;
    if (close(file) != 0 && cause == 0) {
        cause = errno;
    }
    if (cause == 0 && g_rename(draft, path) != 0) {
        cause = errno;
    }
    if (cause != 0) {
        g_remove(draft);
    }
    return cause;
}

bool image_save(GBytes *image, const char *path, GError **error)
{
    /* The write ends in a rename, which would replace a link, a device node or a pipe. */
    g_autofree char *target = realpath(path, NULL);
    if (g_file_test(path, G_FILE_TEST_EXISTS) && !g_file_test(path, G_FILE_TEST_IS_REGULAR)) {
        return fail_input(error, "%s: cannot save the image: not a regular file", path);
    }

    int cause = replace_file(target ? target : path, image);
    return cause == 0 ||
           fail_input(error, "%s: cannot save the image: %s", path, g_strerror(cause));
}
