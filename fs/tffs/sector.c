#include "sector.h"

#define BLANK_DESCRIPTOR(fs) (DESCRIPTOR_SIZE(fs) == 2 ? 0xFFFFUL : 0xFFFFFFUL)

/* A logical pointer, taken apart. */
struct place {
    struct tffs_unit *unit;
    uint32_t base;
    uint16_t slot;
    uint32_t descriptor;
};

static uint32_t read_descriptor(struct tffs *fs, uint32_t unit_base, uint16_t slot)
{
    uint8_t bytes[4] = {0};
    tffs_read(fs, unit_base + descriptor_offset(fs, slot), bytes, DESCRIPTOR_SIZE(fs));
    return get32(bytes);
}

static inline bool resolve(struct tffs *fs, tffs_pointer pointer, struct place *place)
{
    uint32_t unit = (uint32_t)(pointer >> SECTOR_BITS(fs)) - 1;
    place->slot = (uint16_t)(pointer & (MAX_SLOTS(fs) - 1U));
    if (unit >= DATA_UNITS(fs) ||
        descriptor_offset(fs, place->slot) + DESCRIPTOR_SIZE(fs) > UNIT_SIZE(fs)) {
        tffs_fail(fs, TFFS_ERR_CORRUPT);
        return false;
    }
    place->unit = &TABLE(fs)[unit];
    place->base = unit_address(fs, place->unit->physical);
    place->descriptor = read_descriptor(fs, place->base, place->slot);
    return true;
}

uint32_t tffs_sector_address(struct tffs *fs, tffs_pointer pointer, uint32_t *limit)
{
    struct place place;
    if (resolve(fs, pointer, &place)) {
        uint32_t offset = place.descriptor >> DESCRIPTOR_FLAG_BITS;
        if (!(place.descriptor & DESCRIPTOR_VALID) && offset < UNIT_SIZE(fs)) {
            *limit = UNIT_SIZE(fs) - offset;
            return place.base + offset;
        }
        tffs_fail(fs, TFFS_ERR_CORRUPT);
    }
    *limit = 1;
    return 0;
}

/* Returns the size of the sector with a valid descriptor, or 0 if it can have none. */
static uint32_t derive_size(struct tffs *fs, const struct place *place)
{
    const uint8_t series = place->descriptor & DESCRIPTOR_COPIED;
    uint32_t end = UNIT_SIZE(fs);
    uint16_t slot = place->slot;
    for (;;) {
        if (slot == 0) {
            if (series) {
                struct tffs_header header;
                tffs_header_read(fs, place->unit->physical, &header);
                end -= header.copied;
            }
            break;
        }
        uint32_t before = read_descriptor(fs, place->base, --slot);
        if ((before & (DESCRIPTOR_VALID | DESCRIPTOR_COPIED)) == series) {
            end = before >> DESCRIPTOR_FLAG_BITS;
            break;
        }
    }
    uint32_t offset = place->descriptor >> DESCRIPTOR_FLAG_BITS;
    return offset < end && end <= UNIT_SIZE(fs) ? end - offset : 0;
}

void tffs_sector_find(struct tffs *fs, tffs_pointer pointer, struct tffs_sector *sector)
{
    struct place place;
    memset(sector, 0, sizeof *sector);
    if (resolve(fs, pointer, &place) && !(place.descriptor & DESCRIPTOR_VALID)) {
        sector->size = derive_size(fs, &place);
    }
    if (!sector->size) {
        tffs_fail(fs, TFFS_ERR_CORRUPT);
        return;
    }
    sector->address = place.base + (place.descriptor >> DESCRIPTOR_FLAG_BITS);
    sector->flags = place.descriptor & DESCRIPTOR_FLAGS;
}

/*
 * Most sectors are smaller than the 256th of a unit that the estimate counts. So a range counts for
 * the multiples of that quantum which it covers: unbiased, and exact when neighbours die together.
 */
static uint16_t quanta_covered(const struct tffs *fs, uint32_t offset, uint32_t size)
{
    return (uint16_t)(((offset + size) >> QUANTUM_BITS(fs)) - (offset >> QUANTUM_BITS(fs)));
}

