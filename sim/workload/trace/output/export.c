#include "sim/workload/trace/output/export.h"

#include <inttypes.h>
#include <string.h>

/* A cell loses the spaces around it, so a path that has some goes between "./" and "/.". */
static void print_path(FILE *out, const char *path, const char *ending)
{
    const char *quote = strpbrk(path, ",\"") ? "\"" : "";
    bool spaced = *path && (g_unichar_isspace(g_utf8_get_char(path)) ||
                            g_unichar_isspace(g_utf8_get_char(g_utf8_prev_char(strchr(path, 0)))));
    fputs(quote, out);
    fputs(spaced ? "./" : "", out);
    for (; *path; path++) {
        if (*path == '"') {
            fputc('"', out);
        }
        fputc(*path, out);
    }
    fprintf(out, "%s%s%s", spaced ? "/." : "", ending, quote);
}

static void print_number(FILE *out, uint64_t number)
{
    fputc(',', out);
    if (number != ROW_EMPTY) {
        fprintf(out, "%" PRIu64, number);
    }
}

static void print_row(FILE *out, uint64_t time_ns, const char *verb, struct trace_row row)
{
    fprintf(out, "%" PRIu64 ".%09" PRIu64 ",%s,", time_ns / NS_PER_S, time_ns % NS_PER_S, verb);
    print_path(out, row.file ? row.file : "", row.is_folder ? "/" : "");
    print_number(out, row.offset);
    print_number(out, row.size);
    fputc(',', out);
    print_path(out, row.target ? row.target : "", "");
    fputc('\n', out);
}

static void print_step(const struct trace *trace, FILE *out, uint64_t time_ns, struct step step)
{
    static const char *const verbs[] = {
        [STEP_RENAME] = "rename",   [STEP_TRUNCATE] = "truncate", [STEP_CREATE] = "create",
        [STEP_DELETE] = "delete",   [STEP_OPEN] = "open",         [STEP_CLOSE] = "close",
        [STEP_SYNC] = "sync",       [STEP_STAT] = "stat",         [STEP_WRITE] = "write",
        [STEP_APPEND] = "append",   [STEP_READ] = "read",         [STEP_REMOUNT] = "remount",
        [STEP_COLLECT] = "collect", [STEP_FILL] = "truncate"};
    struct trace_row row = {.offset = ROW_EMPTY, .size = step.size ? step.size : ROW_EMPTY};
    if (step.kind == STEP_REMOUNT || step.kind == STEP_COLLECT) {
        print_row(out, time_ns, verbs[step.kind], row);
        return;
    }
    const struct trace_file *file = trace_file(trace, step.file);
    step.kind = step.kind == STEP_WRITE && file->log ? STEP_APPEND : step.kind;
    row.file = file->path;
    if (step.kind == STEP_WRITE || step.kind == STEP_READ) {
        row.offset = step.offset;
    } else if (step.kind == STEP_TRUNCATE || step.kind == STEP_FILL) {
        row.size = step.offset + step.size;
    } else if (step.kind == STEP_RENAME) {
        row.target = trace_file(trace, (uint32_t)step.offset)->path;
    }
    print_row(out, time_ns, step.kind == STEP_CREATE && file->folder ? "mkdir" : verbs[step.kind],
              row);
}

bool trace_export(const struct trace *trace, FILE *out, GError **error)
{
    const struct trace_row nothing = {.offset = ROW_EMPTY, .size = ROW_EMPTY};
    fputs("time (s),operation,file,offset,size,target\n", out);
    print_row(out, 0, "idle", nothing);
    for (uint32_t i = 0; i < trace->files->len; i++) {
        const struct trace_file *file = trace_file(trace, i);
        if (file->present) {
            print_row(out, 0, "existing",
                      (struct trace_row){.file = file->path,
                                         .offset = ROW_EMPTY,
                                         .size = file->folder ? ROW_EMPTY : file->start_size,
                                         .is_folder = file->folder});
        }
    }
    struct trace_cursor cursor = {0};
    uint64_t time_ns = 0;
    for (struct step step; trace_next_step(trace, &cursor, &step, error);) {
        if (step.kind == STEP_END || ferror(out)) {
            print_row(out, trace->period_ns, "idle", nothing);
            return true;
        }
        if (step.kind == STEP_WAIT) {
            time_ns += step.size;
        } else {
            print_step(trace, out, time_ns, step);
        }
    }
    return false;
}
