/* The rows that read, write, size and sync files. */
#include "sim/workload/trace/reading.h"

void contents_mark_dirty(struct reading *reading, uint32_t file)
{
    if (!tree_node(&reading->tree, file)->dirty) {
        tree_node(&reading->tree, file)->dirty = true;
        g_array_append_val(reading->dirty, file);
    }
}

/* If the file is from before the recording, it started long enough to reach `end` by now. */
static bool reaches(struct reading *reading, struct node *node, uint64_t end)
{
    if (end > node->size && node->origin != TREE_ROOT && !node->measured) {
        trace_file(reading->trace, node->origin)->start_size = (uint32_t)(end - node->appended);
        node->size = end;
        node->replaced |= node->pinned;
    }
    return end <= node->size;
}

static bool check_end(struct reading *reading, uint64_t end)
{
    return end <= UINT32_MAX || fail_input(reading->error, "a file must stay under 4 GiB");
}

static void take_gap(struct reading *reading, uint64_t bytes)
{
    take_liberty(reading, LIBERTY_GAP);
    reading->trace->liberties[LIBERTY_GAP_BYTES] += bytes;
}

/* A STEP_APPEND has no use for `offset`. */
static bool add_write(struct reading *reading, uint32_t file, enum step_kind kind, uint64_t offset,
                      uint64_t size)
{
    struct node *node = tree_node(&reading->tree, file);
    bool appends = kind == STEP_APPEND;
    if (appends) {
        contents_fill(reading, file);
    }
    offset = appends ? node->size : offset;
    if (!check_end(reading, offset + size)) {
        return false;
    }
    if (size == 0) {
        return take_liberty(reading, LIBERTY_FUTILE);
    }
    if (!reaches(reading, node, offset)) {
        take_gap(reading, offset - node->size);
    }
    node->replaced |= offset != node->size;
    node->pinned |= !appends;
    node->writes += node->writes < 2;
    node->appended += appends ? size : 0;
    node->size = MAX(node->size, offset + size);
    node->position = node->sought ? offset + size : node->position;
    if (reading->row->end) {
        *reading->row->end = offset + size;
    }
    contents_mark_dirty(reading, file);
    reading_add_step(reading, kind, file, appends ? 0 : offset, size);
    return true;
}

bool contents_write(struct reading *reading, uint32_t file)
{
    const struct trace_row *row = reading->row;
    struct node *node = names_make_sure_of(reading, file);
    if (row->size == ROW_EMPTY) {
        return fail_input(reading->error, "size: a write or an append needs one");
    }
    if (row->verb == VERB_WRITE) {
        uint64_t offset = row->offset == ROW_EMPTY && node->sought ? node->position : row->offset;
        bool appends =
            offset == ROW_EMPTY || (row->at_end && offset == MAX(node->size, node->reserved));
        return add_write(reading, file, appends ? STEP_APPEND : STEP_WRITE, offset, row->size);
    }
    if (row->offset != ROW_EMPTY && row->offset != 0 &&
        (!reaches(reading, node, row->offset) || row->offset != node->size)) {
        take_liberty(reading, LIBERTY_MISPLACED_APPEND);
    }
    return add_write(reading, file, STEP_APPEND, 0, row->size);
}

bool contents_read(struct reading *reading, uint32_t file)
{
    const struct trace_row *row = reading->row;
    struct node *node = tree_node(&reading->tree, file);
    uint64_t offset = row->offset == ROW_EMPTY ? node->position : row->offset;
    uint64_t size = row->size == ROW_EMPTY ? 0 : row->size;
    if (row->size == 0) {
        return take_liberty(reading, LIBERTY_FUTILE);
    }
    if (!check_end(reading, offset + size)) {
        return false;
    }
    if (!reaches(reading, node, offset + size) || offset == node->size) {
        take_liberty(reading, LIBERTY_SHORT_READ);
    }
    node->position = MAX(offset, size ? MIN(offset + size, node->size) : node->size);
    reading_add_step(reading, STEP_READ, file, offset, size);
    return true;
}

bool contents_declare(struct reading *reading, uint32_t file)
{
    struct node *node = tree_node(&reading->tree, file);
    uint64_t size = reading->row->size;
    if (size == ROW_EMPTY) {
        return true;
    }
    if (!check_end(reading, size)) {
        return false;
    }
    reaches(reading, node, size);
    node->measured = true;
    if (size != MAX(node->size, node->reserved)) {
        take_liberty(reading, LIBERTY_UNEXPLAINED);
    }
    return true;
}

bool contents_reserve(struct reading *reading, uint32_t file, uint64_t length)
{
    struct node *node = names_make_sure_of(reading, file);
    if (!check_end(reading, length)) {
        return false;
    }
    node->replaced = true;
    if (!reaches(reading, node, length)) {
        node->reserved = MAX(node->reserved, length);
    }
    return true;
}

void contents_fill(struct reading *reading, uint32_t file)
{
    struct node *node = tree_node(&reading->tree, file);
    if (node->reserved > node->size) {
        take_gap(reading, node->reserved - node->size);
        reading_add_step(reading, STEP_FILL, file, node->size, node->reserved - node->size);
        node->size = node->reserved;
    }
}

bool contents_truncate(struct reading *reading, uint32_t file, uint64_t length)
{
    struct node *node = names_make_sure_of(reading, file);
    node->replaced = true;
    node->reserved = 0;
    if (length > node->size && reading->trace->format->exact) {
        return contents_reserve(reading, file, length);
    }
    if (length > node->size) {
        take_gap(reading, length - node->size);
        return add_write(reading, file, STEP_FILL, node->size, length - node->size);
    }
    /* Its size is now known, so no later line says anything of how long it was at the start. */
    node->origin = TREE_ROOT;
    node->size = length;
    if (length == 0) {
        node->sought = false;
        node->position = 0;
    }
    contents_mark_dirty(reading, file);
    reading_add_step(reading, STEP_TRUNCATE, file, 0, length);
    return true;
}

void contents_flush(struct reading *reading, enum step_kind kind, uint32_t file)
{
    trace_file(reading->trace, file)->flushed = true;
    reading_add_step(reading, kind, file, 0, 0);
}

void contents_sync_all(struct reading *reading)
{
    for (guint i = 0; i < reading->dirty->len; i++) {
        uint32_t file = g_array_index(reading->dirty, uint32_t, i);
        tree_node(&reading->tree, file)->dirty = false;
        if (tree_node(&reading->tree, file)->exists) {
            contents_flush(reading, STEP_SYNC, file);
        }
    }
    g_array_set_size(reading->dirty, 0);
}
