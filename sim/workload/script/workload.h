/*
 * A workload as its JSON file or its trace gives it, with the user's `workload.*` settings applied.
 * docs/reference/workloads.md defines the language.
 */
#ifndef SIM_WORKLOAD_SCRIPT_WORKLOAD_H
#define SIM_WORKLOAD_SCRIPT_WORKLOAD_H

#include "sim/base/settings.h"
#include "sim/workload/script/script.h"

struct workload_parameter {
    char *key;   /* "workload.interval" */
    char *value; /* canonical */
    const char *help;
    bool numeric; /* `value` is a JSON number or boolean as it stands */
};

/* What the values in a workload may depend on, besides its parameters. */
struct workload_environment {
    uint32_t units;
    uint32_t unit_size;
    uint64_t capacity_bytes; /* the user bytes that the configuration holds when full */
    bool expiry;             /* if not, nothing expires and rings do not wrap */
    bool loops;              /* a trace starts again when it ends */
    bool bare;               /* there is no file system, so data can fill the partition */
};

struct trace_keys;

typedef struct workload Workload;

/* Loads a built-in or a file and applies the `workload.*` keys of `settings`, ignoring the rest. */
struct workload *workload_load(const char *name_or_path, const struct settings *settings,
                               GError **error);
void workload_free(struct workload *workload);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Workload, workload_free)

const char *workload_name(const struct workload *workload);
const char *workload_description(const struct workload *workload); /* may be empty */
struct trace *workload_trace(const struct workload *workload);     /* may be NULL */
const struct trace_keys *workload_trace_keys(const struct workload *workload);
const struct workload_parameter *workload_parameters(const struct workload *workload,
                                                     size_t *count);

/* Checks everything that loading has not. Any thread may call it. */
struct script *workload_compile(const struct workload *workload,
                                const struct workload_environment *environment, GError **error);

#endif
