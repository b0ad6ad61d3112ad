/* The reader of the SPC format. */
#include "tests/fuzz/traces.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    return fuzz_trace("0,0,512,r,0\n", data, size);
}
