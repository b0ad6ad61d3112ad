/* Format and mount. */
#include "call.h"
#include "names.h"
#include "pack.h"
#include "recovery.h"
#include "room.h"

#define MIN_SECTOR_SHARE 16 /* a unit can number a sector for every so many of its bytes */
#define MAX_SECTOR_BITS  15
#define PACK_SHARE       64  /* a pack takes at most one such part of the partition */
#define MIN_PACK_SIZE    256 /* but may always be this large */

static uint8_t bits_for(uint32_t values)
{
    uint8_t bits = 0;
    while ((uint32_t)1 << bits < values) {
        bits++;
    }
    return bits;
}

static bool acceptable(const struct tffs_config *config)
{
    const struct flash *flash = config->flash;
    return flash && config->table && flash->units >= TFFS_MIN_UNITS &&
           flash->units <= TFFS_MAX_UNITS && flash->unit_size >= TFFS_MIN_UNIT_SIZE &&
           flash->unit_size <= TFFS_MAX_UNIT_SIZE &&
           flash->units <= UINT32_MAX / flash->unit_size &&
           (config->max_children == 4 || config->max_children == 14) &&
           (unsigned)config->allocation < TFFS_ALLOCATIONS &&
           (unsigned)config->reclamation < TFFS_RECLAMATIONS &&
           (unsigned)config->leveling < TFFS_LEVELINGS && config->wear_threshold;
}

static void derive_shape(struct tffs_shape *shape, const struct tffs_config *config)
{
    shape->flash = *config->flash;
    shape->max_children = config->max_children;
    shape->spare_pointers = config->spare_pointers;
    shape->packs = config->packs;
    shape->flag_commit = config->flag_commit;
    shape->split_writes = config->split_writes;
    shape->avoid_copies = config->avoid_copies;
    if (!config->background_erase || !shape->flash.erase_poll) {
        shape->flash.erase_start = NULL;
    }
    shape->allocation = (uint8_t)config->allocation;
    shape->reclamation = (uint8_t)config->reclamation;
    shape->leveling = (uint8_t)config->leveling;
    shape->wear_threshold = config->wear_threshold;

    const uint32_t unit_size = shape->flash.unit_size;
    const uint8_t offset_bits = bits_for(unit_size);
    const uint8_t unit_bits = bits_for(shape->flash.units - 1); /* logical units count from 1 */
    const uint32_t bits =
        unit_bits + least(bits_for(unit_size / MIN_SECTOR_SHARE), MAX_SECTOR_BITS);
    const uint8_t size = bits <= 16 ? 2 : (uint8_t)((bits + 7) / 8);
    shape->pointer_size = size;
    shape->pointer_mask = UINT32_MAX >> (32 - 8 * size);
    shape->sector_bits = (uint8_t)least(8U * size - unit_bits, MAX_SECTOR_BITS);
    shape->descriptor_size = offset_bits + DESCRIPTOR_FLAG_BITS <= 16 ? 2 : 3;
    shape->quantum_bits = offset_bits - 8;
    shape->data_units = (unsigned)TFFS_TABLE_ENTRIES(shape->flash.units);
    shape->descriptor_mask = UINT32_MAX >> (32 - 8 * shape->descriptor_size);
    shape->slot_mask = (1U << shape->sector_bits) - 1;
    shape->fitting_slots =
        (unsigned)least((unit_size - HEADER_SIZE) / shape->descriptor_size, shape->slot_mask + 1);

    const uint32_t entry_size = ENTRY_BYTES(size);
    shape->entry_size = (unsigned)entry_size;
    shape->log_end = LOG_START + (unit_size - 1 - LOG_START) / entry_size * entry_size;
    shape->log_limit = shape->log_end - SPARE_SLOTS * entry_size;

    shape->pair_size = KEY_SIZE + size;
    shape->node_header_size = NODE_HEADER_BYTES(size, shape->spare_pointers);
    shape->node_size = shape->node_header_size + shape->max_children * shape->pair_size + size;
    shape->node_cost = shape->node_size + shape->descriptor_size;

    const uint32_t share = shape->flash.units * unit_size / PACK_SHARE;
    shape->pack_size =
        (unsigned)least(least(PACK_MAX_SIZE, share > MIN_PACK_SIZE ? share : MIN_PACK_SIZE),
                        unit_size - HEADER_SIZE - shape->descriptor_size);
}

