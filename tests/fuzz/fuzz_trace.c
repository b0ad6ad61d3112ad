/* The reader of CSV, or whatever the data is taken for. */
#include "tests/fuzz/traces.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    return fuzz_trace("", data, size);
}
