#include "sim/workload/trace/rows.h"

#include <inttypes.h>
#include <string.h>

#include "sim/base/text/csv.h"
#include "sim/workload/limits.h"
#include "sim/workload/trace/values.h"

#define SEPARATORS      ",;\t|"
#define MAX_TITLE_LINES 1000
#define MAX_REMARKED    8  /* unused columns that are named */
#define MAX_UNKNOWN     40 /* operations that an error lists */
#define NO_CELL         SIZE_MAX

struct trace_rows {
    const char *path;
    struct lines *lines;
    struct line line;
    GString *remarks;

    char separator;
    size_t width;
    size_t places[COLUMNS]; /* or NO_CELL */
    struct heading headings[COLUMNS];

    struct time_column times;
    uint64_t doubted_line; /* the first at which `times` was doubted */
    uint64_t last_line;    /* of the row before, or 0 */
    int64_t first_ns;
    int64_t last_ns;
    uint64_t comments;
    bool ragged; /* some row has left out its last cells */

    struct csv_row row;
};

bool trace_rows_blame(const struct trace_rows *rows, GError **error)
{
    g_prefix_error(error, "%s:%" PRIu64 ": ", rows->path, rows->line.number);
    return false;
}

/* The usual name, for "%.*s". */
#define COLUMN_NAME(column) (int)strcspn(column_words[column], " "), column_words[column]

static bool is_blank(const struct csv_row *row)
{
    for (size_t i = 0; i < row->count; i++) {
        if (*row->cells[i]) {
            return false;
        }
    }
    return true;
}

/* ---- The header ---- */

/* How many of the columns the line names, if it is split so. */
static int count_columns(struct trace_rows *rows, char separator)
{
    unsigned found = 0;
    struct heading heading;
    if (csv_split(&rows->row, rows->line.text, rows->line.length, separator) != CSV_OK) {
        return 0;
    }
    for (size_t i = 0; i < rows->row.count; i++) {
        found |= trace_find_heading(rows->row.cells[i], &heading) ? 1U << heading.column : 0;
    }
    return __builtin_popcount(found);
}

/* The separator that Excel's "sep=;" names, or 0. */
static char declared_separator(const char *text)
{
    text += *text == '"';
    return (char)(g_ascii_strncasecmp(text, "sep=", 4) == 0 && !(text[4] & 0x80) ? text[4] : 0);
}

/* Leaves the first line that names three columns in `row`. */
static bool find_header(struct trace_rows *rows, GError **error)
{
    char separators[] = SEPARATORS;
    uint64_t titles = 0;
    while (rows->line.number < MAX_TITLE_LINES) {
        if (!lines_next(rows->lines, &rows->line, error)) {
            return false;
        }
        if (!rows->line.text) {
            break;
        }
        if (declared_separator(rows->line.text)) {
            separators[0] = declared_separator(rows->line.text);
            continue;
        }
        for (const char *separator = separators; *separator; separator++) {
            if (count_columns(rows, *separator) < 3) {
                continue;
            }
            rows->separator = *separator;
            if (titles > 0) {
                g_string_append_printf(rows->remarks,
                                       "lines passed over above the header: %" PRIu64 "\n", titles);
            }
            return true;
        }
        titles += rows->line.text[strspn(rows->line.text, SEPARATORS " \"")] != '\0';
    }
    return fail_input(error,
                      "%s:1: %s: a trace starts with a line that names its columns, such as "
                      "time,operation,file,offset,size",
                      rows->path, titles ? "there is no header" : "the file is empty");
}

static bool place_columns(struct trace_rows *rows, bool vague, GError **error)
{
    for (size_t i = 0; i < rows->width; i++) {
        struct heading heading;
        if (!trace_find_heading(rows->row.cells[i], &heading) || heading.vague != vague) {
            continue;
        }
        size_t *place = &rows->places[heading.column];
        if (*place == NO_CELL) {
            *place = i;
            rows->headings[heading.column] = heading;
        } else if (rows->headings[heading.column].vague == vague) {
            return fail_input(error, "columns %zu and %zu both give the %.*s; rename or remove one",
                              *place + 1, i + 1, COLUMN_NAME(heading.column));
        }
    }
    return true;
}