static bool start(struct tffs *fs, const struct tffs_config *config)
{
    memset(fs, 0, sizeof *fs);
    if (!acceptable(config)) {
        return false;
    }
    derive_shape(&fs->shape, config);
    if (ALLOCATION(fs) != config->allocation || RECLAMATION(fs) != config->reclamation ||
        LEVELING(fs) != config->leveling) {
        return false; /* the build has fixed another policy */
    }
    fs->table = config->table;
    memset(fs->table, 0, DATA_UNITS(fs) * sizeof *fs->table);
    fs->owner = OWNER_ATOMIC;
    fs->claim = CLAIM_ALL;
    fs->move.unit = NO_UNIT;
    fs->draining = NO_UNIT;
    if (BACKGROUND_ERASE(fs)) {
        tffs_erase_poll(fs, true); /* one may be left from before */
    }
    return true;
}

/* Returns the highest erase count, after making sure that a cut format leaves no volume behind. */
static uint32_t abandon_volume(struct tffs *fs)
{
    uint32_t highest = 0;
    for (tffs_unit_id physical = 0; physical < UNITS(fs) && !fs->error; physical++) {
        struct tffs_header header;
        if (tffs_header_verify(fs, physical, &header)) {
            highest = header.erases > highest ? header.erases : highest;
            if (header.logical == LOG_LOGICAL) {
                tffs_header_destroy(fs, physical);
            }
        }
    }
    return highest;
}

/* Erases a unit, and returns its count. One whose count is not known is taken to be well worn. */
static uint32_t erase_for_format(struct tffs *fs, tffs_unit_id physical, uint32_t highest)
{
    struct tffs_header header;
    const uint32_t erases = tffs_header_verify(fs, physical, &header) ? header.erases : highest;
    tffs_erase(fs, physical);
    return least(erases + 1, MAX_ERASES);
}

static TFFS_NOINLINE void lay_out(struct tffs *fs)
{
    const uint32_t highest = abandon_volume(fs);
    for (tffs_unit_id unit = 0; unit < DATA_UNITS(fs) && !fs->error; unit++) {
        struct tffs_header header;
        memset(&header, 0, sizeof header);
        header.erases = erase_for_format(fs, unit, highest);
        header.logical = unit;
        header.flags = header_flags(UNCLASSED);
        tffs_header_write(fs, unit, &header);
        TABLE(fs)[unit].physical = unit;
    }
    struct tffs_spare home = {0, DATA_UNITS(fs), 0};
    struct tffs_spare spare = {0, (tffs_unit_id)(DATA_UNITS(fs) + 1), 0};
    home.erases = erase_for_format(fs, home.physical, highest);
    spare.erases = erase_for_format(fs, spare.physical, highest);
    tffs_log_create(fs, &home, &spare);
}

int tffs_format(struct tffs *fs, const struct tffs_config *config)
{
    if (!start(fs, config)) {
        return TFFS_ERR_INVALID;
    }
    lay_out(fs);
    tffs_room_load(fs);
    fs->hand = 0;

    /* The commit of the root directory is what makes it a volume. */
    struct tffs_handle handle;
    const struct tffs_properties root = {TFFS_DIRECTORY, TFFS_NO_FILE, 0, 0, 0};
    const struct tffs_long_name no_name = {NULL, 0, 0};
    tffs_names_create(fs, &handle, &root, TFFS_ROOT, &no_name);
    fs->next_guid = TFFS_ROOT + 1;
    fs->mounted = !tffs_leave(fs, &handle.tree, 0);
    return fs->error;
}

