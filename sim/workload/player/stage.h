/*
 * The inside of a player, shared by its parts: player.c (its life), play.c (time and control
 * flow), draw.c (values), cursors.c (records in order), forming.c (steps as file-system calls),
 * calls.c (making them), outcome.c and refusal.c (what came of them), remount.c, contention.c
 * (transactions), idle.c (the time between requests) and replay.c (traces).
 */
#ifndef SIM_WORKLOAD_PLAYER_STAGE_H
#define SIM_WORKLOAD_PLAYER_STAGE_H

#include "sim/engine/engine.h"
#include "sim/engine/random.h"
#include "sim/workload/model/model.h"
#include "sim/workload/player/player.h"

/* What follows an operation. */
enum flow {
    FLOW_ON,    /* the same actor's next one */
    FLOW_YIELD, /* the next event */
    FLOW_PAUSE,
    FLOW_DONE,
    FLOW_FULL,
    FLOW_FAILED
};

struct loop {
    uint64_t pass; /* from 0 */
    uint64_t passes;
    uint64_t began_ns; /* these two are of a loop that lasts a time, and on the long clock */
    uint64_t length_ns;
};

/* A read or write of several calls that is under way, if any bytes remain. */
struct transfer {
    uint64_t remaining;
    uint64_t serial;
    uint32_t offset;
};

/* How far an actor has come through the records of one member of a family. */
struct cursor {
    uint64_t serial;
    uint32_t number; /* the next is the first record with this number or a later one */
};

/* Where an actor stands in a transaction, on a driver that has only `end_batch`. */
enum batch {
    BATCH_NONE,
    BATCH_OPEN,
    BATCH_WRITTEN
};

struct actor {
    const struct script_actor *script;
    const struct op *op;
    uint32_t index;
    uint64_t due_ns; /* when its present or next request arrives */
    uint64_t burst_start_ns;
    uint64_t burst_left;    /* arrivals of this burst, the present one included */
    uint64_t arrivals_left; /* likewise; 0 once it has finished */
    uint64_t served_at;     /* the player's calls when it was last given the device */
    uint64_t first_served_at;
    uint64_t first_due_ns; /* on the long clock */
    bool waiting;          /* for the actors that it follows to end */

    const struct op *begin; /* that of its open transaction, or NULL */
    driver_transaction transaction;
    enum batch batch;
    uint64_t uncommitted_bytes;
    struct undo_log undo;
    unsigned failures; /* conflicts in a row */
    bool parked;       /* out of the queue until a transaction ends */

    struct transfer transfer;
    uint64_t *current;  /* for each family, the serial of the member that it used last */
    uint64_t *counters; /* for each OP_ONCE_IN, the times that it is yet to be passed over */

    /* NULL unless the script walks records. One for each family, then each as it was at `begin`. */
    struct cursor *cursors;

    struct random random;
    struct loop loops[SCRIPT_MAX_DEPTH];
};

struct player {
    const struct script *script;
    struct volume volume;
    struct volume *owner; /* of which `volume` is a copy; a remount changes both */
    struct engine engine;
    struct actor *actors;
    struct actor *running; /* in the middle of a request, or NULL */
    struct call call;      /* in flight, unless its kind is CALL_NONE */
    struct latencies *latencies;
    uint8_t *buffer; /* for reads; allocated by the first */
    GError **error;  /* that of player_run */

    struct player_stats stats; /* the counts; the rest is filled in on demand */
    uint64_t pause_calls;
    uint64_t erases;       /* the device's count when player_run began */
    uint64_t erase_events; /* the device's count when it was last looked at */
    uint64_t room_bytes;   /* the partition, which bounds even a driver that keeps nothing */
    uint64_t idle_calls;   /* the count of calls that `idle_steps` have not changed */
    uint32_t idle_steps;
    uint64_t still_ns; /* the time that `still_passes` have not changed */
    uint32_t still_passes;
    bool batches;   /* a durable file system holds no write back, so it is given none */
    bool may_drop;  /* see DRIVER_DROPPED */
    bool remounted; /* so a file's handle may be STALE_HANDLE */

