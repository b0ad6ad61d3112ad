/*
 * Plays a trace, by making up the actor's operations one at a time. Each is followed by an
 * OP_REPLAY, which brings the player back here for the next.
 *
 * Every loop starts with the same files, so the steps that were
 * possible when the trace was read are possible each time.
 */
#include <string.h>

#include "sim/workload/player/stage.h"
#include "sim/workload/trace/trace.h"

#define PLACE_BYTES 32 /* of what follows the source in `where` */

/* Of one call, where the trace has not chosen its size. Some file systems refuse far larger ones.
 */
#define MODEST_BYTES 16384

/* A projection watches this many whole loops. */
#define STEADY_LOOPS 2

enum phase {
    PHASE_RESTORE, /* creates and fills what the trace starts with; this is also the set-up */
    PHASE_PLAY,
    PHASE_CLEAR /* deletes what a loop has added */
};

struct replay {
    struct op ops[2];
    enum phase phase;
    uint32_t file; /* how far a phase other than PHASE_PLAY has come */
    bool rotating; /* this PHASE_CLEAR also deletes the files that grow */
    uint64_t line;
    uint64_t
        loop_calls[STEADY_LOOPS + 1]; /* the player's as the latest loops began, oldest first */
    struct trace_cursor cursor;
    size_t source_length;
    char where[];
};

static size_t replay_size(const struct script *script)
{
    return sizeof(struct replay) + strlen(script->source) + PLACE_BYTES;
}

static void set_place(struct replay *replay, const char *text)
{
    g_strlcpy(replay->where + replay->source_length, text, PLACE_BYTES);
}

/* Once for each line, so printf would be much of the cost of a replay. */
static void set_line(struct replay *replay, uint64_t line)
{
    char text[PLACE_BYTES] = {0};
    char *at = text + PLACE_BYTES - 1;
    replay->line = line;
    for (; line > 0; line /= 10) {
        *--at = (char)('0' + line % 10);
    }
    *--at = ':';
    memcpy(replay->where + replay->source_length, at, (size_t)(text + PLACE_BYTES - at));
}

struct replay *replay_new(const struct script *script)
{
    struct replay *replay = g_malloc0(replay_size(script));
    replay->source_length = g_strlcpy(replay->where, script->source, strlen(script->source) + 1);
    replay->ops[1] = (struct op){.kind = OP_REPLAY, .where = replay->where};
    set_place(replay, ": set-up");
    return replay;
}

void replay_clone(struct player *clone, const struct player *player)
{
    struct replay *replay = clone->replay = copy_bytes(player->replay, replay_size(player->script));
    for (size_t i = 0; i < G_N_ELEMENTS(replay->ops); i++) {
        replay->ops[i].where = replay->where;
        for (uint32_t actor = 0; actor < player->script->actor_count; actor++) {
            if (player->actors[actor].op == &player->replay->ops[i]) {
                clone->actors[actor].op = &replay->ops[i];
            }
        }
    }
}

bool replay_is_steady_since(const struct replay *replay, uint64_t calls)
{
    return replay->loop_calls[0] >= MAX(calls, 1);
}

/* Gives the actor its next operation. */
static struct op *give(struct replay *replay, struct actor *actor, enum op_kind kind, uint32_t file,
                       uint64_t amount)
{
    replay->ops[0] = (struct op){.kind = kind,
                                 .file = file,
                                 .member = PICK_ONLY,
                                 .place = PICK_END,
                                 .amount = {.kind = DRAW_FIXED, .low = amount},
                                 .sized = amount > 0,
                                 .block = SCRIPT_MAX_CALL_BYTES,
                                 .where = replay->where};
    actor->op = replay->ops;
    return replay->ops;
}

/* NULL if it does not exist. */
static const struct model_file *held(const struct player *player, uint32_t file)
{
    const struct model_family *family = &player->model.families[file];
    return family->members.length ? model_member(family, 0) : NULL;
}

/* ---- Between loops ---- */

static uint64_t growth_of(const struct player *player, uint32_t index)
{
    const struct trace_file *file = trace_file(player->script->trace, index);
    uint32_t size = file->grows && held(player, index) ? held(player, index)->size : 0;
    return size - MIN(size, file->start_size);
}

static void begin_clearing(struct player *player)
{
    struct replay *replay = player->replay;
    uint64_t growth = 0;
    for (uint32_t i = 0; i < player->script->file_count; i++) {
        growth += growth_of(player, i);
    }
    replay->rotating = growth > player->script->growth_bytes;
    replay->phase = PHASE_CLEAR;
    replay->file = player->script->file_count;
    set_place(replay, ": between loops");
}

/* Goes backwards, so that a folder is empty by its turn. False if there is nothing left to do. */
static bool clear(struct player *player, struct actor *actor)
{
    struct replay *replay = player->replay;
    while (replay->file > 0) {
        uint32_t index = --replay->file;
        if (held(player, index) && (!trace_file(player->script->trace, index)->present ||
                                    (replay->rotating && growth_of(player, index) > 0))) {
            give(replay, actor, OP_DELETE_FILE, index, 0);
            return true;
        }
    }
    replay->phase = PHASE_RESTORE;
    return false;
}