/* Two units may claim to be the log, after a cut while it moved. The newer one is. */
static void find_log(struct tffs *fs)
{
    int verdict = TFFS_ERR_UNFORMATTED;
    for (tffs_unit_id physical = 0; physical < UNITS(fs) && !fs->error; physical++) {
        struct tffs_header header;
        tffs_header_read(fs, physical, &header);
        if (header.logical != LOG_LOGICAL || !tffs_header_verify(fs, physical, &header)) {
            continue;
        }
        const int identity = tffs_identity_check(fs, physical);
        if (!identity && (verdict || precedes(fs->stamp, header.stamp))) {
            fs->log_unit = physical;
            fs->stamp = header.stamp;
            verdict = 0;
        } else if (verdict == TFFS_ERR_UNFORMATTED) {
            verdict = identity;
        }
    }
    if (verdict) {
        tffs_fail(fs, (enum tffs_error)verdict);
    }
}

/* The spare is passed over whatever it looks like; each other unit holds one logical unit. */
static void map_units(struct tffs *fs)
{
    struct tffs_spare spare;
    tffs_spare_read(fs, &spare);
    for (unsigned unit = 0; unit < DATA_UNITS(fs); unit++) {
        TABLE(fs)[unit].physical = spare.physical;
    }
    for (tffs_unit_id physical = 0; physical < UNITS(fs) && !fs->error; physical++) {
        struct tffs_header header;
        if (physical == fs->log_unit || physical == spare.physical) {
            continue;
        }
        if (!tffs_header_verify(fs, physical, &header) || header.logical >= DATA_UNITS(fs) ||
            TABLE(fs)[header.logical].physical != spare.physical) {
            tffs_fail(fs, TFFS_ERR_CORRUPT);
            break;
        }
        TABLE(fs)[header.logical].physical = physical;
        if (precedes(fs->stamp, header.stamp)) {
            fs->stamp = header.stamp;
        }
    }
    fs->stamp++;
}

int tffs_mount(struct tffs *fs, const struct tffs_config *config)
{
    if (!start(fs, config)) {
        return TFFS_ERR_INVALID;
    }
    struct tffs_recovery recovery;
    find_log(fs);
    if (fs->error) {
        return fs->error;
    }
    tffs_recovery_scan(fs, &recovery);
    if (!fs->roots[GUID_TREE]) {
        tffs_fail(fs, TFFS_ERR_UNFORMATTED);
    }
    if (!fs->error) {
        map_units(fs);
    }
    if (fs->error) {
        return fs->error;
    }

    struct tffs_tree tree;
    tffs_recover(fs, &tree, &recovery);
    if (PACKS(fs)) {
        tffs_recover_packs(fs, &tree);
    }
    tffs_order_reset(fs, &tree);
    tffs_room_load(fs);

    tffs_system_open(fs, &tree, HASH_TREE);
    tffs_name_find(fs, &tree, 0);
    tffs_file_root(fs, &tree, MAX_GUID);
    fs->next_guid = (uint16_t)(tree.rank ? tree.key + 1 : TFFS_ROOT);
    fs->mounted = !fs->error;
    return fs->error;
}

int32_t tffs_erase_count(struct tffs *fs, uint32_t unit)
{
    struct tffs_spare spare = {0, 0, 0};
    if (tffs_enter(fs, TFFS_ATOMIC, CLAIM_NONE)) {
        tffs_spare_read(fs, &spare);
        if (unit >= UNITS(fs)) {
            tffs_fail(fs, TFFS_ERR_INVALID);
        } else if (unit != spare.physical) {
            struct tffs_header header;
            tffs_header_read(fs, (tffs_unit_id)unit, &header);
            spare.erases = header.erases;
        }
    }
    return tffs_leave(fs, NULL, (int32_t)spare.erases);
}
