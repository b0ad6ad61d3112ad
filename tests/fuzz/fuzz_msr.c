/* The reader of the MSR Cambridge format. */
#include "tests/fuzz/traces.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    return fuzz_trace("Timestamp,Hostname,DiskNumber,Type,Offset,Size,ResponseTime\n", data, size);
}
