/* `sweep` and `merge`, which both leave a result folder. */
#include <stdio.h>

#include "sim/cli/progress.h"
#include "sim/cli/request.h"
#include "sim/study/axes.h"
#include "sim/study/source.h"
#include "sim/study/sweep/folder.h"

#define MAX_PROBLEMS_SHOWN 10

struct watcher {
    struct progress progress;
    bool started;
    guint problems;
};

static bool show_progress(void *context, const struct sweep_progress *sweep)
{
    struct watcher *watcher = context;
    if (!watcher->started && sweep->resumed > 0) {
        fprintf(stderr, "Resuming: %u of %u runs were already done\n", sweep->resumed,
                sweep->total);
    }
    watcher->started = true;
    if (progress_is_due(&watcher->progress)) {
        g_autofree char *status = g_strdup_printf("%u of %u runs done", sweep->done, sweep->total);
        double advance = sweep->done - sweep->resumed + sweep->partly;
        progress_show(&watcher->progress, status, advance / (sweep->total - sweep->resumed));
    }
    return !interrupt_is_pending();
}

static void show_problem(void *context, guint run_number, const char *label, const char *stopped)
{
    struct watcher *watcher = context;
    if (watcher->problems++ < MAX_PROBLEMS_SHOWN) {
        progress_clear(&watcher->progress);
        fprintf(stderr, "Run %u (%s): %s\n", run_number, label, stopped);
    }
}

static bool read_folder(const struct arguments *arguments, const char **folder, GError **error)
{
    *folder = arguments_value(arguments, "out");
    return *folder || fail_input(error, "--out DIR is needed, to say where the results go");
}

static bool read_shard(const char *text, struct sweep_options *options, GError **error)
{
    g_auto(GStrv) parts = g_strsplit(text ? text : "1/1", "/", -1);
    guint64 shard = 0;
    guint64 shards = 0;
    if (g_strv_length(parts) != 2 ||
        !g_ascii_string_to_unsigned(parts[1], 10, 1, SWEEP_MAX_SHARDS, &shards, NULL) ||
        !g_ascii_string_to_unsigned(parts[0], 10, 1, shards, &shard, NULL)) {
        return fail_input(error, "--shard: \"%s\" is not I/N with I from 1 to N, and N at most %d",
                          text, SWEEP_MAX_SHARDS);
    }
    options->shard = (guint)shard;
    options->shards = (guint)shards;
    return true;
}

/* Each plain key but the workload has a flag, as in `run`, which is short for setting it. */
static struct study_changes *read_changes(const struct arguments *arguments, GError **error)
{
    g_autoptr(GPtrArray) set = g_ptr_array_new_with_free_func(g_free);
    for (const char *const *key = study_plain_keys; *key; key++) {
        const char *value = arguments_value(arguments, *key);
        if (value) {
            g_ptr_array_add(set, g_strjoin("=", *key, *value ? value : "true", NULL));
        }
    }
    for (const char *const *text = arguments_values(arguments, "set"); *text; text++) {
        g_ptr_array_add(set, g_strdup(*text));
    }
    g_ptr_array_add(set, NULL);
    return study_changes_new((const char *const *)set->pdata, arguments_values(arguments, "vary"),
                             arguments_values(arguments, "figure"), error);
}

static bool conclude(const char *folder, const struct sweep_summary *summary, GError **error)
{
    g_autofree char *results = g_build_filename(folder, SWEEP_RESULTS_FILE, NULL);
    printf("%s: %u rows, %u failed, %u unsupported, %u ran out of space\n", results, summary->rows,
           summary->failed, summary->unsupported, summary->doubts.full);
    if (summary->doubts.low_limit > 0) {
        fprintf(stderr,
                "flashlab: warning: in %u of the rows, " RESULT_LOW_LIMIT_WARNING
                ", so their figures and rankings may not hold at a higher limit\n",
                summary->doubts.low_limit);
    }
    return summary->failed == 0 ||
           fail_fs(error, "the file system failed in %u of %u runs; see the reason column of %s",
                   summary->failed, summary->rows, results);
}

