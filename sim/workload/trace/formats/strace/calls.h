/*
 * This folder reads the logs of strace(1). log.c goes through the lines, twice or more: a survey
 * finds what the program changes, and the last pass gives rows. calls.c does to the processes, the
 * descriptors and the files what the kernel did.
 */
#ifndef SIM_WORKLOAD_TRACE_FORMATS_STRACE_CALLS_H
#define SIM_WORKLOAD_TRACE_FORMATS_STRACE_CALLS_H

#include "sim/workload/trace/formats/strace/processes.h"

/* What the log hides, counted in each pass. */
struct blind_spots {
    uint64_t mappings;
    uint64_t queues;
    uint64_t unknown_writes;
    uint64_t unseen_opens; /* of files that are written */
    uint64_t opens_to_write;
    bool any_write;
    uint64_t links;
};

struct kernel {
    struct source *source;
    struct files files;
    struct processes processes;
    struct blind_spots blind;
    GHashTable *rules; /* the name of a call -> how it is followed */
    GString *paths[3]; /* room for those of one call */
};

void kernel_init(struct kernel *kernel, struct source *source);
void kernel_clear(struct kernel *kernel);

/* `text` is a whole call, from its name to its result, and is cut up. The process may end. */
void kernel_call(struct kernel *kernel, struct process *process, char *text, size_t name_length,
                 bool resumed);

#endif