void tffs_sector_obsolete(struct tffs *fs, tffs_pointer pointer)
{
    struct place place;
    if (!resolve(fs, pointer, &place)) {
        return;
    }
    uint32_t at = descriptor_offset(fs, place.slot);
    tffs_clear_flags(fs, place.base + at, (uint8_t)place.descriptor, DESCRIPTOR_OBSOLETE);

    uint16_t estimate = place.unit->obsolete ? place.unit->obsolete : 1;
    estimate += quanta_covered(fs, at, DESCRIPTOR_SIZE(fs));
    estimate +=
        quanta_covered(fs, place.descriptor >> DESCRIPTOR_FLAG_BITS, derive_size(fs, &place));
    place.unit->obsolete = (uint8_t)least(estimate, UINT8_MAX);
}

void tffs_sector_seal(struct tffs *fs, tffs_pointer pointer)
{
    struct place place;
    if (resolve(fs, pointer, &place)) {
        tffs_header_clear_flags(fs, place.unit->physical, HEADER_SEALED);
    }
}

bool tffs_descriptor_blank(struct tffs *fs, uint32_t unit_base, uint16_t slot)
{
    return read_descriptor(fs, unit_base, slot) == BLANK_DESCRIPTOR(fs);
}

uint8_t tffs_descriptor_write(struct tffs *fs, uint32_t unit_base, uint16_t slot, uint32_t offset,
                              uint8_t flags)
{
    uint8_t bytes[4];
    put32(bytes, offset << DESCRIPTOR_FLAG_BITS | (DESCRIPTOR_FLAGS ^ flags));
    tffs_program(fs, unit_base + descriptor_offset(fs, slot), bytes, DESCRIPTOR_SIZE(fs),
                 FLASH_DESCRIPTOR);
    return bytes[0];
}

void tffs_scan_start(struct tffs *fs, struct tffs_scan *scan, tffs_unit_id unit)
{
    tffs_unit_id physical = TABLE(fs)[unit].physical;
    memset(scan, 0, sizeof *scan);
    tffs_header_read(fs, physical, &scan->header);
    scan->base = unit_address(fs, physical);
    scan->copied_low = UNIT_SIZE(fs);
    scan->low = UNIT_SIZE(fs) - scan->header.copied;
    if (descriptor_offset(fs, scan->header.copied_slots) + scan->header.copied > UNIT_SIZE(fs)) {
        tffs_fail(fs, TFFS_ERR_CORRUPT);
    }
}

bool tffs_scan_next(struct tffs *fs, struct tffs_scan *scan)
{
    while (!fs->error && scan->slots < MAX_SLOTS(fs)) {
        const uint32_t array_end = descriptor_offset(fs, scan->slots + 1U);
        if (array_end > scan->low) {
            break;
        }
        const uint32_t descriptor = read_descriptor(fs, scan->base, scan->slots);
        if (descriptor == BLANK_DESCRIPTOR(fs)) {
            /* New sectors take the lowest blank, so past the copied ones there are no gaps. */
            if (scan->slots >= scan->header.copied_slots) {
                break;
            }
            if (!scan->blanks++) {
                scan->first_blank = scan->slots;
            }
        }
        scan->slots++;
        if (descriptor & DESCRIPTOR_VALID) {
            continue;
        }

        const bool copied = !(descriptor & DESCRIPTOR_COPIED);
        const uint32_t offset = descriptor >> DESCRIPTOR_FLAG_BITS;
        uint32_t *end = copied ? &scan->copied_low : &scan->low;
        if (offset >= *end || offset < (copied ? UNIT_SIZE(fs) - scan->header.copied : array_end)) {
            tffs_fail(fs, TFFS_ERR_CORRUPT);
            break;
        }
        scan->sector.address = scan->base + offset;
        scan->sector.size = *end - offset;
        scan->sector.flags = descriptor & DESCRIPTOR_FLAGS;
        *end = offset;
        if (descriptor & DESCRIPTOR_OBSOLETE) {
            return true;
        }
    }
    return false;
}
