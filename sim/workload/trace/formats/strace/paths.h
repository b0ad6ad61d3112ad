/*
 * The paths in a log, and which of them are replayed. A survey of the whole log marks those that
 * change, and learns other names for folders. Once that is settled, each path has a place in the
 * volume or none.
 */
#ifndef SIM_WORKLOAD_TRACE_FORMATS_STRACE_PATHS_H
#define SIM_WORKLOAD_TRACE_FORMATS_STRACE_PATHS_H

#include "sim/workload/trace/formats/source.h"

/* Stands for the folder that the program started in, unless the log or a key shows which. */
#define PATHS_START "/(start)"

enum mark {
    MARK_CHANGED = 1 << 0,
    MARK_GONE = 1 << 1, /* when the log ends */
    MARK_FOLDER = 1 << 2,
    MARK_SPECIAL = 1 << 3, /* a pipe, a socket or a device */
    MARK_ABSENT = 1 << 4   /* a call has failed to find it; only this is set after the survey */
};

struct paths {
    struct source *source;
    GHashTable *marks;   /* path -> enum mark */
    GHashTable *aliases; /* a folder, as calls name it -> as the kernel does */
    size_t bytes;        /* of all their paths */
    char *base;          /* the folder that is the volume, with no last slash; NULL until settled */
    char *root;          /* workload.root, in full; or NULL */
    GString *name;
};

void paths_init(struct paths *paths, struct source *source);
void paths_clear(struct paths *paths);

/* Makes `path` whole and plain, starting from `folder` unless it is absolute. */
void paths_resolve(const struct paths *paths, const char *folder, GString *path);

/* The kernel has called `real` what a call named `named`, as happens behind a symbolic link. */
void paths_learn_folder(struct paths *paths, const char *named, const char *real);
void paths_learn_file(struct paths *paths, const char *named, const char *real);

/* Only MARK_CHANGED and MARK_SPECIAL make a path known. Other marks go on those that are. */
void paths_mark(struct paths *paths, const char *path, unsigned set, unsigned clear);
unsigned paths_marks(const struct paths *paths, const char *path);

/* Ends the survey, and says in the source what will be replayed. */
void paths_settle(struct paths *paths);

/* Its path in the volume, which lasts until the next call; or NULL if it is not replayed. */
const char *paths_place(struct paths *paths, const char *path);

/* What follows `folder` in `path`, which is "" or starts with a slash; NULL if it lies outside. */
const char *paths_within(const char *path, const char *folder);

#endif
