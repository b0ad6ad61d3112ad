/* Formatting, and finding the volume again after a restart. */
#include "call.h"

/* ---- The newest header ---- */

static uint32_t void_mark(const struct oncefs *fs, unsigned physical)
{
    return once_address(fs, physical, ONCE_DATA_START(fs) - 2U * ONCE_MARK_SIZE(fs));
}

/* The serial of a header that has not been voided, or else 0. One flipped bit voids none. */
static uint32_t serial_of(struct oncefs *fs, unsigned physical)
{
    uint32_t mark = 0;
    if (once_read_header(fs, physical)) {
        fs->serial = ONCE_MAX(fs->serial, fs->found.serial);
        once_read(fs, void_mark(fs, physical), &mark, sizeof mark);
    }
    return (mark | (mark + 1)) != UINT32_MAX ? 0 : fs->found.serial;
}

/* Only a header that may be newer is read whole. Serials mostly rise with the address. */
static uint32_t find_root(struct oncefs *fs)
{
    uint32_t newest = 0;
    for (unsigned physical = ONCE_ALL_BLOCKS(fs); physical-- > 0;) {
        uint32_t serial = 0;
        once_read(fs, once_address(fs, physical, 2), &serial, sizeof serial);
        if ((serial > newest || once_is_odd(serial)) &&
            (serial = serial_of(fs, physical)) > newest) {
            newest = serial;
            fs->root = (uint16_t)physical;
        }
    }
    return newest;
}

/* ---- The log ---- */

/* Skips to the last checkpoint of a large block. */
static void skip_ahead(struct oncefs *fs)
{
    for (fs->from = fs->tail; once_peek(fs, &fs->from); once_advance(fs, &fs->from)) {
        if (fs->from.tag.kind == ONCE_CHECKPOINT &&
            once_load(fs, &fs->from, NULL, 0) == ONCE_GOOD) {
            fs->tail = fs->from;
        }
    }
}

static void load_checkpoint(struct oncefs *fs)
{
    uint32_t most = 2 * sizeof fs->work + sizeof fs->table;
    once_fetch(fs, &fs->tail, 0, &fs->kept, ONCE_MIN(fs->tail.tag.length, most));
    if (fs->kept.items > fs->work.items || fs->work.items > ONCEFS_TABLE_ITEMS) {
        fs->kept.items = fs->work.items = 0;
        once_fail(fs, ONCEFS_ERR_CORRUPT);
    }

    /* One that opens a block was written before that block replaced its old copy. */
    if (fs->tail.at == fs->found.start) {
        once_forget_offsets(fs);
    }
    once_note_checkpoint(fs, fs->tail.at);
}

/* Replays the block in `fs->found`, and returns the kind of its last entry. */
static unsigned replay_block(struct oncefs *fs, bool is_head)
{
    unsigned last = ONCE_HEADER;
    once_enter_block(fs);
    if (ONCE_BLOCK_SIZE(fs) > ONCE_WINDOW(fs)) {
        skip_ahead(fs);
    }
    for (;;) {
        enum once_verdict verdict = once_load(fs, &fs->tail, fs->node, sizeof *fs->node);

        /* A faulty entry was torn if it is the last, and is otherwise damaged. */
        if (is_head && verdict != ONCE_GOOD && verdict != ONCE_NONE) {
            fs->from = fs->tail;
            once_advance(fs, &fs->from);
            verdict = once_load(fs, &fs->from, NULL, 0) == ONCE_GOOD ? verdict : ONCE_NONE;
        }
        if (verdict == ONCE_NONE) {
            fs->tail.tag.kind = ONCE_HEADER;
            return last;
        }
        last = fs->tail.tag.kind;
        if (verdict == ONCE_BAD && last > ONCE_NODE) {
            once_fail(fs, ONCEFS_ERR_CORRUPT);
        } else if (last == ONCE_CHECKPOINT) {
            load_checkpoint(fs);
        }
        once_apply(fs, fs->node);
    }
}

