/*
 * From rows to steps. The files are followed from line to line, so that each step is known to be
 * possible, and so that what must have been there before the recording is found. read.c hands each
 * row to names.c or contents.c.
 */
#ifndef SIM_WORKLOAD_TRACE_READING_H
#define SIM_WORKLOAD_TRACE_READING_H

#include "sim/workload/trace/tree.h"

struct reading {
    struct trace *trace;
    const struct source *source;
    struct tree tree;
    GArray *dirty; /* uint32_t: the nodes that are */
    const struct trace_row *row;
    uint64_t stepped_line; /* the last that had steps */
    uint64_t instants;     /* different times */
    bool ends_idle;
    uint64_t folder_visits; /* of names, to move them with their folder */
    GError **error;
};

void reading_add_step(struct reading *reading, enum step_kind kind, uint32_t file, uint64_t offset,
                      uint64_t size);

static inline bool take_liberty(struct reading *reading, enum liberty liberty)
{
    reading->trace->liberties[liberty]++;
    return true;
}

/* ---- names.c ---- */

void names_create(struct reading *reading, uint32_t file); /* with any folders that it lacks */
struct node *names_make_sure_of(struct reading *reading, uint32_t file);
void names_discard(struct reading *reading, uint32_t file); /* if it exists */
bool names_rename(struct reading *reading, uint32_t file);

/*
 * An old file that shows up only after its folder was renamed has missed that move. So it waits at
 * the top of the volume, and moves now. Any other is left alone.
 */
bool names_admit(struct reading *reading, uint32_t file);

struct trace_file *names_head_of_kin(const struct trace *trace, uint32_t index);

/* ---- contents.c: each takes the present row ---- */

bool contents_write(struct reading *reading, uint32_t file);
bool contents_read(struct reading *reading, uint32_t file);
bool contents_truncate(struct reading *reading, uint32_t file, uint64_t length);
bool contents_reserve(struct reading *reading, uint32_t file, uint64_t length);
bool contents_declare(struct reading *reading, uint32_t file);

void contents_mark_dirty(struct reading *reading, uint32_t file);
void contents_flush(struct reading *reading, enum step_kind kind, uint32_t file);
void contents_sync_all(struct reading *reading);

/* After the last row: writes what has been reserved and is still empty. */
void contents_fill(struct reading *reading, uint32_t file);

#endif
