/* The numbers in a trace's cells. Errors quote the cell; the caller adds the place. */
#ifndef SIM_WORKLOAD_TRACE_FORMATS_CSV_VALUES_H
#define SIM_WORKLOAD_TRACE_FORMATS_CSV_VALUES_H

#include "sim/base/decimal.h"
#include "sim/base/quantity.h"

#define TRACE_MAX_VALUE 80 /* bytes of a cell that holds a time or a size */

/* A number as people write it. */
struct numeral {
    char digits[TRACE_MAX_VALUE + 1];
    int count;
    int point; /* how many digits come before the decimal mark, once the exponent is applied */
    bool negative;
    char mark;     /* or 0 */
    bool doubtful; /* the mark may as well group thousands: "1,024" */
    const char *rest;
};

bool check_length(const char *text, GError **error);

/* `text` has at most TRACE_MAX_VALUE bytes. */
bool numeral_scan(const char *text, struct numeral *number);

/* To the nearest nanosecond. False if it does not fit. */
bool numeral_scale(const struct numeral *number, uint64_t unit_ns, int64_t *ns);

/* `unit` is that of a bare number, or "" for bytes. */
bool trace_parse_size(const char *text, const char *unit, uint64_t *bytes, GError **error);

#endif
