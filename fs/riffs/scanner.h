/* The scan at mount, which turns the reverse tree on the flash into the direct tree in RAM. */
#ifndef RIFFS_SCANNER_H
#define RIFFS_SCANNER_H

#include "riffs.h"

/* Follows riffs_collector_recover(). */
int riffs_scan(struct riffs *fs);

#endif
