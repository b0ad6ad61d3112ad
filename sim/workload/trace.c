/* A trace's life, and sharing it: a comparison or a sweep plans the same one many times. */
#include "sim/workload/trace.h"

#include <string.h>
#include <sys/stat.h>

struct loaded {
    struct stat status; /* from before it was read */
    struct trace *trace;
};

static GMutex mutex;
static GHashTable *loaded_traces; /* path -> struct loaded */

bool trace_is_path(const char *name_or_path)
{
    static const char *const endings[] = {".csv", ".tsv", ".txt", ".log"};
    const char *ending = strrchr(name_or_path, '.');
    for (size_t i = 0; ending && i < G_N_ELEMENTS(endings); i++) {
        if (g_ascii_strcasecmp(ending, endings[i]) == 0) {
            return true;
        }
    }
    return false;
}

struct trace *trace_new(const char *path)
{
    struct trace *trace = g_atomic_rc_box_new0(struct trace);
    trace->path = g_strdup(path);
    trace->tape = tape_new();
    trace->files = g_array_new(FALSE, FALSE, sizeof(struct trace_file));
    return trace;
}

struct trace *trace_ref(struct trace *trace)
{
    return g_atomic_rc_box_acquire(trace);
}

static void clear_trace(void *data)
{
    struct trace *trace = data;
    for (guint i = 0; i < trace->files->len; i++) {
        g_free(trace_file(trace, i)->path);
    }
    g_array_unref(trace->files);
    tape_free(trace->tape);
    g_free(trace->path);
    g_free(trace->digest);
    g_free(trace->remarks);
}

void trace_unref(struct trace *trace)
{
    if (trace) {
        g_atomic_rc_box_release_full(trace, clear_trace);
    }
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

struct trace *trace_load(const char *path, GError **error)
{
    struct stat status;
    if (stat(path, &status) != 0) {
        return trace_read(path, error);
    }
    g_mutex_lock(&mutex);
    if (!loaded_traces) {
        loaded_traces = g_hash_table_new_full(g_str_hash, g_str_equal, NULL, free_loaded);
    }
    struct loaded *loaded = g_hash_table_lookup(loaded_traces, path);
    struct trace *trace = NULL;
    if (loaded && is_unchanged(&loaded->status, &status)) {
        trace = trace_ref(loaded->trace);
    } else if ((trace = trace_read(path, error))) {
        loaded = g_new(struct loaded, 1);
        *loaded = (struct loaded){status, trace_ref(trace)};
        g_hash_table_replace(loaded_traces, trace->path, loaded);
    }
    g_mutex_unlock(&mutex);
    return trace;
}
