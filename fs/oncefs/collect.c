#include "collect.h"

enum job {
    JOB_NONE, /* a victim is being chosen */
    JOB_COMPACT,
    JOB_CLONE,
    JOB_READY,  /* the copies are made, and wait for the head to fill */
    JOB_NOTHING /* no block but the head is worth collecting */
};

#define CANDIDATES      8U
#define MANY_CANDIDATES 64U
#define CLONE_STEP      256U
#define LEVELING_PERIOD 4U
#define MAX_RENEWALS    4U /* for one entry */

/* Beyond each block's reserve, for a checkpoint and a path of the tree on a volume of few blocks.
 */
#define VOLUME_RESERVE 512

/* ---- Space ---- */

uint32_t once_piece_size(const struct oncefs *fs)
{
    return fs->block_size < 4096 ? 256 : 512;
}

int32_t once_capacity(const struct oncefs *fs)
{
    uint32_t reserve = once_piece_size(fs) + 120 + 2 * fs->flash->word_size;
    if (reserve < fs->block_size / 16) {
        reserve = fs->block_size / 16;
    }
    return (int32_t)(fs->block_size - fs->data_start - reserve) * fs->blocks - VOLUME_RESERVE;
}

uint32_t once_slack(const struct oncefs *fs)
{
    return fs->block_size - fs->data_start - fs->kept.used / fs->blocks;
}

uint32_t once_window_size(const struct oncefs *fs)
{
    return fs->blocks > 2048 ? 12288 : 16384;
}

struct oncefs_tag once_checkpoint_tag(const struct oncefs *fs)
{
    return (struct oncefs_tag){
        .kind = ONCE_CHECKPOINT,
        .length = (uint16_t)(2 * sizeof fs->work + fs->work.items * sizeof *fs->table)};
}

static ONCE_APART uint32_t checkpoint_size(const struct oncefs *fs)
{
    const struct oncefs_tag tag = once_checkpoint_tag(fs);
    return once_size(fs, NULL, &tag);
}

/* ---- Copying ---- */

static void aim(struct oncefs *fs, unsigned logical)
{
    once_find_block(fs, logical);
    once_seek(&fs->from, fs->found_in, fs->found.opened ? fs->data_start : fs->block_size);
    once_seek(&fs->to, fs->spare[0], fs->data_start);
}

static void start_job(struct oncefs *fs, enum job job, unsigned logical)
{
    fs->job = (uint8_t)job;
    fs->victim = (uint16_t)logical;
    fs->tried = 0;
    aim(fs, logical);
}

/* Takes the next entry of a block, or only pretends to. False at its end. */
static bool sift(struct oncefs *fs, unsigned logical, bool really)
{
    struct oncefs_tag *tag = &fs->from.tag;
    enum once_verdict verdict = really                     ? once_load(fs, &fs->from, NULL)
                                : once_peek(fs, &fs->from) ? ONCE_GOOD
                                                           : ONCE_NONE;
    if (verdict > ONCE_BAD && once_is_live(fs, &fs->from, logical)) {
        /* A copy is never replayed, so it frees nothing. */
        uint32_t was = tag->was;
        tag->was = tag->kind == ONCE_NODE ? was : 0;
        if (once_size(fs, &fs->to, tag) > fs->block_size - fs->to.at) {
            once_fail(fs, ONCEFS_ERR_CORRUPT);
        }
        once_start(fs, &fs->to, tag);
        if (really) {
            once_copy(fs, &fs->from, 0, tag->length);
            once_finish(fs);
        }
        once_advance(fs, &fs->to);
        tag->was = was;
    }
    once_advance(fs, &fs->from);
    return verdict != ONCE_NONE && !fs->error;
}

void once_plan_leveling(struct oncefs *fs)
{
    fs->wear_due = fs->serial % LEVELING_PERIOD == 0;
}

