/* The rows of a CSV trace, each checked by itself. */
#include <inttypes.h>
#include <string.h>

#include "sim/workload/trace/formats/csv/table.h"

#define MAX_UNKNOWN 40 /* operations that an error lists */

/* `ragged` is whether some row has left out its last cells. */
static bool check_width(struct table *table, bool *ragged, GError **error)
{
    const struct csv_row *row = &table->row;
    for (size_t i = table->width; i < row->count; i++) {
        if (*row->cells[i]) {
            return fail_input(error,
                              "the row has %zu cells and the header %zu; put a value that holds "
                              "the separator in quotes",
                              row->count, table->width);
        }
    }
    if (!table->source->line.ended && row->count < table->width && !*ragged) {
        return fail_input(error,
                          "the last line is cut off: it has %zu of %zu cells and no line end; "
                          "complete or remove it",
                          row->count, table->width);
    }
    source_remark_if_unended(table->source);
    *ragged |= row->count < table->width;
    return true;
}

static bool read_time(struct table *table, int64_t *ns, GError **error)
{
    struct time_cells cells = table_time(table);
    bool read = (*cells.time || fail_input(error, "the cell is empty")) &&
                times_parse(&table->times, cells, ns, error) &&
                (table->times.form != TIME_NUMBER || table->times.unit_ns > 0 ||
                 fail_input(error, "the header's unit must be such as s, ms or us, not \"%s\"",
                            table->headings[COLUMN_TIME].unit));
    if (!read) {
        g_prefix_error(error, "time: ");
    }
    return read;
}

static bool read_bytes(const struct table *table, enum column column, uint64_t *bytes,
                       GError **error)
{
    static const char *const nothing[] = {"", "-", "NA", "N/A", "NaN", "null", "none"};
    const char *text = table_cell(table, column);
    *bytes = ROW_EMPTY;
    for (size_t i = 0; !g_ascii_isdigit(*text) && i < G_N_ELEMENTS(nothing); i++) {
        if (g_ascii_strcasecmp(text, nothing[i]) == 0) {
            return true;
        }
    }
    if (trace_parse_size(text, table->headings[column].unit, bytes, error) &&
        (*bytes <= UINT32_MAX || fail_input(error, "\"%s\" is not under 4 GiB", text))) {
        return true;
    }
    g_prefix_error(error, "%.*s: ", COLUMN_NAME(column));
    return false;
}

/* Lists the file's other unknown operations with the first, which spares a run for each. */
static void fail_with_all_unknown(struct table *table, const GError *first)
{
    struct source *source = table->source;
    const struct line line = {.number = source->line.number};
    g_autoptr(GHashTable) seen = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    g_autoptr(GString) others = g_string_new(NULL);
    enum verb verb = VERB_WRITE;
    g_hash_table_add(seen, g_strdup(table_cell(table, COLUMN_OPERATION)));
    while (table_next(table)) {
        const char *name = table_cell(table, COLUMN_OPERATION);
        if (!*name || trace_find_verb(name, &verb, NULL) ||
            !g_hash_table_add(seen, g_strdup(name))) {
            continue;
        }
        if (g_hash_table_size(seen) > MAX_UNKNOWN) {
            g_string_append(others, " and more");
            break;
        }
        g_string_append_printf(others, "%s\"%s\" (line %" PRIu64 ")",
                               others->len ? ", " : "; also unknown: ", name, source->line.number);
    }
    g_clear_error(&source->error);
    source->line = line;
    source_fail(source, "%s%s", first->message, others->str);
}

static bool read_operands(const struct table *table, struct trace_row *row, GError **error)
{
    row->file = table_cell(table, COLUMN_FILE);
    row->target = table_cell(table, COLUMN_TARGET);
    row->is_folder = row->verb == VERB_EXISTING &&
                     (g_str_has_suffix(row->file, "/") || g_str_has_suffix(row->file, "\\"));
    return (row->verb == VERB_RENAME || !*row->target ||
            fail_input(error, "only a rename has a target, and this row has \"%.80s\"",
                       row->target)) &&
           read_bytes(table, COLUMN_OFFSET, &row->offset, error) &&
           read_bytes(table, COLUMN_SIZE, &row->size, error);
}

static void read_row(struct table *table, bool *ragged)
{
    struct source *source = table->source;
    struct trace_row row = {0};
    g_autoptr(GError) unknown = NULL;
    int64_t ns = 0;
    source->rows++;
    if (!check_width(table, ragged, &source->error) || !read_time(table, &ns, &source->error)) {
        source_blame(source);
    } else if (!source_set_time(source, ns, 0, table_cell(table, COLUMN_TIME))) {
        return;
    } else if (!trace_find_verb(table_cell(table, COLUMN_OPERATION), &row.verb, &unknown)) {
        fail_with_all_unknown(table, unknown);
    } else if (read_operands(table, &row, &source->error) || source_blame(source)) {
        source_emit(source, row);
    }
}

static void read_all(struct source *source)
{
    g_autoptr(Table) table = table_open(source);
    if (!table) {
        return;
    }
    table_survey_times(table);
    uint64_t doubted_line = 0; /* the first at which the decimal mark was */
    for (bool ragged = false; table_next(table);) {
        read_row(table, &ragged);
        doubted_line = doubted_line || !table->times.doubted ? doubted_line : source->line.number;
    }
    if (doubted_line && !table->times.proven) {
        source->line = (struct line){.number = doubted_line};
        source_fail(source,
                    "time: it is ambiguous whether \"%c\" groups thousands or starts a fraction; "
                    "do not group digits, and write the decimal mark as \"%c\"",
                    table->times.mark, table->times.trusted_mark);
    }
    if (table->comments > 0) {
        source_remark(source, "comment lines passed over: %" PRIu64, table->comments);
    }
    if (lines_were_legacy(source->lines)) {
        source_remark(source, "the text is not UTF-8, and is read as Windows-1252");
    }
}

const struct trace_format csv_format = {.name = "CSV",
                                        .keys = 1 << KEY_TIME_UNIT | 1 << KEY_DATE_ORDER,
                                        .claims = table_claims,
                                        .read = read_all};