static bool sweep(const struct arguments *arguments, GError **error)
{
    struct watcher watcher = {0};
    struct sweep_options options = {.restart = arguments_value(arguments, "restart") != NULL,
                                    .progress = show_progress,
                                    .problem = show_problem,
                                    .context = &watcher};
    uint64_t threads = g_get_num_processors();
    if (!read_folder(arguments, &options.folder, error) ||
        !arguments_count(arguments, "jobs", 1, SWEEP_MAX_THREADS, &threads, error) ||
        !request_read_hang_limit(arguments, error) ||
        !read_shard(arguments_value(arguments, "shard"), &options, error)) {
        return false;
    }
    options.threads = (guint)threads;
    g_autoptr(StudyChanges) changes = read_changes(arguments, error);
    g_autoptr(Study) study =
        changes ? study_load_changed(arguments_operands(arguments)[0], changes, error) : NULL;
    if (!study) {
        return false;
    }

    g_autoptr(GList) inputs =
        g_list_sort(g_hash_table_get_keys(study->remarks), (GCompareFunc)strcmp);
    for (const GList *input = inputs; input; input = input->next) {
        request_print_remarks(input->data, g_hash_table_lookup(study->remarks, input->data));
    }

    for (guint i = 0; i < MIN(study->warnings->len, MAX_PROBLEMS_SHOWN); i++) {
        fprintf(stderr, "flashlab: warning: %s\n", (const char *)study->warnings->pdata[i]);
    }

    interrupt_catch();
    watcher.progress = progress_start();
    struct sweep_summary summary;
    bool ok = sweep_run(study, &options, &summary, error);
    progress_clear(&watcher.progress);
    if (!ok) {
        return false;
    }
    if (summary.simulated > 0) {
        fprintf(stderr, "Simulated %u runs in %s\n", summary.simulated,
                progress_elapsed(&watcher.progress).text);
    } else if (summary.rows > 0) {
        fputs("Every run was already done; --restart simulates them again\n", stderr);
    }
    return conclude(options.folder, &summary, error);
}

static bool merge(const struct arguments *arguments, GError **error)
{
    const char *folder = NULL;
    struct sweep_summary summary;
    return read_folder(arguments, &folder, error) &&
           sweep_merge(arguments_operands(arguments), folder, &summary, error) &&
           conclude(folder, &summary, error);
}

/* Only a workload's own keys can be listed. */
static void append_keys(const struct arguments *arguments, GString *help)
{
    const char *name = arguments_operands(arguments)[0];
    g_autoptr(JsonRoot) root = name ? json_load(BUILTIN_STUDY, name, NULL) : NULL;
    struct arguments shown = *arguments;
    g_autoptr(GPtrArray) none = g_ptr_array_new();
    g_ptr_array_add(none, NULL);
    if (root && json_check_format(root, "study", 1, NULL)) {
        shown.operands = none;
    }
    request_append_keys(&shown, help);
}

#define OUT_FLAG                                                                                   \
    {                                                                                              \
        "out", 'o', "DIR", "The folder for results.csv and manifest.json"                          \
    }

static const struct flag merge_flags[] = {
    OUT_FLAG,
    {0},
};

static const struct flag sweep_flags[] = {
    OUT_FLAG,
    {"vary", 0, "KEY=A,B", "Run with each of these values; may be repeated"},
    {"figure", 0, "FIGURE", "Do only the runs of the figure whose name starts so; may be repeated"},
    {"jobs", 'j', "N", "Runs at a time (default: one for each core)"},
    {"shard", 0, "I/N", "Do only part I, counting from 1, of N parts"},
    {"restart", 0, NULL, "Simulate every run again, and replace the results in DIR"},
    {0},
};

const struct command sweep_command = {
    .name = "sweep",
    .usage = "STUDY|WORKLOAD --out DIR [OPTIONS]",
    .summary = "Do every run of a study, and write DIR/results.csv",
    .details =
        "STUDY is a built-in's name or a JSON file of axes over the keys below. The options "
        "replace\nwhat it says of their keys. A WORKLOAD or trace needs --vary, and no file. "
        "--set and --vary also\ntake workload, device, fs, until, seed, exact and precision. "
        "Runs are saved as they end: if the\nsweep is stopped, the same command carries on.",
    .examples = "flashlab sweep smoke --out smoke\n"
                "flashlab sweep logger --until 1h --vary fs=tffs,tffs-tuned --out two\n"
                "flashlab sweep paper --figure figure-06 --set workload=fax --out fax-capacity\n"
                "flashlab show smoke > mine.json && flashlab sweep mine.json --out mine -j 2\n"
                "flashlab sweep smoke --shard 1/2 --out part1\n"
                "flashlab sweep smoke --shard 2/2 --out part2",
    .flags = {request_flags, sweep_flags},
    .min_operands = 1,
    .max_operands = 1,
    .more_help = append_keys,
    .run = sweep,
};

const struct command merge_command = {
    .name = "merge",
    .usage = "DIR... --out DIR",
    .summary = "Join the shards of a sweep",
    .details = "The result is the same as that of one whole sweep. Missing, doubled, unfinished "
               "and foreign\nshards are named, and then nothing is written.",
    .examples = "flashlab merge part1 part2 --out whole",
    .flags = {merge_flags},
    .min_operands = 1,
    .max_operands = G_MAXUINT,
    .run = merge,
};
