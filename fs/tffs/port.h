/*
 * The bottom layer: the volume's shape, little-endian fields, and the flash itself.
 *
 * Errors are sticky. The first one of a call is kept in `fs->error`, and from then on nothing is
 * programmed or erased, so a failure leaves the flash as a power cut at that moment would. Code
 * above need only test for it where a loop might otherwise not end.
 */
#ifndef TFFS_PORT_H
#define TFFS_PORT_H

#include <string.h>

#include "tffs.h"

#define UNITS(fs)            ((tffs_unit_id)(fs)->shape.flash.units)
#define UNIT_SIZE(fs)        ((fs)->shape.flash.unit_size)
#define DATA_UNITS(fs)       ((fs)->shape.data_units)
#define POINTER_SIZE(fs)     ((fs)->shape.pointer_size)
#define POINTER_MASK(fs)     ((fs)->shape.pointer_mask)
#define SECTOR_BITS(fs)      ((fs)->shape.sector_bits)
#define DESCRIPTOR_SIZE(fs)  ((fs)->shape.descriptor_size)
#define DESCRIPTOR_MASK(fs)  ((fs)->shape.descriptor_mask)
#define SLOT_MASK(fs)        ((fs)->shape.slot_mask)
#define FITTING_SLOTS(fs)    ((fs)->shape.fitting_slots)
#define QUANTUM_BITS(fs)     ((fs)->shape.quantum_bits)
#define LOG_END(fs)          ((fs)->shape.log_end)
#define LOG_LIMIT(fs)        ((fs)->shape.log_limit)
#define ENTRY_SIZE(fs)       ((fs)->shape.entry_size)
#define PAIR_SIZE(fs)        ((fs)->shape.pair_size)
#define NODE_HEADER_SIZE(fs) ((fs)->shape.node_header_size)
#define NODE_SIZE(fs)        ((fs)->shape.node_size)
#define NODE_COST(fs)        ((fs)->shape.node_cost)
#define MAX_CHILDREN(fs)     ((fs)->shape.max_children)
#define SPARE_POINTERS(fs)   ((fs)->shape.spare_pointers)
#define PACKS(fs)            ((fs)->shape.packs)
#define PACK_SIZE(fs)        ((fs)->shape.pack_size)
#define FLAG_COMMIT(fs)      ((fs)->shape.flag_commit)
#define SPLIT_WRITES(fs)     ((fs)->shape.split_writes)
#define AVOID_COPIES(fs)     ((fs)->shape.avoid_copies)
#define BACKGROUND_ERASE(fs) ((fs)->shape.flash.erase_start != NULL)
#define WEAR_THRESHOLD(fs)   ((fs)->shape.wear_threshold)
#define TABLE(fs)            ((fs)->table)

/* A policy that the build fixes is a constant, so the code of the others drops out. */
#ifdef TFFS_FIXED_ALLOCATION
#define ALLOCATION(fs) ((void)(fs), TFFS_FIXED_ALLOCATION)
#else
#define ALLOCATION(fs) ((fs)->shape.allocation)
#endif
#ifdef TFFS_FIXED_RECLAMATION
#define RECLAMATION(fs) ((void)(fs), TFFS_FIXED_RECLAMATION)
#else
#define RECLAMATION(fs) ((fs)->shape.reclamation)
#endif
#ifdef TFFS_FIXED_LEVELING
#define LEVELING(fs) ((void)(fs), TFFS_FIXED_LEVELING)
#else
#define LEVELING(fs) ((fs)->shape.leveling)
#endif

#define MAX_SLOTS(fs) (SLOT_MASK(fs) + 1U)
#define NO_UNIT       ((tffs_unit_id)-1)

/*
 * NOINLINE keeps a function's locals off the stack of a caller that goes on to deeper calls. COLD
 * says that the paths to a function are rare.
 */
#ifdef __GNUC__
#define TFFS_NOINLINE __attribute__((noinline))
#define TFFS_COLD     __attribute__((noinline, cold))
#else
#define TFFS_NOINLINE
#define TFFS_COLD
#endif

