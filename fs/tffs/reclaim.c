#include "reclaim.h"

#include "log.h"
#include "policy.h"

static TFFS_NOINLINE void compact(struct tffs *fs, tffs_unit_id unit, uint8_t data_class)
{
    struct tffs_spare spare;
    tffs_spare_take(fs, &spare);
    const uint32_t base = unit_address(fs, spare.physical);

    struct tffs_scan scan;
    uint32_t low = UNIT_SIZE(fs);
    uint16_t slots = 0;
    tffs_scan_start(fs, &scan, unit);
    while (tffs_scan_next(fs, &scan)) {
        /* Any order will do: until the marker below, recovery erases this unit again. */
        low -= scan.sector.size;
        slots = scan.slots;
        tffs_descriptor_write(fs, base + descriptor_offset(fs, slots - 1U), low, true);
        tffs_copy(fs, base + low, scan.sector.address, scan.sector.size);
    }

    const uint32_t victim_erases = scan.header.erases;
    scan.header.erases = spare.erases;
    scan.header.copied = (tffs_offset)(UNIT_SIZE(fs) - low);
    scan.header.copied_slots = slots;
    scan.header.flags = header_flags(data_class);
    tffs_header_write(fs, spare.physical, &scan.header);

    /* The marker hands the logical unit to the copy, and keeps the count across the erase. */
    const tffs_unit_id victim = TABLE(fs)[unit].physical;
    tffs_spare_declare(fs, victim, victim_erases + 1);
    TABLE(fs)[unit].physical = spare.physical;
    tffs_spare_erase(fs, victim);
}

static void relocate(struct tffs *fs, tffs_unit_id unit, uint8_t data_class,
                     enum flash_activity activity)
{
    tffs_log_make_room(fs);
    if (fs->error) {
        return;
    }
    tffs_announce(fs, activity);
    tffs_room_close(fs, tffs_room_find_open(fs, unit));
    compact(fs, unit, data_class);
    tffs_room_refresh(fs, unit);
    tffs_announce(fs, FLASH_SERVING);
}

void tffs_reclaim(struct tffs *fs, tffs_unit_id unit, uint8_t data_class)
{
    relocate(fs, unit, data_class, FLASH_RECLAIMING);
    fs->hand = unit + 1U < DATA_UNITS(fs) ? (tffs_unit_id)(unit + 1) : 0;

    const tffs_unit_id laggard = tffs_policy_level(fs);
    if (laggard == DATA_UNITS(fs)) {
        tffs_log_move(fs);
    } else if (laggard != NO_UNIT) {
        relocate(fs, laggard, unit_class(&TABLE(fs)[laggard]), FLASH_LEVELING);
    }
}
