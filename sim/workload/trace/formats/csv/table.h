/*
 * This folder reads flashlab's own CSV. table.c finds the header and the cells, survey.c settles
 * what only the whole column of times can show, and rows.c makes rows.
 */
#ifndef SIM_WORKLOAD_TRACE_FORMATS_CSV_TABLE_H
#define SIM_WORKLOAD_TRACE_FORMATS_CSV_TABLE_H

#include "sim/base/text/csv.h"
#include "sim/workload/trace/formats/csv/times.h"
#include "sim/workload/trace/formats/csv/words.h"
#include "sim/workload/trace/formats/format.h"

#define NO_CELL SIZE_MAX

/* The usual name, for "%.*s". */
#define COLUMN_NAME(column) (int)strcspn(column_words[column], " "), column_words[column]

typedef struct table {
    struct source *source;
    uint64_t header_line;
    char separator;
    size_t width;
    size_t places[COLUMNS]; /* or NO_CELL */
    struct heading headings[COLUMNS];
    struct time_column times;
    uint64_t comments;
    struct csv_row row;
} Table;

/* Whether the line names three columns, and the file among them. */
bool table_claims(char *line);

/* Reads up to the header. NULL after a failure. */
struct table *table_open(struct source *source);
void table_close(struct table *table);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Table, table_close)

/* Moves to the next row that is not blank or a comment. False after the last, or a failure. */
bool table_next(struct table *table);

/* Goes back to before the first row. */
void table_rewind(struct table *table);

static inline const char *table_cell(const struct table *table, enum column column)
{
    return table->places[column] < table->row.count ? table->row.cells[table->places[column]] : "";
}

static inline struct time_cells table_time(const struct table *table)
{
    return (struct time_cells){table_cell(table, COLUMN_DATE), table_cell(table, COLUMN_TIME)};
}

/* Sets the unit or the order of dates in `times`, or fails and names the key that would. */
void table_survey_times(struct table *table);

#endif
