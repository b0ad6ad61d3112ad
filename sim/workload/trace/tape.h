/*
 * The steps of a trace, packed into a few bytes each in a spool. Once it is finished, any number of
 * threads may read it.
 */
#ifndef SIM_WORKLOAD_TRACE_TAPE_H
#define SIM_WORKLOAD_TRACE_TAPE_H

#include <stdint.h>

#include "sim/base/error.h"

#define TAPE_WINDOW_BYTES 4096

enum step_kind {
    STEP_END,
    STEP_WAIT,     /* begins the request of a line: `offset` lines and `size` ns after the last */
    STEP_RENAME,   /* `offset` is the new name's file */
    STEP_TRUNCATE, /* to `size` */
    STEP_CREATE,
    STEP_DELETE,
    STEP_OPEN,
    STEP_CLOSE,
    STEP_SYNC,
    STEP_STAT,
    STEP_WRITE,
    STEP_APPEND,
    STEP_READ, /* a `size` of 0 is all the rest */
    STEP_REMOUNT,
    STEP_COLLECT,
    STEP_FILL /* a STEP_WRITE that only makes the file longer */
};

struct step {
    enum step_kind kind;
    uint32_t file;
    uint64_t offset;
    uint64_t size;
};

struct tape;

/* A zeroed reader is at the start, and one may be copied by assignment. */
struct tape_reader {
    uint64_t position; /* of the window */
    uint32_t used;
    uint32_t filled;
    uint8_t window[TAPE_WINDOW_BYTES];
};

struct tape *tape_new(void);
void tape_free(struct tape *tape);

/* A failure to store steps is kept for tape_is_sound() to report. */
void tape_add(struct tape *tape, struct step step);
void tape_finish(struct tape *tape);
bool tape_is_sound(const struct tape *tape, GError **error);

/* STEP_END puts the reader back at the start. */
bool tape_read(const struct tape *tape, struct tape_reader *reader, struct step *step,
               GError **error);

#endif
