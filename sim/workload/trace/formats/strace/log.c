/* The lines of a log: their times, and calls that are split over several. */
#include <inttypes.h>
#include <string.h>

#include "sim/base/quantity.h"
#include "sim/workload/trace/formats/format.h"
#include "sim/workload/trace/formats/strace/calls.h"
#include "sim/workload/trace/formats/strace/syntax.h"

#define SUMMARY     "% time     seconds" /* of -c and -C */
#define MAX_GAPS_NS (INT64_MAX / 2)

struct pass {
    struct kernel *kernel;
    bool plays;
    GString *held; /* the start of a line that a message broke into */
    GString *call;
    enum stamp stamp; /* as the first line has it */
    int64_t base_ns;  /* the days that have passed, or with -r all the gaps */
    int64_t last_ns;
    bool in_summary;
    bool suspended; /* the line before was an unfinished call, of `suspended_pid` */
    uint32_t suspended_pid;
};

static bool claims(char *text)
{
    struct strace_line line;
    return strace_cut_message(text) || g_str_has_prefix(text, SUMMARY) ||
           (strace_scan_line(text, &line) && line.event != EVENT_NOTE &&
            (line.event != EVENT_CALL || strstr(line.rest, " = ") || strace_cut_unfinished(text)));
}

static void take_time(struct pass *pass, const struct strace_line *line, const char *text)
{
    struct source *source = pass->kernel->source;
    if (source->rows == 0) {
        pass->stamp = line->stamp == STAMP_SECONDS && line->time_ns == 0 ? STAMP_GAP : line->stamp;
    }
    if ((line->stamp == STAMP_NONE) != (pass->stamp == STAMP_NONE) ||
        (line->stamp == STAMP_CLOCK) != (pass->stamp == STAMP_CLOCK)) {
        source_fail(source, "the time stamp is not of the kind that the first line has");
    } else if (pass->stamp != STAMP_NONE) {
        int64_t time_ns =
            pass->stamp == STAMP_SECONDS ? line->time_ns : MIN(line->time_ns, MAX_GAPS_NS / 2);
        if (pass->stamp == STAMP_CLOCK && time_ns < pass->last_ns - (int64_t)NS_PER_DAY / 2) {
            pass->base_ns += (int64_t)NS_PER_DAY;
        }
        pass->last_ns = time_ns;
        source_set_time(source, pass->base_ns + time_ns, SOURCE_SLACK_NS, text);
        pass->base_ns += pass->stamp == STAMP_GAP ? time_ns : 0;
    }
}

static void follow(struct pass *pass, const struct strace_line *line)
{
    struct kernel *kernel = pass->kernel;
    struct processes *processes = &kernel->processes;
    bool resumes = line->event == EVENT_RESUMED;
    struct process *process = processes_find(processes, line->pid, resumes);
    if (line->event == EVENT_EXIT) {
        processes_exit(processes, process);
        return;
    }
    char *call = (char *)line->name;
    if (resumes) {
        /* Its start may be from before the log began, or belong to a thread that exec replaced. */
        const char *start = process->unfinished;
        if (!start || strncmp(start, line->name, line->name_length) != 0 ||
            start[line->name_length] != '(') {
            return;
        }
        call = g_string_append(g_string_assign(pass->call, start), line->rest)->str;
    }
    processes_suspend(processes, process, NULL);
    if (!strace_cut_unfinished(call)) {
        kernel_call(kernel, process, call, line->name_length, resumes);
    } else if (g_str_has_prefix(call, "close(")) {
        /* Another thread may be given the same number before this call returns. */
        g_autofree char *whole = g_strconcat(call, ") = 0", NULL);
        kernel_call(kernel, process, whole, line->name_length, false);
    } else if (strlen(call) <= LINES_MAX_BYTES) {
        processes_suspend(processes, process, call);
    }
}

/* With -z, the rest of an unfinished call comes on the next line, with nothing before it. */
static void follow_rest(struct pass *pass, char *rest)
{
    const struct process *process =
        processes_find(&pass->kernel->processes, pass->suspended_pid, true);
    if (process->unfinished) {
        follow(pass, &(struct strace_line){.pid = pass->suspended_pid,
                                           .event = EVENT_RESUMED,
                                           .name = process->unfinished,
                                           .name_length = strcspn(process->unfinished, "("),
                                           .rest = rest});
    }
}

static void mark_time(const struct pass *pass)
{
    if (pass->plays) {
        source_emit(pass->kernel->source, (struct trace_row){.verb = VERB_IDLE});
    }
}

