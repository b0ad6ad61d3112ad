/* A trace as flashlab's own CSV, which replays with the same calls at the same times. */
#ifndef SIM_WORKLOAD_TRACE_OUTPUT_EXPORT_H
#define SIM_WORKLOAD_TRACE_OUTPUT_EXPORT_H

#include <stdio.h>

#include "sim/workload/trace/trace.h"

/* The trace is one of files. If `out` fails, this stops, and leaves that for the caller to find. */
bool trace_export(const struct trace *trace, FILE *out, GError **error);

#endif
