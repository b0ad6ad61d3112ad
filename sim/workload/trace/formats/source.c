#include "sim/workload/trace/formats/source.h"

#include <inttypes.h>
#include <string.h>

#include "sim/base/decimal.h"
#include "sim/workload/limits.h"

#define MAX_NUMBER         (UINT64_C(1) << 52)
#define MAX_EXPONENT_FORM  1e6
#define USUAL_SECTOR_BYTES 512

void source_init(struct source *source, struct input *input, const struct trace_keys *keys)
{
    *source = (struct source){.input = input,
                              .keys = keys,
                              .lines = lines_open(input),
                              .text = g_string_new(NULL),
                              .remarks = g_string_new(NULL),
                              .assumptions = g_string_new(NULL)};
}

void source_clear(struct source *source)
{
    lines_close(source->lines);
    g_string_free(source->text, TRUE);
    g_string_free(source->remarks, TRUE);
    g_string_free(source->assumptions, TRUE);
    g_clear_error(&source->error);
}

char *source_next(struct source *source)
{
    if (source->error || !lines_next(source->lines, &source->line, &source->error) ||
        !source->line.text) {
        return NULL;
    }
    g_string_truncate(source->text, 0);
    return g_string_append_len(source->text, source->line.text, (gssize)source->line.length)->str;
}

char *source_next_filled(struct source *source)
{
    for (char *text; (text = source_next(source));) {
        text = g_strchomp(text + strspn(text, " \t"));
        /* Not "#####" or "#N/A", which a spreadsheet puts in place of a number. */
        bool comment = *text == '#' && (!text[1] || text[1] == ' ' || g_ascii_islower(text[2]));
        if (!comment && text[strspn(text, ",; \t")]) {
            return text;
        }
    }
    return NULL;
}

void source_rewind(struct source *source)
{
    lines_close(source->lines);
    source->lines = lines_open(source->input);
    source->line = (struct line){0};
    source->rows = source->time_ns = source->time_line = source->late_lines = 0;
}

void source_emit(struct source *source, struct trace_row row)
{
    if (!source->error && !source->take(source->taker, &row, &source->error)) {
        source_blame(source);
    }
}

bool source_blame(struct source *source)
{
    g_prefix_error(&source->error, "%s:%" PRIu64 ": ", input_path(source->input),
                   source->line.number);
    return false;
}

bool source_fail(struct source *source, const char *format, ...)
{
    if (source->error) {
        return false;
    }
    va_list arguments;
    va_start(arguments, format);
    g_autofree char *cause = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    bool cut = source->line.text && !source->line.ended;
    fail_input(&source->error, "%s%s", cause,
               cut ? "; it is the last line and has no line end, so it may be cut off" : "");
    return source_blame(source);
}

void source_remark(struct source *source, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    g_string_append_vprintf(source->remarks, format, arguments);
    va_end(arguments);
    g_string_append_c(source->remarks, '\n');
}

void source_assume(struct source *source, const char *format, ...)
{
    va_list arguments;
    g_string_append(source->assumptions, source->assumptions->len ? "; " : "");
    va_start(arguments, format);
    g_string_append_vprintf(source->assumptions, format, arguments);
    va_end(arguments);
}

void source_assume_count(struct source *source, const char *what, uint64_t count)
{
    if (count > 0) {
        source_assume(source, "%s: %" PRIu64, what, count);
    }
}

void source_remark_if_unended(struct source *source)
{
    if (!source->line.ended) {
        source_remark(source,
                      "line %" PRIu64 " has no line end, so it may be cut off; it is replayed as "
                      "it stands",
                      source->line.number);
    }
}

bool source_set_time(struct source *source, int64_t ns, uint64_t slack_ns, const char *text)
{
    if (!source->time_line) {
        source->first_ns = ns;
    }
    int64_t last_ns = (int64_t)((uint64_t)source->first_ns + source->time_ns);
    if (ns < last_ns && (uint64_t)last_ns - (uint64_t)ns > slack_ns) {
        return source_fail(source,
                           "time: \"%.80s\" goes backwards from line %" PRIu64 "; sort the rows, "
                           "or mend a clock that wrapped or was set",
                           text, source->time_line);
    }
    source->late_lines += ns < last_ns;
    source->time_line = source->line.number;
    source->time_ns = (uint64_t)MAX(ns, last_ns) - (uint64_t)source->first_ns;
    return source->time_ns <= SCRIPT_MAX_TIME_NS ||
           source_fail(source, "time: \"%.80s\" is over 50 years after the first row", text);
}

