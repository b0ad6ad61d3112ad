/*
 * This folder tells what a trace holds: in sum here, and row by row in export.h.
 *
 * The totals of one pass.
 */
#ifndef SIM_WORKLOAD_TRACE_OUTPUT_SUMMARY_H
#define SIM_WORKLOAD_TRACE_OUTPUT_SUMMARY_H

#include "sim/workload/trace/trace.h"

#define SUMMARY_SIZE_CLASSES 33 /* class N has the writes of up to 2^N bytes that no other has */

struct trace_tally {
    uint64_t writes;
    uint64_t written_bytes; /* not counting gaps */
    uint64_t reads;
    uint64_t read_bytes;
    uint64_t syncs;
};

struct file_summary {
    const struct trace_file *file;
    struct trace_tally tally; /* under this name */
    bool remains;             /* at the end */
    uint64_t size;
};

typedef struct trace_summary {
    struct trace_tally tally;
    uint64_t requests;
    uint64_t gap_bytes;
    uint64_t creates;
    uint64_t deletes;
    uint64_t renames;
    uint64_t truncates;
    uint64_t busiest_second_bytes; /* written, with seconds counted from the first row */
    uint64_t smallest_write;
    uint64_t largest_write;
    uint64_t size_classes[SUMMARY_SIZE_CLASSES];
    GArray *files; /* struct file_summary: no folders, and the most written first */
} TraceSummary;

/* The trace must outlive the result. */
struct trace_summary *trace_summarise(const struct trace *trace, GError **error);
void trace_summary_free(struct trace_summary *summary);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(TraceSummary, trace_summary_free)

#endif
