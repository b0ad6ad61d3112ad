/* A trace as a workload: its parameters, and the script that replays it. */
#ifndef SIM_WORKLOAD_SCRIPT_FROM_TRACE_H
#define SIM_WORKLOAD_SCRIPT_FROM_TRACE_H

#include "sim/workload/script/workload.h"
#include "sim/workload/trace/trace.h"

/* The `workload.*` keys of every trace, as the JSON of a workload that has nothing else. */
char *trace_declarations(const struct trace *trace);

/* Adds what was assumed or left out in reading the trace, with "; " before each but a first. */
void trace_append_notes(const struct trace *trace, GString *notes);

/* `parameters` begin with those of trace_declarations(), in order. */
struct script *trace_compile(struct trace *recorded, const struct trace_keys *keys,
                             const struct workload_parameter *parameters,
                             const struct workload_environment *environment, GError **error);

#endif
