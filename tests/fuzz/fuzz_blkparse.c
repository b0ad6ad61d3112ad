/* The reader of blkparse. */
#include "tests/fuzz/traces.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    return fuzz_trace("8,0 0 0 0.000000000 0 m N start\n", data, size);
}
