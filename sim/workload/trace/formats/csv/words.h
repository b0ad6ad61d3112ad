/* The names that logs give their columns and operations. Case, spaces and punctuation are ignored.
 */
#ifndef SIM_WORKLOAD_TRACE_FORMATS_CSV_WORDS_H
#define SIM_WORKLOAD_TRACE_FORMATS_CSV_WORDS_H

#include "sim/base/error.h"
#include "sim/workload/trace/formats/row.h"

enum column {
    COLUMN_TIME,
    COLUMN_OPERATION,
    COLUMN_FILE,
    COLUMN_OFFSET,
    COLUMN_SIZE,
    COLUMN_TARGET,
    COLUMN_DATE,
    COLUMNS
};

#define HEADING_UNIT_SIZE 32

struct heading {
    enum column column;
    bool vague;                   /* a name such as "type", which gives way to a plainer one */
    bool counts;                  /* a name such as "uptime", which a date would not have */
    char unit[HEADING_UNIT_SIZE]; /* "ms" of "time (ms)" or "time_ms"; or "" */
};

/* Each has the usual name first, then a space and the others. */
extern const char *const column_words[COLUMNS];

bool trace_find_heading(const char *text, struct heading *heading);

/* The error suggests the nearest name. */
bool trace_find_verb(const char *text, enum verb *verb, GError **error);

#endif
