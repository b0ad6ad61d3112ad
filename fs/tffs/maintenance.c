/* Reclamation, leveling and erasing ahead of need, a bounded step at a time. */
#include "allocate.h"
#include "call.h"
#include "reclaim.h"

#define STEP_BYTES 256

/* The log moves this many entries, and a sixteenth of a unit, before it must. */
#define LOG_LEAD_SLOTS 32

static bool log_is_due(const struct tffs *fs)
{
    const uint32_t lead =
        least(UNIT_SIZE(fs) / 16 + LOG_LEAD_SLOTS * ENTRY_SIZE(fs), UNIT_SIZE(fs) / 8);
    return fs->log_tail + lead > LOG_LIMIT(fs) && fs->log_tail - fs->log_floor < UNIT_SIZE(fs) / 2;
}

/* Room for two packs is kept ahead: one can be filled while that for the next is reclaimed. */
static bool room_is_due(struct tffs *fs)
{
    const uint32_t lead = 2U * PACK_SIZE(fs);
    return fs->erased_room < reserved_bytes(fs) + lead ||
           (tffs_room_of(fs, &fs->open[fs->last_class]) < lead &&
            tffs_policy_place(fs, fs->last_class, UNIT_SIZE(fs) / 8) == NO_UNIT);
}

static enum tffs_chore step(struct tffs *fs)
{
    if (fs->erasing) {
        return tffs_spare_await(fs, false) ? TFFS_MORE : TFFS_ERASING;
    }
    if (fs->move.unit != NO_UNIT) {
        tffs_reclaim_step(fs, STEP_BYTES);
    } else if (log_is_due(fs)) {
        tffs_log_move(fs, 0);
    } else if (fs->leveling_due) {
        tffs_reclaim_level(fs);
    } else {
        /* A poor victim is left until a call needs it, by when it may have improved. */
        const tffs_unit_id victim =
            room_is_due(fs) ? tffs_policy_victim(fs, UNIT_SIZE(fs) / 8) : NO_UNIT;
        if (victim == NO_UNIT || TABLE(fs)[victim].obsolete < POOR_GAIN) {
            return TFFS_RESTED;
        }
        tffs_reclaim_start(fs, victim, fs->last_class, FLASH_RECLAIMING);
    }
    return TFFS_MORE;
}

static TFFS_NOINLINE int work(struct tffs *fs)
{
    enum tffs_chore chore = TFFS_RESTED;
    if (tffs_enter(fs, TFFS_ATOMIC, CLAIM_NONE)) {
        chore = step(fs);
    }
    if (fs->error) {
        fs->mounted = false;
        return fs->error;
    }
    if (!fs->active) {
        fs->log_floor = fs->log_tail;
    }
    fs->rested = chore == TFFS_RESTED;
    return chore;
}

int tffs_maintain(struct tffs *fs)
{
    return fs->rested ? TFFS_RESTED : work(fs);
}
