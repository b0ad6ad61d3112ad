/* The digits of a quantity, read exactly. For quantity.c, which gives them their meaning. */
#ifndef FLASHLAB_BASE_DECIMAL_H
#define FLASHLAB_BASE_DECIMAL_H

#include <stdbool.h>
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

#endif
