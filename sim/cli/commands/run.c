#include <stdio.h>

#include "sim/cli/image_file.h"
#include "sim/cli/progress.h"
#include "sim/cli/report/report.h"
#include "sim/cli/report/words.h"
#include "sim/cli/request.h"
#include "sim/run/plan.h"

struct display {
    struct progress progress;
    bool may_project;
    struct range lifetime_days; /* zeros until there is a projection */
};

static void note_estimate(void *context, struct range lifetime_days)
{
    ((struct display *)context)->lifetime_days = lifetime_days;
}

/* A run that may be projected has no known end, so it shows what it has found instead. */
static bool show_progress(void *context, double fraction)
{
    struct display *display = context;
    if (!progress_is_due(&display->progress)) {
        return true;
    }
    g_autofree char *status = NULL;
    if (display->lifetime_days.high > 0) {
        g_autofree char *range = words_range(display->lifetime_days);
        status = g_strdup_printf("Lifetime about %s (%s)",
                                 words_days(display->lifetime_days.likely).text, range);
    } else {
        status = display->may_project ? g_strdup("Waiting for steady wear")
                                      : g_strdup_printf("%.0f%% done", fraction * 100);
    }
    progress_show(&display->progress, status, display->may_project ? 0 : fraction);
    return true;
}

static bool run(const struct arguments *arguments, GError **error)
{
    struct run_request request;
    const char *image_path = arguments_value(arguments, "save-image");
    if (!request_read(arguments, &request, error) ||
        (image_path && !image_file_check(image_path, error))) {
        return false;
    }
    g_autoptr(RunPlan) plan = run_plan_new(&request, error);
    if (!plan) {
        return false;
    }

    struct display display = {.progress = progress_start(),
                              .may_project =
                                  plan->goal.kind == GOAL_WORN && !plan->exact && !plan->once};
    g_autoptr(GBytes) image = NULL;
    const struct run_hooks hooks = {.progress = show_progress,
                                    .estimate = note_estimate,
                                    .context = &display,
                                    .image = image_path ? &image : NULL};
    run_executor execute =
        arguments_value(arguments, "one-corner") ? run_execute : run_execute_both_corners;
    g_autoptr(RunResult) result = execute(plan, &hooks, error);
    progress_clear(&display.progress);
    if (!result) {
        return false;
    }

    g_autoptr(GString) out = g_string_new(NULL);
    if (arguments_value(arguments, "json")) {
        report_append_json(out, &request, plan, result);
        g_string_append_c(out, '\n');
    } else if (result->stop != RUN_UNSUPPORTED) {
        report_append_table(out, plan, result);
    }
    fputs(out->str, stdout);
    fflush(stdout);
    if (result->warning) {
        fprintf(stderr, "flashlab: warning: %s\n", result->warning);
    }
    if (image && !image_save(image, image_path, error)) {
        return false;
    }
    if (result->stop == RUN_UNSUPPORTED) {
        return fail_unsupported(error, "unsupported: %s%s", result->reason,
                                request.fs ? "\n`flashlab compare` tries every file system." : "");
    }
    fprintf(stderr, "Simulated in %s\n", progress_elapsed(&display.progress).text);
    return result->stop != RUN_FAILED ||
           fail_fs(error, "the file system failed: %s", result->reason);
}

static const struct flag flags[] = {
    {"save-image", 0, "FILE", "Save the partition's bytes as they are at the end"},
    {"one-corner", 0, NULL, "Do not run a second time at the chip's maximum times"},
    {"json", 0, NULL, "Print every field and key as one flat JSON object"},
    {0},
};

const struct command run_command = {
    .name = "run",
    .usage = "WORKLOAD [OPTIONS]",
    .summary = "Play one workload on one file system and device",
    .details = "WORKLOAD is a built-in's name, a JSON file or a trace (see `flashlab trace`). The "
               "run\nends with a remount and a check of all live data.\nSizes and times take "
               "units: 64KiB, 10us, 6min.",
    .examples = "flashlab run recorder --device st10f280\n"
                "flashlab run fax --until full --set fs.fanout=7-14 --json\n"
                "flashlab run settings --device w25q64jv --set device.units=64 --until 30d",
    .flags = {request_flags, flags},
    .min_operands = 1,
    .max_operands = 1,
    .more_help = request_append_keys,
    .run = run,
};
