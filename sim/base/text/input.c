#include "sim/base/text/input.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "sim/base/text/spool.h"

#define CHUNK_BYTES 65536

/* What can be read only once, and all that has come from it. */
struct stream {
    dev_t device;
    ino_t inode;
    int fd; /* -1 once it has ended */
    struct spool *spool;
    struct stream *next;
};

struct input {
    const char *path;
    int fd; /* unless it is a stream */
    struct stream *stream;
};

static GMutex mutex; /* over all streams */
static struct stream *streams;

/* To open a named pipe a second time would wait for another writer. */
static struct stream *find_stream(const char *path, const struct stat *status)
{
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&mutex);
    (void)locker;
    for (struct stream *stream = streams; stream; stream = stream->next) {
        if (stream->device == status->st_dev && stream->inode == status->st_ino) {
            return stream;
        }
    }
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0) {
        return NULL;
    }
    struct stream *stream = g_new(struct stream, 1);
    *stream = (struct stream){status->st_dev, status->st_ino, fd, spool_new(), streams};
    return streams = stream;
}

struct input *input_open(const char *path, GError **error)
{
    struct input input = {.path = path, .fd = -1};
    struct stat status;
    if (stat(path, &status) == 0 && (S_ISFIFO(status.st_mode) || S_ISCHR(status.st_mode))) {
        input.stream = find_stream(path, &status);
    } else {
        input.fd = open(path, O_RDONLY | O_CLOEXEC);
    }
    if (!input.stream && input.fd < 0) {
        fail_input(error, "%s: cannot open: %s", path, g_strerror(errno));
        return NULL;
    }
    struct input *opened = g_new(struct input, 1);
    *opened = input;
    return opened;
}

void input_close(struct input *input)
{
    if (input && input->fd >= 0) {
        close(input->fd);
    }
    g_free(input);
}

const char *input_path(const struct input *input)
{
    return input->path;
}

static bool read_stream(struct stream *stream, uint64_t offset, void *bytes, size_t *size,
                        GError **error)
{
    while (stream->fd >= 0 && spool_size(stream->spool) < offset + *size) {
        char chunk[CHUNK_BYTES];
        ssize_t got = read(stream->fd, chunk, sizeof chunk);
        if (got < 0 && errno != EINTR) {
            return fail_input(error, "cannot read: %s", g_strerror(errno));
        }
        if (got == 0) {
            close(stream->fd);
            stream->fd = -1;
        }
        spool_add(stream->spool, chunk, (size_t)MAX(got, 0));
    }
    *size = MIN(*size, spool_size(stream->spool) - MIN(offset, spool_size(stream->spool)));
    return spool_is_sound(stream->spool, error) &&
           spool_read(stream->spool, offset, bytes, *size, error);
}

static bool read_file(int fd, uint64_t offset, uint8_t *bytes, size_t *size, GError **error)
{
    size_t done = 0;
    for (ssize_t got = -1; done < *size && got != 0; done += (size_t)MAX(got, 0)) {
        got = pread(fd, bytes + done, *size - done, (off_t)(offset + done));
        if (got < 0 && errno != EINTR) {
            return fail_input(error, "cannot read: %s", g_strerror(errno));
        }
    }
    *size = done;
    return true;
}

bool input_read(struct input *input, uint64_t offset, void *bytes, size_t *size, GError **error)
{
    bool done = false;
    if (input->stream) {
        g_mutex_lock(&mutex);
        done = read_stream(input->stream, offset, bytes, size, error);
        g_mutex_unlock(&mutex);
    } else {
        done = read_file(input->fd, offset, bytes, size, error);
    }
    if (!done) {
        g_prefix_error(error, "%s: ", input->path);
    }
    return done;
}

char *input_digest(struct input *input, GError **error)
{
    g_autoptr(GChecksum) checksum = g_checksum_new(G_CHECKSUM_SHA256);
    guchar chunk[CHUNK_BYTES];
    size_t size = sizeof chunk;
    for (uint64_t offset = 0; size == sizeof chunk; offset += size) {
        if (!input_read(input, offset, chunk, &size, error)) {
            return NULL;
        }
        g_checksum_update(checksum, chunk, (gssize)size);
    }
    return g_strdup(g_checksum_get_string(checksum));
}