/* ---- Fields ---- */

static char *unquote(char *field)
{
    size_t length = strlen(g_strchomp(field));
    bool quoted = length >= 2 && field[0] == '"' && field[length - 1] == '"';
    field[length - quoted] = '\0';
    return field + quoted;
}

size_t source_split(char *text, bool as_csv, char **fields, size_t max)
{
    const char own[] = {(char)(as_csv ? text[strcspn(text, ",;\t")] : '\0'), '\0'};
    size_t count = 0;
    size_t filled = 0;
    for (bool more = true; more; text++) {
        char *field = text + strspn(text, as_csv ? " " : " \t");
        text = field + strcspn(field, as_csv ? own : " \t");
        more = *text != '\0';
        *text = '\0';
        field = as_csv ? unquote(field) : field;
        if (count++ < max) {
            fields[count - 1] = field;
        }
        filled = *field ? count : filled;
    }
    return filled;
}

bool source_next_fields(struct source *source, const struct row_shape *shape, char **fields)
{
    char *line = source_next_filled(source);
    size_t count = line ? source_split(line, shape->as_csv, fields, shape->fields) : 0;
    if (line && (count < shape->fields || (count > shape->fields && !shape->takes_more))) {
        source_fail(source, "a row has %zu fields, %s, and this has %zu", shape->fields,
                    shape->names, count);
    } else if (line) {
        source_remark_if_unended(source);
    }
    return line && !source->error;
}

bool source_is_number(const char *text, bool whole)
{
    const char *rest = text + digits_at(text);
    return rest > text && !rest[*rest == '.' && !whole ? 1 + digits_at(rest + 1) : 0];
}

uint64_t source_number(struct source *source, const char *what, const char *text, uint64_t scale)
{
    uint64_t value = whole_of(text, digits_at(text));
    if (!source_is_number(text, true)) {
        source_fail(source, "%s: \"%.80s\" is not a whole number", what, text);
    } else if (value >= MAX_NUMBER / scale) {
        source_fail(source, "%s: \"%.80s\" is too large", what, text);
    }
    return source->error ? 0 : value * scale;
}

void source_take_time(struct source *source, const char *text, uint64_t unit_ns)
{
    /* A large number with an exponent has lost its last digits, but scripts write 1e-06. */
    char plain[G_ASCII_DTOSTR_BUF_SIZE];
    char *end = NULL;
    double small = strpbrk(text, "eE") ? g_ascii_strtod(text, &end) : -1;
    if (end && !*end && small >= 0 && small < MAX_EXPONENT_FORM) {
        text = g_ascii_formatd(plain, sizeof plain, "%.12f", small);
    }
    const char *rest = text + digits_at(text);
    uint64_t units = whole_of(text, (size_t)(rest - text));
    if (!source_is_number(text, false) || units == UINT64_MAX) {
        source_fail(source, "time: \"%.80s\" is not a number in plain digits", text);
        return;
    }
    double fraction = *rest ? fraction_of(rest + 1, strlen(rest + 1)) : 0;
    /* The origin may be too far back for 64 bits of nanoseconds, as that of Windows is. */
    source->first_units = source->time_line ? source->first_units : units;
    bool before = units < source->first_units;
    uint64_t apart = before ? source->first_units - units : units - source->first_units;
    int64_t ns = (int64_t)(MIN(apart, SCRIPT_MAX_TIME_NS / unit_ns + 2) * unit_ns);
    source_set_time(source, (before ? -ns : ns) + (int64_t)(fraction * (double)unit_ns + 0.5),
                    SOURCE_SLACK_NS, text);
}

static uint64_t take_unit(struct source *source, enum trace_key key, const char *what,
                          enum quantity kind, uint64_t usual)
{
    uint64_t unit = source->keys->values[key] ? source->keys->values[key] : usual;
    source_assume(source, "%s %s (%s)", what, quantity_format(kind, unit).text,
                  trace_key_specs[key].key);
    return unit;
}

uint64_t source_time_unit(struct source *source, uint64_t usual_ns)
{
    return take_unit(source, KEY_TIME_UNIT, "times are read in units of", QUANTITY_TIME, usual_ns);
}

uint64_t source_sector_size(struct source *source)
{
    return take_unit(source, KEY_SECTOR_SIZE, "blocks are taken to hold", QUANTITY_SIZE,
                     USUAL_SECTOR_BYTES);
}
