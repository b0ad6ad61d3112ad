#include "sim/base/error.h"

G_DEFINE_QUARK(flashlab_error, flashlab_error)

char *error_printable(const char *text)
{
    /* Messages quote a bounded number of bytes of input, which may end inside a character. */
    char *copy = g_utf8_make_valid(text, -1);

    for (char *at = copy; *at; at++) {
        if (g_ascii_iscntrl(*at) && *at != '\n' && *at != '\t') {
            *at = '?';
        }
    }
    return copy;
}

void error_set(GError **error, enum flashlab_error code, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    g_autofree char *message = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    g_autofree char *text = error_printable(message);
    g_set_error_literal(error, FLASHLAB_ERROR, (int)code, text);
}

int error_exit_status(const GError *error)
{
    if (!error) {
        return 0;
    }
    return g_error_matches(error, FLASHLAB_ERROR, FLASHLAB_ERROR_FAILED) ? 1 : 2;
}
