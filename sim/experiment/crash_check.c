#include "sim/experiment/crash_check.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

/* ---- Erase counts ---- */

void wear_ledger_init(struct wear_ledger *ledger, uint32_t units)
{
    *ledger = (struct wear_ledger){.units = units, .entries = g_new0(struct wear_entry, units)};
}

void wear_ledger_clear(struct wear_ledger *ledger)
{
    g_free(ledger->entries);
}

void wear_ledger_copy(struct wear_ledger *ledger, const struct wear_ledger *from)
{
    memcpy(ledger->entries, from->entries, from->units * sizeof *from->entries);
    ledger->erases = from->erases;
    ledger->cuts = from->cuts;
}

void wear_ledger_settle(struct wear_ledger *ledger, const struct device *device)
{
    /* The file system need not count an erase until it has heard of its end. */
    uint64_t erases = device->counts.erases - device->erase.pending;
    if (ledger->erases == erases) {
        return;
    }
    ledger->erases = erases;
    for (uint32_t unit = 0; unit < ledger->units; unit++) {
        bool pending = device->erase.pending && unit == device->erase.unit;
        ledger->entries[unit].least = device->wear[unit] + ledger->entries[unit].drift - pending;
    }
}

static bool check_erase_counts(const struct volume *volume, struct wear_ledger *ledger,
                               GError **error)
{
    for (uint32_t unit = 0; volume->driver->erase_count && unit < ledger->units; unit++) {
        struct wear_entry *entry = &ledger->entries[unit];
        int64_t expected = volume->device->wear[unit] + entry->drift;
        uint32_t count = 0;
        enum driver_status status = volume->driver->erase_count(volume->fs, unit, &count);
        if (status == DRIVER_NOT_FOUND) {
            continue;
        }
        if (!volume_expect(volume, status, "reading an erase count", error)) {
            return false;
        }
        if (count < entry->least) {
            return fail_fs(error, "the erase count of unit %u fell from %" PRId64 " to %u", unit,
                           entry->least, count);
        }
        uint64_t slip = (uint64_t)llabs(count - expected);
        if (slip > ledger->cuts) {
            return fail_fs(error, "the erase count of unit %u is %u, not %" PRId64, unit, count,
                           expected);
        }
        ledger->cuts -= slip;
        entry->drift += count - expected;
        entry->least = count;
    }
    ledger->cuts = 0;
    return true;
}

/* ---- Contents ---- */

static struct player *restarted(const struct player *at_cut, bool landed)
{
    struct player *player = player_clone(at_cut);
    player_restart(player, landed);
    return player;
}

static struct player *attach(const struct player *at_cut, bool landed, const struct volume *volume,
                             GError **error)
{
    g_autoptr(Player) player = restarted(at_cut, landed);
    return player_attach(player, volume, error) ? g_steal_pointer(&player) : NULL;
}

static struct player *attach_either(const struct player *at_cut, const struct volume *volume,
                                    GError **error)
{
    if (!player_call_may_land(at_cut)) {
        return attach(at_cut, false, volume, error);
    }
    g_autoptr(GError) without = NULL;
    g_autoptr(GError) with = NULL;
    struct player *player = attach(at_cut, false, volume, &without);
    if (!player) {
        player = attach(at_cut, true, volume, &with);
    }
    if (!player && g_str_equal(without->message, with->message)) {
        fail_fs(error, "%s", with->message);
    } else if (!player) {
        fail_fs(error, "without the call in flight, %s; with it, %s", without->message,
                with->message);
    }
    return player;
}

/* The volume is neither as before the call in flight nor as after it. */
static enum verdict judge_difference(const struct volume *volume, const struct player *at_cut)
{
    unsigned guarantees = volume->driver->guarantees;
    if (!(guarantees & DRIVER_DURABLE) ||
        (!(guarantees & DRIVER_TRANSACTIONS) && player_in_transaction(at_cut))) {
        return VERDICT_EXCUSED;
    }
    if ((guarantees & DRIVER_ATOMIC) || !player_call_may_land(at_cut)) {
        return VERDICT_FAILED;
    }
    g_autoptr(Player) player = restarted(at_cut, false);
    return player_verify_others(player, player_call(at_cut), volume, NULL) ? VERDICT_EXCUSED
                                                                           : VERDICT_FAILED;
}

/* ---- Verdicts ---- */

enum verdict judge_breakdown(const struct driver *driver)
{
    return driver->guarantees & (DRIVER_DURABLE | DRIVER_ATOMIC) ? VERDICT_FAILED : VERDICT_EXCUSED;
}

enum verdict judge_volume(const struct volume *volume, const struct player *at_cut,
                          struct wear_ledger *ledger, struct player **next, GError **error)
{
    const struct driver *driver = volume->driver;
    g_autoptr(GError) difference = NULL;
    g_autoptr(Player) player = attach_either(at_cut, volume, &difference);
    if (!player && judge_difference(volume, at_cut) == VERDICT_FAILED) {
        g_propagate_error(error, g_steal_pointer(&difference));
        return VERDICT_FAILED;
    }
    if (!check_erase_counts(volume, ledger, error)) {
        return judge_breakdown(driver);
    }
    if (driver->check && !volume_expect(volume, driver->check(volume->fs), "checking", error)) {
        return driver->guarantees & DRIVER_ATOMIC ? VERDICT_FAILED : VERDICT_EXCUSED;
    }
    if (!player) {
        g_propagate_error(error, g_steal_pointer(&difference));
        return VERDICT_EXCUSED;
    }
    *next = g_steal_pointer(&player);
    return VERDICT_SOUND;
}
