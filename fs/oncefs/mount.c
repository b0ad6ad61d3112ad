/* Formatting, and finding the volume again after a restart. */
#include "call.h"

/* ---- The newest header ---- */

static uint32_t void_mark(const struct oncefs *fs, unsigned physical)
{
    return once_address(fs, physical, fs->data_start - 2U * fs->mark_size);
}

/* The serial of a header that has not been voided, or else 0. One flipped bit voids none. */
static uint32_t serial_of(struct oncefs *fs, unsigned physical)
{
    struct oncefs_cursor cursor;
    uint32_t zeros = 0;
    if (!once_read_header(fs, physical, &cursor)) {
        return 0;
    }
    if (fs->serial < fs->found.serial) {
        fs->serial = fs->found.serial;
    }
    fs->unreadable = false;
    once_read(fs, void_mark(fs, physical), &zeros, sizeof zeros);
    zeros = ~zeros;
    return fs->unreadable || (zeros & (zeros - 1)) != 0 ? 0 : fs->found.serial;
}

/* Leaves the root's header in `fs->found`. */
static void read_spares(struct oncefs *fs)
{
    struct oncefs_cursor cursor;
    fs->spares = 0;
    if (once_read_header(fs, fs->root, &cursor)) {
        once_fetch(fs, &cursor, sizeof fs->found, fs->spare, fs->spare_slots * sizeof *fs->spare);
        while (fs->spares < fs->spare_slots &&
               fs->spare[fs->spares] < fs->blocks + fs->spare_slots) {
            fs->spares++;
        }
    }
}

/*
 * Only a header that claims to be newer is read whole. A flipped bit can make the newest seem old,
 * but it is then among the spares of the one before. Serials mostly rise with the address.
 */
static uint32_t find_root(struct oncefs *fs)
{
    uint32_t newest = 0;
    unsigned physical = (unsigned)fs->blocks + fs->spare_slots;
    while (physical-- > 0) {
        uint32_t serial = UINT32_MAX;
        once_read(fs, once_address(fs, physical, 2), &serial, sizeof serial);
        if ((fs->spare_slots == 1 || serial + 1 > newest + 1) &&
            (serial = serial_of(fs, physical)) > newest) {
            newest = serial;
            fs->root = (uint16_t)physical;
        }
    }
    read_spares(fs);
    for (unsigned i = 0; i < fs->spares;) {
        uint32_t serial = serial_of(fs, fs->spare[i++]);
        if (serial > newest) {
            newest = serial;
            fs->root = fs->spare[i - 1];
            read_spares(fs);
            i = 0;
        }
    }
    return newest;
}

/* ---- The log ---- */

/* Skips to the last checkpoint of a large block. */
static void skip_ahead(struct oncefs *fs)
{
    for (fs->from = fs->tail; once_peek(fs, &fs->from); once_advance(fs, &fs->from)) {
        if (fs->from.tag.kind == ONCE_CHECKPOINT && once_load(fs, &fs->from, NULL) == ONCE_GOOD) {
            fs->tail = fs->from;
        }
    }
}

static void load_checkpoint(struct oncefs *fs, uint32_t start)
{
    uint32_t most = 2 * sizeof fs->work + sizeof fs->table;
    once_fetch(fs, &fs->tail, 0, &fs->kept, ONCE_MIN(fs->tail.tag.length, most));
    if (fs->kept.items > fs->work.items || fs->work.items > ONCEFS_TABLE_ITEMS) {
        fs->kept.items = fs->work.items = 0;
        once_fail(fs, ONCEFS_ERR_CORRUPT);
    }
    fs->checkpoint = fs->tail.at;

    /* One that opens a block was written before that block replaced its old copy. */
    if (fs->checkpoint == start) {
        once_forget_offsets(fs, fs->head);
    }
}

/* Replays the block in `fs->found`, and returns the kind of its last entry. */
static unsigned replay_block(struct oncefs *fs, bool is_head)
{
    uint32_t start = fs->found.start;
    unsigned last = ONCE_HEADER;
    fs->head = fs->found.logical;
    fs->head_opened = fs->found.opened;
    fs->checkpoint = start;
    once_seek(&fs->tail, fs->found_in, start);
    once_forget_offsets(fs, fs->head);
    if (fs->block_size > once_window_size(fs)) {
        skip_ahead(fs);
    }
    for (;;) {
        struct oncefs_item root = {0, 0, 0, 0};
        enum once_verdict verdict = once_load(fs, &fs->tail, NULL);

        /* A faulty entry was torn if it is the last, and is otherwise damaged. */
        if (is_head && verdict != ONCE_GOOD && verdict != ONCE_NONE) {
            fs->from = fs->tail;
            once_advance(fs, &fs->from);
            verdict = once_load(fs, &fs->from, NULL) == ONCE_GOOD ? verdict : ONCE_NONE;
        }
        if (verdict == ONCE_NONE) {
            once_seek(&fs->tail, fs->tail.block, fs->tail.at);
            return last;
        }
        last = fs->tail.tag.kind;
        if (verdict == ONCE_BAD && last > ONCE_NODE) {
            once_fail(fs, ONCEFS_ERR_CORRUPT);
        } else if (last == ONCE_CHECKPOINT) {
            load_checkpoint(fs, start);
        } else if (last == ONCE_FLUSH) {
            once_fetch(fs, &fs->tail, 0, &root, ONCE_MIN(fs->tail.tag.length, sizeof root));
        }
        once_apply(fs, &root);
    }
}