static bool restore(struct player *player, struct actor *actor)
{
    struct replay *replay = player->replay;
    for (; replay->file < player->script->file_count; replay->file++) {
        const struct trace_file *wanted = trace_file(player->script->trace, replay->file);
        const struct model_file *file = held(player, replay->file);
        bool filled = replay->ops[0].kind == OP_WRITE && replay->ops[0].file == replay->file;
        /* To fill a log that starts again would add wear that the trace does not cause. */
        uint32_t size = wanted->grows && actor->index != 0 ? 0 : wanted->start_size;
        if (wanted->present && !file) {
            give(replay, actor, OP_CREATE, replay->file, 0);
        } else if (wanted->present && file->size < size) {
            give(replay, actor, OP_WRITE, replay->file, size - file->size)->block = MODEST_BYTES;
        } else if (filled) {
            give(replay, actor, OP_CLOSE, replay->file, 0);
        } else {
            continue;
        }
        return true;
    }
    return false;
}

static void begin_loop(struct player *player, struct actor *actor)
{
    struct replay *replay = player->replay;
    const struct script *script = player->script;
    memmove(replay->loop_calls, replay->loop_calls + 1, STEADY_LOOPS * sizeof *replay->loop_calls);
    replay->loop_calls[STEADY_LOOPS] = player->stats.calls;
    replay->phase = PHASE_PLAY;
    replay->line = 0;
    if (actor->index == 0) {
        actor->op = &actor->script->ops[1];
    } else {
        give(replay, actor, OP_WAIT, 0, script->period_ns - script->trace->last_step_ns)->untimed =
            true;
    }
}

/* ---- Steps ---- */

static void end_loop(struct player *player, struct actor *actor)
{
    if (actor->script->count == SCRIPT_ENDLESS) {
        begin_clearing(player);
        give(player->replay, actor, OP_WAIT, 0, 0);
    } else {
        actor->op = &actor->script->ops[1];
    }
}

/* Leaves the actor at OP_REPLAY if the step needs no operation. */
static void take_step(struct player *player, struct actor *actor, const struct step *step)
{
    static const enum op_kind kinds[] = {
        [STEP_CREATE] = OP_CREATE,   [STEP_DELETE] = OP_DELETE_FILE, [STEP_OPEN] = OP_OPEN,
        [STEP_CLOSE] = OP_CLOSE,     [STEP_SYNC] = OP_SYNC,          [STEP_STAT] = OP_STAT,
        [STEP_WRITE] = OP_WRITE,     [STEP_APPEND] = OP_WRITE,       [STEP_READ] = OP_READ,
        [STEP_REMOUNT] = OP_REMOUNT, [STEP_COLLECT] = OP_COLLECT,    [STEP_TRUNCATE] = OP_TRUNCATE,
        [STEP_FILL] = OP_WRITE};
    struct replay *replay = player->replay;
    const struct trace *trace = player->script->trace;
    switch (step->kind) {
    case STEP_END:
        end_loop(player, actor);
        return;
    case STEP_WAIT:
        set_line(replay, replay->line + step->offset);
        give(replay, actor, OP_WAIT, 0, step->size);
        return;
    case STEP_RENAME: {
        struct op *rename = give(replay, actor, OP_RENAME, step->file, 0);
        rename->target = (uint32_t)step->offset;
        rename->place = PICK_ONLY;
        return;
    }
    case STEP_CLOSE:
    case STEP_SYNC:
        if (trace_file(trace, step->file)->folder) {
            return;
        }
        break;
    case STEP_READ:
        if (!held(player, step->file) || step->offset >= held(player, step->file)->size) {
            return;
        }
        break;
    default:
        break;
    }
    struct op *op = give(replay, actor, kinds[step->kind], step->file, step->size);
    if (step->kind == STEP_FILL || (trace->unfitted && step->kind == STEP_WRITE)) {
        op->block = MODEST_BYTES;
    }
    if (step->kind == STEP_READ || ((step->kind == STEP_WRITE || step->kind == STEP_FILL) &&
                                    !trace_file(trace, step->file)->log)) {
        op->place = PICK_AT;
        op->position = step->offset;
    }
}

enum flow replay_next(struct player *player, struct actor *actor)
{
    struct replay *replay = player->replay;
    actor->burst_start_ns = actor->due_ns; /* or it would keep the clock from being wound back */
    if (replay->phase == PHASE_PLAY) {
        struct step step;
        if (!trace_next_step(player->script->trace, &replay->cursor, &step, player->error)) {
            return FLOW_FAILED;
        }
        take_step(player, actor, &step);
    } else if (!(replay->phase == PHASE_CLEAR && clear(player, actor)) && !restore(player, actor)) {
        begin_loop(player, actor);
    }
    return FLOW_ON;
}
