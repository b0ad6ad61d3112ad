/* Finds a file's format, and turns the rows that its reader gives into a trace. */
#include <inttypes.h>
#include <string.h>

#include "sim/base/text/gzip.h"
#include "sim/workload/trace/disks.h"
#include "sim/workload/trace/reading.h"

#define ADDRESS(name) &(name),

static const struct trace_format *const formats[] = {TRACE_FORMATS(ADDRESS)};

/* The gap between requests, if a rate stands in for the log's times; or else 0. */
static uint64_t even_gap_ns(const struct reading *reading)
{
    return reading->source->keys->values[KEY_RATE];
}

void reading_add_step(struct reading *reading, enum step_kind kind, uint32_t file, uint64_t offset,
                      uint64_t size)
{
    struct trace *trace = reading->trace;
    uint64_t line = reading->source->line.number;
    if (reading->stepped_line != line) {
        uint64_t wait_ns = reading->source->time_ns - trace->last_step_ns;
        if (even_gap_ns(reading)) {
            wait_ns = reading->stepped_line ? even_gap_ns(reading) : 0;
        }
        tape_add(trace->tape, (struct step){STEP_WAIT, 0, line - reading->stepped_line, wait_ns});
        reading->stepped_line = line;
        trace->last_step_ns += wait_ns;
    }
    tape_add(trace->tape, (struct step){kind, file, offset, size});
    trace->renames |= kind == STEP_RENAME;
    trace->truncates |= kind == STEP_TRUNCATE;
    trace->writes |= kind == STEP_RENAME || kind == STEP_TRUNCATE || kind == STEP_CREATE ||
                     kind == STEP_DELETE || kind == STEP_WRITE || kind == STEP_APPEND ||
                     kind == STEP_FILL;
}

/* ---- Rows ---- */

static bool read_on_existing(struct reading *reading, uint32_t file)
{
    struct node *node = tree_node(&reading->tree, file);
    switch (reading->row->verb) {
    case VERB_READ:
        return contents_read(reading, file);
    case VERB_RENAME:
        return names_rename(reading, file);
    case VERB_SEEK:
        node->sought = true;
        node->position = reading->row->offset;
        return node->position != ROW_EMPTY ||
               fail_input(reading->error, "offset: a seek needs one, from the start of the file");
    case VERB_EXISTING:
        return contents_declare(reading, file);
    case VERB_STAT:
        reading_add_step(reading, STEP_STAT, file, 0, 0);
        return true;
    case VERB_SYNC:
        contents_flush(reading, STEP_SYNC, file);
        return true;
    case VERB_CLOSE:
        node->sought = false;
        node->position = 0;
        contents_flush(reading, STEP_CLOSE, file);
        return true;
    default:
        if (node->children > 0) {
            /* If a tool saw it succeed, the files were deleted out of its sight. */
            return reading->trace->format->exact
                       ? take_liberty(reading, LIBERTY_FUTILE)
                       : fail_input(reading->error, "the folder \"%s\" still holds files",
                                    trace_file(reading->trace, file)->path);
        }
        names_discard(reading, file);
        return true;
    }
}

static bool read_open(struct reading *reading, uint32_t file)
{
    struct node *node = tree_node(&reading->tree, file);
    node->sought = false;
    node->position = 0;
    if (node->exists) {
        reading_add_step(reading, STEP_OPEN, file, 0, 0);
        return !reading->row->empties || contents_truncate(reading, file, 0);
    }
    if (!reading->trace->format->exact) {
        take_liberty(reading, LIBERTY_CREATED);
    }
    names_create(reading, file);
    return true;
}

static uint64_t truncated_length(const struct trace_row *row)
{
    bool both = row->size != ROW_EMPTY && row->offset != ROW_EMPTY;
    uint64_t length = both ? MAX(row->size, row->offset) : MIN(row->size, row->offset);
    return length == ROW_EMPTY ? 0 : length;
}

static bool read_on_file(struct reading *reading, uint32_t file)
{
    const struct trace_row *row = reading->row;
    struct node *node = tree_node(&reading->tree, file);
    switch (row->verb) {
    case VERB_WRITE:
    case VERB_APPEND:
        return contents_write(reading, file);
    case VERB_TRUNCATE:
        return contents_truncate(reading, file, truncated_length(row));
    case VERB_RESERVE:
        return contents_reserve(reading, file, row->size);
    case VERB_OPEN:
        return read_open(reading, file);
    case VERB_CREATE:
        names_discard(reading, file);
        names_create(reading, file);
        return row->size == 0 || row->size == ROW_EMPTY ||
               take_liberty(reading, LIBERTY_SIZED_CREATE);
    case VERB_MKDIR:
        if (node->exists) {
            return take_liberty(reading, LIBERTY_FUTILE);
        }
        names_create(reading, file);
        return true;
    default:
        return node->exists ? read_on_existing(reading, file)
                            : take_liberty(reading, LIBERTY_FUTILE);
    }
}

