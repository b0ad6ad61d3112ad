/* What the fuzz targets share. Each tests/fuzz/fuzz_NAME.c defines the entry point. */
#ifndef TESTS_FUZZ_TARGET_H
#define TESTS_FUZZ_TARGET_H

#include <stddef.h>
#include <stdint.h>

#include "sim/base/error.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* The path of a file that holds the input, alone in its folder, until the next call. */
const char *fuzz_file(const uint8_t *data, size_t size);

/* Aborts unless there is a result or else an error, which blames the input in valid UTF-8. */
void fuzz_expect_outcome(const void *result, const GError *error);

#endif
