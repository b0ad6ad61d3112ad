/*
 * This folder has a reader for each format of trace. To add one, define a struct trace_format in a
 * file of its own and give it a line below. A reader takes lines from a source and gives it rows.
 */
#ifndef SIM_WORKLOAD_TRACE_FORMATS_FORMAT_H
#define SIM_WORKLOAD_TRACE_FORMATS_FORMAT_H

#include "sim/workload/trace/formats/source.h"

#define FORMAT_MAX_TITLE_LINES 1000

struct trace_format {
    const char *name;
    unsigned keys; /* a bit for each enum trace_key that it takes */

    /* A tool saw every call, so rows leave less to be guessed than a log written by hand. */
    bool exact;

    /* Whether a line could be of this format and no other. It may change the text. */
    bool (*claims)(char *line);

    void (*read)(struct source *source);
};

/* The first to claim a line has it. CSV comes last, and also takes a file that none claims. */
#define TRACE_FORMATS(X)                                                                           \
    X(strace_format)                                                                               \
    X(fio_format)                                                                                  \
    X(blkparse_format)                                                                             \
    X(msr_format)                                                                                  \
    X(spc_format)                                                                                  \
    X(disksim_format)                                                                              \
    X(csv_format)

#define DECLARE_TRACE_FORMAT(name) extern const struct trace_format name;
TRACE_FORMATS(DECLARE_TRACE_FORMAT)

#endif