    /* The engine's clock is wound back now and then, and `epoch_ns` takes up the difference. */
    double epoch_ns;
    uint64_t wound_ns; /* the same modulo 2^64. Added to a time, it gives the long clock */
    double setup_ns;
    uint64_t limit_ns;
    uint64_t watch_ns; /* an event past this is past the limit, or calls for winding back */
    uint64_t offered_ns;
    uint64_t busy_ns; /* the device's busy time when the clock last took it in */
    uint64_t busy_origin_ns;
    uint64_t background_ns; /* idle time since the set-up in which an erase ran */

    enum driver_chore (*maintain)(void *fs); /* the driver's, or NULL */
    enum driver_chore first_chore;           /* what each request leaves to do */
    enum driver_chore chore;
    uint64_t step_mark; /* the device's, before the latest step; a local would be spilt in parts */
    uint64_t headway;   /* a sum of counts that `fruitless_steps` have not changed */
    uint32_t fruitless_steps;

    bool contended; /* a transaction is open or an actor is favoured */
    uint32_t open_transactions;
    struct actor *favoured; /* runs alone, once the open transactions have ended */
    uint32_t *owners;       /* for each family, 1 + the actor whose transaction changed it, or 0 */

    struct model model;
    struct replay *replay; /* NULL unless the script has a trace */
};

/* Ends a call or step: resumes an erase that it suspended, and pauses the player if it erased. */
void note_erase_event(struct player *player, uint32_t payload_bytes);

/* Counts a call that the driver has answered. */
static inline void note_call(struct player *player, uint32_t payload_bytes)
{
    player->stats.calls++;
    if (G_UNLIKELY(player->volume.device->erase_events != player->erase_events)) {
        note_erase_event(player, payload_bytes);
    }
}

/* Moves the clock on by the time that the device has worked since it last did. */
static inline void take_in_busy_time(struct player *player)
{
    uint64_t busy_ns = device_busy_ns(player->volume.device);
    engine_advance(&player->engine, busy_ns - player->busy_ns);
    player->busy_ns = busy_ns;
}

static inline bool carries_payload(enum call_kind kind)
{
    return kind == CALL_WRITE || kind == CALL_ADD_RECORD || kind == CALL_UPDATE_RECORD;
}

/* Whether the operation must first create a lone file, which a rename has taken away. */
static inline bool creates_again(const struct player *player, const struct op *op)
{
    return (op->kind == OP_WRITE || op->kind == OP_TRUNCATE || op->kind == OP_OPEN) &&
           op->member == PICK_ONLY && player->model.families[op->file].members.length == 0;
}

/* ---- idle.c ---- */

/* Makes a step of maintenance. Unless it found nothing to do, note_step() must follow. */
static inline bool step_finds_nothing(struct player *player, enum driver_chore *chore)
{
    player->step_mark = device_operation_mark(player->volume.device);
    *chore = player->maintain(player->volume.fs);
    return *chore == DRIVER_RESTED &&
           device_operation_mark(player->volume.device) == player->step_mark;
}

/* Takes in a step's time and outcome. FLOW_YIELD or FLOW_FAILED. */
enum flow note_step(struct player *player, enum driver_chore chore);

/* Works until then or until nothing is left to do; the last step may overrun. FLOW_ON if so. */
enum flow spend_idle_time(struct player *player, uint64_t until_ns);

/* ---- draw.c ---- */

uint64_t draw_value(const struct model *model, struct actor *actor, const struct op *op);

/* ---- cursors.c ---- */

/* The bytes of an actor's `cursors`. */
size_t cursors_size(const struct script *script);

/* The index of the record that PICK_NEXT stands for, in a file that has some. */
uint32_t cursor_pick(const struct actor *actor, const struct model_file *file);

/* Takes in the call in flight, which has succeeded, before the model does. */
void cursors_note_call(struct player *player, struct actor *actor);

/* A transaction that is tried again must pick the same records. */
void cursors_save(const struct player *player, struct actor *actor);
void cursors_restore(const struct player *player, struct actor *actor);

