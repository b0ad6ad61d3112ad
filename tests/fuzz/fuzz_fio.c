/* The reader of fio. */
#include "tests/fuzz/traces.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    return fuzz_trace("fio version 3 iolog\n", data, size);
}