static bool read_on_path(struct reading *reading)
{
    static const enum node_type types[VERBS] = {
        [VERB_WRITE] = NODE_FILE,    [VERB_APPEND] = NODE_FILE,  [VERB_READ] = NODE_FILE,
        [VERB_SEEK] = NODE_FILE,     [VERB_CREATE] = NODE_FILE,  [VERB_TRUNCATE] = NODE_FILE,
        [VERB_EXISTING] = NODE_FILE, [VERB_RESERVE] = NODE_FILE, [VERB_MKDIR] = NODE_FOLDER,
        [VERB_RMDIR] = NODE_FOLDER};
    const struct trace_row *row = reading->row;
    uint32_t file = TREE_ROOT;
    bool makes = row->is_new || row->verb == VERB_CREATE || row->verb == VERB_MKDIR;
    if (!tree_find(&reading->tree, row->file, row->is_folder ? NODE_FOLDER : types[row->verb],
                   makes, &file, reading->error)) {
        return false;
    }
    if (file == TREE_ROOT && row->verb == VERB_SYNC) {
        contents_sync_all(reading);
        return true;
    }
    if (file == TREE_ROOT) {
        bool looks = row->verb == VERB_OPEN || row->verb == VERB_CLOSE || row->verb == VERB_STAT;
        return looks && *row->file ? take_liberty(reading, LIBERTY_FUTILE)
                                   : fail_input(reading->error, "file: the row names none");
    }
    if (row->is_folder && row->size != ROW_EMPTY && row->size > 0) {
        return fail_input(reading->error, "size: a folder has none");
    }
    return names_admit(reading, trace_file(reading->trace, file)->parent) &&
           names_admit(reading, file) && read_on_file(reading, file) &&
           (reading->tree.peak <= MODEL_MAX_FILES ||
            fail_input(reading->error, "a trace can have at most %u files and folders at once",
                       MODEL_MAX_FILES));
}

/* A disk has a place among the files, and no node. */
static bool read_on_disk(struct reading *reading)
{
    const struct trace_row *row = reading->row;
    struct trace *trace = reading->trace;
    uint32_t disk = GPOINTER_TO_UINT(g_hash_table_lookup(reading->tree.indices, row->file)) - 1;
    if (disk == UINT32_MAX) {
        if (trace->files->len == DISKS_MAX || strlen(row->file) > TRACE_MAX_PATH) {
            return fail_input(reading->error,
                              "a trace can use at most %d disks, with names of %d bytes", DISKS_MAX,
                              TRACE_MAX_PATH);
        }
        const struct trace_file file = {.path = g_strdup(row->file), .parent = TREE_ROOT};
        disk = trace->files->len;
        g_array_append_val(trace->files, file);
        g_hash_table_insert(reading->tree.indices, file.path, GUINT_TO_POINTER(disk + 1));
        trace->disks = trace->disks ? trace->disks : disks_new();
    }
    if (row->verb == VERB_DISK_FLUSH) {
        contents_flush(reading, STEP_SYNC, disk);
        return true;
    }
    if (row->size == 0) {
        return take_liberty(reading, LIBERTY_FUTILE);
    }
    if (row->size > DISKS_MAX_REQUEST) {
        return fail_input(reading->error, "size: a request can have at most %s",
                          quantity_format(QUANTITY_SIZE, DISKS_MAX_REQUEST).text);
    }
    disks_touch(trace->disks, disk, row->offset, row->size);
    reading_add_step(reading, row->verb == VERB_DISK_WRITE ? STEP_WRITE : STEP_READ, disk,
                     row->offset, row->size);
    return true;
}

static bool read_row(struct reading *reading)
{
    enum verb verb = reading->row->verb;
    switch (verb) {
    case VERB_IDLE:
        return true;
    case VERB_UNMODELLED:
        return take_liberty(reading, LIBERTY_UNMODELLED);
    case VERB_DISK_DISCARD:
        return take_liberty(reading, LIBERTY_DISCARD);
    case VERB_REMOUNT:
    case VERB_COLLECT:
        reading->trace->remounts |= verb == VERB_REMOUNT;
        reading_add_step(reading, verb == VERB_REMOUNT ? STEP_REMOUNT : STEP_COLLECT, 0, 0, 0);
        return true;
    default:
        return verb >= VERB_DISK_WRITE ? read_on_disk(reading) : read_on_path(reading);
    }
}

