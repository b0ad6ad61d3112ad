/*
 * A study: the runs that a JSON file of axes stands for, each resolved and checked.
 * docs/reference/studies.md gives the format.
 */
#ifndef SIM_STUDY_STUDY_H
#define SIM_STUDY_STUDY_H

#include "sim/base/json/json.h"
#include "sim/run/run.h"

#define STUDY_MAX_RUNS 100000

/* One row of the results. */
struct study_run {
    guint plan;         /* index into study.requests; rows that ask for the same thing share one */
    const char *label;  /* the group and the value of each axis, for messages */
    const char **cells; /* one for each of study.columns; "" where a column does not apply */
};

typedef struct study {
    GArray *runs;      /* of struct study_run, the last axis varying fastest */
    GArray *requests;  /* of struct run_request, all different, in order of first use */
    GHashTable *files; /* the path of each input that is not built in -> its JSON, on one line */

    /*
     * The names of the columns that describe a run, ending with NULL. The first `leading_columns`
     * go before the metrics; the rest are workload parameters that the study leaves alone.
     */
    GPtrArray *columns;
    guint leading_columns;

    /* Hashes every row and the contents of every input, but not the figures or the prose. */
    char *fingerprint;

    /* What a result folder records about the study: its axes, figures and inputs. */
    struct json *record;

    GHashTable *remarks;  /* the path of each trace -> what reading it passed over */
    GPtrArray *warnings;  /* each different run_plan_fs_note(), and what changes have affected */
    bool needs_processes; /* for a plug-in or a crash test */
    GStringChunk *strings;
} Study;

/* Loads a built-in or a file. Paths inside a file are relative to that file. */
struct study *study_load(const char *name_or_path, GError **error);

/*
 * The same from a parsed file. `changes` may be NULL. `original` is the study without them, or NULL
 * if `root` has only a workload.
 */
struct study_changes;
struct study *study_from_json(const struct json *root, const char *path,
                              const struct study *original, struct study_changes *changes,
                              GError **error);

void study_free(struct study *study);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Study, study_free)

/*
 * Plans one of study.requests, on any thread unless it `needs_processes`.
 * Plans are too large to keep for a whole study, so
 * this reads the input files again, and fails if one has changed since study_load().
 */
struct run_plan *study_plan(const struct study *study, guint index, GError **error);

static inline const struct study_run *study_run_at(const struct study *study, guint index)
{
    return &g_array_index(study->runs, struct study_run, index);
}

/* The names in study.columns, as a list for names_find(). */
static inline const char *const *study_column_names(const struct study *study)
{
    return (const char *const *)study->columns->pdata;
}

#endif
