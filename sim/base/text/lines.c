#include "sim/base/text/lines.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>

#include "sim/base/text/gzip.h"
#include "sim/base/text/text.h"

#define CHUNK_BYTES     32768
#define BYTE_ORDER_MARK "\xef\xbb\xbf"

struct lines {
    const char *path;
    struct gzip *contents;
    const char *charset; /* NULL unless it is a wide one, which `converter` then reads */
    GIConv converter;
    char *recoded; /* the latest line that was Windows-1252 */
    uint64_t number;
    bool begun;
    bool at_end;
    bool broken; /* what follows `text` cannot be decoded */
    bool marked; /* by a byte-order mark */

    size_t raw_size; /* the part of a character that the last chunk ended with */
    char raw[CHUNK_BYTES];

    /* Decoded, but not yet handed out. Decoding makes a chunk at most half as long again. */
    size_t start;
    size_t end;
    char text[LINES_MAX_BYTES + 2 * CHUNK_BYTES];
};

struct lines *lines_open(struct input *input)
{
    struct lines *lines = g_new0(struct lines, 1);
    lines->path = input_path(input);
    lines->contents = gzip_new(input);
    return lines;
}

void lines_close(struct lines *lines)
{
    if (!lines) {
        return;
    }
    if (lines->charset) {
        g_iconv_close(lines->converter);
    }
    gzip_free(lines->contents);
    g_free(lines->recoded);
    g_free(lines);
}

static void decode(struct lines *lines, size_t size)
{
    char *out = lines->text + lines->end;
    if (!lines->charset) {
        memcpy(out, lines->raw, size);
        lines->end += size;
        return;
    }
    char *in = lines->raw;
    gsize in_left = size;
    gsize room = sizeof lines->text - 1 - lines->end;
    bool stopped = g_iconv(lines->converter, &in, &in_left, &out, &room) == (gsize)-1;
    lines->broken = stopped && (errno != EINVAL || lines->at_end);
    lines->end = (size_t)(out - lines->text);
    lines->raw_size = in_left;
    memmove(lines->raw, in, in_left);
}

static bool begin(struct lines *lines, size_t size, GError **error)
{
    const char *charset = text_wide_charset((const uint8_t *)lines->raw, size);
    lines->begun = true;
    lines->converter = charset ? g_iconv_open("UTF-8", charset) : NULL;
    if ((intptr_t)lines->converter == -1) {
        return fail_input(error, "%s: this system cannot read %s; save the file as UTF-8",
                          lines->path, charset);
    }
    lines->charset = charset;
    decode(lines, size);
    lines->marked = g_str_has_prefix(lines->text, BYTE_ORDER_MARK);
    lines->start = lines->marked ? strlen(BYTE_ORDER_MARK) : 0;
    return true;
}

static bool refill(struct lines *lines, GError **error)
{
    if (lines->broken) {
        return fail_input(error, "%s:%" PRIu64 ": a character is cut off, or is not %s text",
                          lines->path, lines->number + 1, lines->charset);
    }
    lines->end -= lines->start;
    memmove(lines->text, lines->text + lines->start, lines->end);
    lines->start = 0;

    char *fresh = lines->raw + lines->raw_size;
    size_t wanted = CHUNK_BYTES - lines->raw_size;
    size_t size = wanted;
    if (!gzip_read(lines->contents, fresh, &size, error)) {
        return false;
    }
    lines->at_end = size < wanted;
    if (!lines->begun) {
        return begin(lines, size, error);
    }
    decode(lines, lines->raw_size + size);
    lines->text[lines->end] = '\0';
    return true;
}

static bool make_utf8(struct lines *lines, struct line *line, GError **error)
{
    if (g_utf8_validate_len(line->text, line->length, NULL)) {
        return true;
    }
    gsize length = 0;
    g_free(lines->recoded);
    lines->recoded = lines->marked ? NULL
                                   : g_convert(line->text, (gssize)line->length, "UTF-8",
                                               "WINDOWS-1252", NULL, &length, NULL);
    line->text = lines->recoded;
    line->length = length;
    return line->text ||
           fail_input(error, "%s:%" PRIu64 ": the text is not UTF-8%s; save the file as UTF-8",
                      lines->path, line->number,
                      lines->marked ? ", as its byte-order mark says" : " or Windows-1252");
}

bool lines_next(struct lines *lines, struct line *line, GError **error)
{
    char *text = NULL;
    size_t length = 0;
    size_t left = 0;
    for (;;) {
        text = lines->text + lines->start;
        left = lines->end - lines->start;
        length = strcspn(text, "\r\n");
        if (length < left && text[length] == '\0') {
            return fail_input(error,
                              "%s:%" PRIu64 ": a zero byte is not text; save a workbook as CSV, "
                              "unpack an archive, and run blkparse on a blktrace",
                              lines->path, lines->number + 1);
        }
        if (length > LINES_MAX_BYTES) {
            return fail_input(error, "%s:%" PRIu64 ": a line can have at most %d bytes",
                              lines->path, lines->number + 1, LINES_MAX_BYTES);
        }
        /* Only what follows a CR shows whether it is half of a CRLF. */
        bool whole = length + (text[length] == '\r' && !lines->broken) < left;
        if (whole || (lines->at_end && !lines->broken)) {
            break;
        }
        if (!refill(lines, error)) {
            return false;
        }
    }
    if (left == 0) {
        *line = (struct line){.number = lines->number};
        return true;
    }
    *line = (struct line){text, length, ++lines->number, length < left};
    lines->start += length + line->ended + (text[length] == '\r' && text[length + 1] == '\n');
    text[length] = '\0';
    return make_utf8(lines, line, error);
}

bool lines_were_legacy(const struct lines *lines)
{
    return lines->recoded != NULL;
}
