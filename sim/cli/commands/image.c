#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "sim/base/names.h"
#include "sim/cli/command.h"
#include "sim/cli/report/image.h"
#include "sim/device/image.h"
#include "sim/driver/adapters/adapters.h"
#include "sim/driver/image/create.h"
#include "sim/driver/image/extract.h"
#include "sim/run/run.h"

/* ---- create ---- */

static bool check_destination(const char *folder, const char *path, bool overwrite, GError **error)
{
    g_autofree char *parent = g_path_get_dirname(path);
    g_autofree char *real_parent = realpath(parent, NULL);
    if (!real_parent) {
        return fail_input(error, "%s: cannot save the image: %s", path, g_strerror(errno));
    }
    g_autofree char *real_folder = realpath(folder, NULL);
    if (!real_folder) {
        return fail_input(error, "%s: %s", folder, g_strerror(errno));
    }
    g_autofree char *inner = g_build_filename(real_parent, "/", NULL);
    g_autofree char *outer = g_build_filename(real_folder, "/", NULL);
    if (g_str_has_prefix(inner, outer)) {
        return fail_input(error, "%s: the image cannot be inside the folder that it holds", path);
    }
    struct stat there;
    return overwrite || lstat(path, &there) != 0 ||
           fail_input(error, "%s: it exists, and only --overwrite replaces it", path);
}

static bool create(const struct arguments *arguments, GError **error)
{
    const char *folder = arguments_operands(arguments)[1];
    const char *path = arguments_operands(arguments)[2];
    const char *device = arguments_value(arguments, "device");
    const char *fs = arguments_value(arguments, "fs");
    if (!check_destination(folder, path, arguments_value(arguments, "overwrite"), error)) {
        return false;
    }
    const struct driver *driver = fs ? driver_find(fs, error) : NULL;
    if (fs && !driver) {
        return false;
    }
    g_autoptr(Dump) dump = NULL;
    g_autoptr(GBytes) image = image_create(folder, driver, device ? device : RUN_DEFAULT_DEVICE,
                                           arguments_values(arguments, "set"), &dump, error);
    if (!image || !image_save(image, path, error)) {
        return false;
    }
    g_autoptr(GString) out = g_string_new(NULL);
    if (arguments_value(arguments, "json")) {
        image_append_json(out, dump, NULL);
    } else {
        image_append_summary(out, dump);
    }
    fputs(out->str, stdout);
    return true;
}

/* ---- ls, get and check ---- */

static bool parse_offset(const char *text, uint64_t *offset, GError **error)
{
    const bool parsed =
        !text || (g_ascii_strncasecmp(text, "0x", 2) == 0
                      ? g_ascii_string_to_unsigned(text + 2, 16, 0, INT64_MAX, offset, NULL)
                      : quantity_parse_in(QUANTITY_SIZE, text, 0, INT64_MAX, offset, NULL));
    return parsed ||
           fail_input(error, "--offset: expected a size such as 64KiB or 0x10000, not \"%s\"",
                      text);
}

static GBytes *map_file(const char *path, GError **error)
{
    struct stat status;
    if (stat(path, &status) != 0 || access(path, R_OK) != 0) {
        error_set(error, FLASHLAB_ERROR_INPUT, "%s", g_strerror(errno));
        return NULL;
    }
    if (!S_ISREG(status.st_mode)) {
        error_set(error, FLASHLAB_ERROR_INPUT, "not a regular file");
        return NULL;
    }
    g_autoptr(GMappedFile) mapped = g_mapped_file_new(path, FALSE, error);
    return mapped ? g_mapped_file_get_bytes(mapped) : NULL;
}

static struct dump *read_image(const struct arguments *arguments, GError **error)
{
    const char *path = arguments_operands(arguments)[1];
    uint64_t offset = DUMP_ANY_OFFSET;
    if (!parse_offset(arguments_value(arguments, "offset"), &offset, error)) {
        return NULL;
    }
    g_autoptr(GBytes) bytes = map_file(path, error);
    struct dump *dump = bytes ? dump_read(bytes, offset, error) : NULL;
    if (!dump) {
        g_prefix_error(error, "%s: ", path);
    }
    return dump;
}

/* Tells of any recovery and damage, after the output. */
static bool conclude(const struct arguments *arguments, const struct dump *dump,
                     const GArray *entries, GError **error)
{
    const char *path = arguments_operands(arguments)[1];
    fflush(stdout);
    if (dump->recovered) {
        fprintf(stderr,
                "flashlab: %s was %s. It is shown as the next mount would leave it, "
                "and is itself unchanged\n",
                path, dump->recovered);
    }
    for (guint i = 0; i < entries->len; i++) {
        const struct image_entry *entry = &g_array_index(entries, struct image_entry, i);
        if (entry->file->damage) {
            fprintf(stderr, "flashlab: %s: %s\n", entry->path, entry->file->damage);
        }
    }
    g_autoptr(GString) problems = g_string_new(NULL);
    for (guint i = 0; i < dump->problems->len; i++) {
        g_string_append_printf(problems, "%s%s", i ? "; " : "", (char *)dump->problems->pdata[i]);
    }
    return problems->len == 0 || fail_fs(error, "%s is damaged: %s", path, problems->str);
}

static bool describe(const struct arguments *arguments, bool listing, GError **error)
{
    g_autoptr(Dump) dump = read_image(arguments, error);
    if (!dump) {
        return false;
    }
    g_autoptr(GArray) entries = image_entries(dump);
    g_autoptr(GString) out = g_string_new(NULL);
    if (arguments_value(arguments, "json")) {
        image_append_json(out, dump, listing ? entries : NULL);
    } else if (listing) {
        image_append_listing(out, entries);
    } else {
        image_append_summary(out, dump);
    }
    fputs(out->str, stdout);
    return conclude(arguments, dump, entries, error);
}