/* ---- remount.c ---- */

/* That of a file which has not been looked up since the volume was last mounted. */
#define STALE_HANDLE DRIVER_ROOT

/* Unmounts, forgets all that was in RAM, and mounts. */
enum driver_status issue_remount(struct player *player);

/* Makes every handle stale. */
void forget_handles(struct player *player);

/* Looks up what the call in flight needs a handle for, and has none. */
enum driver_status refresh_handles(struct player *player, driver_transaction transaction);

/* ---- replay.c ---- */

/* Free with g_free(). */
struct replay *replay_new(const struct script *script);

/* Gives a clone a replay of its own, once it has its actors. */
void replay_clone(struct player *clone, const struct player *player);

/* Carries out an OP_REPLAY. */
enum flow replay_next(struct player *player, struct actor *actor);

/* Whether enough whole loops have been played since that many calls to show how they go. */
bool replay_is_steady_since(const struct replay *replay, uint64_t calls);

/* ---- forming.c ---- */

/* What an operation comes to just now. */
enum need {
    NEED_CALL,
    NEED_NOTHING, /* it is complete */
    NEED_TARGET,  /* it has nothing to act on, and is skipped */
    NEED_ERROR
};

/* `call` comes with the operation's family, and is complete after NEED_CALL. */
enum need plan_call(struct player *player, struct actor *actor, struct call *call);

/* ---- calls.c ---- */

/* Notes a step that made no call, and fails if there have been too many in a row. */
enum flow note_idle_step(struct player *player, const struct actor *actor);

/* Makes the next call of the actor's operation, or moves past an operation that needs none. */
enum flow perform(struct player *player, struct actor *actor);

uint8_t *read_buffer(struct player *player);

/* ---- outcome.c ---- */

/* Holds what the call in flight has read or found to the model, and sets `error` if it differs. */
bool check_answer(struct player *player, uint32_t read_size);

/* Takes in the success of the call in flight. */
void accept_call(struct player *player, struct actor *actor);

/* The part of that which changes the model. */
void accept_change(struct player *player, struct actor *actor);

/* Has each transfer whose place in its file is gone start again. */
void restart_lost_transfers(struct player *player);

/* ---- refusal.c ---- */

/* Follows a refusal for space. Any transaction of the actor has been rewound. */
enum flow run_out(struct player *player, struct actor *actor);

/* Syncs each file that has writes which could yet be dropped, up to the first error. */
enum driver_status sync_droppable(struct player *player);

/* Does so to the end, and takes in what is dropped. FLOW_FULL if anything is, or else `flow`. */
enum flow secure_writes(struct player *player, enum flow flow);

/* Deals with a wrong answer to the call in flight, for which `error` is set. */
enum flow reject_answer(struct player *player, struct actor *actor);

/* Deals with any status of the call in flight but DRIVER_OK. */
enum flow reject_call(struct player *player, struct actor *actor, enum driver_status status);

/* ---- contention.c ---- */

/* Decides whether the actor's operation may go ahead while `contended`, and if not what follows. */
enum flow admit(struct player *player, struct actor *actor, bool *admitted);

void open_transaction(struct player *player, struct actor *actor, driver_transaction transaction);

/* Keeps other actors away from a family until the actor's transaction ends. */
void claim(struct player *player, const struct actor *actor, uint32_t family);

/* These end a transaction in the player and the model alone. */
void commit_transaction(struct player *player, struct actor *actor);
void abort_transaction(struct player *player, struct actor *actor);
void rewind_transaction(struct player *player, struct actor *actor); /* aborts, to try again */

/* Aborts the actor's transaction on the volume, and rewinds it. */
bool withdraw(struct player *player, struct actor *actor);

/* Arranges another try after a conflict. Any transaction of the actor has been rewound. */
enum flow retry(struct player *player, struct actor *actor);

/* The actor has got through: it loses any favour, and those who waited try again. */
void release(struct player *player, struct actor *actor);

#endif