static void remark_on_columns(struct trace_rows *rows)
{
    size_t unused = 0;
    for (size_t i = 0; i < rows->width; i++) {
        bool used = !*rows->row.cells[i];
        for (size_t column = 0; column < COLUMNS; column++) {
            used |= rows->places[column] == i;
        }
        if (!used && ++unused <= MAX_REMARKED) {
            g_autofree char *name = error_printable(rows->row.cells[i]);
            g_string_append_printf(rows->remarks, "%s\"%s\"",
                                   unused == 1 ? "columns that are not used: " : ", ", name);
        }
    }
    if (unused > 0) {
        g_string_append(rows->remarks, unused > MAX_REMARKED ? " and more\n" : "\n");
    }
    if (rows->places[COLUMN_OFFSET] == NO_CELL) {
        g_string_append(rows->remarks, "there is no offset column, so every write appends\n");
    }
}

static bool check_units(struct trace_rows *rows, GError **error)
{
    for (enum column column = COLUMN_OFFSET; column <= COLUMN_SIZE; column++) {
        uint64_t bytes = 0;
        const char *unit = rows->headings[column].unit;
        if (!trace_parse_size("1", unit, &bytes, NULL)) {
            return fail_input(error, "the unit of the %.*s must be such as B or KB, not \"%s\"",
                              COLUMN_NAME(column), unit);
        }
    }
    /* What is no unit may describe dates, as "UTC" does. Only a number then fails. */
    const char *unit = rows->headings[COLUMN_TIME].unit;
    g_autofree char *one = g_strconcat("1 ", *unit ? unit : "s", NULL);
    quantity_parse(QUANTITY_TIME, one, &rows->times.unit_ns, NULL);
    rows->times.trusted_mark = rows->separator == ';' ? ',' : '.';
    return true;
}

static bool read_header(struct trace_rows *rows, GError **error)
{
    rows->width = rows->row.count;
    for (size_t column = 0; column < COLUMNS; column++) {
        rows->places[column] = NO_CELL;
    }
    if (!place_columns(rows, false, error) || !place_columns(rows, true, error)) {
        return false;
    }
    if (rows->places[COLUMN_TIME] == NO_CELL) {
        rows->places[COLUMN_TIME] = rows->places[COLUMN_DATE];
        rows->headings[COLUMN_TIME] = rows->headings[COLUMN_DATE];
        rows->places[COLUMN_DATE] = NO_CELL;
    }
    for (enum column column = 0; column <= COLUMN_SIZE; column++) {
        if (column != COLUMN_OFFSET && rows->places[column] == NO_CELL) {
            return fail_input(error, "the header has no column \"%.*s\"", COLUMN_NAME(column));
        }
    }
    remark_on_columns(rows);
    return check_units(rows, error);
}

struct trace_rows *trace_rows_open(const char *path, GError **error)
{
    g_autoptr(TraceRows) rows = g_new0(struct trace_rows, 1);
    rows->path = path;
    rows->remarks = g_string_new(NULL);
    if (!(rows->lines = lines_open(path, error)) || !find_header(rows, error)) {
        return NULL;
    }
    return read_header(rows, error) || trace_rows_blame(rows, error) ? g_steal_pointer(&rows)
                                                                     : NULL;
}

void trace_rows_close(struct trace_rows *rows)
{
    if (rows) {
        lines_close(rows->lines);
        csv_row_clear(&rows->row);
        g_string_free(rows->remarks, TRUE);
        g_free(rows);
    }
}

/* ---- Rows ---- */

static const char *cell(const struct trace_rows *rows, enum column column)
{
    return rows->places[column] < rows->row.count ? rows->row.cells[rows->places[column]] : "";
}

