/* Makes the call that an operation comes to, through the driver. */
#include "sim/workload/player/stage.h"

/* Bounds the undo log, and so the memory of a run. */
#define MAX_TRANSACTION_CHANGES (1U << 19)

#define MAX_IDLE_STEPS (1U << 24)

static enum driver_status issue_create(struct player *player, driver_transaction transaction)
{
    struct call *call = &player->call;
    struct model_file file = model_next_file(&player->model, call);
    char text[MODEL_LONG_NAME_SIZE];
    struct driver_name name = model_name(&player->model, call->family, &file, text);
    return player->volume.driver->create(player->volume.fs, transaction, &name, &name.expected,
                                         &call->handle);
}

static enum driver_status issue_open(struct player *player, driver_transaction transaction,
                                     const struct model_file *file)
{
    char text[MODEL_LONG_NAME_SIZE];
    struct driver_name name = model_name(&player->model, player->call.family, file, text);
    return player->volume.driver->lookup(player->volume.fs, transaction, &name,
                                         &player->call.handle);
}

/* `*size` receives the file's bytes, or the span of its record numbers. */
static enum driver_status issue_stat(struct player *player, const struct model_file *file,
                                     uint32_t *size)
{
    struct driver_span span = {0, 0};
    enum driver_status status = issue_open(player, DRIVER_NO_TRANSACTION, file);
    if (status == DRIVER_OK &&
        player->script->files[player->call.family].type != DRIVER_DIRECTORY) {
        status = player->volume.driver->span(player->volume.fs, player->call.handle, &span);
    }
    *size = span.end - span.first;
    return status;
}

static enum driver_status issue_rename(struct player *player, const struct model_file *file)
{
    struct call *call = &player->call;
    const struct model_file renamed = model_renamed(&player->model, call);
    char texts[2][MODEL_LONG_NAME_SIZE];
    struct driver_name from = model_name(&player->model, call->family, file, texts[0]);
    struct driver_name to = model_name(&player->model, call->to.family, &renamed, texts[1]);
    call->handle = file->handle;
    return player->volume.driver->rename(player->volume.fs, &from, &call->handle, &to);
}

static enum driver_status issue_truncate(struct player *player, struct model_file *file)
{
    const struct driver *driver = player->volume.driver;
    return driver->truncate(player->volume.fs, DRIVER_NO_TRANSACTION, file->handle,
                            player->call.size);
}

uint8_t *read_buffer(struct player *player)
{
    if (!player->buffer) {
        player->buffer = g_malloc(SCRIPT_MAX_CALL_BYTES);
    }
    return player->buffer;
}

static enum driver_status issue_on_file(struct player *player, driver_transaction transaction,
                                        uint32_t *read_size)
{
    const struct driver *driver = player->volume.driver;
    void *fs = player->volume.fs;
    const struct call *call = &player->call;
    struct model_file *file = model_member(&player->model.families[call->family], call->member);
    const uint8_t *payload = player->model.pool + call->window;
    switch (call->kind) {
    case CALL_OPEN:
        return issue_open(player, transaction, file);
    case CALL_CLOSE:
        return driver->close(fs, transaction, file->handle);
    case CALL_SYNC:
        return driver->sync(fs, file->handle);
    case CALL_STAT:
        return issue_stat(player, file, read_size);
    case CALL_DELETE_FILE:
        return driver->remove(fs, file->handle);
    case CALL_RENAME:
        return issue_rename(player, file);
    case CALL_TRUNCATE:
        return issue_truncate(player, file);
    case CALL_WRITE:
        return driver->write(fs, call->handle == DRIVER_BATCH ? DRIVER_BATCH : transaction,
                             file->handle, call->position, payload, call->size);
    case CALL_READ:
        *read_size = call->size;
        return driver->read(fs, transaction, file->handle, call->position, read_buffer(player),
                            read_size);
    case CALL_ADD_RECORD:
        return driver->add_record(fs, transaction, file->handle, payload, call->size);
    case CALL_READ_RECORD:
        *read_size = model_record(file, call->position)->size;
        return driver->read_record(fs, transaction, file->handle,
                                   model_record(file, call->position)->number, read_buffer(player),
                                   read_size);
    case CALL_UPDATE_RECORD:
        return driver->update_record(fs, transaction, file->handle,
                                     model_record(file, call->position)->number, payload,
                                     call->size);
    case CALL_DELETE_RECORD:
        return driver->delete_record(fs, transaction, file->handle,
                                     model_record(file, call->position)->number);
    default:
        g_assert_not_reached();
    }
}

