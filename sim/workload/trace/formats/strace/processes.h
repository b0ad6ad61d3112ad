/* The threads of a program, with the descriptors and the working folder that each has or shares. */
#ifndef SIM_WORKLOAD_TRACE_FORMATS_STRACE_PROCESSES_H
#define SIM_WORKLOAD_TRACE_FORMATS_STRACE_PROCESSES_H

#include "sim/workload/trace/formats/strace/files.h"

struct process {
    uint32_t pid; /* 0 until a line gives it */
    bool heard;   /* some line has been its own */
    struct descriptors *descriptors;
    GString **folder; /* reference-counted */
    char *unfinished; /* the start of a call, from its name on; or NULL */
    GList *forking;   /* its link in the queue, if that call makes a process yet to appear */
    size_t weight;
};

struct processes {
    struct files *files;
    GHashTable *by_pid;
    GQueue forking;
    GHashTable *early;     /* pid -> struct early, until the call that made that process returns */
    struct process *plain; /* the one that lines with no pid belong to, or NULL */
    GHashTable *latest;    /* a descriptor's number -> the descriptors in which it was last made */
    GHashTable *parents; /* the first line of a process -> its parent's pid, if a guess was wrong */
    bool corrected;      /* `parents` has grown */
    bool any_pid;
    bool begun;
    uint64_t orphans;    /* whose making the log does not show, apart from the first */
    uint64_t unfollowed; /* that the log has no line of */
    size_t weight;       /* of all that is held, in bytes and roughly */
    uint64_t copied;     /* descriptors, by all forks and execs */
};

void processes_init(struct processes *processes, struct files *files);
void processes_clear(struct processes *processes);

/* Ends every process, as at the end of the log. What has been learnt of the log stays. */
void processes_end_all(struct processes *processes);

/* The process of a line. A child may be heard from before the call that made it returns. */
struct process *processes_find(struct processes *processes, uint32_t pid, bool resumes);

/* `text` is a call that has yet to return, or NULL once it has. */
void processes_suspend(struct processes *processes, struct process *process, const char *text);

/* `flags` is the text of the call. */
void processes_fork(struct processes *processes, struct process *parent, uint32_t pid,
                    const char *flags);
void processes_exit(struct processes *processes, struct process *process);

/* For exit(). The process itself lasts until the line that reports its end, if one comes. */
void process_close_on_exit(struct processes *processes, struct process *process);
void processes_exec(struct processes *processes, struct process *process);

/* NULL if the log has not shown it being opened. */
struct description *process_descriptor(const struct processes *processes,
                                       const struct process *process, int64_t number);

/* Takes over a reference. NULL closes it. */
void process_set_descriptor(struct processes *processes, struct process *process, int64_t number,
                            struct description *description, bool close_on_exec);

/* Closes those from `first` to `last`, or marks them to be closed by exec. */
void process_close_range(struct processes *processes, struct process *process, int64_t first,
                         int64_t last, bool on_exec);

#endif
