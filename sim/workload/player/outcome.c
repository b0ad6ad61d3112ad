/* Calls that succeed: checking the answer, and taking it into the model and the actor. */
#include "sim/workload/model/unsynced.h"
#include "sim/workload/model/verify.h"
#include "sim/workload/player/stage.h"

/* Checks a CALL_OPEN or CALL_STAT, which also renews a stale handle. */
static bool check_lookup(struct player *player, uint32_t size)
{
    const struct call *call = &player->call;
    struct model_file *file = model_member(&player->model.families[call->family], call->member);
    uint32_t expected =
        file->records.length ? file->next_number - model_record(file, 0)->number : file->size;
    file->handle = file->handle == STALE_HANDLE ? call->handle : file->handle;
    if (call->handle != file->handle) {
        fail_fs(player->error, "its name leads to another file");
    } else if (call->kind == CALL_STAT && size != expected) {
        fail_fs(player->error, "its size is given as %u, not %u", size, expected);
    } else {
        return true;
    }
    return verify_blame(&player->model, call->family, file, player->error);
}

bool check_answer(struct player *player, uint32_t read_size)
{
    const struct call *call = &player->call;
    const struct model *model = &player->model;
    if (!(player->volume.driver->guarantees & DRIVER_KEEPS_DATA)) {
        return true;
    }
    if (call->kind == CALL_READ || call->kind == CALL_READ_RECORD) {
        return verify_read(model, call, player->buffer, read_size, player->error);
    }
    return (call->kind != CALL_OPEN && call->kind != CALL_STAT) || check_lookup(player, read_size);
}

/* A write or truncation that may not be held back has synced its file. */
static void note_durability(struct model *model, const struct call *call)
{
    struct model_file *file = model_member(&model->families[call->family], call->member);
    if (call->handle == DRIVER_BATCH || model->script->files[call->family].durable_on_close) {
        unsynced_note(model, file, call);
    } else {
        unsynced_settle(file);
    }
}

void restart_lost_transfers(struct player *player)
{
    for (uint32_t i = 0; i < player->script->actor_count; i++) {
        struct actor *actor = &player->actors[i];
        struct transfer *transfer = &actor->transfer;
        uint32_t member = 0;
        if (transfer->remaining == 0 || actor->op->place == PICK_END) {
            continue;
        }
        const struct model_family *family = &player->model.families[actor->op->file];
        uint64_t needed = transfer->offset + (actor->op->kind == OP_READ ? transfer->remaining : 0);
        if (model_find_member(family, transfer->serial, &member) &&
            model_member(family, member)->size < needed) {
            transfer->remaining = 0;
        }
    }
}

/* The file that has the new name is that actor's current one. */
static void accept_rename(struct player *player, struct actor *actor)
{
    const struct call *call = &player->call;
    actor->current[call->to.family] = model_renamed(&player->model, call).serial;
    model_apply(&player->model, call, NULL);
}

void accept_change(struct player *player, struct actor *actor)
{
    const struct call *call = &player->call;
    if (G_UNLIKELY(player->model.tracks_syncs) &&
        (call->kind == CALL_WRITE || call->kind == CALL_TRUNCATE)) {
        note_durability(&player->model, call);
    }
    model_apply(&player->model, call, actor->begin ? &actor->undo : NULL);
    player->stats.creations += call->kind == CALL_CREATE;
    if (carries_payload(call->kind)) {
        player->stats.user_bytes += call->size;
        actor->uncommitted_bytes += call->size;
    }
    if (actor->begin) {
        claim(player, actor, call->family);
    }
    if (call->kind == CALL_CREATE) {
        actor->current[call->family] = player->model.families[call->family].last_serial;
        if (actor->begin) {
            claim(player, actor, player->script->files[call->family].parent);
        }
    }
}

void accept_call(struct player *player, struct actor *actor)
{
    struct call *call = &player->call;
    if (G_UNLIKELY(actor->cursors)) {
        cursors_note_call(player, actor);
    }
    switch (call->kind) {
    case CALL_BEGIN:
        open_transaction(player, actor, call->handle);
        break;
    case CALL_COMMIT:
        if (actor->begin) {
            commit_transaction(player, actor);
            release(player, actor);
        } else {
            actor->batch = BATCH_NONE;
            unsynced_settle_batch(&player->model);
        }
        break;
    case CALL_RENAME:
        accept_rename(player, actor);
        break;
    case CALL_TRUNCATE:
        accept_change(player, actor);
        restart_lost_transfers(player);
        break;
    case CALL_ABORT:
        abort_transaction(player, actor);
        release(player, actor);
        break;
    case CALL_REMOUNT:
        forget_handles(player);
        unsynced_settle_all(&player->model);
        break;
    case CALL_CLOSE:
    case CALL_SYNC:
        unsynced_settle(model_member(&player->model.families[call->family], call->member));
        break;
    case CALL_OPEN:
    case CALL_STAT:
    case CALL_COLLECT:
    case CALL_READ:
    case CALL_READ_RECORD:
        break;
    default:
        accept_change(player, actor);
    }

    bool again = actor->op->kind == OP_EXPIRE_FILES || actor->op->kind == OP_EXPIRE_RECORDS;
    if (call->kind == CALL_WRITE || call->kind == CALL_READ) {
        actor->transfer.offset += call->size;
        actor->transfer.remaining -= call->size;
        again = actor->transfer.remaining > 0;
        actor->batch = call->handle == DRIVER_BATCH ? BATCH_WRITTEN : actor->batch;
    } else if (call->kind == CALL_CREATE) {
        again = actor->op->kind != OP_CREATE;
    }
    actor->op += again ? 0 : 1;
    call->kind = CALL_NONE;
}
