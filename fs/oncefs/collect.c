#include "collect.h"

enum job {
    JOB_NONE, /* a victim is being chosen */
    JOB_COMPACT,
    JOB_CLONE,
    JOB_READY,  /* the copies are made, and wait for the head to fill */
    JOB_NOTHING /* no block but the head is worth collecting */
};

#define CANDIDATES       4U
#define ERASES_IN_A_CALL 2U
#define BRIEF_MOUNT      256U /* bytes */
#define MAX_RENEWALS     4U   /* for one entry */

/* ---- Space ---- */

ONCE_APART uint32_t once_slack(const struct oncefs *fs)
{
    return ONCE_USABLE(fs) - fs->kept.used / ONCE_BLOCKS(fs);
}

ONCE_APART struct oncefs_tag once_checkpoint_tag(const struct oncefs *fs)
{
    return (struct oncefs_tag){
        .kind = ONCE_CHECKPOINT,
        .length = (uint16_t)(2 * sizeof fs->work + fs->work.items * sizeof *fs->table)};
}

static ONCE_APART uint32_t checkpoint_size(struct oncefs *fs)
{
    const struct oncefs_tag tag = once_checkpoint_tag(fs);
    return once_size(fs, NULL, &tag);
}

/* ---- Copying ---- */

static ONCE_APART void aim(struct oncefs *fs, unsigned logical)
{
    once_find_block(fs, logical);
    once_seek(&fs->from, fs->found_in,
              fs->found.opened ? ONCE_DATA_START(fs) : ONCE_BLOCK_SIZE(fs));
    once_seek(&fs->to, fs->spare[0], ONCE_DATA_START(fs));
}

static ONCE_APART void start_job(struct oncefs *fs, enum job job, unsigned logical)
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
    enum once_verdict verdict = really                     ? once_load(fs, &fs->from, NULL, 0)
                                : once_peek(fs, &fs->from) ? ONCE_GOOD
                                                           : ONCE_NONE;
    if (verdict > ONCE_BAD && once_is_live(fs, &fs->from, logical)) {
        once_start(fs, &fs->to, tag);
        if (really) {
            once_copy(fs, &fs->from, 0, tag->length);
            once_finish(fs);
        }
        once_advance(fs, &fs->to);
    }
    once_advance(fs, &fs->from);
    return verdict != ONCE_NONE && !fs->error;
}

static void clone_some(struct oncefs *fs)
{
    uint32_t left = (fs->victim == fs->head ? fs->tail.at : ONCE_BLOCK_SIZE(fs)) - fs->to.at;
    if (left > 0) {
        left = ONCE_MIN(left, sizeof fs->buffer);
        once_read(fs, once_address(fs, fs->from.block, fs->to.at), fs->buffer.bytes, left);
        fs->out = once_address(fs, fs->to.block, fs->to.at);
        fs->to.at += left;
        once_program(fs, left);
        return;
    }
    once_find_block(fs, fs->victim);
    fs->found.head = fs->head;
    if (once_publish(fs) && fs->victim == fs->head) {
        once_seek(&fs->tail, fs->to.block, fs->to.at);
        fs->torn = false;
    }
}

/* ---- Choosing ---- */

/*
 * Looks at the block under the hand. In idle time nothing is needed, and the head is still in use.
 * For an entry's first try any block will do in the end, since a checkpoint may free others.
 */
static void choose(struct oncefs *fs)
{
    unsigned logical = (fs->hand + 1U) % ONCE_BLOCKS(fs);
    fs->hand = (uint16_t)logical;
    if (fs->tried++ == 0) {
        fs->best_gain = -1;
    }
    aim(fs, logical);
    uint32_t opened = fs->found.opened;
    if ((fs->need || logical != fs->head) && (!fs->pin || opened < fs->pin)) {
        while (sift(fs, logical, false)) {
        }

        /* A mount would replay this block, so it can go only for a new checkpoint. */
        int32_t gain = (int32_t)((ONCE_BLOCK_SIZE(fs) - fs->to.at) -
                                 (opened >= fs->window_opened ? checkpoint_size(fs) : 0));
        if (fs->error) {
            fs->error = 0; /* a block that cannot be read is passed over */
        } else if (gain > fs->best_gain) {
            fs->best_gain = gain;
            fs->victim = (uint16_t)logical;
        }
    }

    /* Where whole blocks die, as under a log, it is worth a long search to find the next. */
    const int32_t nearly_all = (int32_t)(ONCE_USABLE(fs) / 16 * 15);
    int32_t enough = (int32_t)once_slack(fs);
    bool last = fs->tried >= ONCE_BLOCKS(fs);
    if (last && fs->need) {
        enough = fs->renewals > 0 ? fs->need : 0;
    } else if (!last && (fs->tried < CANDIDATES || fs->choosy || fs->best_gain < fs->need)) {
        enough = nearly_all;
    }
    if (fs->best_gain >= enough) {
        fs->choosy = fs->best_gain >= nearly_all;
        start_job(fs, JOB_COMPACT, fs->victim);
    } else if (last) {
        fs->tried = 0;
        fs->job = JOB_NOTHING;
    }
}

