#include "sim/base/quantity.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#define KIB UINT64_C(1024)
#define MIB (1024 * KIB)
#define GIB (1024 * MIB)

#define NS_PER_MIN  (60 * NS_PER_S)
#define NS_PER_HOUR (60 * NS_PER_MIN)

/* Any larger power of ten overflows or leaves a fraction, whatever the digits and the unit. */
#define EXPONENT_CEILING 100000000

struct unit {
    uint64_t scale;
    const char *spellings[8]; /* in any letter case; the first is canonical */
};

static const struct unit count_units[] = {{1, {""}}, {0, {NULL}}};

/* Memory datasheets mean powers of two by KB and Mbit. */
static const struct unit size_units[] = {
    {1, {"B", "", "byte", "bytes"}},
    {KIB, {"KiB", "KB", "K", "Kbyte", "Kbytes"}},
    {MIB, {"MiB", "MB", "M", "Mbyte", "Mbytes"}},
    {GIB, {"GiB", "GB", "G", "Gbyte", "Gbytes"}},
    {KIB / 8, {"Kbit", "Kbits"}},
    {MIB / 8, {"Mbit", "Mbits"}},
    {GIB / 8, {"Gbit", "Gbits"}},
    {0, {NULL}},
};

static const struct unit time_units[] = {
    {1, {"ns", "nsec"}},
    {NS_PER_US, {"us", "\u00b5s", "\u03bcs", "usec"}},
    {NS_PER_MS, {"ms", "msec"}},
    {NS_PER_S, {"s", "sec", "secs", "second", "seconds"}},
    {NS_PER_MIN, {"min", "mins", "minute", "minutes"}},
    {NS_PER_HOUR, {"h", "hr", "hrs", "hour", "hours"}},
    {NS_PER_DAY, {"d", "day", "days"}},
    {7 * NS_PER_DAY, {"w", "week", "weeks"}},
    {1461 * NS_PER_DAY / 4, {"y", "year", "years"}},
    {0, {NULL}},
};

static const struct kind {
    const struct unit *units;
    size_t canonical_units; /* how many of them, from the first, formatting uses */
    const char *expected;
    const char *whole;
} kinds[] = {
    [QUANTITY_COUNT] = {count_units, 1, "a whole number", "a whole number"},
    [QUANTITY_SIZE] = {size_units, 4, "a size, such as 32B or 64KiB (units: B, KiB, MiB, GiB)",
                       "a whole number of bytes"},
    [QUANTITY_TIME] = {time_units, 7,
                       "a time, such as 10us or 1.5s (units: ns, us, ms, s, min, h, d, y)",
                       "a whole number of nanoseconds"},
};

/* digits × 10^exponent */
struct decimal {
    uint64_t digits;
    int64_t exponent;
    bool negative;
    bool too_long; /* the significant digits do not fit */
};

static bool multiply(uint64_t *value, uint64_t factor)
{
    return !__builtin_mul_overflow(*value, factor, value);
}

/* Skips Unicode's spaces too: text pasted from a datasheet has thin and no-break ones. */
static const char *skip_spaces(const char *text)
{
    for (;;) {
        gunichar character = g_utf8_get_char_validated(text, -1);
        if (!g_unichar_validate(character) || !g_unichar_isspace(character)) {
            return text;
        }
        text = g_utf8_next_char(text);
    }
}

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

/* Returns the end of the number, or NULL if `text` does not start with one. */
static const char *scan_decimal(const char *text, struct decimal *number)
{
    bool any = false;
    bool fraction = false;
    int64_t zeros = 0; /* held back until a later digit shows them to be significant */

    *number = (struct decimal){.negative = *text == '-'};
    text += *text == '-' || *text == '+';
    for (; g_ascii_isdigit(*text) || (*text == '.' && !fraction); text++) {
        if (*text == '.') {
            fraction = true;
            continue;
        }
        any = true;
        number->exponent -= fraction;
        zeros++;
        if (*text != '0') {
            for (; zeros > 0; zeros--) {
                number->too_long |= !multiply(&number->digits, 10);
            }
            number->too_long |=
                __builtin_add_overflow(number->digits, *text - '0', &number->digits);
        }
    }
    number->exponent += zeros;
    return any ? scan_exponent(text, &number->exponent) : NULL;
}

/* The scale of the unit that is all of `text`, or 0. */
static uint64_t find_scale(const struct unit *units, const char *text)
{
    for (const struct unit *unit = units; unit->scale > 0; unit++) {
        for (const char *const *spelling = unit->spellings; *spelling; spelling++) {
            size_t length = strlen(*spelling);
            if (g_ascii_strncasecmp(text, *spelling, length) == 0 &&
                *skip_spaces(text + length) == '\0') {
                return unit->scale;
            }
        }
    }
    return 0;
}

/* Divides the product of `a` and `b` by a prime, if it can be done exactly. */
static bool cancel(uint64_t *a, uint64_t *b, uint64_t prime)
{
    uint64_t *multiple = *a % prime == 0 ? a : b;

    if (*multiple % prime != 0) {
        return false;
    }
    *multiple /= prime;
    return true;
}

static bool fail_syntax(const char *text, const char *rest, const char *expected, GError **error)
{
    if (rest && (*rest == ',' || *rest == '_' || *rest == '\'' || g_ascii_isdigit(*rest))) {
        return fail_input(error,
                          "\"%.80s\" is ambiguous: write a decimal point as \".\", and do not "
                          "group digits",
                          text);
    }
    return fail_input(error, "\"%.80s\" is not %s", text, expected);
}

