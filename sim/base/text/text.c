#include "sim/base/text/text.h"

#include "sim/base/quantity.h"
#include "sim/base/text/input.h"

#include <string.h>

#define BYTE_ORDER_MARK "\xef\xbb\xbf"

GBytes *text_read_file(const char *path, size_t max_bytes, GError **error)
{
    g_autoptr(Input) input = input_open(path, error);
    if (!input) {
        return NULL;
    }
    g_autoptr(GString) contents = g_string_new(NULL);
    char chunk[16384];
    for (size_t size = sizeof chunk; size == sizeof chunk && contents->len <= max_bytes;) {
        if (!input_read(input, contents->len, chunk, &size, error)) {
            return NULL;
        }
        g_string_append_len(contents, chunk, (gssize)size);
    }
    if (contents->len > max_bytes) {
        error_set(error, FLASHLAB_ERROR_INPUT, "%s: larger than the limit of %s", path,
                  quantity_format(QUANTITY_SIZE, max_bytes).text);
        return NULL;
    }
    return g_string_free_to_bytes(g_steal_pointer(&contents));
}

const char *text_wide_charset(const uint8_t *bytes, size_t size)
{
    if (size >= 4 && bytes[0] == 0 && bytes[1] == 0) {
        return "UTF-32BE";
    }
    if (size >= 2 && ((bytes[0] == 0xff && bytes[1] == 0xfe) || (bytes[0] && !bytes[1]))) {
        return size >= 4 && bytes[2] == 0 && bytes[3] == 0 ? "UTF-32LE" : "UTF-16LE";
    }
    if (size >= 2 && ((bytes[0] == 0xfe && bytes[1] == 0xff) || !bytes[0])) {
        return "UTF-16BE";
    }
    return NULL;
}

/* A copy with "\n" for each CRLF and lone CR. `line` is the number of its last line. */
static char *unify_line_ends(const char *text, size_t size, unsigned *line)
{
    char *copy = g_malloc(size + 1);
    size_t length = 0;

    *line = 1;
    for (size_t i = 0; i < size; i++) {
        if (text[i] == '\r' && i + 1 < size && text[i + 1] == '\n') {
            continue;
        }
        bool line_end = text[i] == '\r' || text[i] == '\n';
        copy[length++] = (char)(line_end ? '\n' : text[i]);
        *line += line_end;
    }
    copy[length] = '\0';
    return copy;
}

char *text_decode(const char *origin, const void *bytes, size_t size, GError **error)
{
    const char *text = size > 0 ? bytes : "";
    const char *charset = text_wide_charset(bytes, size);
    g_autofree char *converted = NULL;

    if (charset) {
        gsize converted_size;
        converted = g_convert(text, (gssize)size, "UTF-8", charset, NULL, &converted_size, NULL);
        if (!converted) {
            error_set(error, FLASHLAB_ERROR_INPUT,
                      "%s: starts like %s text but is not; save it as UTF-8", origin, charset);
            return NULL;
        }
        text = converted;
        size = converted_size;
    }
    if (size >= strlen(BYTE_ORDER_MARK) &&
        memcmp(text, BYTE_ORDER_MARK, strlen(BYTE_ORDER_MARK)) == 0) {
        text += strlen(BYTE_ORDER_MARK);
        size -= strlen(BYTE_ORDER_MARK);
    }

    const char *end;
    unsigned line;
    bool valid = g_utf8_validate_len(text, size, &end);
    g_autofree char *decoded = unify_line_ends(text, (size_t)(end - text), &line);
    if (!valid) {
        error_set(error, FLASHLAB_ERROR_INPUT,
                  "%s:%u: byte 0x%02x is not UTF-8 text; save the file as UTF-8", origin, line,
                  (unsigned)(uint8_t)*end);
        return NULL;
    }
    return g_steal_pointer(&decoded);
}
