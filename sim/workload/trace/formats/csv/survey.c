/*
 * What no single cell shows: whether 45352.5 counts seconds or a spreadsheet's days, and whether
 * 03/04/2024 is in March or April. Each survey reads only as far as it must. A cell that it cannot
 * read ends it, and is reported when the rows are read.
 */
#include <math.h>

#include "sim/workload/limits.h"
#include "sim/workload/trace/formats/csv/table.h"

#define SECONDS_PER_DAY    86400
#define SPREADSHEET_DIGITS 15   /* that it keeps of a number */
#define FIRST_YEAR         1970 /* of a date that is written as one number */
#define LAST_YEAR          2099
#define CERTAIN            1e-6 /* the chance that other numbers would pass for dates */

/* What has been seen of numbers that may be days. */
struct evidence {
    bool whole_seconds; /* each would be one, as nearly as its digits show */
    double chance;      /* of that, if they were not days */
    uint64_t step_s;    /* the greatest that divides a day and all their times of day */
    double last;
};

static void weigh(struct evidence *evidence, const struct numeral *number, double days)
{
    int places = MIN(number->count, SPREADSHEET_DIGITS) - number->point;
    double doubt_s = SECONDS_PER_DAY * pow(10, -places);
    double seconds = fmod(days, 1) * SECONDS_PER_DAY;
    if (days != evidence->last && doubt_s < 0.5) {
        evidence->whole_seconds &= fabs(seconds - round(seconds)) <= doubt_s;
        evidence->chance *= 2 * doubt_s;
        for (uint64_t rest = (uint64_t)round(seconds); rest > 0;) {
            uint64_t next = evidence->step_s % rest;
            evidence->step_s = rest;
            rest = next;
        }
    }
    evidence->last = days;
}

/* Ticks of 1/128 or 1/60 of a second would be whole seconds too, but only in long steps. */
static bool is_certain(const struct evidence *evidence)
{
    return evidence->whole_seconds && evidence->chance < CERTAIN && 60 % evidence->step_s == 0;
}

static bool is_serial(double days)
{
    return days >= FIRST_SERIAL_DAY && days <= LAST_SERIAL_DAY;
}

static bool is_compact(const char *text)
{
    struct date date;
    int64_t ns = 0;
    int year = 0;
    return digits_at(text) >= 8 && !date_scan(text, false, &date) && date_scan(text, true, &date) &&
           date_resolve(&date, DATE_YMD, &ns, &year) && year >= FIRST_YEAR && year <= LAST_YEAR;
}

static void take_as_days(struct table *table)
{
    table->times.serial = table->times.unit_stated = true;
    table->times.unit_ns = NS_PER_DAY;
    source_assume(table->source,
                  "times are read as a spreadsheet's serial dates, in days (workload.time_unit)");
}

/* Numbers that start below 1 may be times of day, but are seconds unless that is certain. */
static void survey_numbers(struct table *table, double first)
{
    struct source *source = table->source;
    const struct line first_line = {.number = source->line.number};
    g_autofree char *first_text = g_strdup(table_time(table).time);
    struct evidence evidence = {true, 1, SECONDS_PER_DAY, -1};
    double limit = first < 1 ? 1 : first + (double)SCRIPT_MAX_TIME_NS / (double)NS_PER_DAY;
    struct numeral number;
    double days = 0;
    do {
        if (!times_as_days(table_time(table).time, &number, &days) || days < 0 || days > limit ||
            (first < 1 && !evidence.whole_seconds)) {
            return;
        }
        weigh(&evidence, &number, days);
    } while (table_next(table));

    if (is_certain(&evidence) ||
        (first >= 1 && table->headings[COLUMN_TIME].column == COLUMN_DATE)) {
        take_as_days(table);
    } else if (first >= 1) {
        source->line = first_line;
        source_fail(source,
                    "time: \"%s\" is ambiguous: it may count seconds, or days as a spreadsheet's "
                    "dates do; say which with --set workload.time_unit=s or workload.time_unit=d",
                    first_text);
    }
}

