/* What must hold at a boot, and which faults a driver's guarantees excuse. */
#ifndef SIM_EXPERIMENT_CRASH_CHECK_H
#define SIM_EXPERIMENT_CRASH_CHECK_H

#include "sim/workload/player.h"

enum verdict {
    VERDICT_SOUND,
    VERDICT_EXCUSED, /* a fault that the driver never promised to avoid */
    VERDICT_FAILED
};

/*
 * What a file system's erase counts must be. It cannot know whether an erase that it had announced
 * took place, so each cut may move one count by one against the true wear. None ever falls.
 */
struct wear_ledger {
    uint32_t units;
    struct wear_entry {
        int64_t drift; /* its count less the true wear, at the last check */
        int64_t least; /* its count when it last returned from a call */
    } * entries;
    uint64_t erases; /* of the device, when `least` was set */
    uint64_t cuts;   /* since the last check */
};

void wear_ledger_init(struct wear_ledger *ledger, uint32_t units);
void wear_ledger_clear(struct wear_ledger *ledger);
void wear_ledger_copy(struct wear_ledger *ledger, const struct wear_ledger *from);

/* Call between two calls or steps. It is cheap unless one has erased. */
void wear_ledger_settle(struct wear_ledger *ledger, const struct device *device);

/* The verdict on a volume that will not mount or carry on. */
enum verdict judge_breakdown(const struct driver *driver);

/*
 * Checks a volume that has just mounted against the player as it was at the cut. If all is sound,
 * `*next` is a new player that carries on with the volume. Otherwise `error` says what is wrong.
 */
enum verdict judge_volume(const struct volume *volume, const struct player *at_cut,
                          struct wear_ledger *ledger, struct player **next, GError **error);

#endif
