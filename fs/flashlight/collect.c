#include "collect.h"

#include "checkpoint.h"
#include "owner.h"

#define MAX_SURVEYS 4  /* for one victim */
#define MAX_STALLS  48 /* victims in a row that bring no more room than there has been */

static uint32_t low_water(const struct flashlight *fs)
{
    return fl_low_water(fs->blocks, fs->block_pages);
}

/* ---- Emptying a block ---- */

/* A checkpoint turns held blocks into room. */
static int need_room(struct flashlight *fs, uint32_t pages)
{
    if (fl_area_room(fs) < pages && fs->held_blocks > 0) {
        int err = fl_checkpoint(fs, false);
        if (err) {
            return err;
        }
    }
    return fl_area_room(fs) < pages ? FLASHLIGHT_ERR_NO_SPACE : 0;
}

/* The valid pages of a block that waits to be emptied; 0 once it is released or unlisted. */
static uint32_t pages_to_move(const struct flashlight *fs, uint32_t block)
{
    uint32_t position = fl_lists_find(fs, block);
    if (position == FL_NONE || fl_listed_at(fs, position).list == FL_OPEN) {
        return 0;
    }
    return fl_count_valid(fs, fl_listed_at(fs, position).valid);
}

/* One step: moves the run that starts at a block's first valid page. */
static int move_first_run(struct flashlight *fs, uint32_t block, bool compacting)
{
    const uint8_t *valid = fl_listed_at(fs, fl_lists_find(fs, block)).valid;
    uint32_t page = 0;
    while (!fl_bit(valid, page)) {
        page++;
    }
    uint32_t location = block * fs->block_pages + page;
    struct fl_claim claim;
    int err = fl_owner_find(fs, location, &claim);
    if (err) {
        return err;
    }
    if (claim.pages > 0) {
        return fl_owner_move(fs, &claim, compacting);
    }
    /* Loading the owner may have written a cached inode, and that may have been this page. */
    bool moved = pages_to_move(fs, block) == 0 || !fl_may_be_valid(fs, location);
    return moved ? 0 : FLASHLIGHT_ERR_CORRUPT;
}

/* Moves the valid pages of a listed block, which releases it. */
static int empty_block(struct flashlight *fs, uint32_t block, bool compacting)
{
    int err = 0;
    for (uint32_t left; !err && (left = pages_to_move(fs, block)) > 0;) {
        /* Only a block that is sure to pay may use the room that is kept for removals. */
        err = need_room(fs, left + (left <= fs->block_pages / 8 ? 1 : 2) * FL_STEP_PAGES);
        if (!err && pages_to_move(fs, block) > 0) {
            err = move_first_run(fs, block, compacting);
        }
    }
    /* A file that can take no more extents pins the block. Others must get their turn. */
    if (err == FLASHLIGHT_ERR_LIMIT) {
        if (pages_to_move(fs, block) > 0) {
            fl_lists_forget(fs, block);
        }
        return 0;
    }
    return err;
}

/* Lists the next unlisted block again, by asking the owner of each page. */
static int survey(struct flashlight *fs)
{
    /* With nothing left to write, no page can become obsolete while this goes on. */
    int err = fl_flush_inodes(fs);
    if (err || fs->unlisted_blocks == 0) {
        return err;
    }
    uint32_t block = fs->survey_cursor;
    do {
        block = (block + 1) % fs->blocks;
    } while (fl_block_state(fs, block) != FL_UNLISTED);
    fs->survey_cursor = (uint16_t)block;

    uint8_t valid[FLASHLIGHT_MAX_BLOCK_PAGES / 8] = {0};
    for (uint32_t page = 0; page < fs->block_pages;) {
        struct fl_claim claim;
        if ((err = fl_owner_find(fs, block * fs->block_pages + page, &claim))) {
            return err;
        }
        for (uint32_t i = 0; i < claim.pages; i++) {
            fl_set_bit(valid, page + i);
        }
        page += claim.pages > 0 ? claim.pages : 1;
    }
    fl_lists_restore(fs, block, valid);
    return 0;
}

/* ---- Victims ---- */

struct victim {
    uint32_t block; /* or FL_NONE */
    uint32_t valid;
};

static bool is_being_filled(const struct flashlight *fs, uint32_t block)
{
    for (int slot = 0; slot < FLASHLIGHT_CACHED_INODES; slot++) {
        const struct flashlight_inode *file = &fs->files[slot];
        if (file->location != FL_NONE && fl_file_tail(fs, file) / fs->block_pages == block) {
            return true;
        }
    }
    return false;
}

/*
 * Looks for a block of `list` with fewer valid pages than `victim`: the oldest such remnant, or
 * the emptiest of another list.
 */
static struct victim improve(const struct flashlight *fs, struct victim victim, enum fl_list list)
{
    for (uint32_t position = 0; position < fs->listed; position++) {
        struct fl_listed listed = fl_listed_at(fs, position);
        if (listed.list != list) {
            continue;
        }
        uint32_t valid = fl_count_valid(fs, listed.valid);
        if (valid > 0 && valid < victim.valid && !is_being_filled(fs, listed.block)) {
            victim.block = listed.block;
            victim.valid = valid;
            if (list == FL_REMNANT) {
                break;
            }
        }
    }
    return victim;
}

static struct victim choose(const struct flashlight *fs, enum fl_list list)
{
    struct victim none = {FL_NONE, fs->block_pages};
    return improve(fs, none, list);
}

