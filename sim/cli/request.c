#include "sim/cli/request.h"

#include <stdio.h>

#include "sim/driver/adapters/adapters.h"
#include "sim/driver/plugin/loader.h"
#include "sim/workload/trace/trace.h"

#define MIN_HANG_LIMIT_NS UINT64_C(100000000)
#define MAX_HANG_LIMIT_NS (UINT64_C(1000000000) * 3600 * 24 * 365)

const struct flag request_flags[] = {
    {"device", 0, "D",
     "A built-in, a JSON file, an SFDP dump or a devicetree (default " RUN_DEFAULT_DEVICE ")"},
    {"fs", 0, "F",
     "A built-in or a plug-in, ./mine.so (default " RUN_DEFAULT_FS ", or one that suits D)"},
    {"set", 0, "KEY=VALUE", "Set one of the keys below; may be repeated"},
    {"seed", 0, "N", "Seed every random choice (default " G_STRINGIFY(RUN_DEFAULT_SEED) ")"},
    {"until", 0, "GOAL",
     "worn (default), full, a time (30d), a count (100000calls) or end (a trace's default)"},
    {"exact", 0, NULL, "Really wear a unit out, instead of projecting from the steady state"},
    {"precision", 0, "P%", "Project to within this share of the lifetime, however long it takes"},
    HANG_LIMIT_FLAG,
    {0},
};

void request_print_remarks(const char *path, const char *remarks)
{
    g_auto(GStrv) lines = g_strsplit(remarks, "\n", -1);
    for (char **line = lines; *line && **line; line++) {
        fprintf(stderr, "flashlab: note: %s: %s\n", path, *line);
    }
}

struct workload *request_load_workload(const struct arguments *arguments, GError **error)
{
    g_autoptr(Settings) settings = settings_new();
    return settings_parse_all(settings, arguments_values(arguments, "set"), error)
               ? workload_load(arguments_operands(arguments)[0], settings, error)
               : NULL;
}

static bool remark_on_trace(const struct arguments *arguments, GError **error)
{
    const char *path = arguments_operands(arguments)[0];
    if (!path || !trace_is_path(path)) {
        return true;
    }
    g_autoptr(Workload) workload = request_load_workload(arguments, error);
    if (workload) {
        request_print_remarks(path, workload_trace(workload)->remarks);
    }
    return workload != NULL;
}

bool request_read_hang_limit(const struct arguments *arguments, GError **error)
{
    const char *text = arguments_value(arguments, "hang-limit");
    uint64_t ns = 0;
    if (!text) {
        return true;
    }
    if (!quantity_parse_in(QUANTITY_TIME, text, MIN_HANG_LIMIT_NS, MAX_HANG_LIMIT_NS, &ns, error)) {
        g_prefix_error(error, "--hang-limit: ");
        return false;
    }
    child_set_hang_limit(ns);
    return true;
}

static bool read_precision(const char *text, struct run_request *request, GError **error)
{
    if (text && !run_parse_precision(text, &request->precision, error)) {
        g_prefix_error(error, "--precision: ");
        return false;
    }
    return true;
}

bool request_read(const struct arguments *arguments, struct run_request *request, GError **error)
{
    *request = (struct run_request){
        .workload = arguments_operands(arguments)[0],
        .device = arguments_value(arguments, "device"),
        .fs = arguments_value(arguments, "fs"),
        .settings = arguments_values(arguments, "set"),
        .until = arguments_value(arguments, "until"),
        .seed = RUN_DEFAULT_SEED,
        .exact = arguments_value(arguments, "exact") != NULL,
    };
    return request_read_hang_limit(arguments, error) &&
           read_precision(arguments_value(arguments, "precision"), request, error) &&
           arguments_count(arguments, "seed", 0, UINT64_MAX, &request->seed, error) &&
           remark_on_trace(arguments, error);
}

static void append_parameters(const struct arguments *arguments, GString *help)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(Workload) workload = request_load_workload(arguments, &error);
    if (!workload) {
        g_string_append_printf(help, "  %s\n", error->message);
        return;
    }
    size_t count = 0;
    const struct workload_parameter *parameters = workload_parameters(workload, &count);
    for (size_t i = 0; i < count; i++) {
        g_autofree char *form = g_strjoin("=", parameters[i].key, parameters[i].value, NULL);
        g_string_append_printf(help, "  %-36s %s\n", form, parameters[i].help);
    }
}

static void append_plugin_keys(const char *path, GString *help)
{
    g_autoptr(GError) error = NULL;
    const struct driver *driver = driver_find(path, &error);
    if (!driver) {
        g_string_append_printf(help, "\n%s\n", error->message);
        return;
    }
    g_string_append_printf(help, "\nKeys of %s (%s)%s%s:\n%s", driver->name, path,
                           *driver->summary ? ", " : "", driver->summary,
                           driver->options[0].key ? "" : "  none\n");
    options_append_help(driver->options, help);
}

void request_append_keys(const struct arguments *arguments, GString *help)
{
    g_string_append(help, "\nKeys of devices:\n");
    options_append_help(device_options(), help);
    for (size_t i = 0; driver_at(i); i++) {
        const struct driver *driver = driver_at(i);
        if (driver->options && driver->options[0].key) {
            g_string_append_printf(help, "\nKeys of %s:\n", driver->name);
            options_append_help(driver->options, help);
        }
    }
    for (const char *const *fs = arguments_values(arguments, "fs"); *fs; fs++) {
        if (plugin_is_path(*fs)) {
            append_plugin_keys(*fs, help);
        }
    }
    const char *workload = arguments_operands(arguments)[0];
    if (workload) {
        g_string_append_printf(help, "\nKeys of %s, with their defaults:\n", workload);
        append_parameters(arguments, help);
    } else {
        g_string_append(help, "\nFor a workload's own keys: flashlab run WORKLOAD --help\n");
    }
}
