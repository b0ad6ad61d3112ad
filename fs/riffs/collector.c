/*
 * A collection moves the valid blocks of an origin to an empty destination, and erases the origin.
 * The destination's note records each stage. The copy depends on the origin's bytes alone, so after
 * a cut it is simply made again, over the same cells.
 */
#include "collector.h"

#include "allocator.h"
#include "extent.h"

static void announce(const struct riffs *fs, enum flash_activity activity)
{
    if (fs->flash->announce) {
        fs->flash->announce(fs->flash->context, activity);
    }
}

static void redirect(struct riffs *fs, const struct riffs_block *from, const struct riffs_block *to)
{
    struct riffs_node *node;
    if (from->type == RIFFS_CONTEXT) {
        node = riffs_tree_find(fs, riffs_key(from->id, RIFFS_NODE_CONTEXT, 0));
        if (node) {
            node->control = to->control;
        }
        return;
    }
    for (uint32_t at = from->version; (node = riffs_extent_of(fs, from, at));) {
        node->control = to->control;
        node->target += to->address - from->address;
        at = riffs_extent_end(node);
    }
}

static int copy_blocks(struct riffs *fs, uint32_t destination, uint32_t origin)
{
    struct riffs_walk walk = riffs_walk_start(fs, origin);
    struct riffs_block block;
    int more;
    while ((more = riffs_walk_next(fs, &walk, &block)) > 0) {
        struct riffs_block copy = block;
        int err = riffs_block_begin(fs, destination, &copy);
        if (err || (err = riffs_port_copy(fs, copy.address, block.address, block.size))) {
            return err;
        }
        redirect(fs, &block, &copy);
    }
    return more;
}

static int recycle(struct riffs *fs, uint32_t destination, const struct riffs_note *note,
                   bool copied)
{
    announce(fs, FLASH_RECLAIMING);
    fs->sectors[destination].empty = false;
    int err = riffs_note_write(fs, destination, note);
    if (!err && !copied) {
        err = copy_blocks(fs, destination, note->origin);
    }
    /* From this mark on nothing in the origin is trusted: half erased, it can look like anything.
     */
    err = err ? err : riffs_note_mark(fs, destination, RIFFS_STAGE_COPIED);
    err = err ? err : riffs_port_erase(fs, note->origin);
    err = err ? err : riffs_header_write(fs, note->origin, note->erases);
    err = err ? err : riffs_note_mark(fs, destination, RIFFS_STAGE_DONE);
    riffs_sector_reset(fs, note->origin, note->erases);
    announce(fs, FLASH_SERVING);
    return err;
}

/* Greedy: the most room gained, and then the least wear. */
static uint32_t choose_origin(const struct riffs *fs)
{
    uint32_t best = RIFFS_NONE;
    uint32_t best_gain = 0;
    for (uint32_t sector = 0; sector < fs->flash->units; sector++) {
        uint32_t gain = riffs_room_if_collected(fs, sector) - riffs_room(fs, sector);
        if (gain > best_gain || (gain == best_gain && gain > 0 &&
                                 fs->sectors[sector].erases < fs->sectors[best].erases)) {
            best = sector;
            best_gain = gain;
        }
    }
    return best;
}

int riffs_collect(struct riffs *fs)
{
    if (!fs->mounted) {
        return RIFFS_ERR_UNMOUNTED;
    }
    uint32_t origin = choose_origin(fs);
    uint32_t destination = riffs_first_empty(fs);
    if (origin == RIFFS_NONE || destination == RIFFS_NONE) {
        return 0;
    }
    const struct riffs_note note = {origin, fs->sectors[origin].erases + 1};
    int err = recycle(fs, destination, &note, false);
    return err ? riffs_finish(fs, err) : 1;
}

int riffs_make_room(struct riffs *fs, enum riffs_block_type type, uint32_t size)
{
    uint32_t blocks = riffs_count_blocks(fs, type, size);
    if (blocks == 0 && !riffs_could_fit(fs, type, size)) {
        return RIFFS_ERR_NO_SPACE;
    }
    while (blocks == 0) {
        int collected = riffs_collect(fs);
        if (collected <= 0) {
            return collected < 0 ? collected : RIFFS_ERR_NO_SPACE;
        }
        blocks = riffs_count_blocks(fs, type, size);
    }
    return riffs_tree_claim(fs, blocks * riffs_block_nodes(type));
}

/* ---- Recovery ---- */

