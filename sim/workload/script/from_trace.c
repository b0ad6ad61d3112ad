#include "sim/workload/script/from_trace.h"

#include <inttypes.h>

enum {
    PARAMETER_PERIOD,
    PARAMETER_GROWTH_SHARE,
    PARAMETER_DURABILITY
};

char *trace_declarations(const struct trace *trace)
{
    char *text = g_strdup_printf(
        "{'format': 'flashlab-workload/1', 'parameters': {"
        "'period': {'type': 'time', 'default': '%s', 'min': '%s',"
        " 'help': 'from the start of one loop of the trace to that of the next'},"
        "'growth_share': {'type': 'number', 'default': 0.25, 'min': 0, 'max': 1,"
        " 'help': 'how much of the partition growing files gain in loops before they start again'},"
        "'durability': {'type': 'choice', 'default': 'auto',"
        " 'choices': {'auto': {}, 'call': {}, 'sync': {}},"
        " 'help': 'when a write must be on the flash: as its call returns, at the next sync or "
        "close, or (auto) the latter in files that the trace ever syncs or closes'}}}",
        quantity_format(QUANTITY_TIME, trace->period_ns).text,
        quantity_format(QUANTITY_TIME, trace->span_ns).text);
    return g_strdelimit(text, "'", '"');
}

/* ---- What the result must say ---- */

static void note_count(GString *notes, const char *what, uint64_t count)
{
    if (count > 0) {
        g_string_append_printf(notes, "%s%s: %" PRIu64, notes->len ? "; " : "", what, count);
    }
}

void trace_append_notes(const struct trace *trace, GString *notes)
{
    static const char *const liberties[LIBERTIES] = {
        [LIBERTY_CREATED] = "files and folders created because a line used them",
        [LIBERTY_GAP] = "gaps past the end of a file that were filled by writing",
        [LIBERTY_GAP_BYTES] = "bytes in them",
        [LIBERTY_SHORT_READ] = "reads cut short by the end of the file",
        [LIBERTY_MISPLACED_APPEND] = "appends that went to the end and not to their offset",
        [LIBERTY_SIZED_CREATE] = "creates whose size was not written",
        [LIBERTY_FUTILE] = "lines left out because they had nothing to act on",
        [LIBERTY_UNMODELLED] = "lines left out because no call matches them (chmod, readdir, ...)",
        [LIBERTY_DISCARD] = "discards left out, since no device here takes them",
        [LIBERTY_UNEXPLAINED] =
            "sizes in the trace that its writes do not add up to, so that some may be missing"};
    uint64_t present = 0;
    uint64_t bytes = 0;
    for (uint32_t i = 0; !trace->unfitted && i < trace->files->len; i++) {
        present += trace_file(trace, i)->present;
        bytes += trace_file(trace, i)->start_size;
    }
    g_string_append_printf(notes, "%s%s", notes->len && *trace->assumptions ? "; " : "",
                           trace->assumptions);
    note_count(notes, "files and folders taken to be older than the trace", present);
    note_count(notes, "bytes that they start with", bytes);
    for (size_t i = 0; i < LIBERTIES; i++) {
        note_count(notes, liberties[i], trace->liberties[i]);
    }
}

static char *describe(const struct script *script, bool loops)
{
    const struct trace *trace = script->trace;
    uint64_t growing = 0;
    for (uint32_t i = 0; i < script->file_count; i++) {
        growing += trace_file(trace, i)->grows;
    }
    GString *notes = g_string_new(NULL);
    if (loops) {
        g_string_printf(notes, "the trace loops every %s (workload.period)",
                        quantity_format(QUANTITY_TIME, script->period_ns).text);
        note_count(notes, "files that grow until they start again (workload.growth_share)",
                   script->growth_bytes == UINT64_MAX ? 0 : growing);
        note_count(notes, "bytes written after each loop to restore files", trace->refill_bytes);
    }
    trace_append_notes(trace, notes);
    return g_string_free(notes, notes->len == 0);
}

/* ---- The script ---- */

static void add_files(struct script *script, const char *durability)
{
    script->file_count = script->trace->files->len;
    script->files = g_new0(struct script_file, script->file_count);
    for (uint32_t i = 0; i < script->file_count; i++) {
        const struct trace_file *file = trace_file(script->trace, i);
        bool held_back =
            g_str_equal(durability, "auto") ? file->flushed : g_str_equal(durability, "sync");
        script->files[i] =
            (struct script_file){.name = g_strdup(file->path),
                                 .type = file->folder ? DRIVER_DIRECTORY : DRIVER_BINARY,
                                 .parent = file->parent,
                                 .durable_on_close = held_back && !file->folder};
    }
}

static struct script_actor new_actor(const struct script *script)
{
    struct op *ops = g_new0(struct op, 2);
    ops[0] = (struct op){.kind = OP_REPLAY, .where = g_strdup(script->source)};
    ops[1] = (struct op){.kind = OP_END, .where = g_strdup(script->source)};
    return (struct script_actor){.ops = ops,
                                 .op_count = 2,
                                 .writes = true,
                                 .grows = true,
                                 .has_start = true,
                                 .burst = 1,
                                 .count = 1,
                                 .for_ns = SCRIPT_ENDLESS};
}

struct script *trace_compile(struct trace *recorded, const struct trace_keys *keys,
                             const struct workload_parameter *parameters,
                             const struct workload_environment *environment, GError **error)
{
    g_autoptr(Script) script = g_new0(struct script, 1);
    uint64_t partition = (uint64_t)environment->units * environment->unit_size;
    const struct trace *trace = script->trace = trace_fit(
        recorded, keys->values[KEY_DISK_SIZE], environment->bare ? partition : partition / 2);
    double share = 0;
    if (!trace_check_timed(trace, error) ||
        !quantity_parse(QUANTITY_TIME, parameters[PARAMETER_PERIOD].value, &script->period_ns,
                        error) ||
        !number_parse(parameters[PARAMETER_GROWTH_SHARE].value, &share, error)) {
        return NULL;
    }
    if (environment->loops && script->period_ns == 0) {
        fail_input(error,
                   "%s: every row has the same time, so say how often the trace repeats, as in "
                   "--set workload.period=6min",
                   trace->path);
        return NULL;
    }
    script->growth_bytes = environment->expiry ? (uint64_t)(share * (double)partition) : UINT64_MAX;
    script->source = g_strdup(trace->path);
    script->remounts = trace->remounts;
    script->uses =
        (trace->renames ? DRIVER_USES_RENAME : 0) | (trace->truncates ? DRIVER_USES_TRUNCATE : 0);
    add_files(script, parameters[PARAMETER_DURABILITY].value);
    script->notes = describe(script, environment->loops);

    script->actor_count = 2;
    script->actors = g_new(struct script_actor, 2);
    script->actors[0] = new_actor(script);
    struct script_actor *actor = &script->actors[1];
    *actor = new_actor(script);
    actor->count = environment->loops ? SCRIPT_ENDLESS : 1;
    actor->writes = trace->writes;
    actor->grows = false;
    for (uint32_t i = 0; i < script->file_count; i++) {
        actor->grows |= trace_file(trace, i)->grows;
    }
    return g_steal_pointer(&script);
}