static bool take_row(void *taker, const struct trace_row *row, GError **error)
{
    struct reading *reading = taker;
    struct trace *trace = reading->trace;
    reading->row = row;
    reading->error = error;
    reading->instants += reading->instants == 0 || reading->source->time_ns > trace->span_ns;
    reading->ends_idle = row->verb == VERB_IDLE;
    trace->span_ns = reading->source->time_ns;
    return read_row(reading) && tape_is_sound(trace->tape, error) &&
           (trace->last_step_ns <= SCRIPT_MAX_TIME_NS ||
            fail_input(error, "at workload.rate, this comes over 50 years after the first row"));
}

/* ---- What can be known only at the end ---- */

static void survey_files(struct reading *reading)
{
    struct trace *trace = reading->trace;
    for (uint32_t i = 0; i < trace->files->len; i++) {
        contents_fill(reading, i);
        names_head_of_kin(trace, i)->flushed |= trace_file(trace, i)->flushed;
    }
    for (uint32_t i = 0; i < trace->files->len; i++) {
        struct trace_file *file = trace_file(trace, i);
        const struct node *node = tree_node(&reading->tree, i);
        /* A program that writes an empty file from its start would do the same the next time. */
        bool rewritten =
            (trace->format->exact || node->measured) && node->pinned && file->start_size == 0;
        file->flushed = names_head_of_kin(trace, i)->flushed;
        file->log = !node->replaced && node->writes > 1 && !rewritten;
        file->grows = file->present && node->origin != TREE_ROOT && (file->log || node->appended);
        trace->refill_bytes +=
            file->grows ? 0 : file->start_size - MIN(node->size, file->start_size);
    }
}

/* Unless the trace marks its end, the next loop comes after the mean gap between its times. */
static void survey_times(const struct reading *reading)
{
    struct trace *trace = reading->trace;
    uint64_t gap_ns = even_gap_ns(reading);
    trace->untimed = !reading->source->time_line && !gap_ns;
    if (gap_ns) {
        trace->span_ns = trace->last_step_ns;
    } else if (reading->instants > 1 && !reading->ends_idle) {
        gap_ns = trace->span_ns / (reading->instants - 1);
    }
    trace->period_ns = MIN(trace->span_ns + gap_ns, SCRIPT_MAX_TIME_NS);
}

static bool finish(struct reading *reading, struct source *source)
{
    struct trace *trace = reading->trace;
    if (trace->disks) {
        disks_finish(trace->disks);
    } else {
        survey_files(reading);
    }
    tape_finish(trace->tape);
    survey_times(reading);
    if (source->late_lines > 0) {
        source_remark(source, "lines a little out of order, which are not moved: %" PRIu64,
                      source->late_lines);
    }
    trace->rows = source->rows;
    trace->remarks = g_strdup(source->remarks->str);
    trace->assumptions = g_strdup(source->assumptions->str);
    if (!tape_is_sound(trace->tape, &source->error) ||
        !(reading->stepped_line ||
          fail_input(&source->error, "there is no operation to replay%s%s",
                     *trace->assumptions ? "; " : "", trace->assumptions))) {
        g_prefix_error(&source->error, "%s: ", trace->path);
        return false;
    }
    return (trace->digest = input_digest(source->input, &source->error));
}

/* ---- Files ---- */

/* The title of a CSV file may look like anything, so its header outweighs the lines above it. */
static const struct trace_format *recognise(struct source *source)
{
    const struct trace_format *first = NULL;
    g_autoptr(GString) copy = g_string_new(NULL);
    for (char *line; first != &csv_format && source->line.number < FORMAT_MAX_TITLE_LINES &&
                     (line = source_next(source));) {
        for (size_t i = 0; i < G_N_ELEMENTS(formats); i++) {
            if (formats[i]->claims(g_string_assign(copy, line)->str)) {
                first = first && formats[i] != &csv_format ? first : formats[i];
                break;
            }
        }
    }
    g_clear_error(&source->error); /* the reader will come to it in its turn */
    source_rewind(source);
    return first ? first : &csv_format;
}

struct trace *trace_read(const char *path, const struct trace_keys *keys, GError **error)
{
    g_autoptr(Input) input = input_open(path, error);
    if (!input || !gzip_check(input, error)) {
        return NULL;
    }
    g_autoptr(Trace) trace = trace_new(path);
    g_autoptr(GArray) dirty = g_array_new(FALSE, FALSE, sizeof(uint32_t));
    g_auto(Source) source;
    source_init(&source, input, keys);
    struct reading reading = {.trace = trace, .source = &source, .dirty = dirty};
    source.take = take_row;
    source.taker = &reading;
    trace->tape = tape_new();
    tree_init(&reading.tree, trace);
    trace->format = recognise(&source);
    trace->format->read(&source);
    bool read = !source.error && finish(&reading, &source);
    tree_clear(&reading.tree);
    if (!read) {
        g_propagate_error(error, g_steal_pointer(&source.error));
        return NULL;
    }
    return g_steal_pointer(&trace);
}