/* 20240301 is a date under the heading "date", and with a time of day is too large for seconds. */
static void survey_compact(struct table *table)
{
    struct source *source = table->source;
    const struct line first_line = {.number = source->line.number};
    g_autofree char *first_text = g_strdup(table_time(table).time);
    table->times.compact = table->headings[COLUMN_TIME].column == COLUMN_DATE ||
                           table->times.order == DATE_YMD || digits_at(first_text) > 8;
    if (table->times.compact) {
        return;
    }
    while (is_compact(table_time(table).time)) {
        if (!table_next(table)) {
            source->line = first_line;
            source_fail(source,
                        "time: \"%s\" is ambiguous: it may count seconds, or be a date; say which "
                        "with --set workload.time_unit=s or workload.date_order=ymd",
                        first_text);
            return;
        }
    }
}

/*
 * Beside a column of dates, a number may be a time of day, or count on from some other origin. It
 * is the first if it could not be the second, or is a fraction of a day. Returns whether that is
 * settled; it is not if the date never changes.
 */
static bool survey_pairs(struct table *table, bool open)
{
    struct time_column *times = &table->times;
    struct numeral number;
    double first = -1;
    double last = 0;
    double most = 0;
    bool falls = false;
    int64_t first_day_ns = 0;
    int64_t day_ns = 0;
    bool serial = times_as_days(table_time(table).day, &number, &last) && is_serial(last);
    for (double value = 0; times_parse_day(times, table_time(table).day, &day_ns);) {
        if (times_as_days(table_time(table).time, &number, &value)) {
            falls |= first >= 0 && value < last;
            first_day_ns = first < 0 ? day_ns : first_day_ns;
            first = first < 0 ? value : first;
            most = MAX(most, last = value);
        }
        if (!table_next(table)) {
            break;
        }
    }
    double days = first < 0 ? 0 : ((double)day_ns - (double)first_day_ns) / (double)NS_PER_DAY;
    double unit_days = (double)times->unit_ns / (double)NS_PER_DAY;
    if (most <= 1 && (open || unit_days == 1) && (serial || days > 0)) {
        take_as_days(table);
        times->paired = true;
    } else if (most * unit_days <= 1 && (days > 1 || (days > 0 && falls))) {
        times->paired = true;
    } else if (days > 0) {
        source_assume(table->source, "times are taken to run on past midnight, so the dates beside "
                                     "them are not used");
        if (days > (most - first) * unit_days + 2) {
            table->source->line = (struct line){.number = table->header_line};
            source_fail(table->source,
                        "the dates span %.0f days and the times far less; set workload.time_unit, "
                        "or remove one of the columns",
                        days);
        }
    }
    return times->paired || days > 0;
}

/* ---- The order of dates ---- */

struct reading {
    uint64_t lasted; /* the line on which it failed, or UINT64_MAX */
    bool invalid;    /* and not just out of order */
    int64_t first_ns;
    int64_t last_ns;
    int last_year;
    bool leaps;              /* from one year to another */
    bool walks;              /* from one day to another within a year */
    bool apart[DATE_ORDERS]; /* it has given other gaps than that order has */
};

static void follow(struct reading *reading, const struct date *date, enum date_order order,
                   uint64_t line, bool first)
{
    int64_t ns = 0;
    int year = 0;
    if (reading->lasted != UINT64_MAX) {
        return;
    }
    reading->invalid = !date_resolve(date, order, &ns, &year);
    if (reading->invalid || (!first && ns < reading->last_ns)) {
        reading->lasted = line;
        return;
    }
    struct date midnight = *date;
    int64_t day_ns = 0;
    midnight.time_ns = 0;
    date_resolve(&midnight, order, &day_ns, NULL);
    reading->leaps |= !first && year != reading->last_year;
    reading->walks |= !first && year == reading->last_year && day_ns > reading->last_ns;
    reading->first_ns = first ? ns : reading->first_ns;
    reading->last_ns = ns;
    reading->last_year = year;
}

/* Nobody logs on just one day of each year, so 13/03/24 after 12/03/24 is not in 2013. */
static bool is_plausible(const struct reading *reading)
{
    return reading->lasted == UINT64_MAX && (reading->walks || !reading->leaps);
}

