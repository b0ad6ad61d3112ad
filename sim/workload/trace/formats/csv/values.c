#include "sim/workload/trace/formats/csv/values.h"

#include <string.h>

#define MAX_EXPONENT 400

static const char *take_digits(const char *text, struct numeral *number)
{
    while (g_ascii_isdigit(*text)) {
        number->digits[number->count++] = *text++;
    }
    return text;
}

/* The bytes of what comes before a group of three digits at `text`, or 0 if there is no group. */
static size_t group_at(const char *text)
{
    static const char *const joiners[] = {",", ".", " ", "'", "\u00a0", "\u202f", "\u2019"};
    for (size_t i = 0; *text && i < G_N_ELEMENTS(joiners); i++) {
        size_t size = strlen(joiners[i]);
        if (strncmp(text, joiners[i], size) == 0 && digits_at(text + size) == 3) {
            return size;
        }
    }
    return 0;
}

/* Takes groups of thousands, unless all there is could be a fraction. */
static const char *take_groups(const char *text, struct numeral *number)
{
    bool may_lead = number->count >= 1 && number->count <= 3 && number->digits[0] != '0';
    size_t size = may_lead ? group_at(text) : 0;
    if (size == 0) {
        return text;
    }
    const char *after = text + size + 3;
    if ((*text == ',' || *text == '.') && *after != ',' && *after != '.') {
        number->doubtful = g_ascii_tolower(*after) != 'e';
        return text;
    }
    const char *at = text;
    while (strncmp(at, text, size) == 0 && digits_at(at + size) == 3) {
        at = take_digits(at + size, number);
    }
    return *at == *text && *at != ' ' ? NULL : at;
}

static const char *take_exponent(const char *text, struct numeral *number)
{
    if (g_ascii_tolower(*text) != 'e') {
        return text;
    }
    const char *digits = text + 1 + (text[1] == '+' || text[1] == '-');
    if (!g_ascii_isdigit(*digits)) {
        return text;
    }
    int exponent = (int)MIN(g_ascii_strtoull(digits, NULL, 10), MAX_EXPONENT);
    number->point += text[1] == '-' ? -exponent : exponent;
    return digits + digits_at(digits);
}

bool numeral_scan(const char *text, struct numeral *number)
{
    *number = (struct numeral){.negative = *text == '-'};
    text = take_groups(take_digits(text + (*text == '-' || *text == '+'), number), number);
    if (!text) {
        return false;
    }
    number->point = number->count;
    if (*text == '.' || *text == ',') {
        number->mark = *text;
        text = take_digits(text + 1, number);
    }
    number->rest = take_exponent(text, number);
    return number->count > 0 && !g_ascii_isdigit(number->rest[strspn(number->rest, " .,")]);
}

bool check_length(const char *text, GError **error)
{
    return strlen(text) <= TRACE_MAX_VALUE ||
           fail_input(error, "a value can have at most %d bytes", TRACE_MAX_VALUE);
}

bool numeral_scale(const struct numeral *number, uint64_t unit_ns, int64_t *ns)
{
    int64_t whole = 0;
    for (int i = 0; i < number->point; i++) {
        if (__builtin_mul_overflow(whole, 10, &whole) ||
            __builtin_add_overflow(whole, i < number->count ? number->digits[i] - '0' : 0,
                                   &whole)) {
            return false;
        }
    }
    int first = CLAMP(number->point, 0, number->count);
    double fraction = fraction_of(number->digits + first, (size_t)(number->count - first));
    for (int i = number->point; i < 0; i++) {
        fraction /= 10;
    }
    if (__builtin_mul_overflow(whole, unit_ns, &whole) ||
        __builtin_add_overflow(whole, (int64_t)(fraction * (double)unit_ns + 0.5), &whole)) {
        return false;
    }
    *ns = number->negative ? -whole : whole;
    return true;
}

bool trace_parse_size(const char *text, const char *unit, uint64_t *bytes, GError **error)
{
    size_t digits = digits_at(text);
    if (digits > 0 && digits < 19 && !text[digits] && !*unit) {
        *bytes = whole_of(text, digits);
        return true;
    }
    if (!check_length(text, error)) {
        return false;
    }
    char plain[3 * TRACE_MAX_VALUE];
    struct numeral number;
    if (g_ascii_strncasecmp(text, "0x", 2) == 0 && g_ascii_isxdigit(text[2])) {
        char *rest = NULL;
        guint64 value = g_ascii_strtoull(text, &rest, 16);
        g_snprintf(plain, sizeof plain, "%" G_GUINT64_FORMAT " %s", value, *rest ? rest : unit);
    } else if (!numeral_scan(text, &number)) {
        return fail_input(error, "\"%s\" is not a size, such as 32 or 4 KB", text);
    } else if (number.doubtful) {
        return fail_input(error,
                          "\"%s\" is ambiguous: the \"%c\" may group thousands or start a "
                          "fraction; write the bytes in plain digits",
                          text, number.mark);
    } else {
        g_snprintf(plain, sizeof plain, "%s%se%d %s", number.negative ? "-" : "", number.digits,
                   number.point - number.count, *number.rest ? number.rest : unit);
    }

    /* The cause is wanted without the text that it quotes, which is not the user's. */
    g_autoptr(GError) cause = NULL;
    if (quantity_parse(QUANTITY_SIZE, plain, bytes, &cause)) {
        return true;
    }
    const char *why = g_strrstr(cause->message, "\" ");
    return fail_input(error, "\"%s\" %s", text, why ? why + 2 : "is not a size");
}
