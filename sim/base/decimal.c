#include "sim/base/decimal.h"

#include <glib.h>
#include <string.h>

/* Any larger power of ten overflows or leaves a fraction, whatever the digits and the unit. */
#define EXPONENT_CEILING 100000000

static const char *scan_exponent(const char *text, int64_t *exponent)
{
    if (g_ascii_tolower(*text) != 'e') {
        return text;
    }
    const char *at = text + 1 + (text[1] == '+' || text[1] == '-');
    if (!g_ascii_isdigit(*at)) {
        return text;
    }
    int64_t magnitude = 0;
    for (; g_ascii_isdigit(*at); at++) {
        magnitude = MIN(magnitude * 10 + (*at - '0'), EXPONENT_CEILING);
    }
    *exponent += text[1] == '-' ? -magnitude : magnitude;
    return at;
}

uint64_t whole_of(const char *first, size_t count)
{
    uint64_t value = 0;
    for (size_t i = 0; i < count; i++) {
        value = value * 10 + (uint64_t)(first[i] - '0');
    }
    return count > 19 ? UINT64_MAX : value;
}

double fraction_of(const char *first, size_t count)
{
    double fraction = 0;
    while (count > 0) {
        fraction = (fraction + (first[--count] - '0')) / 10;
    }
    return fraction;
}

/* The length of the mark at `text` if just three digits follow it, or else 0. */
static size_t group_mark_length(const char *text)
{
    gunichar mark = g_utf8_get_char_validated(text, -1);
    if (mark != ',' && mark != '\'' && !(g_unichar_validate(mark) && g_unichar_isspace(mark))) {
        return 0;
    }
    const char *group = g_utf8_next_char(text);
    return digits_at(group) == 3 ? (size_t)(group - text) : 0;
}

/* `zeros` are held back until a later digit shows them to be significant. */
static const char *scan_digits(const char *text, struct decimal *number, int64_t *zeros)
{
    for (; g_ascii_isdigit(*text); text++) {
        ++*zeros;
        if (*text != '0') {
            for (; *zeros > 0; --*zeros) {
                number->too_long |= !g_uint64_checked_mul(&number->digits, number->digits, 10);
            }
            number->too_long |=
                __builtin_add_overflow(number->digits, *text - '0', &number->digits);
        }
    }
    return text;
}

const char *decimal_scan(const char *text, struct decimal *number)
{
    int64_t zeros = 0;

    *number = (struct decimal){.negative = *text == '-'};
    text += *text == '-' || *text == '+';
    if (!g_ascii_isdigit(text[*text == '.'])) {
        return NULL;
    }
    const char *mark = scan_digits(text, number, &zeros);
    bool may_group = mark > text && mark - text <= 3 && *text != '0';
    size_t length = may_group ? group_mark_length(mark) : 0;

    text = mark;
    while (length > 0 && strncmp(text, mark, length) == 0 && digits_at(text + length) == 3) {
        text = scan_digits(text + length, number, &zeros);
        number->grouped = true;
    }
    if (*text == '.') {
        const char *fraction = text + 1;
        text = scan_digits(fraction, number, &zeros);
        number->exponent -= text - fraction;
    }
    number->exponent += zeros;
    text = scan_exponent(text, &number->exponent);
    if (may_group && (*mark == ',' || *mark == '.') && digits_at(mark + 1) == 3 &&
        text == mark + 4) {
        number->lone_mark = *mark;
    }
    return text;
}

const char *skip_spaces(const char *text)
{
    for (;;) {
        gunichar character = g_utf8_get_char_validated(text, -1);
        if (!g_unichar_validate(character) || !g_unichar_isspace(character)) {
            return text;
        }
        text = g_utf8_next_char(text);
    }
}
