/* Finding a trace, and sharing it: a comparison or a sweep plans the same one many times. */
#include "sim/workload/trace/trace.h"

#include <string.h>
#include <sys/stat.h>

#include "sim/base/json/builtin.h"

#define PEEK_BYTES 4096

struct loaded {
    struct stat status; /* from before it was read */
    struct trace *trace;
};

static GMutex mutex;
static GHashTable *loaded_traces; /* path and keys -> struct loaded */

static bool has_ending(const char *path, const char *ending)
{
    const char *dot = strrchr(path, '.');
    return dot && g_ascii_strcasecmp(dot, ending) == 0;
}

/* What cannot be read, or is blank, is left to the JSON reader to explain. */
static bool starts_like_json(const char *path)
{
    g_autoptr(Input) input = input_open(path, NULL);
    char bytes[PEEK_BYTES];
    size_t size = sizeof bytes;
    if (!input || !input_read(input, 0, bytes, &size, NULL)) {
        return true;
    }
    for (size_t i = 0; i < size; i++) {
        /* This passes over byte-order marks, and the zeros of UTF-16. */
        if (bytes[i] && !(bytes[i] & 0x80) && !g_ascii_isspace(bytes[i])) {
            bool is_strace = bytes[i] == '[' && i + 1 < size && g_ascii_isalnum(bytes[i + 1]);
            return strchr("{[/", bytes[i]) && !is_strace;
        }
    }
    return true;
}

bool trace_is_path(const char *name_or_path)
{
    static const char *const endings[] = {".csv", ".tsv", ".txt", ".log", ".gz"};
    for (size_t i = 0; i < G_N_ELEMENTS(endings); i++) {
        if (has_ending(name_or_path, endings[i])) {
            return true;
        }
    }
    return !has_ending(name_or_path, ".json") &&
           !builtin_find(BUILTIN_WORKLOAD, name_or_path, name_or_path) &&
           !starts_like_json(name_or_path);
}

static void free_loaded(void *loaded)
{
    trace_unref(((struct loaded *)loaded)->trace);
    g_free(loaded);
}

/* Any write moves the time of the last change of status. A named pipe can be read only once. */
static bool is_unchanged(const struct stat *old, const struct stat *now)
{
    return old->st_dev == now->st_dev && old->st_ino == now->st_ino &&
           (S_ISFIFO(now->st_mode) ||
            (old->st_size == now->st_size && old->st_ctim.tv_sec == now->st_ctim.tv_sec &&
             old->st_ctim.tv_nsec == now->st_ctim.tv_nsec));
}

static char *identify(const char *path, const struct trace_keys *keys)
{
    GString *identity = g_string_new(path);
    for (enum trace_key key = 0; key < KEY_DISK_SIZE; key++) {
        g_string_append_printf(identity, "\n%s", keys->texts[key] ? keys->texts[key] : "");
    }
    return g_string_free(identity, FALSE);
}

struct trace *trace_load(const char *path, const struct settings *settings, GError **error)
{
    g_auto(TraceKeys) keys = {0};
    struct stat status;
    if (!trace_keys_parse(&keys, settings, error)) {
        return NULL;
    }
    if (stat(path, &status) != 0) {
        return trace_read(path, &keys, error);
    }
    g_autofree char *identity = identify(path, &keys);
    g_mutex_lock(&mutex);
    if (!loaded_traces) {
        loaded_traces = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, free_loaded);
    }
    struct loaded *loaded = g_hash_table_lookup(loaded_traces, identity);
    struct trace *trace = NULL;
    if (loaded && is_unchanged(&loaded->status, &status)) {
        trace = trace_ref(loaded->trace);
    } else if ((trace = trace_read(path, &keys, error))) {
        loaded = g_new(struct loaded, 1);
        *loaded = (struct loaded){status, trace_ref(trace)};
        g_hash_table_replace(loaded_traces, g_steal_pointer(&identity), loaded);
    }
    g_mutex_unlock(&mutex);
    return trace;
}