static bool check_width(struct trace_rows *rows, GError **error)
{
    const struct csv_row *row = &rows->row;
    for (size_t i = rows->width; i < row->count; i++) {
        if (*row->cells[i]) {
            return fail_input(error,
                              "the row has %zu cells and the header %zu; put a value that holds "
                              "the separator in quotes",
                              row->count, rows->width);
        }
    }
    if (!rows->line.ended && row->count < rows->width && !rows->ragged) {
        return fail_input(error,
                          "the last line is cut off: it has %zu of %zu cells and no line end; "
                          "complete or remove it",
                          row->count, rows->width);
    }
    if (!rows->line.ended) {
        g_string_append_printf(rows->remarks,
                               "line %" PRIu64 " has no line end, so it may be cut off; it is "
                               "replayed as it stands\n",
                               rows->line.number);
    }
    rows->ragged |= row->count < rows->width;
    return true;
}

static bool read_time(struct trace_rows *rows, struct trace_row *row, GError **error)
{
    const char *text = cell(rows, COLUMN_TIME);
    g_autofree char *joined = NULL;
    if (!*text) {
        return fail_input(error, "the cell is empty");
    }
    /* A date goes with a time of day. Any other time is complete without it. */
    if (*cell(rows, COLUMN_DATE) && text[strspn(text, G_CSET_DIGITS)] == ':') {
        joined = g_strjoin(" ", cell(rows, COLUMN_DATE), text, NULL);
        text = joined;
    }
    int64_t ns = 0;
    if (!trace_parse_time(&rows->times, text, &ns, error)) {
        return false;
    }
    if (rows->times.form == TIME_NUMBER && rows->times.unit_ns == 0) {
        return fail_input(error, "the header's unit must be such as s, ms or us, not \"%s\"",
                          rows->headings[COLUMN_TIME].unit);
    }
    if (rows->times.doubted && !rows->doubted_line) {
        rows->doubted_line = rows->line.number;
    }
    if (!rows->last_line) {
        rows->first_ns = ns;
    } else if (ns < rows->last_ns) {
        return fail_input(error,
                          "\"%s\" goes backwards from line %" PRIu64 "; sort the rows, or mend a "
                          "clock that wrapped or was set",
                          text, rows->last_line);
    }
    rows->last_ns = ns;
    rows->last_line = rows->line.number;
    row->time_ns = (uint64_t)ns - (uint64_t)rows->first_ns;
    return row->time_ns <= SCRIPT_MAX_TIME_NS ||
           fail_input(error, "\"%s\" is over 50 years after the first row", text);
}

static bool read_bytes(const struct trace_rows *rows, enum column column, uint64_t *bytes,
                       GError **error)
{
    static const char *const nothing[] = {"", "-", "NA", "N/A", "NaN", "null", "none"};
    const char *text = cell(rows, column);
    *bytes = ROW_EMPTY;
    for (size_t i = 0; !g_ascii_isdigit(*text) && i < G_N_ELEMENTS(nothing); i++) {
        if (g_ascii_strcasecmp(text, nothing[i]) == 0) {
            return true;
        }
    }
    if (trace_parse_size(text, rows->headings[column].unit, bytes, error) &&
        (*bytes <= UINT32_MAX || fail_input(error, "\"%s\" is not under 4 GiB", text))) {
        return true;
    }
    g_prefix_error(error, "%.*s: ", COLUMN_NAME(column));
    return false;
}

/* A row that starts with "#####", as a spreadsheet shows what does not fit, is no comment. */
static bool is_comment(const struct trace_rows *rows)
{
    enum verb verb = VERB_WRITE;
    return rows->row.cells[0][0] == '#' &&
           (rows->row.count < rows->width || rows->places[COLUMN_TIME] == 0) &&
           !trace_find_verb(cell(rows, COLUMN_OPERATION), &verb, NULL);
}

