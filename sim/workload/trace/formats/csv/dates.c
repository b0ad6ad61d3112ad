#include "sim/workload/trace/formats/csv/dates.h"

#include <string.h>

#include "sim/workload/trace/formats/csv/values.h"

#define UNIX_EPOCH_DAY 719163 /* as GDate counts */
#define MIN_YEAR       1700   /* 64 bits of nanoseconds reach from here to there */
#define MAX_YEAR       2250
#define PIVOT_YEAR     69 /* as in POSIX, 68 is 2068 and 69 is 1969 */
#define MIN_NAME_BYTES 3

/* In English, German, French and Spanish. */
static const char *const month_names[] = {" january januar janvier enero",
                                          " february februar f\u00e9vrier fevrier febrero",
                                          " march m\u00e4rz mrz mars marzo",
                                          " april avril abril",
                                          " may mai mayo",
                                          " june juni juin junio",
                                          " july juli juillet julio",
                                          " august ao\u00fbt aout agosto",
                                          " september septembre septiembre",
                                          " october oktober octobre octubre",
                                          " november novembre noviembre",
                                          " december dezember d\u00e9cembre decembre diciembre"};

/* Takes `least` to `most` digits whose value is at most `max`. */
static bool take_field(const char **text, size_t least, size_t most, int max, int *value)
{
    size_t count = MIN(digits_at(*text), most);
    *value = (int)whole_of(*text, count);
    *text += count;
    return count >= least && *value <= max;
}

static bool take_word(const char **text, const char *word)
{
    const char *start = *text + strspn(*text, " ");
    bool found = g_ascii_strncasecmp(start, word, strlen(word)) == 0;
    *text = found ? start + strlen(word) : *text;
    return found;
}

/* A time of day, or without a date any number of hours. */
static bool take_clock(const char **text, bool dated, int64_t *ns)
{
    int hour = 0;
    int minute = 0;
    int second = 0;
    double fraction = 0;
    bool compact = dated && digits_at(*text) >= 4;
    if (!take_field(text, 1, dated ? 2 : 6, dated ? 24 : 999999, &hour) ||
        !(compact || take_word(text, ":")) || !take_field(text, 2, 2, 59, &minute)) {
        return false;
    }
    if (compact ? g_ascii_isdigit(**text) : take_word(text, ":")) {
        if (!take_field(text, 2, 2, 60, &second)) {
            return false;
        }
        if (**text == '.' || **text == ',') {
            size_t count = digits_at(++*text);
            fraction = fraction_of(*text, count);
            *text += count;
        }
    }
    bool afternoon = take_word(text, "PM") || take_word(text, "p.m.") || take_word(text, "p. m.");
    if (afternoon || take_word(text, "AM") || take_word(text, "a.m.") || take_word(text, "a. m.")) {
        if (hour > 12) {
            return false;
        }
        hour = hour % 12 + (afternoon ? 12 : 0);
    }
    *ns = (((int64_t)hour * 60 + minute) * 60 + second) * (int64_t)NS_PER_S +
          (int64_t)(fraction * (double)NS_PER_S + 0.5);
    return true;
}

static bool take_zone(const char **text, bool *zoned, int64_t *ns)
{
    bool named = take_word(text, "Z") || take_word(text, "UTC") || take_word(text, "GMT");
    int sign = take_word(text, "+") ? 1 : -(int)take_word(text, "-");
    int hours = 0;
    int minutes = 0;
    *zoned = named || sign;
    if (sign && (!take_field(text, 1, 2, 23, &hours) ||
                 ((take_word(text, ":") || **text) && !take_field(text, 2, 2, 59, &minutes)))) {
        return false;
    }
    *ns -= (int64_t)sign * (hours * 60 + minutes) * 60 * (int64_t)NS_PER_S;
    return true;
}

static size_t word_length(const char *text)
{
    size_t length = 0;
    while (length < TRACE_MAX_VALUE && (g_ascii_isalpha(text[length]) || text[length] & 0x80)) {
        length++;
    }
    return length;
}

/* Takes a word that begins a name of just one month, and returns which; or else 0. */
static int take_month(const char **text)
{
    char word[TRACE_MAX_VALUE + 2] = " ";
    size_t length = word_length(*text);
    for (size_t i = 0; i < length; i++) {
        word[i + 1] = g_ascii_tolower((*text)[i]);
    }
    int found = 0;
    for (int i = 0; length >= MIN_NAME_BYTES && i < (int)G_N_ELEMENTS(month_names); i++) {
        if (strstr(month_names[i], word)) {
            found = found ? -1 : i + 1;
        }
    }
    *text += found > 0 ? length : 0;
    return MAX(found, 0);
}

