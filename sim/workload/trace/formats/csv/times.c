#include "sim/workload/trace/formats/csv/times.h"

#include <string.h>

/* Windows counts ticks of 100 ns from 1601. These are those of 1970, and of 1990 to 2100. */
#define FILE_TIME_TICK_NS 100
#define FILE_TIME_DIGITS  18
#define FILE_TIME_EPOCH   INT64_C(116444736000000000)
#define FIRST_FILE_TIME   INT64_C(122756256000000000)
#define LAST_FILE_TIME    INT64_C(157469184000000000)

static bool is_clock(const char *text)
{
    size_t hours = digits_at(text);
    return hours > 0 && text[hours] == ':' && g_ascii_isdigit(text[hours + 1]);
}

const char *times_join(struct time_cells cells, char room[TIME_TEXT_SIZE])
{
    if (!*cells.day || !is_clock(cells.time)) {
        return cells.time;
    }
    g_snprintf(room, TIME_TEXT_SIZE, "%s %s", cells.day, cells.time);
    return room;
}

bool times_as_days(const char *text, struct numeral *number, double *days)
{
    int64_t ns = 0;
    if (!check_length(text, NULL) || !numeral_scan(text, number) || *number->rest) {
        return false;
    }
    *days = numeral_scale(number, NS_PER_DAY, &ns) ? (double)ns / (double)NS_PER_DAY : G_MAXDOUBLE;
    return true;
}

static bool fail_time(const char *text, GError **error)
{
    return fail_input(error,
                      "\"%s\" is not a time, such as 1.5, 10 ms, 12:00:05 or "
                      "2024-03-01T12:00:05Z",
                      text);
}

static bool parse_number(struct time_column *column, const char *text, int64_t *ns, GError **error)
{
    struct numeral number;
    uint64_t unit_ns = column->unit_ns;
    if (!numeral_scan(text, &number)) {
        return fail_time(text, error);
    }
    if (*number.rest) {
        char one[TRACE_MAX_VALUE + 3] = "1 ";
        g_strlcat(one, number.rest, sizeof one);
        if (!quantity_parse(QUANTITY_TIME, one, &unit_ns, NULL)) {
            return fail_time(text, error);
        }
    }
    if (number.mark) {
        if (column->mark && column->mark != number.mark) {
            return fail_input(error,
                              "\"%s\" is ambiguous: earlier times have \"%c\" as their "
                              "decimal mark",
                              text, column->mark);
        }
        column->mark = number.mark;
        column->proven |= !number.doubtful;
        column->doubted |= number.doubtful && number.mark != column->trusted_mark;
    }
    return numeral_scale(&number, unit_ns, ns) ||
           fail_input(error,
                      "\"%s\" is too large; if its unit is another, name that in the "
                      "header, as in \"time (ms)\"",
                      text);
}

static bool parse_file_time(const struct time_column *column, const char *text, int64_t *ns)
{
    if (digits_at(text) != FILE_TIME_DIGITS || text[FILE_TIME_DIGITS] ||
        (column->unit_stated && column->unit_ns != FILE_TIME_TICK_NS)) {
        return false;
    }
    int64_t ticks = g_ascii_strtoll(text, NULL, 10);
    bool plausible = ticks >= FIRST_FILE_TIME && ticks <= LAST_FILE_TIME;
    *ns = plausible ? (ticks - FILE_TIME_EPOCH) * FILE_TIME_TICK_NS : 0;
    return plausible;
}

static bool parse_date(const struct time_column *column, const struct date *date, const char *text,
                       int64_t *ns, GError **error)
{
    /* A year in full at the front settles the order, whatever other dates do. */
    enum date_order order = date->fields[0].digits == 4 ? DATE_YMD : column->order;
    if (order == DATE_ORDER_OPEN) {
        order = DATE_DMY; /* the first row has no such date, which will be the error */
    }
    return date_resolve(date, order, ns, NULL) ||
           fail_input(error,
                      "\"%s\" is not a valid date, read as %s; the safest form is "
                      "2024-03-01T12:00:05+01:00",
                      text, date_order_names[order]);
}