/* Adds the file's other unknown operations to the error about the first, which spares a run each.
 */
static bool list_unknown(struct trace_rows *rows, GError **error)
{
    g_autoptr(GHashTable) seen = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    g_autoptr(GString) others = g_string_new(NULL);
    struct line line = rows->line;
    enum verb verb = VERB_WRITE;
    g_hash_table_add(seen, g_strdup(cell(rows, COLUMN_OPERATION)));
    while (lines_next(rows->lines, &line, NULL) && line.text &&
           csv_read(&rows->row, rows->lines, &line, rows->separator, NULL)) {
        const char *name = cell(rows, COLUMN_OPERATION);
        if (!*name || is_comment(rows) || trace_find_verb(name, &verb, NULL) ||
            !g_hash_table_add(seen, g_strdup(name))) {
            continue;
        }
        if (g_hash_table_size(seen) > MAX_UNKNOWN) {
            g_string_append(others, " and more");
            break;
        }
        g_autofree char *printable = error_printable(name);
        g_string_append_printf(others, "%s\"%s\" (line %" PRIu64 ")", others->len ? ", " : "",
                               printable, line.number);
    }
    if (others->len > 0 && error && *error) {
        g_autoptr(GError) first = g_steal_pointer(error);
        fail_input(error, "%s; also unknown: %s", first->message, others->str);
    }
    return false;
}

static bool read_row(struct trace_rows *rows, struct trace_row *row, GError **error)
{
    *row = (struct trace_row){.line = rows->line.number,
                              .file = cell(rows, COLUMN_FILE),
                              .target = cell(rows, COLUMN_TARGET)};
    if (!check_width(rows, error)) {
        return false;
    }
    if (!read_time(rows, row, error)) {
        g_prefix_error(error, "time: ");
        return false;
    }
    if (!trace_find_verb(cell(rows, COLUMN_OPERATION), &row->verb, error)) {
        return list_unknown(rows, error);
    }
    return (row->verb == VERB_RENAME || !*row->target ||
            fail_input(error, "only a rename has a target, and this row has \"%.80s\"",
                       row->target)) &&
           read_bytes(rows, COLUMN_OFFSET, &row->offset, error) &&
           read_bytes(rows, COLUMN_SIZE, &row->size, error);
}

static bool finish(struct trace_rows *rows, GError **error)
{
    if (rows->times.doubted && !rows->times.proven) {
        rows->line.number = rows->doubted_line;
        fail_input(error,
                   "time: it is ambiguous whether \"%c\" groups thousands or starts a fraction; "
                   "do not group digits, and write the decimal mark as \"%c\"",
                   rows->times.mark, rows->times.trusted_mark);
        return trace_rows_blame(rows, error);
    }
    if (rows->comments > 0) {
        g_string_append_printf(rows->remarks, "comment lines passed over: %" PRIu64 "\n",
                               rows->comments);
    }
    if (lines_were_legacy(rows->lines)) {
        g_string_append(rows->remarks, "the text is not UTF-8, and is read as Windows-1252\n");
    }
    return true;
}

bool trace_rows_next(struct trace_rows *rows, struct trace_row *row, GError **error)
{
    for (;;) {
        if (!lines_next(rows->lines, &rows->line, error)) {
            return false;
        }
        if (!rows->line.text) {
            row->line = 0;
            return finish(rows, error);
        }
        if (!csv_read(&rows->row, rows->lines, &rows->line, rows->separator, error)) {
            return trace_rows_blame(rows, error);
        }
        if (is_comment(rows)) {
            rows->comments++;
        } else if (!is_blank(&rows->row)) {
            return read_row(rows, row, error) || trace_rows_blame(rows, error);
        }
    }
}

const char *trace_rows_digest(struct trace_rows *rows)
{
    return lines_digest(rows->lines);
}

const char *trace_rows_remarks(const struct trace_rows *rows)
{
    return rows->remarks->str;
}
