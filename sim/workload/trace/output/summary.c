#include "sim/workload/trace/output/summary.h"

#include <string.h>

struct walk {
    struct trace_summary *summary;
    bool on_disks; /* which have no end */
    uint64_t time_ns;
    uint64_t second_bytes;
};

static struct file_summary *file_at(const struct trace_summary *summary, uint64_t index)
{
    return &g_array_index(summary->files, struct file_summary, index);
}

static void count_write(struct walk *walk, struct file_summary *file, uint64_t offset,
                        uint64_t size)
{
    struct trace_summary *summary = walk->summary;
    summary->gap_bytes += walk->on_disks ? 0 : offset - MIN(offset, file->size);
    file->size = MAX(file->size, offset + size);
    file->tally.writes++;
    file->tally.written_bytes += size;
    walk->second_bytes += size;
    summary->busiest_second_bytes = MAX(summary->busiest_second_bytes, walk->second_bytes);
    summary->smallest_write = summary->smallest_write ? MIN(summary->smallest_write, size) : size;
    summary->largest_write = MAX(summary->largest_write, size);
    summary->size_classes[size > 1 ? g_bit_storage(size - 1) : 0]++;
}

static void count_read(const struct walk *walk, struct file_summary *file, const struct step *step)
{
    uint64_t rest = file->size - MIN(file->size, step->offset);
    file->tally.reads++;
    if (walk->on_disks) {
        file->size = MAX(file->size, step->offset + step->size);
        rest = step->size;
    }
    file->tally.read_bytes += step->size ? MIN(step->size, rest) : rest;
}

static void count_on_file(struct walk *walk, struct file_summary *file, const struct step *step)
{
    struct trace_summary *summary = walk->summary;
    switch (step->kind) {
    case STEP_WRITE:
    case STEP_APPEND:
        count_write(walk, file, step->kind == STEP_APPEND ? file->size : step->offset, step->size);
        break;
    case STEP_FILL:
        summary->gap_bytes += step->size;
        file->size += step->size;
        break;
    case STEP_READ:
        count_read(walk, file, step);
        break;
    case STEP_SYNC:
        file->tally.syncs++;
        break;
    case STEP_TRUNCATE:
        summary->truncates++;
        file->size = step->size;
        break;
    case STEP_RENAME:
        summary->renames++;
        file_at(summary, step->offset)->remains = true;
        file_at(summary, step->offset)->size = file->size;
        file->remains = false;
        file->size = 0;
        break;
    case STEP_CREATE:
    case STEP_DELETE:
        file->remains = step->kind == STEP_CREATE;
        file->size = 0;
        summary->creates += file->remains;
        summary->deletes += !file->remains;
        break;
    default:
        break;
    }
}

static void count(struct walk *walk, const struct step *step)
{
    if (step->kind == STEP_WAIT) {
        walk->summary->requests++;
        if ((walk->time_ns + step->size) / NS_PER_S != walk->time_ns / NS_PER_S) {
            walk->second_bytes = 0;
        }
        walk->time_ns += step->size;
    } else if (step->kind != STEP_REMOUNT && step->kind != STEP_COLLECT) {
        count_on_file(walk, file_at(walk->summary, step->file), step);
    }
}

static int compare_files(const void *a, const void *b)
{
    const struct file_summary *first = a;
    const struct file_summary *second = b;
    if (first->tally.written_bytes != second->tally.written_bytes) {
        return first->tally.written_bytes < second->tally.written_bytes ? 1 : -1;
    }
    if (first->tally.read_bytes != second->tally.read_bytes) {
        return first->tally.read_bytes < second->tally.read_bytes ? 1 : -1;
    }
    return strcmp(first->file->path, second->file->path);
}

static void sum_files(struct trace_summary *summary)
{
    guint kept = 0;
    for (guint i = 0; i < summary->files->len; i++) {
        const struct file_summary *file = file_at(summary, i);
        if (!file->file->folder) {
            summary->tally.writes += file->tally.writes;
            summary->tally.written_bytes += file->tally.written_bytes;
            summary->tally.reads += file->tally.reads;
            summary->tally.read_bytes += file->tally.read_bytes;
            summary->tally.syncs += file->tally.syncs;
            *file_at(summary, kept++) = *file;
        }
    }
    g_array_set_size(summary->files, kept);
    g_array_sort(summary->files, compare_files);
}

struct trace_summary *trace_summarise(const struct trace *trace, GError **error)
{
    g_autoptr(TraceSummary) summary = g_new0(struct trace_summary, 1);
    summary->files = g_array_new(FALSE, FALSE, sizeof(struct file_summary));
    for (uint32_t i = 0; i < trace->files->len; i++) {
        const struct trace_file *file = trace_file(trace, i);
        const struct file_summary start = {
            .file = file, .remains = file->present || trace->disks, .size = file->start_size};
        g_array_append_val(summary->files, start);
    }
    struct walk walk = {.summary = summary, .on_disks = trace->disks};
    struct trace_cursor cursor = {0};
    for (struct step step; trace_next_step(trace, &cursor, &step, error); count(&walk, &step)) {
        if (step.kind == STEP_END) {
            sum_files(summary);
            return g_steal_pointer(&summary);
        }
    }
    return NULL;
}

void trace_summary_free(struct trace_summary *summary)
{
    g_array_unref(summary->files);
    g_free(summary);
}
