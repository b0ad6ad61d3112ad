/* Forms the next call of an operation: which file, which place in it and how many bytes. */
#include "sim/workload/player/stage.h"

static bool pick_index(struct actor *actor, enum pick pick, uint64_t position, uint32_t length,
                       uint32_t *index)
{
    if (length == 0 || (pick == PICK_AT && position >= length)) {
        return false;
    }
    if (pick == PICK_RANDOM) {
        *index = (uint32_t)random_below(&actor->random, length);
    } else if (pick == PICK_AT) {
        *index = (uint32_t)position;
    } else {
        *index = pick == PICK_OLDEST ? 0 : length - 1;
    }
    return true;
}

/* The oldest member that is newer than `serial`, or else the oldest of all. */
static uint32_t member_after(const struct model_family *family, uint64_t serial)
{
    uint32_t low = 0;
    uint32_t high = family->members.length;
    while (low < high) {
        uint32_t middle = low + (high - low) / 2;
        if (model_member(family, middle)->serial <= serial) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low < family->members.length ? low : 0;
}

static bool pick_member(const struct model *model, struct actor *actor, uint32_t file,
                        enum pick pick, uint64_t position, uint32_t *index)
{
    const struct model_family *family = &model->families[file];
    if (pick == PICK_ONLY) {
        *index = 0;
        return family->members.length > 0;
    }
    if (pick == PICK_CURRENT && model_find_member(family, actor->current[file], index)) {
        return true;
    }
    if (!pick_index(actor, pick, position, family->members.length, index)) {
        return false;
    }
    if (pick == PICK_NEXT) {
        *index = member_after(family, actor->current[file]);
    }
    actor->current[file] = model_member(family, *index)->serial;
    return true;
}

/* A call that not every file system has. */
static enum need plan_optional(struct player *player, bool offered, enum player_lack lack)
{
    player->stats.lacks |= offered ? 0 : lack;
    return offered ? NEED_CALL : NEED_NOTHING;
}

/* Picks the directory for a new name in that family. */
static enum need plan_name(struct player *player, struct actor *actor, uint32_t family,
                           enum pick pick, uint64_t position, uint32_t *directory)
{
    const struct model *model = &player->model;
    uint32_t parent = player->script->files[family].parent;
    if (model->files == MODEL_MAX_FILES) {
        fail_unsupported(player->error, "%s: a workload can have at most %u files at once",
                         actor->op->where, MODEL_MAX_FILES);
        return NEED_ERROR;
    }
    bool placed =
        parent == SCRIPT_NO_PARENT || pick_member(model, actor, parent, pick, position, directory);
    return placed ? NEED_CALL : NEED_TARGET;
}

static enum need plan_create(struct player *player, struct actor *actor, struct call *call)
{
    const struct op *op = actor->op;
    enum need need =
        plan_name(player, actor, call->family, op->member, op->member_position, &call->member);
    if (need == NEED_CALL) {
        call->kind = CALL_CREATE;
        call->window = model_take_window(&player->model);
    }
    return need;
}

static enum need plan_rename(struct player *player, struct actor *actor, struct call *call)
{
    const struct op *op = actor->op;
    const struct model *model = &player->model;
    call->kind = CALL_RENAME;
    call->to.family = op->target;
    if (!player->script->files[op->target].family) {
        call->to.replaces = model->families[op->target].members.length > 0;
    } else if (op->replaces) {
        call->to.replaces =
            pick_member(model, actor, op->target, op->place, op->position, &call->to.member);
        bool itself = op->target == op->file && call->to.member == call->member;
        return call->to.replaces && !itself ? NEED_CALL : NEED_TARGET;
    }
    return call->to.replaces
               ? NEED_CALL
               : plan_name(player, actor, op->target, op->place, op->position, &call->to.member);
}

static enum need plan_file_expiry(const struct model *model, const struct op *op, struct call *call)
{
    const struct model_family *family = &model->families[op->file];
    bool within = family->members.length <= op->keep && family->size <= op->keep_bytes;
    if (within || model_member(family, 0)->children > 0) {
        return NEED_NOTHING;
    }
    call->kind = CALL_DELETE_FILE;
    return NEED_CALL;
}

static enum need start_transfer(struct player *player, struct actor *actor,
                                const struct model_file *file)
{
    const struct op *op = actor->op;
    uint64_t size = op->sized ? draw_value(&player->model, actor, op) : file->size;
    uint64_t offset = op->place == PICK_END ? file->size : op->position;
    if (size == 0) {
        return op->sized ? NEED_NOTHING : NEED_TARGET;
    }
    if (op->place == PICK_RANDOM && size <= file->size) {
        uint64_t step = MIN(size, op->block);
        offset = step * random_below(&actor->random, (file->size - size) / step + 1);
    }
    if (op->kind == OP_READ) {
        if (offset >= file->size) {
            return NEED_TARGET;
        }
        size = MIN(size, file->size - offset);
    } else if (offset > file->size && player->replay) {
        /* No driver leaves holes, so the gap is written too. */
        size += offset - file->size;
        offset = file->size;
    } else if (offset > file->size) {
        fail_input(player->error,
                   "%s: offset %" G_GUINT64_FORMAT " is past the end of the file, at %u", op->where,
                   offset, file->size);
        return NEED_ERROR;
    }
    actor->transfer = (struct transfer){size, file->serial, (uint32_t)offset};
    return NEED_CALL;
}

static enum need plan_transfer(struct player *player, struct actor *actor,
                               const struct model_file *file, struct call *call)
{
    const struct op *op = actor->op;
    if (actor->transfer.remaining == 0) {
        enum need need = start_transfer(player, actor, file);
        if (need != NEED_CALL) {
            return need;
        }
    }
    call->kind = op->kind == OP_READ ? CALL_READ : CALL_WRITE;
    call->position = op->place == PICK_END ? file->size : actor->transfer.offset;
    call->size = (uint32_t)MIN(actor->transfer.remaining, op->block);
    if (call->kind == CALL_WRITE) {
        call->window = model_write_window(&player->model, file, call->position);
        bool batched =
            actor->batch != BATCH_NONE && !player->script->files[op->file].durable_on_close;
        call->handle = batched ? DRIVER_BATCH : 0;
    }
    return NEED_CALL;
}

/* To lengthen a file is to append to it. */
static enum need plan_truncate(struct player *player, struct actor *actor,
                               const struct model_file *file, struct call *call)
{
    if (actor->transfer.remaining == 0) {
        uint64_t size = draw_value(&player->model, actor, actor->op);
        if (size <= file->size) {
            call->kind = CALL_TRUNCATE;
            call->size = (uint32_t)size;
            return size < file->size ? NEED_CALL : NEED_NOTHING;
        }
        actor->transfer = (struct transfer){size - file->size, file->serial, file->size};
    }
    return plan_transfer(player, actor, file, call);
}

static enum need plan_record(struct model *model, struct actor *actor,
                             const struct model_file *file, struct call *call)
{
    const struct op *op = actor->op;
    if (op->kind == OP_EXPIRE_RECORDS) {
        call->kind = CALL_DELETE_RECORD;
        bool within = file->records.length <= op->keep && file->size <= op->keep_bytes;
        return within ? NEED_NOTHING : NEED_CALL;
    }
    if (op->kind != OP_ADD_RECORD &&
        !pick_index(actor, op->place, op->position, file->records.length, &call->position)) {
        return NEED_TARGET;
    }
    if (op->place == PICK_NEXT) {
        call->position = cursor_pick(actor, file);
    }
    if (op->kind == OP_READ_RECORD || op->kind == OP_DELETE_RECORD) {
        call->kind = op->kind == OP_READ_RECORD ? CALL_READ_RECORD : CALL_DELETE_RECORD;
        return NEED_CALL;
    }
    call->kind = op->kind == OP_ADD_RECORD ? CALL_ADD_RECORD : CALL_UPDATE_RECORD;
    call->size = op->sized ? (uint32_t)draw_value(model, actor, op)
                           : model_record(file, call->position)->size;
    call->window = model_take_window(model);
    return NEED_CALL;
}

static enum need plan_file_call(struct player *player, struct actor *actor, struct call *call)
{
    const struct op *op = actor->op;
    const struct model_family *family = &player->model.families[op->file];
    bool found = actor->transfer.remaining > 0
                     ? model_find_member(family, actor->transfer.serial, &call->member)
                     : pick_member(&player->model, actor, op->file, op->member, op->member_position,
                                   &call->member);
    if (!found) {
        if (creates_again(player, op)) {
            actor->transfer.remaining = 0;
            return plan_create(player, actor, call);
        }
        return op->kind == OP_EXPIRE_RECORDS ? NEED_NOTHING : NEED_TARGET;
    }
    const struct model_file *file = model_member(family, call->member);
    switch (op->kind) {
    case OP_OPEN:
        call->kind = CALL_OPEN;
        return player->volume.driver->lookup ? NEED_CALL : NEED_NOTHING;
    case OP_CLOSE:
        call->kind = CALL_CLOSE;
        return NEED_CALL;
    case OP_SYNC:
        call->kind = CALL_SYNC;
        return plan_optional(player, player->volume.driver->sync != NULL, PLAYER_LACKS_SYNC);
    case OP_STAT:
        call->kind = CALL_STAT;
        return plan_optional(player, player->volume.driver->lookup && player->volume.driver->span,
                             PLAYER_LACKS_STAT);
    case OP_DELETE_FILE:
        call->kind = CALL_DELETE_FILE;
        if (file->children > 0) {
            fail_input(player->error, "%s: the directory to delete still holds files", op->where);
            return NEED_ERROR;
        }
        return NEED_CALL;
    case OP_RENAME:
        return plan_rename(player, actor, call);
    case OP_TRUNCATE:
        return plan_truncate(player, actor, file, call);
    case OP_WRITE:
    case OP_READ:
        return plan_transfer(player, actor, file, call);
    default:
        return plan_record(&player->model, actor, file, call);
    }
}

enum need plan_call(struct player *player, struct actor *actor, struct call *call)
{
    const struct op *op = actor->op;
    switch (op->kind) {
    case OP_BEGIN:
        call->kind = CALL_BEGIN;
        actor->batch = player->batches ? BATCH_OPEN : BATCH_NONE;
        return player->volume.driver->begin ? NEED_CALL : NEED_NOTHING;
    case OP_COMMIT:
    case OP_ABORT:
        call->kind = op->kind == OP_COMMIT ? CALL_COMMIT : CALL_ABORT;
        actor->batch = actor->batch == BATCH_WRITTEN ? BATCH_WRITTEN : BATCH_NONE;
        return actor->begin || actor->batch == BATCH_WRITTEN ? NEED_CALL : NEED_NOTHING;
    case OP_COLLECT:
        call->kind = CALL_COLLECT;
        return plan_optional(player, driver_collects(player->volume.driver), PLAYER_LACKS_COLLECT);
    case OP_REMOUNT:
        call->kind = CALL_REMOUNT;
        return plan_optional(player, player->volume.driver->lookup != NULL, PLAYER_LACKS_REMOUNT);
    case OP_CREATE:
        return plan_create(player, actor, call);
    case OP_EXPIRE_FILES:
        return plan_file_expiry(&player->model, op, call);
    default:
        return plan_file_call(player, actor, call);
    }
}
