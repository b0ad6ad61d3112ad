#include "call.h"

#define MAX_RETRIES 2

/* A flush that is not urgent comes this many items early, and wants this much room. */
#define EARLY_ITEMS 3U
#define FLUSH_ROOM  768U

/* Of a charge, beyond the payload and its padding: `was` counts as one byte. */
#define MOST_OVERHEAD (ONCE_MAX_OVERHEAD - 4 + ONCE_ITEM_CHARGE)

static void check_space(struct oncefs *fs, const struct oncefs_tag *tag)
{
    uint32_t used = fs->work.used + once_charge(fs, tag) - tag->was;
    uint32_t most = ONCE_CAPACITY(fs);
    if (tag->kind >= ONCE_SET && used <= fs->kept.used + ONCE_ITEM_CHARGE) {
        most += ONCE_GRACE(fs);
    }
    if (used > most && used > fs->kept.used) {
        once_fail(fs, ONCEFS_ERR_NOSPC);
    }
}

/* A block that is larger than a mount may replay has checkpoints along the way. */
static ONCE_APART void write_checkpoint(struct oncefs *fs)
{
    const struct oncefs_tag tag = once_checkpoint_tag(fs);
    if (fs->tail.at - fs->checkpoint > ONCE_WINDOW(fs) &&
        fs->tail.at + 2U * tag.length + ONCEFS_MAX_WORD < ONCE_BLOCK_SIZE(fs)) {
        fs->checkpoint = fs->tail.at;
        once_log(fs, &tag, &fs->kept);
    }
}

/*
 * A flush is the longest step. In idle time it is taken only straight after a call that no other
 * step held up, and with room in the head, so that the next call waits for as little of it as can
 * be.
 */
static ONCE_APART int do_chore(struct oncefs *fs)
{
    if (fs->phase != ONCE_WRITING || fs->torn) {
        return ONCEFS_RESTED;
    }
    bool flush = !(fs->pin | fs->cooling) && once_table_is_full(fs, EARLY_ITEMS) &&
                 (fs->tail.at < ONCE_BLOCK_SIZE(fs) - FLUSH_ROOM || fs->erased * fs->behind > 1);
    return once_result(fs, flush ? once_flush(fs) : once_prepare(fs));
}

void once_reserve(struct oncefs *fs, struct oncefs_tag *tag)
{
    tag->more |= fs->transaction && tag->kind != ONCE_COMMIT;
    once_fail(fs, -fs->undone);
    if (tag->kind <= ONCE_NAME && tag->was != ONCE_SAME) {
        check_space(fs, tag);
    }
    fs->cooling >>= 1;
    once_log_phase(fs, ONCE_OPEN);
    while (once_table_is_full(fs, 0) && !fs->error) {
        once_flush(fs);
    }
    if (ONCE_BLOCK_SIZE(fs) > ONCE_WINDOW(fs)) {
        write_checkpoint(fs);
    }
    once_make_room(fs, tag, 0);
}

void once_change(struct oncefs *fs, struct oncefs_tag *tag, const void *payload)
{
    once_reserve(fs, tag);
    once_log(fs, tag, payload);
}

void once_note(struct oncefs *fs, uint32_t what, uint32_t key, uint32_t was)
{
    struct oncefs_tag tag = {
        key, was, (uint16_t)(what >> 16), 0, (uint8_t)what, (uint8_t)(what >> 8), 0};
    once_change(fs, &tag, NULL);
}

uint32_t once_charges(struct oncefs *fs, unsigned file, uint32_t key)
{
    uint32_t sum = 0;
    for (uint32_t stride = 0; (key = once_next_key(fs, file, key | stride)) != ONCE_NO_KEY;) {
        /* Each search for a damaged entry is slow, so the strides grow. */
        stride = 2 * stride + 1;
        if (once_locate(fs, file, key, NULL, 0) == ONCE_GOOD) {
            sum += once_charge(fs, &fs->read.tag);
            key = fs->read.tag.key + once_keys(&fs->read.tag);
            stride = 0;
        }
    }
    return sum;
}

uint32_t once_file_end(struct oncefs *fs, const struct oncefs_file *file, bool suits)
{
    uint32_t end = 0;
    once_fail(fs, suits ? 0 : ONCEFS_ERR_INVAL);
    if (!once_value(fs, file->id, ONCE_END, &end)) {
        once_fail(fs, ONCEFS_ERR_NOENT);
    }
    return end;
}

int once_outcome(struct oncefs *fs)
{
    int error = once_result(fs, 0);
    if (error == 0 || error == ONCEFS_ERR_NOENT || error == ONCEFS_ERR_EXIST) {
        fs->retries *= fs->transaction;

        /* With no idle time, each call does chores until it has made its share of erases. */
        while (fs->behind && do_chore(fs) == ONCEFS_MORE) {
        }
        fs->spent = 0;
        return error;
    }
    if (error > 0) {
        /* The garbage that is needed may be in the head, which can be collected once undone. */
        if (error == ONCE_STUCK) {
            fs->tail.at = ONCE_BLOCK_SIZE(fs);
        }
        error = fs->retries++ < MAX_RETRIES ? ONCEFS_ERR_AGAIN : -error;
    }
    once_roll_back(fs);
    if (fs->transaction) {
        fs->undone = (uint8_t)-error;
    } else if (error == ONCEFS_ERR_AGAIN) {
        error = ONCE_REPEAT;
    }
    return error;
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
    once_roll_back(fs);
    fs->transaction = false;
    fs->undone = 0;
    return 0;
}

int oncefs_commit(struct oncefs *fs)
{
    once_fail(fs, -fs->undone);
    if (once_has_pending(fs)) {
        once_note(fs, ONCE_LAST(ONCE_COMMIT, 0), 0, 0);
    }
    fs->transaction = fs->error != 0; /* so that a success resets the retries */
    int result = once_outcome(fs);
    oncefs_abort(fs);
    return result;
}

/* ---- Space and idle time ---- */

int32_t oncefs_max_record(const struct oncefs *fs)
{
    uint32_t half = ONCE_USABLE(fs) / 2;
    return (int32_t)ONCE_MIN(half, ONCE_MAX_LENGTH);
}

int32_t oncefs_room(struct oncefs *fs, uint32_t size)
{
    int32_t room = (int32_t)(ONCE_CAPACITY(fs) - fs->work.used);
    uint32_t pieces = size >= ONCE_LEAST_SPLIT ? 2 : 1; /* the end of a block can split each */
    if (size > ONCE_PIECE) {
        pieces = 2 * (size / ONCE_PIECE + 2);

        /* A record is never split, so it needs more in one block than the reserve allows for. */
        room -= size > ONCE_MAX_LENGTH ? 0 : (int32_t)((size - ONCE_PIECE) * ONCE_BLOCKS(fs));
    }
    uint32_t each = size + pieces * (MOST_OVERHEAD + ONCE_WORD(fs) - 1);
    return room > 0 && each > size ? (int32_t)((uint32_t)room / each) : 0;
}

int oncefs_maintain(struct oncefs *fs)
{
    fs->behind = false;
    fs->spent = 0;
    int chore = do_chore(fs);
    fs->cooling |= 1 + (chore == ONCEFS_MORE);

    /* The next change will deal with what can be overcome. */
    return chore > ONCEFS_ERASING ? ONCEFS_RESTED : chore;
}
