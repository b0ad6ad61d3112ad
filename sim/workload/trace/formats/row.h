/* What every reader makes of its lines. A line may come to several rows, which are one request. */
#ifndef SIM_WORKLOAD_TRACE_FORMATS_ROW_H
#define SIM_WORKLOAD_TRACE_FORMATS_ROW_H

#include <stdbool.h>
#include <stdint.h>

#define ROW_EMPTY UINT64_MAX

/* docs/reference/traces.md defines those up to VERB_UNMODELLED, which CSV has. */
enum verb {
    VERB_WRITE,
    VERB_APPEND,
    VERB_READ,
    VERB_OPEN,
    VERB_CLOSE,
    VERB_SYNC,
    VERB_SEEK,
    VERB_STAT,
    VERB_CREATE,
    VERB_TRUNCATE,
    VERB_DELETE,
    VERB_RENAME,
    VERB_MKDIR,
    VERB_RMDIR,
    VERB_EXISTING,
    VERB_REMOUNT,
    VERB_COLLECT,
    VERB_IDLE,
    VERB_UNMODELLED, /* such as chmod: no driver has a call for it */

    VERB_RESERVE,    /* makes the file at least `size` long, and writes nothing */
    VERB_DISK_WRITE, /* for this and the rest, `file` names a disk */
    VERB_DISK_READ,
    VERB_DISK_FLUSH,
    VERB_DISK_DISCARD,
    VERBS
};

struct trace_row {
    enum verb verb;
    const char *file;   /* may be empty */
    const char *target; /* of a rename */
    uint64_t offset;    /* or ROW_EMPTY, as may `size` be */
    uint64_t size;
    bool is_new;    /* if no row has named the file yet, it is not from before the recording */
    bool is_folder; /* for a verb that takes either */
    bool empties;   /* an open that truncates */
    bool at_end;    /* a write that followed a seek to the end: an append, if it lands there */
    uint64_t *end;  /* NULL, or receives where an append ended */
};

#endif