static ONCE_APART void clone_some(struct oncefs *fs)
{
    uint32_t left = (fs->victim == fs->head ? fs->tail.at : fs->block_size) - fs->to.at;
    fs->out = once_address(fs, fs->to.block, fs->to.at);
    for (uint32_t step = ONCE_MIN(left, CLONE_STEP), part = 0; step > 0; step -= part) {
        part = ONCE_MIN(step, sizeof fs->buffer);
        once_read(fs, once_address(fs, fs->from.block, fs->to.at), fs->buffer, part);
        once_program(fs, part);
        fs->to.at += part;
    }
    if (left > 0) {
        return;
    }
    once_find_block(fs, fs->victim);
    struct oncefs_header header = fs->found;
    header.head = fs->head;
    once_publish(fs, &header, fs->found_in);
    if (!fs->error) {
        fs->job = JOB_NONE;
        once_plan_leveling(fs);
        if (fs->victim == fs->head) {
            once_seek(&fs->tail, fs->to.block, fs->to.at);
            fs->torn = false;
        }
    }
}

/* A step of a job that is under way. */
static void work(struct oncefs *fs)
{
    if (!fs->erased) {
        once_erase_step(fs, true);
        return;
    }
    fs->content = FLASH_COPY;
    if (fs->job == JOB_CLONE) {
        once_announce(fs, fs->torn ? FLASH_RECLAIMING_LOG : FLASH_LEVELING);
        clone_some(fs);
    } else if (!sift(fs, fs->victim, true)) {
        fs->job = JOB_READY;
    }
    if (fs->error) {
        once_spoil(fs, 0);
    }
}

static void finish_clone(struct oncefs *fs)
{
    while (fs->job == JOB_CLONE && !fs->error) {
        work(fs);
    }
}

/* ---- Choosing ---- */

/*
 * Looks at the block under the hand. `need` is 0 in idle time, when the head is still in use. With
 * `hopeful`, any block will do in the end, since a checkpoint may free others.
 */
static void choose(struct oncefs *fs, uint32_t need, bool hopeful)
{
    unsigned logical = fs->hand;
    fs->hand = (uint16_t)((logical + 1) % fs->blocks);
    if (fs->tried++ == 0) {
        fs->best_gain = -1;
    }
    aim(fs, logical);
    uint32_t opened = fs->found.opened;
    if ((need || logical != fs->head) && (!fs->pin || opened < fs->pin)) {
        while (sift(fs, logical, false)) {
        }

        /* A mount would replay this block, so it can go only for a new checkpoint. */
        int32_t gain = (int32_t)((fs->block_size - fs->to.at) -
                                 (opened >= fs->window_opened ? checkpoint_size(fs) : 0));
        if (!fs->error && gain > fs->best_gain) {
            fs->best_gain = gain;
            fs->victim = (uint16_t)logical;
        }
    }
    if (fs->error == ONCEFS_ERR_CORRUPT) {
        fs->error = 0;
    }

    /* A transaction may be holding much of the slack. */
    uint32_t enough = once_slack(fs) >> (fs->pin && fs->tried > MANY_CANDIDATES);
    bool last = fs->tried >= fs->blocks;
    if (last && need) {
        enough = hopeful ? 0 : need;
    } else if (fs->tried < CANDIDATES && !last) {
        enough = (fs->block_size - fs->data_start) / 16 * 15;
    } else if (enough < need) {
        enough = need;
    }
    if (fs->best_gain >= (int32_t)enough) {
        start_job(fs, JOB_COMPACT, fs->victim);
    } else if (last) {
        fs->tried = 0;
        fs->job = JOB_NOTHING;
    }
}

static void consider_wear(struct oncefs *fs)
{
    unsigned logical = fs->serial / LEVELING_PERIOD % fs->blocks;
    uint32_t erases = once_spare_erases(fs, 0);
    fs->wear_due = false;
    once_find_block(fs, logical);
    if (logical != fs->head && fs->found.opened && fs->found.erases + fs->wear_threshold < erases) {
        start_job(fs, JOB_CLONE, logical);
    }
}

/* ---- The head ---- */