static bool take_date_field(const char **text, struct date_field *field)
{
    field->digits = (int)MIN(digits_at(*text), 5);
    if (field->digits == 0) {
        field->value = take_month(text);
        return field->value > 0;
    }
    take_field(text, 1, 4, INT_MAX, &field->value);
    (void)(take_word(text, "st") || take_word(text, "nd") || take_word(text, "rd") ||
           take_word(text, "th"));
    return field->digits <= 2 || field->digits == 4;
}

static bool take_fields(const char **text, bool compact, struct date *date, bool *clocked)
{
    struct date_field *fields = date->fields;
    size_t digits = digits_at(*text);
    *date = (struct date){0};
    if ((digits == 8 && (compact || (*text)[8] == 'T')) || (digits == 14 && compact)) {
        for (size_t i = 0; i < 3; i++) {
            fields[i].digits = i ? 2 : 4;
            take_field(text, 1, (size_t)fields[i].digits, INT_MAX, &fields[i].value);
        }
        return true;
    }
    char joiners[2] = {0};
    for (size_t i = 0; i < 2; i++) {
        if (!take_date_field(text, &fields[i])) {
            return false;
        }
        joiners[i] = **text;
        *text += strspn(*text, "-/._, ");
        (void)(take_word(text, "de ") || take_word(text, "of "));
    }
    bool named = !fields[0].digits || !fields[1].digits;
    if (named && (*text)[digits_at(*text)] == ':') {
        /* As ctime() and date(1) have it, the year comes after the time. */
        *clocked = take_clock(text, true, &date->time_ns) &&
                   (take_word(text, "UTC") || take_word(text, ""));
        *text += strspn(*text, " ");
    }
    return take_date_field(text, &fields[2]) && fields[2].digits &&
           (named || (joiners[0] == joiners[1] && joiners[0] != ','));
}

bool date_scan(const char *text, bool compact, struct date *date)
{
    /* A first word that does not fit is the day of the week. */
    const char *second = text + word_length(text);
    bool worded = second > text;
    bool clocked = false;
    second += strspn(second, "., ");
    if (!take_fields(&text, compact, date, &clocked)) {
        text = second;
        clocked = false;
        if (!worded || !take_fields(&text, compact, date, &clocked)) {
            return false;
        }
    }
    if (*text && !clocked) {
        (void)(take_word(&text, "T") || take_word(&text, "at"));
        text += strspn(text, ",_-: ");
        date->whole = take_clock(&text, true, &date->time_ns) &&
                      take_zone(&text, &date->zoned, &date->time_ns) && !*text;
    } else {
        date->whole = !*text;
    }
    return true;
}

bool date_resolve(const struct date *date, enum date_order order, int64_t *ns, int *year)
{
    static const size_t places[DATE_ORDERS][3] = {
        [DATE_DMY] = {0, 1, 2}, [DATE_MDY] = {1, 0, 2}, [DATE_YMD] = {2, 1, 0}};
    struct date_field day = date->fields[places[order][0]];
    struct date_field month = date->fields[places[order][1]];
    struct date_field years = date->fields[places[order][2]];
    if (years.digits == 2) {
        years.value += years.value < PIVOT_YEAR ? 2000 : 1900;
    }
    if (!date->whole || day.digits == 0 || day.digits > 2 || month.digits > 2 ||
        years.value < MIN_YEAR || years.value > MAX_YEAR || month.value > 12 ||
        !g_date_valid_dmy((GDateDay)day.value, (GDateMonth)month.value, (GDateYear)years.value)) {
        return false;
    }
    GDate calendar;
    g_date_clear(&calendar, 1);
    g_date_set_dmy(&calendar, (GDateDay)day.value, (GDateMonth)month.value, (GDateYear)years.value);
    *ns = ((int64_t)g_date_get_julian(&calendar) - UNIX_EPOCH_DAY) * (int64_t)NS_PER_DAY +
          date->time_ns;
    if (year) {
        *year = years.value;
    }
    return true;
}

bool date_parse_clock(const char *text, int64_t *ns)
{
    return take_clock(&text, false, ns) && !*text;
}