/* Returns whether the log ends as oncefs_unmount() leaves it, under the newest header. */
static ONCE_APART bool replay(struct oncefs *fs, unsigned head, bool newest)
{
    unsigned last = ONCE_HEADER;
    once_find_block(fs, head);
    for (unsigned back = fs->found.window % ONCE_ALL_BLOCKS(fs) + 1U; back-- > 0;) {
        once_find_block(fs, head);
        for (unsigned i = 0; i < back; i++) {
            once_find_block(fs, fs->found.previous);
        }
        if (fs->found.start < ONCE_DATA_START(fs) || fs->error) {
            once_fail(fs, ONCEFS_ERR_CORRUPT);
            return false;
        }
        last = replay_block(fs, back == 0);
    }
    once_roll_back(fs);
    if (last != ONCE_CLOSE) {
        return false;
    }
    uint32_t end = once_address(fs, fs->tail.block, fs->tail.at);
    uint32_t open_size = ONCE_ALIGN(fs, ONCE_MIN_OVERHEAD);
    if (newest && !once_is_blank(fs, end - ONCE_MARK_SIZE(fs), ONCE_MARK_SIZE(fs)) &&
        once_is_blank(fs, end, ONCE_MIN(ONCE_BLOCK_SIZE(fs) - fs->tail.at, open_size))) {
        return true;
    }

    /* A copy of the head must not look closed before its seal is firm. */
    fs->tail.at -= open_size + ONCE_MARK_SIZE(fs);
    return false;
}

/*
 * A seal that a cut left weak may read otherwise at the next boot, so the header that has lost must
 * not come back. If all after the mark is blank, a torn erase may have hidden an earlier one.
 */
static void make_void(struct oncefs *fs, unsigned physical)
{
    fs->out = void_mark(fs, physical);
    if (once_is_blank(fs, fs->out, ONCE_MARK_SIZE(fs)) &&
        !once_is_blank(fs, fs->out + ONCE_MARK_SIZE(fs), 2U * ONCE_MARK_SIZE(fs))) {
        once_label(fs, FLASH_HEADER);
        once_mark(fs);
        fs->error = 0;
    }
}

/* ---- Calls ---- */

static bool set_up(struct oncefs *fs, const struct oncefs_config *config)
{
    if (config->flash->erase_poll) {
        config->flash->erase_poll(config->flash->context, 1);
    }
    return once_lay_out(fs, config);
}

int oncefs_unmount(struct oncefs *fs)
{
    int result = 0;
    oncefs_abort(fs);
    do {
        once_log_phase(fs, ONCE_CLOSE);
    } while ((result = once_outcome(fs)) == ONCE_REPEAT);
    if (fs->erasing) {
        once_spoil(fs, fs->erased);
    }
    return result;
}

int oncefs_format(struct oncefs *fs, const struct oncefs_config *config)
{
    if (!set_up(fs, config)) {
        return ONCEFS_ERR_INVAL;
    }

    /* The old headers stay, but they are older than the new one and it leads to none of them. */
    find_root(fs);
    fs->root = ONCE_NO_BLOCK;
    fs->found.version = 0;
    for (fs->spares = 0; fs->spares < ONCE_SLOTS(fs); fs->spares++) {
        fs->spare[fs->spares] = (uint16_t)(ONCE_BLOCKS(fs) + fs->spares);
    }
    fs->tail.at = ONCE_BLOCK_SIZE(fs);
    fs->phase = ONCE_UNDONE;
    return oncefs_unmount(fs);
}

int oncefs_mount(struct oncefs *fs, const struct oncefs_config *config)
{
    if (!set_up(fs, config)) {
        return ONCEFS_ERR_INVAL;
    }
    uint32_t newest = find_root(fs);
    once_take_root(fs, fs->root);

    /* With no seal the header may be weak, unless an earlier mount has decided for it. */
    unsigned winner = fs->root;
    unsigned loser = fs->found.before;
    bool disputed = serial_of(fs, loser) - 1 < newest - 1;
    if (disputed &&
        once_is_blank(fs, void_mark(fs, winner) + ONCE_MARK_SIZE(fs), ONCE_MARK_SIZE(fs))) {
        winner = loser;
        loser = fs->root;
    }
    bool is_newest = winner == fs->root;
    once_take_root(fs, winner);
    bool closed = replay(fs, fs->found.head, is_newest);
    if (fs->error || fs->spares == 0) {
        return once_result(fs, ONCEFS_ERR_CORRUPT);
    }
    fs->hand = fs->head;
    fs->phase = ONCE_CLOSED;
    if (!closed && fs->flash->program) {
        if (disputed) {
            make_void(fs, loser);
        }
        fs->phase = ONCE_UNDONE;
        fs->torn = true;
        oncefs_unmount(fs);
    }
    return 0;
}
