/* What the targets of the trace readers share. */
#ifndef TESTS_FUZZ_TRACES_H
#define TESTS_FUZZ_TRACES_H

#include "tests/fuzz/target.h"

/*
 * `first_line`, which picks the reader, and the data are refused; or else they loop on TFFS with no
 * step that is impossible, verify, and write the same once converted to CSV.
 */
int fuzz_trace(const char *first_line, const uint8_t *data, size_t size);

#endif