static bool parse_clock(const char *text, int64_t *ns, GError **error)
{
    if (!strchr(strchr(text, ':') + 1, ':')) {
        return fail_input(error, "\"%s\" is ambiguous: write hours:minutes:seconds", text);
    }
    return date_parse_clock(text, ns) || fail_time(text, error);
}

bool times_parse_day(const struct time_column *column, const char *text, int64_t *ns)
{
    struct numeral number;
    struct date date;
    double day = 0;
    if (times_as_days(text, &number, &day) && day >= FIRST_SERIAL_DAY && day <= LAST_SERIAL_DAY) {
        *ns = (int64_t)day * (int64_t)NS_PER_DAY;
        return true;
    }
    return date_scan(text, true, &date) && parse_date(column, &date, text, ns, NULL);
}

static bool parse_pair(struct time_column *column, struct time_cells cells, int64_t *ns,
                       GError **error)
{
    int64_t day_ns = 0;
    if (!times_parse_day(column, cells.day, &day_ns)) {
        return fail_input(error, "\"%s\" is not a valid date", cells.day);
    }
    if (!(is_clock(cells.time) ? parse_clock(cells.time, ns, error)
                               : parse_number(column, cells.time, ns, error))) {
        return false;
    }
    if (*ns < 0 || *ns > (int64_t)NS_PER_DAY) {
        return fail_input(error, "\"%s\" is not a time of day", cells.time);
    }
    *ns += day_ns;
    return true;
}

static bool parse_any(struct time_column *column, struct time_cells cells, enum time_form *form,
                      int64_t *ns, GError **error)
{
    char room[TIME_TEXT_SIZE];
    const char *text = times_join(cells, room);
    struct date date;
    /* Among numbers, the other forms matter only to the wording of an error. */
    if (column->form == TIME_NUMBER && text != room && parse_number(column, text, ns, NULL)) {
        return true;
    }
    if (column->paired) {
        *form = TIME_LOCAL_DATE;
        return parse_pair(column, cells, ns, error);
    }
    if (is_clock(text)) {
        *form = TIME_CLOCK;
        return parse_clock(text, ns, error);
    }
    if (date_scan(text, column->compact || text == room, &date)) {
        *form = date.zoned ? TIME_ZONED_DATE : TIME_LOCAL_DATE;
        return parse_date(column, &date, text, ns, error);
    }
    *form = parse_file_time(column, text, ns) ? TIME_FILE_TIME : TIME_NUMBER;
    return *form == TIME_FILE_TIME ||
           (check_length(text, error) && parse_number(column, text, ns, error));
}

bool times_parse(struct time_column *column, struct time_cells cells, int64_t *ns, GError **error)
{
    static const char *const forms[] = {[TIME_NUMBER] = "a number",
                                        [TIME_FILE_TIME] = "a Windows file time",
                                        [TIME_CLOCK] = "a time with no date",
                                        [TIME_LOCAL_DATE] = "a date with no zone",
                                        [TIME_ZONED_DATE] = "a date with a zone"};
    enum time_form form = TIME_NUMBER;
    if (!check_length(cells.time, error) || !check_length(cells.day, error) ||
        !parse_any(column, cells, &form, ns, error)) {
        return false;
    }
    if (column->form != TIME_UNSEEN && column->form != form) {
        return fail_input(error, "\"%s\" is %s, but the first row has %s", cells.time, forms[form],
                          forms[column->form]);
    }
    if (column->serial && *ns > 0 && *ns < INT64_MAX - (int64_t)NS_PER_MS) {
        *ns = (int64_t)(((uint64_t)*ns + NS_PER_MS / 2) / NS_PER_MS * NS_PER_MS);
    }
    column->form = form;
    return true;
}
