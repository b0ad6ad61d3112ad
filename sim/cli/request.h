/* The flags that describe a run, for every command that takes a workload. */
#ifndef SIM_CLI_REQUEST_H
#define SIM_CLI_REQUEST_H

#include "sim/base/process/child.h"
#include "sim/cli/command.h"
#include "sim/run/run.h"
#include "sim/workload/script/workload.h"

extern const struct flag request_flags[];

/* The first operand is the workload. `request` points into `arguments`. */
bool request_read(const struct arguments *arguments, struct run_request *request, GError **error);

/* The first operand, with the keys of --set. */
struct workload *request_load_workload(const struct arguments *arguments, GError **error);

/* Says on standard error what reading a trace passed over. */
void request_print_remarks(const char *path, const char *remarks);

/* A `more_help` that lists the keys of --set, with those of the workload if one is named. */
void request_append_keys(const struct arguments *arguments, GString *help);

/* A row of request_flags, for a command that has no use for the others. */
#define HANG_LIMIT_FLAG                                                                            \
    {                                                                                              \
        "hang-limit", 0, "TIME",                                                                   \
            "Fail a plug-in that is stuck in one call this long (default " G_STRINGIFY(            \
                CHILD_DEFAULT_HANG_S) "s)"                                                         \
    }
bool request_read_hang_limit(const struct arguments *arguments, GError **error);

#endif
