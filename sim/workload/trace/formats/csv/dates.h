/* Dates and times of day, as people and programs write them. */
#ifndef SIM_WORKLOAD_TRACE_FORMATS_CSV_DATES_H
#define SIM_WORKLOAD_TRACE_FORMATS_CSV_DATES_H

#include "sim/workload/trace/formats/keys.h"

/* A date whose three fields have yet to be told apart. */
struct date {
    struct date_field {
        int value;
        int digits; /* 0 for the name of a month */
    } fields[3];
    bool whole; /* what follows the fields is a time of day, or nothing */
    bool zoned;
    int64_t time_ns; /* since midnight, less the zone's offset */
};

/* False if the text does not even begin as a date does. Only if `compact` is 20240301 one. */
bool date_scan(const char *text, bool compact, struct date *date);

/* Nanoseconds since 1970. False if there is no such day in that order. `year` may be NULL. */
bool date_resolve(const struct date *date, enum date_order order, int64_t *ns, int *year);

/* All of `text` is a time of day, or any number of hours. */
bool date_parse_clock(const char *text, int64_t *ns);

#endif
