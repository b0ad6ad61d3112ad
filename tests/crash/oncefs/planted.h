/* oncefs with one bug at a time. */
#ifndef TESTS_CRASH_ONCEFS_PLANTED_H
#define TESTS_CRASH_ONCEFS_PLANTED_H

#include "sim/driver/driver.h"

enum bug {
    NO_BUG,
    COMMITS_EACH_ENTRY,
    COLLECTS_THE_WINDOW,
    COLLECTS_UNCOMMITTED_ENTRIES,
    NEVER_OPENS,
    REPLAYS_TORN_ENTRIES,
    TRUSTS_A_BLANK_TAIL,
    IGNORES_THE_SEAL,
    READS_UNCHECKED,
    IGNORES_FAILED_PROGRAMS
};

extern enum bug planted_bug;
extern const struct driver planted_driver;

#endif
