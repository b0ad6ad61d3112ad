/* Decimal digits, read exactly. quantity.c and the readers of traces give them their meaning. */
#ifndef SIM_BASE_DECIMAL_H
#define SIM_BASE_DECIMAL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* digits × 10^exponent */
struct decimal {
    uint64_t digits;
    int64_t exponent;
    bool negative;
    bool too_long;  /* the significant digits do not fit */
    bool grouped;   /* in threes: "100 000" */
    char lone_mark; /* the mark in "1,500" or "1.500", whose meaning differs by country */
};

/* Returns the end of the number, or NULL if `text` does not start with one. */
const char *decimal_scan(const char *text, struct decimal *number);

static inline size_t digits_at(const char *text)
{
    size_t count = 0;
    while (text[count] >= '0' && text[count] <= '9') {
        count++;
    }
    return count;
}

/* What `count` digits are worth as a whole number. More than 19 come to UINT64_MAX. */
uint64_t whole_of(const char *first, size_t count);

/* What they are worth if they follow the decimal mark at once. */
double fraction_of(const char *first, size_t count);

/* Skips Unicode's spaces too: text pasted from a datasheet has thin and no-break ones. */
const char *skip_spaces(const char *text);

#endif