static ONCE_APART void switch_head(struct oncefs *fs)
{
    once_find_block(fs, fs->victim);
    unsigned old = fs->found_in;
    struct oncefs_header header = {.opened = fs->serial + 1,
                                   .start = fs->to.at,
                                   .logical = fs->victim,
                                   .head = fs->victim,
                                   .previous = fs->head,
                                   .window = (uint16_t)(fs->window + 1)};
    bool needed = fs->found.opened >= fs->window_opened;
    if (checkpoint_size(fs) > fs->block_size - fs->to.at) {
        if (needed) {
            once_spoil(fs, 0); /* the table has grown since the victim was chosen */
            return;
        }
    } else if (needed || (header.window + 1U) * fs->block_size > once_window_size(fs)) {
        const struct oncefs_tag tag = once_checkpoint_tag(fs);
        fs->content = FLASH_LOG;
        once_start(fs, &fs->to, &tag);
        once_add(fs, &fs->kept, tag.length);
        once_finish(fs);
        once_advance(fs, &fs->to);
        header.window = 0;
    }
    once_publish(fs, &header, old);
    if (fs->error) {
        once_spoil(fs, 0);
        return;
    }
    fs->job = JOB_NONE;
    fs->head = fs->victim;
    fs->head_opened = header.opened;
    fs->window = header.window;
    if (header.window == 0) {
        fs->window_opened = header.opened;
    }
    fs->checkpoint = header.start;
    once_seek(&fs->tail, fs->to.block, fs->to.at);
    once_forget_offsets(fs, fs->head);
    once_plan_leveling(fs);
}

void once_make_room(struct oncefs *fs, const struct oncefs_tag *tag)
{
    for (unsigned renewals = 0;
         !fs->error && once_size(fs, &fs->tail, tag) > fs->block_size - fs->tail.at; renewals++) {
        fs->behind |= fs->job != JOB_READY;
        if (fs->job == JOB_NOTHING) {
            fs->job = JOB_NONE;
        }
        while (fs->job < JOB_READY && !fs->error) {
            once_announce(fs, FLASH_RECLAIMING);
            if (fs->job == JOB_NONE) {
                choose(fs, once_size(fs, NULL, tag), renewals == 0);
            } else {
                work(fs);
            }
        }
        if (fs->job != JOB_READY || renewals == MAX_RENEWALS) {
            once_fail(fs, ONCE_STUCK);
        }
        if (!fs->error) {
            once_announce(fs, FLASH_RECLAIMING);
            switch_head(fs);
        }
        once_announce(fs, FLASH_SERVING);
    }
}

void once_heal(struct oncefs *fs)
{
    while (fs->torn && !fs->error) {
        if (fs->job != JOB_NONE) {
            once_spoil(fs, 0);
        }
        start_job(fs, JOB_CLONE, fs->head);
        finish_clone(fs);
        once_announce(fs, FLASH_SERVING);
    }
}

/* ---- Working ahead ---- */

/* The next mount cannot trust an erase that this one made, so a short one makes none ahead. */
static bool is_busy(const struct oncefs *fs)
{
    return fs->written / 4 >= fs->block_size;
}

void once_catch_up(struct oncefs *fs)
{
    if (fs->wear_due && fs->job == JOB_NONE) {
        consider_wear(fs);
    }
    if (fs->job == JOB_CLONE) {
        finish_clone(fs);
    } else {
        once_announce(fs, FLASH_RECLAIMING);
        while (is_busy(fs) && !fs->erased && !fs->error) {
            once_erase_step(fs, true);
        }
    }
    once_announce(fs, FLASH_SERVING);
}

int once_prepare(struct oncefs *fs)
{
    /* With a second spare erased, a block can be leveled between two heads with no wait. */
    unsigned wanted = is_busy(fs) && fs->spares > 1 ? 2 : 1;
    int chore = ONCEFS_MORE;
    if (!is_busy(fs) && fs->written / 2 < (fs->block_size - fs->tail.at) && !fs->erasing) {
        return ONCEFS_RESTED;
    }
    once_announce(fs, FLASH_RECLAIMING);
    if (fs->erased < wanted && once_erase_step(fs, false)) {
        /* That was the step. */
    } else if (fs->job == JOB_NONE && fs->wear_due) {
        consider_wear(fs);
    } else if (fs->job == JOB_NONE) {
        choose(fs, 0, false);
    } else if (fs->job < JOB_READY && fs->erased) {
        work(fs);
    } else {
        chore = fs->erasing ? ONCEFS_ERASING : ONCEFS_RESTED;
    }
    once_announce(fs, FLASH_SERVING);
    return chore;
}
