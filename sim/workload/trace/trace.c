#include "sim/workload/trace/trace.h"

#include "sim/workload/trace/disks.h"

struct trace *trace_new(const char *path)
{
    struct trace *trace = g_atomic_rc_box_new0(struct trace);
    trace->path = g_strdup(path);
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
    if (trace->unfitted) {
        trace_unref(trace->unfitted);
    } else {
        tape_free(trace->tape);
    }
    g_clear_pointer(&trace->disks, disks_free);
    g_free(trace->assumptions);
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

bool trace_check_timed(const struct trace *trace, GError **error)
{
    return !trace->untimed ||
           fail_input(error,
                      "%s: the log has no times, so say how fast its requests come, as in --set "
                      "workload.rate=100/s%s",
                      trace->path,
                      trace->format == &strace_format ? ", or record it with strace -ttt" : "");
}