static void choose_order(struct table *table, const struct reading *readings, const char *text)
{
    enum date_order best = DATE_DMY;
    for (enum date_order order = DATE_MDY; order < DATE_ORDERS; order++) {
        if (readings[order].lasted > readings[best].lasted ||
            (is_plausible(&readings[order]) && !is_plausible(&readings[best]))) {
            best = order;
        }
    }
    table->times.order = best;
    bool guessed = false;
    for (enum date_order other = DATE_DMY; other < DATE_ORDERS; other++) {
        const struct reading *rival = &readings[other];
        guessed |= other != best && !rival->invalid && !is_plausible(rival);
        if (rival->lasted == UINT64_MAX && rival->apart[best] &&
            is_plausible(rival) == is_plausible(&readings[best])) {
            source_fail(table->source,
                        "time: \"%s\" is ambiguous: no row shows whether the day or the month "
                        "comes first; say which with --set workload.date_order=%s or %s",
                        text, date_order_names[best], date_order_names[other]);
        }
    }
    if (guessed) {
        source_remark(table->source,
                      "dates are read as %s, in which they follow one another "
                      "(workload.date_order)",
                      date_order_names[best]);
    }
}

/* The cell that has the date, with the time of day if there is one. */
static const char *dated_text(const struct table *table, char room[TIME_TEXT_SIZE])
{
    struct time_cells cells = table_time(table);
    const char *text = times_join(cells, room);
    struct date date;
    return *cells.day && !date_scan(text, false, &date) ? cells.day : text;
}

static void survey_dates(struct table *table, const char *text)
{
    struct source *source = table->source;
    const struct line first_line = {.number = source->line.number};
    g_autofree char *first_text = g_strdup(text);
    struct reading readings[DATE_ORDERS] = {
        {0}, {.lasted = UINT64_MAX}, {.lasted = UINT64_MAX}, {.lasted = UINT64_MAX}};
    char room[TIME_TEXT_SIZE];
    struct date date;
    size_t left = DATE_ORDERS;
    for (bool first = true; left > 1 && (first || table_next(table)) &&
                            date_scan(dated_text(table, room), false, &date);
         first = false) {
        left = 0;
        for (enum date_order order = DATE_DMY; order < DATE_ORDERS; order++) {
            struct reading *own = &readings[order];
            follow(own, &date, order, source->line.number, first);
            left += own->lasted == UINT64_MAX;
            for (enum date_order other = DATE_DMY; other < order; other++) {
                own->apart[other] |=
                    (uint64_t)own->last_ns - (uint64_t)own->first_ns !=
                    (uint64_t)readings[other].last_ns - (uint64_t)readings[other].first_ns;
                readings[other].apart[order] = own->apart[other];
            }
        }
    }
    source->line = first_line;
    choose_order(table, readings, first_text);
}

static bool first_row(struct table *table)
{
    table_rewind(table);
    return table_next(table);
}

void table_survey_times(struct table *table)
{
    struct time_column *times = &table->times;
    char room[TIME_TEXT_SIZE];
    struct numeral number;
    struct date date;
    double days = 0;
    bool open = !times->unit_stated && !table->headings[COLUMN_TIME].counts && times->unit_ns;
    bool settled = false;
    if (table_next(table) && times->order == DATE_ORDER_OPEN &&
        date_scan(dated_text(table, room), false, &date) && date.fields[0].digits != 4) {
        /* Beside a number that is too large for a time of day, the dates are not needed. */
        settled = times_as_days(table_time(table).time, &number, &days) &&
                  days * (double)times->unit_ns > (double)NS_PER_DAY;
        if (!settled) {
            survey_dates(table, dated_text(table, room));
        }
    }
    if (!settled && first_row(table) && *table_time(table).day &&
        (times_as_days(table_time(table).time, &number, &days) ||
         (times_as_days(table_time(table).day, &number, &days) && is_serial(days)))) {
        settled = survey_pairs(table, open);
    }
    settled = settled || !first_row(table);
    if (!settled && open && is_compact(table_time(table).time)) {
        survey_compact(table);
    } else if (!settled && times_as_days(table_time(table).time, &number, &days) &&
               (is_serial(days) || days < 1)) {
        times->serial = times->unit_ns == NS_PER_DAY && is_serial(days);
        if (open) {
            survey_numbers(table, days);
        }
    }
    table_rewind(table);
}
