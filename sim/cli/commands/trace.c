#include <stdio.h>

#include "sim/cli/report/trace.h"
#include "sim/cli/request.h"
#include "sim/workload/script/from_trace.h"
#include "sim/workload/trace/disks.h"
#include "sim/workload/trace/output/export.h"

static void print_warning(const GString *notes)
{
    if (notes->len > 0) {
        fprintf(stderr, "flashlab: warning: %s\n", notes->str);
    }
}

/* With no device to fit them to, disks take only the room that they touch. */
static bool print_csv(struct trace *recorded, const struct trace_keys *keys, GError **error)
{
    g_autoptr(Trace) trace = trace_fit(recorded, keys->values[KEY_DISK_SIZE],
                                       recorded->disks ? disks_touched_bytes(recorded->disks) : 0);
    g_autoptr(GString) notes = g_string_new(NULL);
    if (!trace_check_timed(trace, error)) {
        return false;
    }
    trace_append_notes(trace, notes);
    print_warning(notes);
    return trace_export(trace, stdout, error);
}

static bool print_summary(const struct trace *trace, bool json, GError **error)
{
    g_autoptr(TraceSummary) summary = trace_summarise(trace, error);
    g_autoptr(GString) notes = g_string_new(NULL);
    g_autoptr(GString) out = g_string_new(NULL);
    if (!summary) {
        return false;
    }
    trace_append_notes(trace, notes);
    print_warning(notes);
    if (json) {
        report_append_trace_json(out, trace, summary, notes->str);
    } else {
        report_append_trace(out, trace, summary);
    }
    fputs(out->str, stdout);
    return true;
}

static bool run(const struct arguments *arguments, GError **error)
{
    const char *path = arguments_operands(arguments)[0];
    bool json = arguments_value(arguments, "json");
    bool csv = arguments_value(arguments, "csv");
    g_autoptr(Settings) settings = settings_new();
    if (json && csv) {
        return fail_input(error, "give --csv or --json, not both");
    }
    if (!settings_parse_all(settings, arguments_values(arguments, "set"), error)) {
        return false;
    }
    for (size_t i = 0; i < settings_count(settings); i++) {
        const char *key = settings_at(settings, i)->key;
        if (!g_str_has_prefix(key, "workload.")) {
            return fail_input(error, "%s: a trace has only keys that start with workload.", key);
        }
    }
    if (!trace_is_path(path)) {
        g_autoptr(Input) input = input_open(path, error);
        return input && fail_input(error, "%s: it is empty, a folder or JSON, not a trace", path);
    }
    g_autoptr(Workload) workload = workload_load(path, settings, error);
    if (!workload) {
        return false;
    }
    struct trace *trace = workload_trace(workload);
    request_print_remarks(path, trace->remarks);
    return csv ? print_csv(trace, workload_trace_keys(workload), error)
               : print_summary(trace, json, error);
}

static void append_keys(G_GNUC_UNUSED const struct arguments *arguments, GString *help)
{
    g_string_append(help, "\nKeys, each for the formats that leave it open:\n");
    for (size_t i = 0; i < TRACE_KEYS; i++) {
        g_string_append_printf(help, "  %-21s %s\n", trace_key_specs[i].key,
                               trace_key_specs[i].help);
    }
}

static const struct flag flags[] = {
    {"set", 0, "KEY=VALUE", "Set one of the keys below; may be repeated"},
    {"csv", 0, NULL, "Print the trace in flashlab's own CSV, as it would be replayed"},
    {"json", 0, NULL, "Print the summary as JSON, with every file"},
    {0},
};

const struct command trace_command = {
    .name = "trace",
    .usage = "FILE [OPTIONS]",
    .summary = "Summarise a trace, or convert it to CSV",
    .details = "FILE is CSV, a log of strace, fio or blkparse, or a block trace in the MSR "
               "Cambridge,\nSPC or DiskSim format. It may be compressed with gzip. `run` and the "
               "other commands\ntake any of these as it stands.",
    .examples = "flashlab trace app.log\n"
                "flashlab trace app.log --set workload.root=/var/lib/app --csv > app.csv",
    .flags = {NULL, flags},
    .min_operands = 1,
    .max_operands = 1,
    .more_help = append_keys,
    .run = run,
};