static bool list(const struct arguments *arguments, GError **error)
{
    return describe(arguments, true, error);
}

static bool check(const struct arguments *arguments, GError **error)
{
    return describe(arguments, false, error);
}

static bool is_within(const char *path, const char *folder)
{
    size_t length = strlen(folder);
    length -= length > 0 && folder[length - 1] == '/';
    return strncmp(path, folder, length) == 0 && (path[length] == '\0' || path[length] == '/');
}

/* The entries at or under `paths`, and the folders that lead to them. It borrows their text. */
static GArray *choose(const GArray *entries, const char *const *paths)
{
    GArray *chosen = g_array_new(FALSE, FALSE, sizeof(struct image_entry));
    for (guint i = 0; i < entries->len; i++) {
        const struct image_entry *entry = &g_array_index(entries, struct image_entry, i);
        bool wanted = !*paths;
        for (const char *const *path = paths; *path && !wanted; path++) {
            wanted = is_within(entry->path, *path) || is_within(*path, entry->path);
        }
        if (wanted) {
            g_array_append_val(chosen, *entry);
        }
    }
    return chosen;
}

static bool has_path(const GArray *entries, const char *path)
{
    for (guint i = 0; i < entries->len; i++) {
        if (is_within(g_array_index(entries, struct image_entry, i).path, path)) {
            return true;
        }
    }
    return false;
}

static bool get(const struct arguments *arguments, GError **error)
{
    const char *const *operands = arguments_operands(arguments);
    g_autoptr(Dump) dump = read_image(arguments, error);
    if (!dump) {
        return false;
    }
    g_autoptr(GArray) entries = image_entries(dump);
    for (const char *const *path = operands + 3; *path; path++) {
        if (!has_path(entries, *path)) {
            return fail_input(error, "%s%s has no \"%s\"; `flashlab image ls` gives its paths",
                              operands[1], dump->problems->len ? " is damaged, and" : "", *path);
        }
    }
    g_autoptr(GArray) chosen = choose(entries, operands + 3);
    if (!image_extract(chosen, operands[2], arguments_value(arguments, "overwrite"), operands[1],
                       error)) {
        return false;
    }
    printf("Saved %u files and folders in %s\n", chosen->len, operands[2]);
    return conclude(arguments, dump, chosen, error);
}

/* ---- The command ---- */

static const struct flag flags[] = {
    {"device", 0, "D", "create: a built-in device or a JSON file (default " RUN_DEFAULT_DEVICE ")"},
    {"fs", 0, "F", "create: the file system (default " RUN_DEFAULT_FS ", or one that suits D)"},
    {"set", 0, "KEY=VALUE", "create: set a device. or fs. key, as in `run`; may be repeated"},
    {"offset", 0, "SIZE", "ls, get, check: where the partition starts (default: search for it)"},
    {"overwrite", 0, NULL, "create, get: replace files that exist"},
    {"json", 0, NULL, "create, ls, check: print one JSON object"},
    {0},
};

static const struct action {
    const char *name;
    const char *usage;
    unsigned operands;
    bool takes_more;
    const char *flags[6];
    bool (*run)(const struct arguments *arguments, GError **error);
} actions[] = {
    {"create", "FOLDER IMAGE", 2, false, {"device", "fs", "set", "overwrite", "json"}, create},
    {"ls", "IMAGE", 1, false, {"offset", "json"}, list},
    {"get", "IMAGE FOLDER [PATH...]", 2, true, {"offset", "overwrite"}, get},
    {"check", "IMAGE", 1, false, {"offset", "json"}, check},
};

static bool run(const struct arguments *arguments, GError **error)
{
    const char *const *operands = arguments_operands(arguments);
    const char *names[G_N_ELEMENTS(actions) + 1] = {NULL};
    for (size_t i = 0; i < G_N_ELEMENTS(actions); i++) {
        names[i] = actions[i].name;
    }
    const int index = names_find(names, operands[0], "action", error);
    if (index < 0) {
        return false;
    }
    const struct action *action = &actions[index];
    const unsigned count = g_strv_length((char **)operands) - 1;
    if (count < action->operands || (count > action->operands && !action->takes_more)) {
        return fail_input(error, "too %s arguments; usage: flashlab image %s %s",
                          count < action->operands ? "few" : "many", action->name, action->usage);
    }
    for (const struct flag *flag = flags; flag->name; flag++) {
        if (arguments_value(arguments, flag->name) && names_index(action->flags, flag->name) < 0) {
            return fail_input(error, "`image %s` does not take --%s", action->name, flag->name);
        }
    }
    return action->run(arguments, error);
}

const struct command image_command = {
    .name = "image",
    .usage = "create|ls|get|check ARGUMENTS [OPTIONS]",
    .summary = "Build a flash image from a folder, or list, extract and check one",
    .details = "  create FOLDER IMAGE         Store each file under its path\n"
               "  ls IMAGE                    List the files\n"
               "  get IMAGE FOLDER [PATH...]  Extract all the files, or those named\n"
               "  check IMAGE                 Read every structure and file, and sum them up\n"
               "IMAGE may be a dump of a whole chip. Reading never changes it. If it is damaged,\n"
               "what can be read is still given, and the exit status is 1.",
    .examples = "flashlab image create assets flash.bin --device w25q64jv --set device.units=64\n"
                "flashlab image ls flash.bin\n"
                "flashlab image get dump.bin recovered --offset 0x100000",
    .flags = {flags},
    .min_operands = 1,
    .max_operands = G_MAXUINT,
    .run = run,
};