/* A block that was written in the last two laps holds no idle data, however it lags. */
static void consider_wear(struct oncefs *fs)
{
    unsigned logical = fs->serial / (2 * ONCE_LEVELING_PERIOD) % ONCE_BLOCKS(fs);
    uint32_t erases = once_spare_erases(fs, 0);
    fs->wear_due = false;
    once_find_block(fs, logical);
    if (fs->found.opened && fs->found.erases + ONCE_WEAR_THRESHOLD(fs) < erases &&
        fs->serial - fs->found.serial > 4UL * ONCE_BLOCKS(fs)) {
        start_job(fs, JOB_CLONE, logical);
    }
}

/* A step of choosing, erasing or copying. */
static void work(struct oncefs *fs)
{
    if (fs->job == JOB_NONE) {
        choose(fs);
        return;
    }
    if (!fs->erased) {
        once_erase_step(fs, true);
        return;
    }
    once_label(fs, FLASH_COPY);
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

/* ---- The head ---- */

static ONCE_APART void switch_head(struct oncefs *fs)
{
    const struct oncefs_tag tag = once_checkpoint_tag(fs);
    struct oncefs_header *header = &fs->found;
    once_find_block(fs, fs->victim);
    bool needed = header->opened >= fs->window_opened;
    header->opened = 0;
    header->start = fs->to.at;
    header->logical = header->head = fs->victim;
    header->previous = fs->head;
    header->window = (uint16_t)(fs->window + 1);
    if (fs->to.at + once_size(fs, NULL, &tag) > ONCE_BLOCK_SIZE(fs)) {
        if (needed) {
            once_spoil(fs, 0); /* the table has grown since the victim was chosen */
            return;
        }
    } else if (needed || header->window >= ONCE_WINDOW(fs) / ONCE_BLOCK_SIZE(fs)) {
        once_label(fs, FLASH_LOG);
        once_write(fs, &fs->to, &tag, &fs->kept);
        once_advance(fs, &fs->to);
        header->window = 0;
    }
    if (once_publish(fs)) {
        once_enter_block(fs);
        fs->tail.at = fs->to.at;
    }
}

void once_make_room(struct oncefs *fs, const struct oncefs_tag *tag, uint32_t extra)
{
    if (fs->tail.at + once_size(fs, &fs->tail, tag) + extra <= ONCE_BLOCK_SIZE(fs)) {
        return;
    }
    fs->need = (uint16_t)(once_size(fs, NULL, tag) + extra);
    fs->behind |= fs->job != JOB_READY;
    fs->job %= JOB_NOTHING; /* choose again, with the head among the candidates */
    for (fs->renewals = 0; fs->tail.at + fs->need > ONCE_BLOCK_SIZE(fs) && !fs->error;) {
        once_announce(fs, FLASH_RECLAIMING);
        if (fs->job == JOB_NOTHING || fs->renewals > MAX_RENEWALS) {
            fs->error = ONCE_STUCK;
        } else if (fs->job == JOB_READY) {
            fs->renewals++;
            switch_head(fs);
        } else {
            work(fs);
        }
    }
    fs->need = 0;
    once_announce(fs, FLASH_SERVING);
}

void once_heal(struct oncefs *fs)
{
    while (fs->torn && !fs->error) {
        if (fs->job != JOB_CLONE || fs->victim != fs->head) {
            once_spoil(fs, 0);
            start_job(fs, JOB_CLONE, fs->head);
        }
        work(fs);
    }
    once_announce(fs, FLASH_SERVING);
}

/* ---- Working ahead ---- */

/* Whether another short call like the last, with a ring's wrap, might wait for a checkpoint. */
static bool is_nearly_full(const struct oncefs *fs)
{
    return fs->tail.at + fs->tail.tag.length % 128U + 2 * ONCE_MAX_OVERHEAD > ONCE_BLOCK_SIZE(fs);
}

ONCE_APART int once_prepare(struct oncefs *fs)
{
    /*
     * The next mount cannot trust an erase that this one made, so a short one works ahead only if
     * it looks like filling the head. A long one keeps more spares erased, for leveling and for
     * calls that need more than one block.
     */
    uint32_t wanted = ONCE_MIN(1 + fs->written / 8 / ONCE_BLOCK_SIZE(fs),
                               ONCE_MIN(fs->spares, ONCEFS_MAX_ERASED));
    int chore = ONCEFS_MORE;
    once_announce(fs, FLASH_RECLAIMING);
    if (fs->job == JOB_NONE && fs->wear_due) {
        consider_wear(fs);
    } else if (fs->job != JOB_CLONE &&
               fs->tail.at + (fs->written >> 2 * fs->behind) < ONCE_BLOCK_SIZE(fs) + BRIEF_MOUNT) {
        chore = ONCEFS_RESTED;
    } else if (fs->erased < wanted && fs->spent < ERASES_IN_A_CALL &&
               once_erase_step(fs, fs->behind)) {
        /* That was the step. */
    } else if (fs->job == JOB_NONE || (fs->job < JOB_READY && fs->erased)) {
        work(fs);
    } else if (fs->job == JOB_READY && is_nearly_full(fs)) {
        switch_head(fs);
    } else {
        chore = fs->erasing ? ONCEFS_ERASING : ONCEFS_RESTED;
    }
    once_announce(fs, FLASH_SERVING);
    return chore;
}
