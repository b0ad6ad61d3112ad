/*
 * What a reader works with: the file's lines, a clock, and somewhere to put rows. The first failure
 * is kept, and from then on there are no more lines and rows are dropped. So a reader need only
 * check where it would otherwise use a value that is not there.
 */
#ifndef SIM_WORKLOAD_TRACE_FORMATS_SOURCE_H
#define SIM_WORKLOAD_TRACE_FORMATS_SOURCE_H

#include "sim/base/text/lines.h"
#include "sim/workload/trace/formats/keys.h"
#include "sim/workload/trace/formats/row.h"

typedef struct source {
    struct input *input;
    const struct trace_keys *keys;
    GError *error;

    struct lines *lines;
    struct line line;
    GString *text; /* of `line`, which a reader may change */

    uint64_t rows;        /* the reader counts the lines that stand for a call, whatever the keys */
    GString *remarks;     /* on the form of the file, with no bearing on a result; a line each */
    GString *assumptions; /* that bear on a result, with "; " between */

    uint64_t time_ns;   /* of the rows to come, since the first time */
    uint64_t time_line; /* the last that had a time, or 0 */
    int64_t first_ns;
    uint64_t first_units; /* the whole units of the first time, in source_take_time() */
    uint64_t late_lines;  /* whose time was a little before the one above */

    /* An error has no place. */
    bool (*take)(void *taker, const struct trace_row *row, GError **error);
    void *taker;
} Source;

void source_init(struct source *source, struct input *input, const struct trace_keys *keys);
void source_clear(struct source *source);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Source, source_clear)

/* The next line, or NULL after the last one or a failure. */
char *source_next(struct source *source);

/* The same, but with no spaces around it, and never a blank line or a comment that starts with #.
 */
char *source_next_filled(struct source *source);

/* Goes back to the first line, and forgets times and the count of rows. */
void source_rewind(struct source *source);

void source_emit(struct source *source, struct trace_row row);

/* These put the file and the line in front of the cause, and return false. */
bool source_fail(struct source *source, const char *format, ...) G_GNUC_PRINTF(2, 3);
bool source_blame(struct source *source); /* for an `error` that has just been set */

void source_remark(struct source *source, const char *format, ...) G_GNUC_PRINTF(2, 3);
void source_assume(struct source *source, const char *format, ...) G_GNUC_PRINTF(2, 3);
void source_assume_count(struct source *source, const char *what, uint64_t count); /* unless 0 */

/* For a last line that has no line end and has been read all the same. */
void source_remark_if_unended(struct source *source);

/*
 * Sets the time of the rows to come, from any origin. One that is up to `slack_ns` before the
 * last counts as the same. `text` is for errors.
 */
bool source_set_time(struct source *source, int64_t ns, uint64_t slack_ns, const char *text);

/* Tools merge what several processors saw, so their lines can be a little out of order. */
#define SOURCE_SLACK_NS UINT64_C(10000000000)

/* ---- For formats whose lines are fields in a fixed order ---- */

/*
 * Cuts the text at commas, or what a spreadsheet puts for them; or else at spaces. Keeps `max`
 * fields, and counts all up to the last that is not empty.
 */
size_t source_split(char *text, bool as_csv, char **fields, size_t max);

struct row_shape {
    size_t fields;
    const char *names; /* for errors */
    bool as_csv;
    bool takes_more; /* fields, which are not used */
};

/* The fields of the next filled line. False after the last, or if it has another shape. */
bool source_next_fields(struct source *source, const struct row_shape *shape, char **fields);

bool source_is_number(const char *text, bool whole); /* in plain digits */

/* A whole number times `scale`, which must come to under 2^52. `what` names it in errors. */
uint64_t source_number(struct source *source, const char *what, const char *text, uint64_t scale);

/* source_set_time() from a decimal number of units. */
void source_take_time(struct source *source, const char *text, uint64_t unit_ns);

/* The value of a key that has a unit, or else `usual`. The result will say which was taken. */
uint64_t source_time_unit(struct source *source, uint64_t usual_ns);
uint64_t source_sector_size(struct source *source);

#endif
