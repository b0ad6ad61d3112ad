/* The arguments of one call. Each of these fails the source if it is not as expected. */
#ifndef SIM_WORKLOAD_TRACE_FORMATS_STRACE_ARGUMENTS_H
#define SIM_WORKLOAD_TRACE_FORMATS_STRACE_ARGUMENTS_H

#include "sim/workload/trace/formats/strace/calls.h"
#include "sim/workload/trace/formats/strace/syntax.h"

#define MAX_BYTES (INT64_C(1) << 52) /* of an offset or a size */
#define NONE      (-1)

struct rule;

struct call {
    struct kernel *kernel;
    struct process *process;
    const struct rule *rule;
    struct strace_call parts;
    int64_t result;
    bool resumed;
};

struct rule {
    const char *names;
    void (*follow)(struct call *call); /* only if it succeeded */
    bool at;                           /* a folder's descriptor comes before each path */
    int argument;                      /* where to find what varies among calls of its kind */
};

const char *call_argument(const struct call *call, int index);
bool call_has(const struct call *call, int index, const char *flag);

/* What a pointer leads to is in brackets, as in [4096]. */
int64_t call_number(const struct call *call, int index);

uint64_t call_bytes(const struct call *call, int64_t value);

/* With -y, it puts right a descriptor that was opened or replaced out of the log's sight. */
struct description *call_descriptor(const struct call *call, int index);

/* The working folder. `real` is NULL, or what the log has just shown it to be. */
const char *call_folder(const struct call *call, const char *real);

/* The call's first or second path, in full; or NULL if it starts from a folder that is unknown. */
const char *call_path(const struct call *call, int which);

#endif
