#include "sim/workload/trace/formats/csv/table.h"

#include <inttypes.h>
#include <string.h>

#define SEPARATORS   ",;\t|"
#define MAX_REMARKED 8 /* unused columns that are named */

/* A bit for each column that the line names, if it is split so and names three or more. */
static unsigned find_columns(struct csv_row *row, const char *line, char separator)
{
    unsigned found = 0;
    struct heading heading;
    if (csv_split(row, line, strlen(line), separator) != CSV_OK) {
        return 0;
    }
    for (size_t i = 0; i < row->count; i++) {
        found |= trace_find_heading(row->cells[i], &heading) ? 1U << heading.column : 0;
    }
    return __builtin_popcount(found) >= 3 ? found : 0;
}

/* The separator that Excel's "sep=;" names, or 0. */
static char declared_separator(const char *text)
{
    text += *text == '"';
    return (char)(g_ascii_strncasecmp(text, "sep=", 4) == 0 && !(text[4] & 0x80) ? text[4] : 0);
}

bool table_claims(char *line)
{
    g_autofree struct csv_row *row = g_new(struct csv_row, 1);
    bool claimed = declared_separator(line);
    row->count = row->room = 0;
    row->text = NULL;
    for (const char *separator = SEPARATORS; *separator && !claimed; separator++) {
        claimed = find_columns(row, line, *separator) & 1U << COLUMN_FILE;
    }
    csv_row_clear(row);
    return claimed;
}

/* Leaves the first line that names three columns in `row`. */
static bool find_header(struct table *table)
{
    struct source *source = table->source;
    char separators[] = SEPARATORS;
    uint64_t titles = 0;
    for (char *line;
         source->line.number < FORMAT_MAX_TITLE_LINES && (line = source_next(source));) {
        if (declared_separator(line)) {
            separators[0] = declared_separator(line);
            continue;
        }
        for (const char *separator = separators; *separator; separator++) {
            if (!find_columns(&table->row, line, *separator)) {
                continue;
            }
            table->separator = *separator;
            table->header_line = source->line.number;
            if (titles > 0) {
                source_remark(source, "lines passed over above the header: %" PRIu64, titles);
            }
            return true;
        }
        titles += line[strspn(line, SEPARATORS " \"")] != '\0';
    }
    source->line = (struct line){.number = 1};
    return source_fail(source,
                       "%s: a trace starts with a line that names its columns, such as "
                       "time,operation,file,offset,size, or is a log of strace, fio or blkparse, "
                       "or in the MSR, SPC or DiskSim format",
                       titles ? "there is no header" : "the file is empty");
}

static bool place_columns(struct table *table, bool vague, GError **error)
{
    for (size_t i = 0; i < table->width; i++) {
        struct heading heading;
        if (!trace_find_heading(table->row.cells[i], &heading) || heading.vague != vague) {
            continue;
        }
        size_t *place = &table->places[heading.column];
        if (*place == NO_CELL) {
            *place = i;
            table->headings[heading.column] = heading;
        } else if (table->headings[heading.column].vague == vague) {
            return fail_input(error, "columns %zu and %zu both give the %.*s; rename or remove one",
                              *place + 1, i + 1, COLUMN_NAME(heading.column));
        }
    }
    return true;
}

static void remark_on_columns(struct table *table)
{
    size_t unused = 0;
    for (size_t i = 0; i < table->width; i++) {
        bool used = !*table->row.cells[i];
        for (size_t column = 0; column < COLUMNS; column++) {
            used |= table->places[column] == i;
        }
        if (!used && ++unused <= MAX_REMARKED) {
            g_autofree char *name = error_printable(table->row.cells[i]);
            g_string_append_printf(table->source->remarks, "%s\"%s\"",
                                   unused == 1 ? "columns that are not used: " : ", ", name);
        }
    }
    if (unused > 0) {
        g_string_append(table->source->remarks, unused > MAX_REMARKED ? " and more\n" : "\n");
    }
    if (table->places[COLUMN_OFFSET] == NO_CELL) {
        g_string_append(table->source->remarks,
                        "there is no offset column, so every write appends\n");
    }
}

