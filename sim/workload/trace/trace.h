/*
 * A recorded trace, checked from end to end and turned into steps. docs/reference/traces.md defines
 * the formats. A trace never changes once it is read, so any thread may use it.
 */
#ifndef SIM_WORKLOAD_TRACE_TRACE_H
#define SIM_WORKLOAD_TRACE_TRACE_H

#include "sim/workload/limits.h"
#include "sim/workload/trace/formats/format.h"
#include "sim/workload/trace/tape.h"

#define TRACE_MAX_NAMES      200000
#define TRACE_MAX_PATH       1024
#define TRACE_MAX_DEPTH      32
#define TRACE_MAX_NAME_BYTES (16U << 20) /* of all paths together */

/* A path that the trace uses, whose folder comes before it; or a disk. */
struct trace_file {
    char *path;
    uint32_t parent;     /* or SCRIPT_NO_PARENT */
    uint32_t start_size; /* if it is `present` */
    uint32_t kin; /* leads to the one that stands for all the names that renames join it to */
    bool folder;
    bool present; /* from before the recording */
    bool flushed; /* some line syncs or closes it or its kin: contents keep their durability */
    bool log;     /* each of its several writes lands at its end, and so is an append in any loop */
    bool grows;   /* from one loop to the next */
};

/* Lines that could not be replayed just as they stand. */
enum liberty {
    LIBERTY_CREATED,
    LIBERTY_GAP,
    LIBERTY_GAP_BYTES,
    LIBERTY_SHORT_READ,
    LIBERTY_MISPLACED_APPEND,
    LIBERTY_SIZED_CREATE,
    LIBERTY_FUTILE,
    LIBERTY_UNMODELLED,
    LIBERTY_DISCARD,
    LIBERTY_UNEXPLAINED,
    LIBERTIES
};

typedef struct trace {
    char *path;
    char *digest;      /* the SHA-256 of the file's bytes */
    char *remarks;     /* on the form of the file, which have no bearing on a result; a line each */
    char *assumptions; /* that reading made, which do bear on one; with "; " between */
    const struct trace_format *format;
    struct tape *tape;
    GArray *files; /* struct trace_file */

    /* A trace of requests to disks cannot be played until trace_fit() has made files of them. */
    struct disks *disks;    /* or NULL */
    struct trace *unfitted; /* NULL, or the trace whose tape this one shares */
    struct disk_fit {
        uint64_t size; /* of all the files together */
        bool packed;
    } fit;

    uint64_t rows;
    uint64_t period_ns;    /* from the start of one loop to the next, as far as the trace tells */
    uint64_t span_ns;      /* from the first row to the last */
    uint64_t last_step_ns; /* from the first row to the last that has steps */
    uint64_t refill_bytes; /* of files from before the recording that are missing at its end */
    uint64_t liberties[LIBERTIES];
    bool untimed; /* so all its steps have the time 0 */
    bool writes;
    bool remounts;
    bool renames;
    bool truncates;
} Trace;

/* Whether a WORKLOAD names a trace, and not a built-in or a JSON file. */
bool trace_is_path(const char *name_or_path);

/* Reads the whole file, in whichever format it is. An error names the line and the cause. */
struct trace *trace_read(const char *path, const struct trace_keys *keys, GError **error);

/* The same, but what has been loaded with the same keys, and has not changed, is not read again. */
struct trace *trace_load(const char *path, const struct settings *settings, GError **error);

/* Fails for a trace that has no times, and says how to give it some. */
bool trace_check_timed(const struct trace *trace, GError **error);

/*
 * A new reference to the trace as one of files. Disks become `size` bytes if that is not 0, and
 * else as many as they need, up to `room`.
 */
struct trace *trace_fit(struct trace *trace, uint64_t size, uint64_t room);

/* A zeroed cursor is at the start, and one may be copied by assignment. */
struct trace_cursor {
    struct tape_reader reader;
    struct step rest; /* of a request to a disk that takes several steps; STEP_END if none */
};

/* STEP_END puts the cursor back at the start. */
bool trace_next_step(const struct trace *trace, struct trace_cursor *cursor, struct step *step,
                     GError **error);

struct trace *trace_new(const char *path);
struct trace *trace_ref(struct trace *trace);
void trace_unref(struct trace *trace);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Trace, trace_unref)

static inline struct trace_file *trace_file(const struct trace *trace, uint32_t index)
{
    return &g_array_index(trace->files, struct trace_file, index);
}

#endif
