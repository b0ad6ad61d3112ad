/* The reader of strace. */
#include "tests/fuzz/traces.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    return fuzz_trace("strace: Process 1 attached\n", data, size);
}