static bool has_result(const char *text)
{
    const char *result = g_strrstr(text, " = ");
    return g_str_has_suffix(text, "+++") ||
           (result && !strchr(result, '"') && (g_ascii_isdigit(result[3]) || result[3] == '?'));
}

static void read_line(struct pass *pass, char *text)
{
    struct source *source = pass->kernel->source;
    struct strace_line line;
    bool broken = strace_cut_message(g_strchomp(text));
    if (broken || pass->held->len > 0) {
        text = g_string_append(pass->held, text)->str;
    }
    if (broken && pass->held->len <= LINES_MAX_BYTES) {
        return;
    }
    pass->in_summary |= g_str_has_prefix(text, SUMMARY);
    bool resumes = pass->suspended;
    pass->suspended = g_str_has_suffix(text, "<unfinished ...>");
    if (!source->line.ended && !has_result(text)) {
        if (pass->plays) {
            source_remark(source, "line %" PRIu64 " has no line end, so it is left out as cut off",
                          source->line.number);
        }
    } else if (!strace_scan_line(text, &line)) {
        if (resumes && strstr(text, " = ")) {
            follow_rest(pass, text);
        } else if (!pass->in_summary) {
            source_fail(source, "expected a call such as write(3, \"...\", 32) = 32; if the "
                                "program's own output is mixed in, record with -o");
        }
    } else if (line.event != EVENT_NOTE || line.stamp != STAMP_NONE) {
        take_time(pass, &line, text);
        if (pass->plays) {
            source_remark_if_unended(source);
        }
        if (source->rows++ == 0) {
            mark_time(pass);
        }
        pass->suspended_pid = line.pid;
        if (line.event != EVENT_NOTE) {
            follow(pass, &line);
        }
    }
    g_string_truncate(pass->held, 0);
}

static void run_pass(struct kernel *kernel, bool plays)
{
    g_autoptr(GString) held = g_string_new(NULL);
    g_autoptr(GString) call = g_string_new(NULL);
    struct pass pass = {.kernel = kernel, .plays = plays, .held = held, .call = call};
    kernel->blind = (struct blind_spots){0};
    kernel->processes.orphans = kernel->processes.unfollowed = 0;
    kernel->files.entries = kernel->files.visits = 0;
    source_rewind(kernel->source);
    for (char *text; (text = source_next(kernel->source));) {
        read_line(&pass, text);
    }
    if (pass.in_summary && kernel->source->rows == 0) {
        source_fail(kernel->source, "this is only a table of counts; record without -c");
    }
    processes_end_all(&kernel->processes);
    mark_time(&pass);
}

static void report(const struct kernel *kernel)
{
    const struct blind_spots *blind = &kernel->blind;
    const struct {
        const char *what;
        uint64_t count;
    } counts[] = {
        {"files mapped for writing with mmap, whose writes the log cannot show, so wear is "
         "understated",
         blind->mappings},
        {"calls to io_submit or io_uring_enter, whose reads and writes are not replayed",
         blind->queues},
        {"processes and threads that the log does not follow (record with -f, or join the files of "
         "-ff with strace-log-merge)",
         kernel->processes.unfollowed},
        {"processes whose start the log does not show, so that their descriptors are guessed",
         kernel->processes.orphans},
        {"writes left out because the log does not show their file (record with -y)",
         blind->unknown_writes},
        {"files written whose open the log does not show, so that O_SYNC is missed and a plain "
         "write is taken to append",
         blind->unseen_opens},
        {"files opened for writing in a log that has no write (does -e trace= leave out pwrite64 "
         "or writev?)",
         blind->any_write ? 0 : blind->opens_to_write},
        {"hard links replayed as renames", blind->links},
        {"files that start empty because they were renamed from outside the root",
         kernel->files.entries}};
    for (size_t i = 0; i < G_N_ELEMENTS(counts); i++) {
        source_assume_count(kernel->source, counts[i].what, counts[i].count);
    }
}

static void read_all(struct source *source)
{
    struct kernel kernel;
    kernel_init(&kernel, source);
    run_pass(&kernel, false);
    if (kernel.processes.corrected) {
        run_pass(&kernel, false);
    }
    paths_settle(&kernel.files.paths);
    run_pass(&kernel, true);
    report(&kernel);
    kernel_clear(&kernel);
}

const struct trace_format strace_format = {.name = "strace",
                                           .keys = 1 << KEY_RATE | 1 << KEY_ROOT | 1 << KEY_CWD,
                                           .exact = true,
                                           .claims = claims,
                                           .read = read_all};
