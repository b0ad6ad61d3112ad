#include "sim/cli/report/trace.h"

#include "sim/cli/report/report.h"
#include "sim/cli/report/words.h"
#include "sim/workload/trace/disks.h"

#define FILES_SHOWN 10

static double seconds(uint64_t ns)
{
    return (double)ns / (double)NS_PER_S;
}

/* ", 12.5 a second" over one period, or "" if no time passes. Slow ones are given by the day. */
static char *rate_of(const struct trace *trace, uint64_t amount, struct short_text (*words)(double))
{
    if (trace->period_ns == 0 || amount == 0) {
        return g_strdup("");
    }
    double rate = (double)amount / seconds(trace->period_ns);
    return g_strdup_printf(", %s a %s", words(rate < 1 ? rate * seconds(NS_PER_DAY) : rate).text,
                           rate < 1 ? "day" : "second");
}

static void append_sizes(GString *out, const struct trace_summary *summary)
{
    if (summary->smallest_write == summary->largest_write) {
        words_append_item(out, "Write sizes:", "All %s",
                          words_bytes((double)summary->largest_write).text);
        return;
    }
    g_autoptr(GString) classes = g_string_new(NULL);
    uint64_t count = 0;
    for (size_t i = 0; i < SUMMARY_SIZE_CLASSES; i++) {
        count += summary->size_classes[i];
        if (summary->size_classes[i] > 0 && count < summary->tally.writes) {
            g_string_append_printf(
                classes, "%s %s%% up to %s", classes->len ? "," : " Of the writes:",
                words_number(100 * (double)count / (double)summary->tally.writes).text,
                words_bytes((double)(UINT64_C(1) << i)).text);
        }
    }
    words_append_item(
        out, "Write sizes:", "%s to %s, with a mean of %s.%s%s",
        words_bytes((double)summary->smallest_write).text,
        words_bytes((double)summary->largest_write).text,
        words_bytes((double)summary->tally.written_bytes / (double)summary->tally.writes).text,
        classes->str, classes->len ? "." : "");
}

static void append_totals(GString *out, const struct trace *trace,
                          const struct trace_summary *summary)
{
    const struct trace_tally *tally = &summary->tally;
    g_autofree char *requests = rate_of(trace, summary->requests, words_number);
    g_autofree char *written = rate_of(trace, tally->written_bytes, words_bytes);
    g_autofree char *read = rate_of(trace, tally->read_bytes, words_bytes);
    g_autofree char *syncs = rate_of(trace, tally->syncs, words_number);
    words_append_item(out, "Requests:", "%s%s", words_count(summary->requests).text, requests);
    words_append_item(out, "Written:", "%s in %s call%s%s",
                      words_bytes((double)tally->written_bytes).text,
                      words_count(tally->writes).text, tally->writes == 1 ? "" : "s", written);
    if (trace->period_ns > NS_PER_S && tally->writes > 0) {
        words_append_item(out, "Peak:", "%s written in one second",
                          words_bytes((double)summary->busiest_second_bytes).text);
    }
    if (tally->writes > 0) {
        append_sizes(out, summary);
    }
    words_append_item(out, "Read:", "%s in %s call%s%s",
                      words_bytes((double)tally->read_bytes).text, words_count(tally->reads).text,
                      tally->reads == 1 ? "" : "s", read);
    words_append_item(out, "Syncs:", "%s%s", words_count(tally->syncs).text, syncs);
    if (trace->disks) {
        words_append_item(out, "Touched:", "%s, in blocks of %s",
                          words_bytes((double)disks_touched_bytes(trace->disks)).text,
                          words_bytes((double)disks_grain(trace->disks)).text);
    } else {
        words_append_item(out, "Files:", "%s created, %s deleted, %s renamed, %s truncated",
                          words_count(summary->creates).text, words_count(summary->deletes).text,
                          words_count(summary->renames).text, words_count(summary->truncates).text);
    }
}

