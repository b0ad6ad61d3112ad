/* A column of times. Errors quote the cell; the caller adds the place. */
#ifndef SIM_WORKLOAD_TRACE_FORMATS_CSV_TIMES_H
#define SIM_WORKLOAD_TRACE_FORMATS_CSV_TIMES_H

#include "sim/workload/trace/formats/csv/dates.h"
#include "sim/workload/trace/formats/csv/values.h"

/* A spreadsheet's numbers for the days from 1970 to 2050. */
#define FIRST_SERIAL_DAY 25569
#define LAST_SERIAL_DAY  55153

enum time_form {
    TIME_UNSEEN,
    TIME_NUMBER,
    TIME_FILE_TIME,
    TIME_CLOCK,
    TIME_LOCAL_DATE,
    TIME_ZONED_DATE
};

/* What the header, the keys and the cells so far have shown. */
struct time_column {
    uint64_t unit_ns; /* of a bare number */
    bool unit_stated; /* or else it is seconds for want of better */
    bool serial;      /* numbers are a spreadsheet's days, which it keeps to a millisecond */
    bool compact;     /* numbers are dates such as 20240301 */
    bool paired; /* a time is one of day, even as a number, and a separate column has the date */
    enum date_order order; /* of a date that could be read in several */
    char trusted_mark;     /* the decimal mark that goes with the file's separator */
    enum time_form form;
    char mark;    /* the decimal mark in use, or 0 */
    bool proven;  /* some cell has shown that `mark` does not group thousands */
    bool doubted; /* some cell has left that open, and `mark` is not the trusted one */
};

/* `day` is the cell of a separate column of dates, or "". */
struct time_cells {
    const char *day;
    const char *time;
};

/* Room for the two cells as one text. */
#define TIME_TEXT_SIZE (2 * TRACE_MAX_VALUE + 2)

/* A date goes with a time of day. This leaves any other time as it is. */
const char *times_join(struct time_cells cells, char room[TIME_TEXT_SIZE]);

/* Whether the text is just a number, and if so how many days that would be. */
bool times_as_days(const char *text, struct numeral *number, double *days);

/* The start of the day in a separate column of dates, in any form. */
bool times_parse_day(const struct time_column *column, const char *text, int64_t *ns);

/* Nanoseconds from an origin that all cells of the column share. */
bool times_parse(struct time_column *column, struct time_cells cells, int64_t *ns, GError **error);

#endif
