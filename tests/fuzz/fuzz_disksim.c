/* The reader of the DiskSim format. */
#include "tests/fuzz/traces.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    return fuzz_trace("0 0 0 1 1\n", data, size);
}