struct survey {
    uint32_t valid; /* sectors with a valid header */
    bool foreign;
    bool other_version;
    uint32_t unfinished; /* the destination of a collection whose origin lacks its new header */
    uint32_t untidy;     /* a sector with any other note that is not done */
};

/* Returns 1 if the origin of a valid note has yet to be erased and given its header, and else 0. */
static int origin_is_pending(const struct riffs *fs, const struct riffs_note *note)
{
    struct riffs_header origin;
    int err = riffs_header_read(fs, note->origin, &origin);
    return err ? err : origin.identity != RIFFS_HEADER_VALID || origin.erases < note->erases;
}

static int take_survey(struct riffs *fs, struct survey *survey)
{
    *survey = (struct survey){.unfinished = RIFFS_NONE, .untidy = RIFFS_NONE};
    for (uint32_t sector = 0; sector < fs->flash->units; sector++) {
        struct riffs_header header;
        int err = riffs_header_read(fs, sector, &header);
        if (err) {
            return err;
        }
        riffs_sector_reset(fs, sector, header.erases);
        survey->foreign |= header.identity == RIFFS_HEADER_FOREIGN;
        survey->other_version |= header.identity == RIFFS_HEADER_OTHER_VERSION;
        if (header.identity != RIFFS_HEADER_VALID) {
            continue;
        }
        survey->valid++;
        fs->sectors[sector].empty = !header.noted && !header.copied && !header.done;
        if (!header.noted || header.done) {
            continue;
        }
        /* A half-erased origin can show an old note of its own as not done, but never as pending.
         */
        int pending = header.note_valid ? origin_is_pending(fs, &header.note) : 0;
        if (pending < 0) {
            return pending;
        }
        *(pending ? &survey->unfinished : &survey->untidy) = sector;
    }
    return 0;
}

/*
 * A torn note no longer names its origin, but nothing else has been written. So any origin will do
 * whose note can be programmed over it, and the intended one always can.
 */
static int replace_note(struct riffs *fs, uint32_t destination, const struct riffs_header *header)
{
    int32_t used = riffs_port_used(fs, riffs_address(fs, destination, RIFFS_DATA_START),
                                   fs->flash->unit_size - RIFFS_DATA_START);
    if (used != 0) {
        return used < 0 ? used : RIFFS_ERR_CORRUPT;
    }
    for (uint32_t origin = 0; origin < fs->flash->units; origin++) {
        const struct riffs_note note = {origin, fs->sectors[origin].erases + 1};
        if (origin != destination && riffs_note_fits(header, &note)) {
            return recycle(fs, destination, &note, false);
        }
    }
    return RIFFS_ERR_CORRUPT;
}

static int resume(struct riffs *fs, const struct survey *survey)
{
    bool unfinished = survey->unfinished != RIFFS_NONE;
    uint32_t destination = unfinished ? survey->unfinished : survey->untidy;
    struct riffs_header header;
    int err = riffs_header_read(fs, destination, &header);
    if (err) {
        return err;
    }
    if (unfinished && header.note_valid) {
        return recycle(fs, destination, &header.note, header.copied);
    }
    if (survey->valid < fs->flash->units) {
        return RIFFS_ERR_CORRUPT;
    }
    if (!header.note_valid) {
        return replace_note(fs, destination, &header);
    }
    /* The cut may have struck the last word of the origin's header, so that is made firm. */
    err = riffs_header_write(fs, header.note.origin, fs->sectors[header.note.origin].erases);
    return err ? err : riffs_note_mark(fs, destination, RIFFS_STAGE_DONE);
}

int riffs_collector_recover(struct riffs *fs)
{
    /* One cut leaves one note to finish. The bound only guards against cells that do not hold. */
    for (uint32_t round = 0; round <= fs->flash->units; round++) {
        struct survey survey;
        int err = take_survey(fs, &survey);
        if (err) {
            return err;
        }
        if (survey.foreign || (survey.valid == 0 && survey.other_version)) {
            return RIFFS_ERR_MISMATCH;
        }
        if (survey.valid == 0) {
            return RIFFS_ERR_UNFORMATTED;
        }
        if (survey.unfinished == RIFFS_NONE && survey.untidy == RIFFS_NONE) {
            return survey.valid == fs->flash->units ? 0 : RIFFS_ERR_CORRUPT;
        }
        err = resume(fs, &survey);
        if (err) {
            return err;
        }
    }
    return RIFFS_ERR_CORRUPT;
}