static enum driver_status issue(struct player *player, const struct actor *actor,
                                uint32_t *read_size)
{
    const struct driver *driver = player->volume.driver;
    if (G_UNLIKELY(player->remounted)) {
        enum driver_status status = refresh_handles(player, actor->transaction);
        if (status != DRIVER_OK) {
            return status;
        }
    }
    switch (player->call.kind) {
    case CALL_BEGIN:
        return driver->begin(player->volume.fs, &player->call.handle);
    case CALL_COMMIT:
        return actor->begin ? driver->commit(player->volume.fs, actor->transaction)
                            : driver->end_batch(player->volume.fs);
    case CALL_ABORT:
        return driver->abort(player->volume.fs, actor->transaction);
    case CALL_COLLECT:
        return driver->collect(player->volume.fs);
    case CALL_REMOUNT:
        return issue_remount(player);
    case CALL_CREATE:
        return issue_create(player, actor->transaction);
    default:
        return issue_on_file(player, actor->transaction, read_size);
    }
}

static enum flow make_call(struct player *player, struct actor *actor, const struct call *call)
{
    int64_t growth = model_growth(&player->model, call);
    if (growth > 0 && player->model.live_bytes + (uint64_t)growth > player->room_bytes) {
        player->stats.full_bytes = player->model.live_bytes;
        return actor->begin && !withdraw(player, actor) ? FLOW_FAILED : run_out(player, actor);
    }
    if (actor->undo.entries.length > MAX_TRANSACTION_CHANGES) {
        fail_unsupported(player->error, "%s: a transaction can make at most %u changes",
                         actor->op->where, MAX_TRANSACTION_CHANGES);
        return FLOW_FAILED;
    }

    uint32_t read_size = 0;
    player->call = *call;
    enum driver_status status = issue(player, actor, &read_size);
    if (status != DRIVER_OK) {
        return reject_call(player, actor, status);
    }
    note_call(player, carries_payload(call->kind) ? call->size : 0);
    if (!check_answer(player, read_size)) {
        return reject_answer(player, actor);
    }
    accept_call(player, actor);
    return FLOW_ON;
}

enum flow note_idle_step(struct player *player, const struct actor *actor)
{
    if (player->idle_calls != player->stats.calls) {
        player->idle_calls = player->stats.calls;
        player->idle_steps = 0;
    }
    if (++player->idle_steps < MAX_IDLE_STEPS) {
        return FLOW_ON;
    }
    fail_input(player->error,
               "%s: the workload never advances: %u steps in a row made no file-system call",
               actor->op->where, MAX_IDLE_STEPS);
    return FLOW_FAILED;
}

enum flow perform(struct player *player, struct actor *actor)
{
    if (player->contended) {
        bool admitted = false;
        enum flow flow = admit(player, actor, &admitted);
        if (!admitted) {
            return flow;
        }
    }

    struct call call = {.family = actor->op->file};
    enum need need = plan_call(player, actor, &call);
    if (need == NEED_CALL) {
        return make_call(player, actor, &call);
    }
    if (need == NEED_ERROR) {
        return FLOW_FAILED;
    }
    enum flow flow = note_idle_step(player, actor);
    player->stats.skipped_steps += need == NEED_TARGET;
    actor->transfer.remaining = 0;
    actor->op++;
    return flow;
}
