#include "sim/workload/trace/formats/strace/arguments.h"

#include <string.h>

const char *call_argument(const struct call *call, int index)
{
    if (index >= (int)call->parts.count) {
        source_fail(call->kernel->source, "the call has too few arguments");
    }
    return index == NONE || index >= (int)call->parts.count ? "" : call->parts.arguments[index];
}

bool call_has(const struct call *call, int index, const char *flag)
{
    return index != NONE && index < (int)call->parts.count &&
           strstr(call->parts.arguments[index], flag);
}

int64_t call_number(const struct call *call, int index)
{
    const char *text = call_argument(call, index);
    int64_t value = 0;
    if (!strace_number(text + (*text == '['), &value)) {
        source_fail(call->kernel->source, "argument %d: \"%.80s\" is not a number", index + 1,
                    text);
    }
    return value;
}

uint64_t call_bytes(const struct call *call, int64_t value)
{
    if (value < 0 || value > MAX_BYTES) {
        source_fail(call->kernel->source, "%" G_GINT64_FORMAT " is no size or offset", value);
    }
    return (uint64_t)CLAMP(value, 0, MAX_BYTES);
}

struct description *call_descriptor(const struct call *call, int index)
{
    struct kernel *kernel = call->kernel;
    int64_t fd = call_number(call, index);
    struct description *known = process_descriptor(&kernel->processes, call->process, fd);
    GString *path = kernel->paths[2];
    enum described described = strace_described(call_argument(call, index), path);
    if (described == DESCRIBED_NOT) {
        return known;
    }
    const struct open_file *file = known ? known->file : NULL;
    if (described == DESCRIBED_OTHER) {
        return file ? NULL : known;
    }
    /* The path was printed when the call began, and a rename may have come since. */
    if (file && (call->resumed || file->nameless || g_str_equal(file->path, path->str))) {
        return known;
    }
    known =
        files_open(&kernel->files, path->str,
                   (struct opening){.unseen = true, .nameless = described == DESCRIBED_DELETED});
    process_set_descriptor(&kernel->processes, call->process, fd, known, false);
    return known;
}

const char *call_folder(const struct call *call, const char *real)
{
    struct paths *paths = &call->kernel->files.paths;
    GString *folder = *call->process->folder;
    if (real && !g_str_equal(folder->str, real)) {
        /* Any other difference may come of a chdir() that the log leaves out. */
        paths_resolve(paths, "", folder);
        if (paths_within(folder->str, PATHS_START)) {
            paths_learn_folder(paths, folder->str, real);
        }
        g_string_assign(folder, real);
    }
    return folder->str;
}

const char *call_path(const struct call *call, int which)
{
    struct kernel *kernel = call->kernel;
    int index = call->rule->at ? 2 * which + 1 : which;
    GString *path = kernel->paths[which];
    const char *folder = call_folder(call, NULL);
    if (!strace_string(call_argument(call, index), path)) {
        source_fail(kernel->source, "argument %d: \"%.80s\" is not a whole path in quotes",
                    index + 1, call_argument(call, index));
        return NULL;
    }
    const char *from = call->rule->at ? call_argument(call, index - 1) : "";
    if (*from == 'A' || *from == '-') {
        bool shown = strace_described(from, kernel->paths[2]) == DESCRIBED_PATH;
        folder = call_folder(call, shown ? kernel->paths[2]->str : NULL);
    } else if (call->rule->at && *path->str != '/') {
        const struct description *description = call_descriptor(call, index - 1);
        if (!description || !description->file) {
            return NULL;
        }
        folder = description->file->path;
    }
    paths_resolve(&kernel->files.paths, folder, path);
    return path->str;
}
