#include <stdio.h>

#include "sim/base/json/builtin.h"
#include "sim/base/version.h"
#include "sim/cli/request.h"
#include "sim/run/plan.h"

/* Any workload will do for planning: none has a say in the header. */
static const char *any_workload(void)
{
    return builtin_names(BUILTIN_WORKLOAD)[0];
}

static bool run(const struct arguments *arguments, GError **error)
{
    struct run_request request;
    if (!request_read(arguments, &request, error)) {
        return false;
    }
    request.workload = request.workload ? request.workload : any_workload();
    g_autoptr(RunPlan) plan = run_plan_new(&request, error);
    if (!plan) {
        return false;
    }
    const struct driver *driver = plan->driver;
    if (!driver->append_defines) {
        return fail_unsupported(error, "%s has no settings to fix at compile time", driver->name);
    }
    if (driver_foresees(driver, plan->options)) {
        return fail_unsupported(error, "an oracle knows the future, so firmware cannot have one");
    }
    g_autofree char *refusal = driver_refusal(driver, plan->spec, plan->options);
    if (refusal) {
        return fail_unsupported(error, "unsupported: %s", refusal);
    }

    if (run_plan_fs_note(plan)) {
        fprintf(stderr, "flashlab: warning: %s\n", run_plan_fs_note(plan));
    }

    /* A device's name is the user's text, and must not end the comment. */
    g_autofree char *device =
        g_strcanon(g_strdup(plan->spec->name), G_CSET_A_2_Z G_CSET_a_2_z G_CSET_DIGITS " .-", '_');
    g_autoptr(GString) out = g_string_new(NULL);
    g_string_append_printf(out, "/* %s on %s, written by flashlab %s. */\n", driver->name, device,
                           flashlab_version);
    driver->append_defines(plan->spec, plan->options, out);

    const char *path = arguments_value(arguments, "out");
    if (!path) {
        fputs(out->str, stdout);
        return true;
    }
    g_autoptr(GError) cause = NULL;
    return g_file_set_contents(path, out->str, (gssize)out->len, &cause) ||
           fail_input(error, "cannot write %s: %s", path, cause->message);
}

static const struct flag flags[] = {
    {"out", 0, "FILE", "Write the header there, and not to standard output"},
    {0},
};

const struct command header_command = {
    .name = "header",
    .usage = "[WORKLOAD] [OPTIONS]",
    .summary = "Write the C header that builds a run's file system for firmware",
    .details = "Takes the arguments of `run`, and fixes that run's geometry, policies and options "
               "at\ncompile time. The workload, seed and goal make no difference to it.",
    .examples = "flashlab header --device stm32l476 --set device.units=128 --out oncefs_config.h\n"
                "flashlab header --device w25q64jv --set device.units=64 --fs tffs-tuned "
                "--out tffs_config.h",
    .flags = {request_flags, flags},
    .min_operands = 0,
    .max_operands = 1,
    .more_help = request_append_keys,
    .run = run,
};