/* "Mb" is megabits in a datasheet and megabytes to many who type it. */
static bool may_mean_bits(const char *unit)
{
    const char *b = strchr(unit, 'b');

    return b && !g_ascii_isalpha(b[1]);
}

bool quantity_parse(enum quantity kind, const char *text, uint64_t *value, GError **error)
{
    struct decimal number;
    const char *unit = scan_decimal(skip_spaces(text), &number);
    if (!unit) {
        return fail_syntax(text, NULL, kinds[kind].expected, error);
    }
    unit = skip_spaces(unit);

    bool zero = number.digits == 0 && !number.too_long;
    uint64_t scale = zero && *unit == '\0' ? 1 : find_scale(kinds[kind].units, unit);
    if (scale == 0) {
        return fail_syntax(text, unit, kinds[kind].expected, error);
    }
    if (kind == QUANTITY_SIZE && scale > 1 && may_mean_bits(unit)) {
        char prefix = g_ascii_toupper(*unit);
        return fail_input(error, "\"%.80s\" is ambiguous: write %ciB for bytes or %cbit for bits",
                          text, prefix, prefix);
    }
    if (zero) {
        *value = 0;
        return true;
    }
    if (number.negative) {
        return fail_input(error, "\"%.80s\" is negative", text);
    }
    if (number.too_long && number.exponent < 0) {
        return fail_input(error, "\"%.80s\" has too many digits", text);
    }

    for (; number.exponent < 0; number.exponent++) {
        if (!cancel(&number.digits, &scale, 2) || !cancel(&number.digits, &scale, 5)) {
            return fail_input(error, "\"%.80s\" is not %s", text, kinds[kind].whole);
        }
    }
    bool fits = !number.too_long && multiply(&number.digits, scale);
    for (; fits && number.exponent > 0; number.exponent--) {
        fits = multiply(&number.digits, 10);
    }
    if (!fits) {
        return fail_input(error, "\"%.80s\" is too large", text);
    }
    *value = number.digits;
    return true;
}

bool quantity_parse_in(enum quantity kind, const char *text, uint64_t min, uint64_t max,
                       uint64_t *value, GError **error)
{
    uint64_t parsed;

    if (!quantity_parse(kind, text, &parsed, error)) {
        return false;
    }
    if (parsed < min) {
        return fail_input(error, "\"%.80s\" is too small: the least allowed is %s", text,
                          quantity_format(kind, min).text);
    }
    if (parsed > max) {
        return fail_input(error, "\"%.80s\" is too large: the most allowed is %s", text,
                          quantity_format(kind, max).text);
    }
    *value = parsed;
    return true;
}

/* Returns what follows the number and any spaces, or NULL. Refuses strtod's hex, inf and nan. */
static const char *scan_real(const char *text, double *value)
{
    struct decimal unused;
    const char *start = skip_spaces(text);
    const char *end = scan_decimal(start, &unused);

    if (!end) {
        return NULL;
    }
    *value = g_ascii_strtod(start, NULL);
    return skip_spaces(end);
}

bool number_parse(const char *text, double *value, GError **error)
{
    double number = 0;
    double divisor = 1;
    const char *rest = scan_real(text, &number);

    if (rest && *rest == '%') {
        divisor = 100;
        rest = skip_spaces(rest + 1);
    } else if (rest && *rest == '/') {
        rest = scan_real(rest + 1, &divisor);
    }
    if (!rest || *rest != '\0') {
        return fail_syntax(text, rest, "a number, such as 0.25, 25% or 1/4", error);
    }
    if (divisor == 0 || !isfinite(divisor) || !isfinite(number / divisor)) {
        return fail_input(error, "\"%.80s\" is not a finite number", text);
    }
    *value = number / divisor;
    return true;
}

bool flag_parse(const char *text, bool *value, GError **error)
{
    static const char *const words[] = {"false", "true", "no", "yes", "off", "on", "0", "1"};

    for (size_t i = 0; i < G_N_ELEMENTS(words); i++) {
        if (g_ascii_strcasecmp(text, words[i]) == 0) {
            *value = i % 2 == 1;
            return true;
        }
    }
    return fail_input(error, "\"%.80s\" is neither true nor false", text);
}

struct short_text quantity_format(enum quantity kind, uint64_t value)
{
    const struct unit *unit = kinds[kind].units;

    /* The largest unit that leaves a whole number or, up to seconds, a decimal of at least 1. */
    for (size_t i = 1; i < kinds[kind].canonical_units; i++) {
        const struct unit *larger = &kinds[kind].units[i];
        bool decimal = kind == QUANTITY_TIME && larger->scale <= NS_PER_S;
        if (value >= larger->scale && (decimal || value % larger->scale == 0)) {
            unit = larger;
        }
    }

    struct short_text out;
    int length = g_snprintf(out.text, sizeof out.text, "%" PRIu64, value / unit->scale);
    uint64_t rest = value % unit->scale;
    if (rest > 0) {
        out.text[length++] = '.';
    }
    for (; rest > 0; rest = rest * 10 % unit->scale) {
        out.text[length++] = (char)('0' + rest * 10 / unit->scale);
    }
    g_strlcpy(out.text + length, unit->spellings[0], sizeof out.text - (size_t)length);
    return out;
}

struct short_text number_format(double value)
{
    /* %g drops trailing zeros, so 15 digits also cover every shorter number. */
    static const char *const formats[] = {"%.15g", "%.16g", "%.17g"};
    struct short_text out;

    for (size_t i = 0; i < G_N_ELEMENTS(formats); i++) {
        g_ascii_formatd(out.text, sizeof out.text, formats[i], value);
        if (g_ascii_strtod(out.text, NULL) == value) {
            break;
        }
    }
    return out;
}
