/*
 * Playing a block trace as files. One disk that fits keeps its addresses. Otherwise what is touched
 * is packed, in order, and if that is still too much, the addresses wrap round.
 */
#include <inttypes.h>

#include "sim/workload/trace/disks.h"
#include "sim/workload/trace/trace.h"

#define PART_BYTES (UINT64_C(1) << 31) /* a file must stay under 4 GiB */
#define MAX_BYTES  (PART_BYTES * 8192)

static char *explain(const struct trace *trace, struct disk_fit fit)
{
    uint64_t touched = disks_touched_bytes(trace->disks);
    GString *text = g_string_new(trace->assumptions);
    g_string_append_printf(text, "%sthe requests touch %s", text->len ? "; " : "",
                           quantity_format(QUANTITY_SIZE, touched).text);
    if (!fit.packed) {
        g_string_append(text, ", and keep their addresses in");
    } else {
        g_string_append_printf(text, ", which is packed in blocks of %s",
                               quantity_format(QUANTITY_SIZE, disks_grain(trace->disks)).text);
        if (touched > fit.size) {
            g_string_append_printf(text, " and wrapped %" PRIu64 " times round",
                                   (touched - 1) / fit.size + 1);
        } else {
            g_string_append(text, " into");
        }
    }
    g_string_append_printf(text, " a full disk of %s (workload.disk_size)",
                           quantity_format(QUANTITY_SIZE, fit.size).text);
    return g_string_free(text, FALSE);
}

static struct disk_fit choose_fit(const struct disks *disks, uint64_t size, uint64_t room)
{
    room = size ? size : CLAMP(room - room % DISKS_FINEST_GRAIN, DISKS_FINEST_GRAIN, MAX_BYTES);
    bool packed = disks_top(disks) > room;
    uint64_t needed = packed ? disks_touched_bytes(disks) : disks_top(disks);
    return (struct disk_fit){size ? size : CLAMP(needed, DISKS_FINEST_GRAIN, room), packed};
}

struct trace *trace_fit(struct trace *trace, uint64_t size, uint64_t room)
{
    if (!trace->disks) {
        return trace_ref(trace);
    }
    struct trace *fitted = trace_new(trace->path);
    const struct trace own = *fitted;
    *fitted = *trace;
    fitted->path = own.path;
    fitted->files = own.files;
    fitted->digest = fitted->remarks = NULL;
    fitted->disks = NULL;
    fitted->unfitted = trace_ref(trace);
    fitted->fit = choose_fit(trace->disks, size, room);
    fitted->assumptions = explain(trace, fitted->fit);

    bool flushed = false;
    for (uint32_t i = 0; i < trace->files->len; i++) {
        flushed |= trace_file(trace, i)->flushed;
    }
    for (uint64_t start = 0; start < fitted->fit.size; start += PART_BYTES) {
        const struct trace_file part = {
            .path = start ? g_strdup_printf("disk.%u", fitted->files->len) : g_strdup("disk"),
            .parent = SCRIPT_NO_PARENT,
            .start_size = (uint32_t)MIN(fitted->fit.size - start, PART_BYTES),
            .present = true,
            .flushed = flushed};
        g_array_append_val(fitted->files, part);
    }
    return fitted;
}

/* In `rest`, a transfer's offset counts through all the files, and a sync's file is the next. */
static struct step take_part(const struct trace *trace, struct step *rest)
{
    struct step part = *rest;
    if (rest->kind == STEP_SYNC) {
        rest->kind = ++rest->file < trace->files->len ? STEP_SYNC : STEP_END;
        return part;
    }
    uint64_t address = rest->offset % trace->fit.size;
    part.file = (uint32_t)(address / PART_BYTES);
    part.offset = address % PART_BYTES;
    part.size = MIN(rest->size, trace_file(trace, part.file)->start_size - part.offset);
    rest->offset += part.size;
    rest->size -= part.size;
    rest->kind = rest->size > 0 ? rest->kind : STEP_END;
    return part;
}

bool trace_next_step(const struct trace *trace, struct trace_cursor *cursor, struct step *step,
                     GError **error)
{
    if (cursor->rest.kind == STEP_END) {
        if (!tape_read(trace->tape, &cursor->reader, step, error)) {
            return false;
        }
        if (!trace->unfitted || step->kind == STEP_END || step->kind == STEP_WAIT) {
            return true;
        }
        cursor->rest = (struct step){step->kind, 0, step->offset, step->size};
        if (trace->fit.packed && step->kind != STEP_SYNC) {
            cursor->rest.offset = disks_pack(trace->unfitted->disks, step->file, step->offset);
        }
    }
    *step = take_part(trace, &cursor->rest);
    return true;
}
