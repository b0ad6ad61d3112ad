/* `list` and `show`, which describe what is built in. */
#include <stdio.h>

#include "sim/base/json.h"
#include "sim/base/names.h"
#include "sim/cli/command.h"
#include "sim/driver/driver.h"

static void append_entry(GString *out, const char *indent, const char *name, const char *about)
{
    g_string_append_printf(out, "%s%-12s %s\n", indent, name, about);
}

static void append_builtins(GString *out, const char *indent, enum builtin_kind kind)
{
    for (const char *const *name = builtin_names(kind); *name; name++) {
        g_autoptr(JsonRoot) root = json_load(kind, *name, NULL);
        const struct json *description = json_get(root, "description");
        append_entry(out, indent, *name, description ? description->text : "");
    }
}

static void append_devices(GString *out, const char *indent)
{
    append_builtins(out, indent, BUILTIN_DEVICE);
}

static void append_workloads(GString *out, const char *indent)
{
    append_builtins(out, indent, BUILTIN_WORKLOAD);
}

static void append_studies(GString *out, const char *indent)
{
    append_builtins(out, indent, BUILTIN_STUDY);
}

static void append_file_systems(GString *out, const char *indent)
{
    for (const struct driver *const *driver = driver_list(); *driver; driver++) {
        append_entry(out, indent, (*driver)->name, (*driver)->summary);
    }
}

static void append_policies(GString *out, const char *indent)
{
    static const char *const keys[] = {"fs.allocation", "fs.reclamation", "fs.wear_leveling", NULL};
    for (const struct driver *const *driver = driver_list(); *driver; driver++) {
        for (const struct option_spec *option = (*driver)->options; option && option->key;
             option++) {
            if (names_index(keys, option->key) >= 0) {
                g_autofree char *values = option_describe_values(option);
                g_autofree char *about = g_strjoin("=", option->key, values, NULL);
                append_entry(out, indent, (*driver)->name, about);
            }
        }
    }
}

static const struct {
    const char *name;
    void (*append)(GString *out, const char *indent);
} sections[] = {
    {"devices", append_devices},   {"fs", append_file_systems}, {"workloads", append_workloads},
    {"policies", append_policies}, {"studies", append_studies},
};

static bool list(const struct arguments *arguments, GError **error)
{
    const char *wanted = arguments_operands(arguments)[0];
    const char *names[G_N_ELEMENTS(sections) + 1] = {0};
    g_autoptr(GString) out = g_string_new(NULL);
    for (size_t i = 0; i < G_N_ELEMENTS(sections); i++) {
        names[i] = sections[i].name;
        if (!wanted) {
            g_string_append_printf(out, "%s%s:\n", i ? "\n" : "", names[i]);
            sections[i].append(out, "  ");
        } else if (g_str_equal(wanted, names[i])) {
            sections[i].append(out, "");
        }
    }
    fputs(out->str, stdout);
    return !wanted || names_find(names, wanted, "list", error) >= 0;
}

static bool show(const struct arguments *arguments, GError **error)
{
    const char *wanted = arguments_operands(arguments)[0];
    g_autoptr(GPtrArray) names = g_ptr_array_new();
    for (enum builtin_kind kind = 0; kind < BUILTIN_KINDS; kind++) {
        const char *text = builtin_text(kind, wanted);
        if (text) {
            fputs(text, stdout);
            return true;
        }
        for (const char *const *name = builtin_names(kind); *name; name++) {
            g_ptr_array_add(names, (char *)*name);
        }
    }
    g_ptr_array_add(names, NULL);
    names_find((const char *const *)names->pdata, wanted, "workload, device or study", error);
    return false;
}

const struct command list_command = {
    .name = "list",
    .usage = "[devices|fs|workloads|policies|studies]",
    .summary = "Name what is built in",
    .details = "With no argument, lists all five kinds.",
    .examples = "flashlab list\nflashlab list devices",
    .max_operands = 1,
    .run = list,
};

const struct command show_command = {
    .name = "show",
    .usage = "NAME",
    .summary = "Print the JSON of a built-in workload, device or study",
    .details = "Save it, edit it, and give its path wherever the name would go.",
    .examples = "flashlab show fax\nflashlab show st10f280 > my-chip.json",
    .min_operands = 1,
    .max_operands = 1,
    .run = show,
};
