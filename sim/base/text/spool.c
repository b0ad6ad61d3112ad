#include "sim/base/text/spool.h"

#include <errno.h>
#include <fcntl.h>
#include <glib/gstdio.h>
#include <string.h>
#include <unistd.h>

#define BUFFER_BYTES (1U << 20)

struct spool {
    uint64_t spilt;     /* the bytes in the file */
    GByteArray *buffer; /* those after them */
    int fd;
    int cause; /* the errno of a failure */
};

struct spool *spool_new(void)
{
    struct spool *spool = g_new(struct spool, 1);
    *spool = (struct spool){0, g_byte_array_new(), -1, 0};
    return spool;
}

void spool_free(struct spool *spool)
{
    if (spool->fd >= 0) {
        close(spool->fd);
    }
    g_byte_array_unref(spool->buffer);
    g_free(spool);
}

static void spill(struct spool *spool)
{
    if (spool->fd < 0 && !spool->cause) {
        g_autofree char *path = g_build_filename(g_get_tmp_dir(), "flashlab-XXXXXX", NULL);
        spool->fd = g_mkstemp_full(path, O_RDWR | O_CLOEXEC, 0600);
        spool->cause = spool->fd < 0 || g_unlink(path) != 0 ? errno : 0;
    }
    for (size_t done = 0; !spool->cause && done < spool->buffer->len;) {
        ssize_t written = write(spool->fd, spool->buffer->data + done, spool->buffer->len - done);
        spool->cause = written < 0 && errno != EINTR ? errno : 0;
        done += (size_t)MAX(written, 0);
    }
    spool->spilt += spool->buffer->len;
    g_byte_array_set_size(spool->buffer, 0);
}

void spool_add(struct spool *spool, const void *bytes, size_t size)
{
    if (spool->buffer->len + size > BUFFER_BYTES) {
        spill(spool);
    }
    g_byte_array_append(spool->buffer, bytes, (guint)size);
}

bool spool_is_sound(const struct spool *spool, GError **error)
{
    return !spool->cause ||
           fail_input(error,
                      "cannot keep a temporary file in %s: %s; TMPDIR may name another folder",
                      g_get_tmp_dir(), g_strerror(spool->cause));
}

uint64_t spool_size(const struct spool *spool)
{
    return spool->spilt + spool->buffer->len;
}

bool spool_read(const struct spool *spool, uint64_t offset, void *bytes, size_t size,
                GError **error)
{
    uint8_t *out = bytes;
    while (size > 0 && offset < spool->spilt) {
        ssize_t got = pread(spool->fd, out, MIN(size, spool->spilt - offset), (off_t)offset);
        if (got == 0 || (got < 0 && errno != EINTR)) {
            return fail_input(error, "cannot read a temporary file back from %s: %s",
                              g_get_tmp_dir(), g_strerror(got ? errno : EIO));
        }
        got = MAX(got, 0);
        out += got;
        offset += (uint64_t)got;
        size -= (size_t)got;
    }
    if (size > 0) {
        memcpy(out, spool->buffer->data + (offset - spool->spilt), size);
    }
    return true;
}
