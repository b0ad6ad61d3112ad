#include "call.h"

#define MAX_RETRIES 2

/* With this much room in the head a small call needs no erase of its own. */
#define SMALL_CALL 128U

/* What updates and renames may take from each block's reserve. */
#define GRACE 48U

static void check_space(struct oncefs *fs, const struct oncefs_tag *tag)
{
    uint32_t used = fs->work.used + once_charge(fs, tag) - tag->was;
    uint32_t most = (uint32_t)once_capacity(fs);
    if (tag->kind >= ONCE_SET && used <= fs->kept.used + ONCE_ITEM_CHARGE) {
        most += GRACE * fs->blocks;
    }
    if (used > most && used > fs->kept.used) {
        once_fail(fs, ONCEFS_ERR_NOSPC);
    }
}

/* A block that is larger than a mount may replay has checkpoints along the way. */
static ONCE_APART void write_checkpoint(struct oncefs *fs)
{
    const struct oncefs_tag tag = once_checkpoint_tag(fs);
    uint32_t left = fs->block_size - fs->tail.at;
    if (fs->block_size - left - fs->checkpoint > once_window_size(fs) &&
        left > 2U * tag.length + ONCEFS_MAX_WORD) {
        fs->checkpoint = fs->block_size - left;
        once_log(fs, &tag, &fs->kept);
    }
}

void once_reserve(struct oncefs *fs, struct oncefs_tag *tag)
{
    tag->more |= fs->transaction;
    once_fail(fs, fs->flash->program ? fs->undone : ONCEFS_ERR_IO);
    if (tag->kind <= ONCE_NAME && tag->was != ONCE_SAME) {
        check_space(fs, tag);
    }
    once_log_phase(fs, ONCE_OPEN);
    bool chores = fs->behind && (fs->block_size - fs->tail.at) >= SMALL_CALL;
    if (chores && !fs->pin && once_flush_is_due(fs)) {
        once_flush(fs);
    } else if (chores && !fs->error && !once_table_is_full(fs, 0)) {
        once_catch_up(fs);
    }
    while (once_table_is_full(fs, 0) && fs->work.items > 0 && !fs->error) {
        once_flush(fs);
    }
    write_checkpoint(fs);
    once_make_room(fs, tag);
}

void once_change(struct oncefs *fs, struct oncefs_tag *tag, const void *payload)
{
    once_reserve(fs, tag);
    once_log(fs, tag, payload);
}

void once_note(struct oncefs *fs, unsigned kind, unsigned file, uint32_t key, uint32_t was)
{
    struct oncefs_tag tag = {key, was, (uint16_t)file, 0, kind % ONCE_LAST, kind < ONCE_LAST, 0};
    once_change(fs, &tag, NULL);
}

uint32_t once_charges(struct oncefs *fs, unsigned file, uint32_t key)
{
    uint32_t sum = 0;
    while ((key = once_next_key(fs, file, key)) != ONCE_NO_KEY) {
        if (once_locate(fs, file, key++, NULL) == ONCE_GOOD) {
            sum += once_charge(fs, &fs->read.tag);
            key = fs->read.tag.key + once_keys(&fs->read.tag);
        }
    }
    return sum;
}

uint32_t once_file_end(struct oncefs *fs, const struct oncefs_file *file, bool suits)
{
    uint32_t end = 0;
    if (!suits) {
        once_fail(fs, file->type == ONCEFS_TYPE_DIR ? ONCEFS_ERR_ISDIR : ONCEFS_ERR_INVAL);
    }
    if (!once_value(fs, file->id, ONCE_END, &end)) {
        once_fail(fs, ONCEFS_ERR_NOENT);
    }
    return end;
}

static void undo(struct oncefs *fs)
{
    if (once_has_pending(fs)) {
        fs->phase = ONCE_UNDONE;
    }
    once_roll_back(fs);
}