static bool check_units(struct table *table, GError **error)
{
    for (enum column column = COLUMN_OFFSET; column <= COLUMN_SIZE; column++) {
        uint64_t bytes = 0;
        const char *unit = table->headings[column].unit;
        if (!trace_parse_size("1", unit, &bytes, NULL)) {
            return fail_input(error, "the unit of the %.*s must be such as B or KB, not \"%s\"",
                              COLUMN_NAME(column), unit);
        }
    }
    /* What is no unit may describe dates, as "UTC" does. Only a number then fails. */
    const char *unit = table->headings[COLUMN_TIME].unit;
    trace_parse_span(*unit ? unit : "s", &table->times.unit_ns, NULL);
    table->times.unit_stated = *unit && table->times.unit_ns;
    uint64_t given_ns = table->source->keys->values[KEY_TIME_UNIT];
    if (given_ns && table->times.unit_stated && given_ns != table->times.unit_ns) {
        return fail_input(error, "the header gives times in %s, and workload.time_unit in %s", unit,
                          table->source->keys->texts[KEY_TIME_UNIT]);
    }
    table->times.unit_ns = given_ns ? given_ns : table->times.unit_ns;
    table->times.unit_stated |= given_ns != 0;
    table->times.order = (enum date_order)table->source->keys->values[KEY_DATE_ORDER];
    table->times.trusted_mark = table->separator == ';' ? ',' : '.';
    return true;
}

static bool read_header(struct table *table, GError **error)
{
    table->width = table->row.count;
    for (size_t column = 0; column < COLUMNS; column++) {
        table->places[column] = NO_CELL;
    }
    if (!place_columns(table, false, error) || !place_columns(table, true, error)) {
        return false;
    }
    if (table->places[COLUMN_TIME] == NO_CELL) {
        table->places[COLUMN_TIME] = table->places[COLUMN_DATE];
        table->headings[COLUMN_TIME] = table->headings[COLUMN_DATE];
        table->places[COLUMN_DATE] = NO_CELL;
    }
    for (enum column column = 0; column <= COLUMN_SIZE; column++) {
        if (column != COLUMN_OFFSET && table->places[column] == NO_CELL) {
            return fail_input(error, "the header has no column \"%.*s\"", COLUMN_NAME(column));
        }
    }
    remark_on_columns(table);
    return check_units(table, error);
}

struct table *table_open(struct source *source)
{
    g_autoptr(Table) table = g_new0(struct table, 1);
    table->source = source;
    return find_header(table) && (read_header(table, &source->error) || source_blame(source))
               ? g_steal_pointer(&table)
               : NULL;
}

void table_close(struct table *table)
{
    csv_row_clear(&table->row);
    g_free(table);
}

static bool is_blank(const struct csv_row *row)
{
    for (size_t i = 0; i < row->count; i++) {
        if (*row->cells[i]) {
            return false;
        }
    }
    return true;
}

/* A row that starts with "#####", as a spreadsheet shows what does not fit, is no comment. */
static bool is_comment(const struct table *table)
{
    enum verb verb = VERB_WRITE;
    return table->row.cells[0][0] == '#' &&
           (table->row.count < table->width || table->places[COLUMN_TIME] == 0) &&
           !trace_find_verb(table_cell(table, COLUMN_OPERATION), &verb, NULL);
}

bool table_next(struct table *table)
{
    struct source *source = table->source;
    while (source_next(source)) {
        if (!csv_read(&table->row, source->lines, &source->line, table->separator,
                      &source->error)) {
            return source_blame(source);
        }
        if (is_comment(table)) {
            table->comments++;
        } else if (!is_blank(&table->row)) {
            return true;
        }
    }
    return false;
}

void table_rewind(struct table *table)
{
    source_rewind(table->source);
    table->comments = 0;
    while (table->source->line.number < table->header_line && source_next(table->source)) {
    }
}