/* Returns whether the log ends as oncefs_unmount() leaves it. */
static bool replay(struct oncefs *fs, unsigned head)
{
    unsigned last = ONCE_HEADER;
    once_find_block(fs, head);
    fs->window = ONCE_MIN(fs->found.window, fs->blocks);
    for (unsigned back = fs->window + 1U; back-- > 0 && !fs->error;) {
        once_find_block(fs, head);
        for (unsigned i = 0; i < back; i++) {
            once_find_block(fs, fs->found.previous);
        }
        if (fs->found.start < fs->data_start) {
            once_fail(fs, ONCEFS_ERR_CORRUPT);
            return false;
        }
        if (back == fs->window) {
            fs->window_opened = fs->found.opened;
        }
        last = replay_block(fs, back == 0);
    }
    once_roll_back(fs);
    uint32_t left = fs->block_size - fs->tail.at;
    uint32_t end = once_address(fs, fs->tail.block, fs->tail.at);
    uint32_t next = once_align(fs, ONCE_MIN_OVERHEAD);
    return last == ONCE_CLOSE && !once_is_blank(fs, end - fs->mark_size, fs->mark_size) &&
           once_is_blank(fs, end, ONCE_MIN(left, next));
}

/*
 * A seal that a cut left weak may read otherwise at the next boot, so the header that has lost must
 * not come back. If all after the mark is blank, a torn erase may have hidden an earlier one.
 */
static void make_void(struct oncefs *fs, unsigned physical)
{
    fs->out = void_mark(fs, physical);
    if (once_is_blank(fs, fs->out, fs->mark_size) &&
        !once_is_blank(fs, fs->out + fs->mark_size, 2U * fs->mark_size)) {
        fs->content = FLASH_HEADER;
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
    return once_lay_out(fs, config) && once_capacity(fs) > 0;
}

int oncefs_unmount(struct oncefs *fs)
{
    oncefs_abort(fs);
    while (fs->flash->program) {
        once_log_phase(fs, ONCE_CLOSE);
        if (!once_again(fs)) {
            break;
        }
    }
    if (fs->erasing) {
        once_erase_step(fs, true);
    }
    return once_result(fs, 0);
}

int oncefs_format(struct oncefs *fs, const struct oncefs_config *config)
{
    if (!set_up(fs, config) || !fs->flash->program) {
        return ONCEFS_ERR_INVAL;
    }

    /* The old headers stay, but they are older than the new one and it leads to none of them. */
    find_root(fs);
    fs->root = ONCE_NO_BLOCK;
    fs->found.logical = ONCE_NO_BLOCK;
    for (fs->spares = 0; fs->spares < fs->spare_slots; fs->spares++) {
        fs->spare[fs->spares] = (uint16_t)(fs->blocks + fs->spares);
    }
    fs->tail.at = fs->block_size;
    fs->phase = ONCE_UNDONE;
    return oncefs_unmount(fs);
}

int oncefs_mount(struct oncefs *fs, const struct oncefs_config *config)
{
    if (!set_up(fs, config)) {
        return ONCEFS_ERR_INVAL;
    }
    uint32_t newest = find_root(fs);
    read_spares(fs);
    if (fs->spares == 0) {
        return once_result(fs, ONCEFS_ERR_NOFS);
    }

    /* With no seal the header may be weak, unless an earlier mount has decided for it. */
    unsigned loser = fs->found.before;
    bool disputed = serial_of(fs, loser) - 1 < newest - 1;
    bool back =
        disputed && once_is_blank(fs, void_mark(fs, fs->root) + fs->mark_size, fs->mark_size);
    if (back) {
        unsigned winner = loser;
        loser = fs->root;
        fs->root = (uint16_t)winner;
    }
    read_spares(fs);
    bool closed = replay(fs, fs->found.head) && !back;
    if (fs->error || fs->spares == 0) {
        return once_result(fs, ONCEFS_ERR_CORRUPT);
    }
    fs->hand = (uint16_t)((fs->head + 1U) % fs->blocks);
    once_plan_leveling(fs);
    if (!closed && fs->flash->program) {
        if (disputed) {
            make_void(fs, loser);
        }
        fs->torn = true;
        fs->phase = ONCE_UNDONE;
        oncefs_unmount(fs);
    }
    return 0;
}