bool once_again(struct oncefs *fs)
{
    int error = fs->error;
    if (error == ONCE_STUCK && !fs->pin) {
        error = ONCEFS_ERR_NOSPC;
    }
    if (error > 0) {
        /* The garbage that is needed may be in the head, which can be collected once undone. */
        if (error == ONCE_STUCK) {
            fs->tail.at = fs->block_size;
        }
        error = fs->retries++ < MAX_RETRIES ? ONCEFS_ERR_AGAIN
                : error == ONCE_STUCK       ? ONCEFS_ERR_NOSPC
                                            : ONCEFS_ERR_IO;
    }

    /* The other errors come before a call's first entry. */
    if (error == ONCEFS_ERR_AGAIN || error == ONCEFS_ERR_NOSPC || error == ONCEFS_ERR_IO ||
        error == ONCEFS_ERR_CORRUPT) {
        undo(fs);
        fs->undone = fs->transaction ? error : 0;
    }
    bool again = error == ONCEFS_ERR_AGAIN && !fs->transaction;
    if (error != ONCEFS_ERR_AGAIN && (error || !fs->transaction)) {
        fs->retries = 0;
    }
    fs->error = again ? 0 : error;
    return again;
}

/* ---- Transactions ---- */

int oncefs_begin(struct oncefs *fs)
{
    bool nested = fs->transaction;
    fs->transaction = true;
    return nested ? ONCEFS_ERR_INVAL : 0;
}

int oncefs_abort(struct oncefs *fs)
{
    undo(fs);
    fs->transaction = false;
    fs->undone = 0;
    return 0;
}

int oncefs_commit(struct oncefs *fs)
{
    struct oncefs_tag tag = {.kind = ONCE_COMMIT};
    once_fail(fs, fs->transaction ? fs->undone : ONCEFS_ERR_INVAL);
    if (once_has_pending(fs)) {
        once_reserve(fs, &tag);
        tag.more = false;
        once_log(fs, &tag, NULL);
    }
    once_again(fs);
    oncefs_abort(fs);
    if (!fs->error) {
        fs->retries = 0;
    }
    return once_result(fs, 0);
}

/* ---- Space and idle time ---- */

int32_t oncefs_max_record(const struct oncefs *fs)
{
    uint32_t half = (fs->block_size - fs->data_start) / 2;
    return (int32_t)ONCE_MIN(half, ONCE_MAX_LENGTH);
}

int32_t oncefs_room(struct oncefs *fs, uint32_t size)
{
    uint32_t piece = once_piece_size(fs);
    uint32_t overhead = ONCE_MAX_OVERHEAD - 4 + ONCE_ITEM_CHARGE;
    int32_t room = once_capacity(fs) - (int32_t)fs->work.used;
    uint32_t each = once_align(fs, size + overhead - ONCE_ITEM_CHARGE) + ONCE_ITEM_CHARGE;
    if (size >= ONCE_LEAST_SPLIT) {
        /* The end of a block can split each piece of a file. */
        uint32_t pieces = size > piece ? (size - 1) / piece + 2 : 1;
        each += (2 * pieces - 1) * (overhead + fs->flash->word_size);
    }
    if (size > piece && size <= (uint32_t)oncefs_max_record(fs)) {
        /* A record is never split, so it needs more in one block than the reserve allows for. */
        room -= (int32_t)(size - piece) * fs->blocks;
    }
    return room > 0 && size <= (uint32_t)room ? (int32_t)((uint32_t)room / each) : 0;
}

int oncefs_maintain(struct oncefs *fs)
{
    int chore = ONCEFS_MORE;
    if (fs->phase != ONCE_WRITING || fs->torn) {
        return ONCEFS_RESTED;
    }
    fs->behind = false;
    if (!fs->pin && once_flush_is_due(fs)) {
        once_flush(fs);
    } else {
        chore = once_prepare(fs);
    }

    /* The next call will try again, and can say what is wrong. */
    if (fs->error > 0) {
        chore = ONCEFS_RESTED;
        fs->error = 0;
        fs->pin = once_has_pending(fs) ? fs->pin : 0;
    }
    return once_result(fs, chore);
}
