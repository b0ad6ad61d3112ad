/* The text of strace(1): what comes before a call on its line, and the parts of a call. */
#ifndef SIM_WORKLOAD_TRACE_FORMATS_STRACE_SYNTAX_H
#define SIM_WORKLOAD_TRACE_FORMATS_STRACE_SYNTAX_H

#include <glib.h>
#include <stdbool.h>
#include <stdint.h>

#define STRACE_MAX_ARGUMENTS 6

enum stamp {
    STAMP_NONE,
    STAMP_CLOCK,   /* -t and -tt, which start again at midnight */
    STAMP_SECONDS, /* -ttt, or -r with a gap too long to be padded */
    STAMP_GAP      /* -r */
};

enum event {
    EVENT_CALL,
    EVENT_RESUMED, /* "<... read resumed>" */
    EVENT_EXIT,    /* "+++ exited with 0 +++" */
    EVENT_NOTE     /* a signal, a line of a stack or a dump, or a message of strace's own */
};

struct strace_line {
    uint32_t pid; /* or 0 */
    enum stamp stamp;
    int64_t time_ns;
    enum event event;
    const char *name; /* of a call; it ends after `name_length` bytes */
    size_t name_length;
    char *rest; /* after the call's "(" or "resumed>" */
};

/* False if strace would not have written it. */
bool strace_scan_line(char *text, struct strace_line *line);

/* If the text ends as a call does that has yet to return, cuts that ending off. */
bool strace_cut_unfinished(char *text);

/* Likewise for "strace: Process 12 attached", which can land in the middle of a call. */
bool strace_cut_message(char *text);

struct strace_call {
    size_t count;
    const char *arguments[STRACE_MAX_ARGUMENTS];
    const char *result; /* from after the "= " */
};

/* Cuts up what follows the call's "(". False if it has no end. */
bool strace_split_call(char *text, struct strace_call *call);

/* Reads a number in C's notation, and returns what follows it, or NULL if there is none. */
const char *strace_number(const char *text, int64_t *value);

/* Decodes a string in quotes. False if it is none, or strace has shortened it. */
bool strace_string(const char *text, GString *out);

enum described {
    DESCRIBED_NOT,  /* there was no -y */
    DESCRIBED_PATH, /* and so on: for each of these two, `out` has the path */
    DESCRIBED_DELETED,
    DESCRIBED_OTHER /* a pipe, a socket or a device */
};

/* Decodes what -y adds to a descriptor, as in 3</var/log/app>. */
enum described strace_described(const char *text, GString *out);

#endif