/* Unless the build is for size, a HOT function takes in all that it calls, down to a NOINLINE. */
#if defined(__GNUC__) && !defined(__OPTIMIZE_SIZE__)
#define TFFS_HOT __attribute__((flatten))
#else
#define TFFS_HOT
#endif

static inline uint16_t get16(const uint8_t *bytes)
{
    return (uint16_t)(bytes[0] | (uint16_t)bytes[1] << 8);
}

static inline uint32_t get32(const uint8_t *bytes)
{
    return bytes[0] | (uint32_t)bytes[1] << 8 | (uint32_t)bytes[2] << 16 | (uint32_t)bytes[3] << 24;
}

static inline void put16(uint8_t *bytes, uint16_t value)
{
    bytes[0] = (uint8_t)value;
    bytes[1] = (uint8_t)(value >> 8);
}

static inline void put32(uint8_t *bytes, uint32_t value)
{
    bytes[0] = (uint8_t)value;
    bytes[1] = (uint8_t)(value >> 8);
    bytes[2] = (uint8_t)(value >> 16);
    bytes[3] = (uint8_t)(value >> 24);
}

/* A field of 2 to 4 bytes is fetched as 4 and masked, so its buffer needs this much to spare. */
#define FIELD_SLACK 2

static inline tffs_pointer get_pointer(const struct tffs *fs, const uint8_t *bytes)
{
    return (tffs_pointer)(get32(bytes) & POINTER_MASK(fs));
}

static inline void put_pointer(const struct tffs *fs, uint8_t *bytes, tffs_pointer pointer)
{
    put16(bytes, (uint16_t)pointer);
    if (POINTER_SIZE(fs) > 2) {
        bytes[2] = (uint8_t)((uint32_t)pointer >> 16);
        bytes[POINTER_SIZE(fs) - 1] = (uint8_t)((uint32_t)pointer >> 8 * (POINTER_SIZE(fs) - 1));
    }
}

/* Whether `a` comes before `b` on a counter that wraps. */
static inline bool precedes(uint32_t a, uint32_t b)
{
    return (a - b) >> 31;
}

static inline uint32_t least(uint32_t a, uint32_t b)
{
    return a < b ? a : b;
}

static inline uint32_t unit_address(const struct tffs *fs, tffs_unit_id physical)
{
    return (uint32_t)physical * UNIT_SIZE(fs);
}

/* Records an error, unless there is one already. A failure of the port outranks any other. */
TFFS_COLD void tffs_fail(struct tffs *fs, enum tffs_error error);

/* A read that fails may give anything, like a read of damaged flash. */
void tffs_read(struct tffs *fs, uint32_t address, void *data, uint32_t size);
uint8_t tffs_read_byte(struct tffs *fs, uint32_t address);

void tffs_program(struct tffs *fs, uint32_t address, const void *data, uint32_t size,
                  enum flash_content content);

/* Clears flags in a byte whose value is `byte`. Every flag on flash means "yes" when it is 0. */
void tffs_clear_flags(struct tffs *fs, uint32_t address, uint8_t byte, uint8_t flags);

/*
 * Programs a record and then clears the flag in its first byte that says it is whole, so that a
 * torn one is never trusted.
 */
void tffs_program_valid(struct tffs *fs, uint32_t address, uint8_t *bytes, uint32_t size,
                        enum flash_content content, uint8_t valid);

void tffs_copy(struct tffs *fs, uint32_t to, uint32_t from, uint32_t size);
void tffs_erase(struct tffs *fs, tffs_unit_id physical);

/* With BACKGROUND_ERASE. The second returns whether the erase has ended, well or not. */
void tffs_erase_start(struct tffs *fs, tffs_unit_id physical);
bool tffs_erase_poll(struct tffs *fs, bool wait);

void tffs_announce(struct tffs *fs, enum flash_activity activity);

#endif