#define ROW "%10s %11s %10s %9s %11s  %s\n"

void report_append_trace(GString *out, const struct trace *trace,
                         const struct trace_summary *summary)
{
    words_append_item(out, "Format:", "%s", trace->format->name);
    words_append_item(out, "Period:", "%s",
                      trace->untimed
                          ? "Unknown: the log has no times. To replay it, set workload.rate."
                          : words_us((double)trace->period_ns / NS_PER_US).text);
    append_totals(out, trace, summary);

    g_string_append_printf(out, "\n" ROW, "written", "writes", "read", "syncs",
                           trace->disks ? "reaches" : "final size", trace->disks ? "disk" : "file");
    for (guint i = 0; i < MIN(summary->files->len, FILES_SHOWN); i++) {
        const struct file_summary *file = &g_array_index(summary->files, struct file_summary, i);
        g_autofree char *path = error_printable(file->file->path);
        g_string_append_printf(out, ROW, words_bytes((double)file->tally.written_bytes).text,
                               words_count(file->tally.writes).text,
                               words_bytes((double)file->tally.read_bytes).text,
                               words_count(file->tally.syncs).text,
                               file->remains ? words_bytes((double)file->size).text : "gone", path);
    }
    if (summary->files->len > FILES_SHOWN) {
        g_string_append_printf(out, "and %s more, which --json lists\n",
                               words_count(summary->files->len - FILES_SHOWN).text);
    }
}

/* ---- JSON ---- */

static void append_count(GString *out, const char *key, uint64_t count, bool known)
{
    report_append_member(out, key, known ? quantity_format(QUANTITY_COUNT, count).text : NULL,
                         true);
}

static void append_tally(GString *out, const struct trace_tally *tally)
{
    append_count(out, "writes", tally->writes, true);
    append_count(out, "written_bytes", tally->written_bytes, true);
    append_count(out, "reads", tally->reads, true);
    append_count(out, "read_bytes", tally->read_bytes, true);
    append_count(out, "syncs", tally->syncs, true);
}

void report_append_trace_json(GString *out, const struct trace *trace,
                              const struct trace_summary *summary, const char *warning)
{
    g_string_append_c(out, '{');
    report_append_member(out, "format", "flashlab-summary/1", false);
    report_append_member(out, "trace_format", trace->format->name, false);
    report_append_member(out, "period_s",
                         trace->untimed ? NULL : number_format(seconds(trace->period_ns)).text,
                         true);
    append_count(out, "requests", summary->requests, true);
    append_tally(out, &summary->tally);
    append_count(out, "gap_bytes", summary->gap_bytes, true);
    append_count(out, "busiest_second_bytes", summary->busiest_second_bytes, !trace->untimed);
    append_count(out, "smallest_write_bytes", summary->smallest_write, summary->tally.writes);
    append_count(out, "largest_write_bytes", summary->largest_write, summary->tally.writes);
    append_count(out, "creates", summary->creates, true);
    append_count(out, "deletes", summary->deletes, true);
    append_count(out, "renames", summary->renames, true);
    append_count(out, "truncates", summary->truncates, true);
    append_count(out, "touched_bytes", trace->disks ? disks_touched_bytes(trace->disks) : 0,
                 trace->disks);
    report_append_member(out, "warning", warning, false);
    report_append_member(out, "files", "[", true);
    for (guint i = 0; i < summary->files->len; i++) {
        const struct file_summary *file = &g_array_index(summary->files, struct file_summary, i);
        g_string_append(out, i ? ",\n{" : "\n{");
        report_append_member(out, "path", file->file->path, false);
        append_tally(out, &file->tally);
        append_count(out, "start_bytes", file->file->start_size, file->file->present);
        append_count(out, "final_bytes", file->size, file->remains);
        g_string_append_c(out, '}');
    }
    g_string_append(out, "]}\n");
}
