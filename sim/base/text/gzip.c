#include "sim/base/text/gzip.h"

#include <inttypes.h>
#include <zlib.h>

#include "sim/base/quantity.h"

#define CHUNK_BYTES  16384
#define CHECK_BYTES  (1U << 18)
#define GZIP_WRAPPER 16 /* added to the window's bits */

struct gzip {
    struct input *input;
    uint64_t offset; /* in the input */
    uint64_t expanded;
    bool begun;
    bool compressed;
    bool within; /* a member, of which a file may have several */
    z_stream stream;
    uint8_t chunk[CHUNK_BYTES];
};

struct gzip *gzip_new(struct input *input)
{
    struct gzip *gzip = g_new0(struct gzip, 1);
    gzip->input = input;
    return gzip;
}

void gzip_free(struct gzip *gzip)
{
    if (gzip && gzip->compressed) {
        inflateEnd(&gzip->stream);
    }
    g_free(gzip);
}

static bool begin(struct gzip *gzip, GError **error)
{
    size_t size = 2;
    if (!input_read(gzip->input, 0, gzip->chunk, &size, error)) {
        return false;
    }
    gzip->begun = true;
    gzip->compressed = size == 2 && gzip->chunk[0] == 0x1f && gzip->chunk[1] == 0x8b;
    return !gzip->compressed || inflateInit2(&gzip->stream, MAX_WBITS + GZIP_WRAPPER) == Z_OK ||
           fail_input(error, "%s: there is no memory to expand it", input_path(gzip->input));
}

static bool expand(struct gzip *gzip, uint8_t *bytes, size_t *size, GError **error)
{
    const char *path = input_path(gzip->input);
    z_stream *stream = &gzip->stream;
    stream->next_out = bytes;
    stream->avail_out = (uInt)*size;
    while (stream->avail_out > 0) {
        if (stream->avail_in == 0) {
            size_t got = sizeof gzip->chunk;
            if (!input_read(gzip->input, gzip->offset, gzip->chunk, &got, error)) {
                return false;
            }
            if (got == 0 && !gzip->within) {
                break;
            }
            gzip->offset += got;
            stream->next_in = gzip->chunk;
            stream->avail_in = (uInt)got;
        }
        int status = inflate(stream, Z_NO_FLUSH);
        gzip->within = status != Z_STREAM_END;
        if (status == Z_STREAM_END) {
            inflateReset(stream);
        } else if (status != Z_OK) {
            return fail_input(error, "%s: the gzip data is %s at byte %" PRIu64, path,
                              status == Z_BUF_ERROR ? "cut off" : "damaged",
                              gzip->offset - stream->avail_in);
        }
    }
    *size -= stream->avail_out;
    gzip->expanded += *size;
    return gzip->expanded <= GZIP_FREE_BYTES + GZIP_MAX_RATIO * gzip->offset ||
           fail_input(error,
                      "%s: it expands past the limit of %s plus %d times its size; unpack it first "
                      "if that is right",
                      path, quantity_format(QUANTITY_SIZE, GZIP_FREE_BYTES).text, GZIP_MAX_RATIO);
}

bool gzip_read(struct gzip *gzip, void *bytes, size_t *size, GError **error)
{
    if (!gzip->begun && !begin(gzip, error)) {
        return false;
    }
    if (gzip->compressed) {
        return expand(gzip, bytes, size, error);
    }
    bool done = input_read(gzip->input, gzip->offset, bytes, size, error);
    gzip->offset += *size;
    return done;
}

bool gzip_check(struct input *input, GError **error)
{
    g_autoptr(Gzip) gzip = gzip_new(input);
    g_autofree uint8_t *bytes = g_malloc(CHECK_BYTES);
    size_t size = CHECK_BYTES;
    bool sound = begin(gzip, error);
    while (sound && gzip->compressed && size == CHECK_BYTES) {
        sound = expand(gzip, bytes, &size, error);
    }
    return sound;
}
