/* The files that a program has open, and the rows that its calls on files and names come to. */
#ifndef SIM_WORKLOAD_TRACE_FORMATS_STRACE_FILES_H
#define SIM_WORKLOAD_TRACE_FORMATS_STRACE_FILES_H

#include "sim/workload/trace/formats/strace/paths.h"

struct files {
    struct paths paths;
    GHashTable *open;    /* path -> struct open_file, for those that still have a name */
    size_t open_bytes;   /* of the paths of all that are open */
    GArray *free_ghosts; /* unsigned: numbers that may be used again */
    unsigned ghosts;
    uint64_t entries; /* of files that came from outside the root */
    uint64_t visits;  /* of open files, to see whether they move with a folder */
};

struct open_file {
    char *path;
    unsigned descriptions;

    /* One that has no name any more is replayed under a number, from the first write to it on. */
    bool nameless;
    unsigned ghost; /* or 0 */
};

/* What one open() made, and dup() and fork() share. */
struct description {
    unsigned references;
    struct open_file *file; /* NULL for a pipe, a socket or the like */
    uint64_t position;      /* or ROW_EMPTY if the log does not show it */
    bool writable;
    bool appends;
    bool synchronous;
    bool at_end; /* it has been moved to the end, and since then only by writing */
    bool shown;  /* the rows have had its open */
};

struct opening {
    bool writable;
    bool appends;
    bool synchronous;
    bool creates;
    bool exclusive;
    bool truncates;
    bool nameless;
    bool unseen; /* it was opened before the log began */
};

void files_init(struct files *files, struct source *source);
void files_clear(struct files *files); /* every description has been released */

/* A NULL `path` is no file. */
struct description *files_open(struct files *files, const char *path, struct opening opening);
void files_release(struct files *files, struct description *description);

/* Gives the row its file. Nothing comes of one whose file is not replayed. */
void files_act(struct files *files, struct description *description, struct trace_row row);
void files_act_on_path(struct files *files, const char *path, struct trace_row row);

/* Whether rows on it would be replayed. */
bool files_counts(struct files *files, const struct description *description);

void files_remove(struct files *files, const char *path, bool is_folder);
void files_rename(struct files *files, const char *from, const char *to);
void files_exchange(struct files *files, const char *first, const char *second);

/* Gives a nameless file a name. */
void files_name(struct files *files, struct open_file *file, const char *path);

#endif
