/* A trace's summary as text, for people or for programs. */
#ifndef SIM_CLI_REPORT_TRACE_H
#define SIM_CLI_REPORT_TRACE_H

#include "sim/workload/trace/output/summary.h"

void report_append_trace(GString *out, const struct trace *trace,
                         const struct trace_summary *summary);

/* One object and a line end. */
void report_append_trace_json(GString *out, const struct trace *trace,
                              const struct trace_summary *summary, const char *warning);

#endif