/* When space is short any list will do, and the unlisted blocks have their turn too. */
static int choose_any(struct flashlight *fs, struct victim *victim)
{
    for (int surveys = 0;; surveys++) {
        *victim = improve(fs, improve(fs, choose(fs, FL_DIRTY), FL_COMPACTED), FL_REMNANT);
        uint32_t good_enough = fs->block_pages / (surveys == 0 ? 8 : 2);
        if (fs->unlisted_blocks == 0 || surveys == MAX_SURVEYS || victim->valid <= good_enough) {
            return 0;
        }
        uint32_t held = fs->held_blocks;
        int err = survey(fs);
        if (err || fs->held_blocks > held) {
            victim->block = FL_NONE;
            return err;
        }
    }
}

/* ---- Passes. Each leaves its blocks held, for the checkpoint that ends it. ---- */

/* Blocks that were released whole count towards the batch, and need no copying. */
static int collect_dirty(struct flashlight *fs)
{
    int err = 0;
    for (uint32_t i = 0; !err && i < fs->collect_batch && fs->held_blocks < fs->collect_batch;
         i++) {
        struct victim victim = choose(fs, FL_DIRTY);
        if (victim.block == FL_NONE) {
            break;
        }
        err = empty_block(fs, victim.block, false);
    }
    return err;
}

static int compact_remnants(struct flashlight *fs)
{
    int err = 0;
    for (; !err && fs->new_remnants > 0; fs->new_remnants--) {
        struct victim victim = choose(fs, FL_REMNANT);
        if (victim.block != FL_NONE) {
            err = empty_block(fs, victim.block, true);
        }
    }
    fs->new_remnants = 0;
    return err;
}

/* Frees up to a batch beyond `wanted` blocks, but no more than come cheaply on a full volume. */
static int relieve(struct flashlight *fs, uint32_t wanted)
{
    uint32_t unused = fs->capacity_pages - fl_min(fs->live_pages, fs->capacity_pages);
    wanted += fl_min(fs->collect_batch - 1U, unused / fs->block_pages / 4);

    uint32_t most = 0;
    for (int stalls = 0; stalls < MAX_STALLS && fs->free_blocks + fs->held_blocks < wanted;) {
        struct victim victim;
        int err = need_room(fs, FL_STEP_PAGES);
        if (err || (err = choose_any(fs, &victim)) ||
            (victim.block != FL_NONE && (err = empty_block(fs, victim.block, true)))) {
            return err;
        }
        /* Free blocks keep the areas apart, and that keeps the next victims cheap. */
        if (!fl_area_has_plenty(fs) && fs->held_blocks > 0 && (err = fl_checkpoint(fs, false))) {
            return err;
        }
        uint32_t room = fl_area_room(fs) + fs->held_blocks * fs->block_pages;
        stalls = room > most ? 0 : stalls + 1;
        most = room > most ? room : most;
    }
    return 0;
}

static int end_pass(struct flashlight *fs, int err)
{
    if (err && err != FLASHLIGHT_ERR_NO_SPACE) {
        return err;
    }
    return fs->held_blocks > 0 ? fl_checkpoint(fs, false) : 0;
}

/*
 * Moving pages makes their owners' blocks dirty. Where kinds of pages are mixed, that can lengthen
 * the list faster than collection shortens it, and every write would then start another pass.
 */
static int shorten_dirty_list(struct flashlight *fs)
{
    uint32_t before = fs->dirty_blocks + fs->held_blocks;
    int err = end_pass(fs, collect_dirty(fs));
    if (!err && before > fs->dirty_threshold) {
        fl_lists_shorten(fs, before - fl_min(before, (fs->collect_batch + 1U) / 2));
    }
    return err;
}

/* Runs the passes that are due, or with `early` those that soon would be. */
static int tidy(struct flashlight *fs, bool early)
{
    uint32_t margin = early ? fs->collect_batch : 0;
    uint32_t wanted = low_water(fs) + (early ? 2 : 0);
    bool dirty = fs->dirty_blocks + fs->held_blocks + margin > fs->dirty_threshold;
    bool remnants = fs->compact_every > 0 && fs->new_remnants >= fs->compact_every;
    if (!dirty && !remnants && fs->free_blocks >= wanted) {
        return 0;
    }
    fl_announce(fs, FLASH_RECLAIMING);
    int err = fl_bitmap_wake(fs);
    if (!err && dirty) {
        err = shorten_dirty_list(fs);
    }
    if (!err && remnants) {
        err = end_pass(fs, compact_remnants(fs));
    }
    /* The checkpoint itself may take blocks, so one pass is not always enough. */
    for (int pass = 0; !err && pass < 3 && fs->free_blocks < wanted; pass++) {
        err = end_pass(fs, relieve(fs, wanted));
    }
    fl_announce(fs, FLASH_SERVING);
    return err;
}

static int prepare(struct flashlight *fs)
{
    int err = fl_bitmap_wake(fs);
    if (!err && fl_bitmap_wants_checkpoint(fs)) {
        err = fl_checkpoint(fs, false);
    }
    return err ? err : tidy(fs, false);
}

int fl_prepare_write(struct flashlight *fs)
{
    int err = prepare(fs);
    return err || fl_area_has_plenty(fs) ? err : FLASHLIGHT_ERR_NO_SPACE;
}

int fl_prepare_removal(struct flashlight *fs)
{
    int err = prepare(fs);
    return err ? err : need_room(fs, FL_STEP_PAGES);
}

int fl_finish_removal(struct flashlight *fs)
{
    return tidy(fs, false);
}

int flashlight_collect(struct flashlight *fs)
{
    if (!fs->mounted) {
        return FLASHLIGHT_ERR_UNMOUNTED;
    }
    return fl_finish(fs, end_pass(fs, tidy(fs, true)));
}
