/*
 * How a flash is divided into blocks.
 *
 * With ONCEFS_CONFIG defined as the name of a header, such as "oncefs_config.h", that header is
 * read here. The library and all code that includes oncefs.h must be given the same one. If it
 * defines ONCEFS_UNITS, ONCEFS_UNIT_SIZE and ONCEFS_WORD_SIZE the build is *fixed*: it is smaller,
 * and takes no other geometry. The flash comes out the same either way.
 */
#ifndef ONCEFS_GEOMETRY_H
#define ONCEFS_GEOMETRY_H

#include <stdint.h>

#ifdef ONCEFS_CONFIG
#include ONCEFS_CONFIG
#endif

#ifndef ONCEFS_WEAR_THRESHOLD
#define ONCEFS_WEAR_THRESHOLD 100
#endif

#define ONCEFS_MAX_WORD 64

#define ONCE_MIN(a, b) ((a) < (b) ? (a) : (b))
#define ONCE_MAX(a, b) ((a) > (b) ? (a) : (b))

/* A block has at least 2 KiB. Pairs of many small ones halve the headers and the index. */
#define ONCE_LEAST_GROUP(size) (2047 / (size) + 1)
#define ONCE_GROUP_OF(units, size)                                                                 \
    (ONCE_LEAST_GROUP(size) << ((size) <= 4096 && (units) / ONCE_LEAST_GROUP(size) >= 64))

/* One spare is needed. The others stand in for blocks that fail. */
#define ONCE_SLOTS_OF(all)                                                                         \
    (1U + ((all) >= 6) + ((all) >= 48) + ((all) >= 128) + ((all) >= 512) + ((all) >= 2048))

#define ONCE_SUITS(all, unit_size, block_size, word)                                               \
    ((all) >= 2 && (all) <= 16384 && (unit_size) >= 32 && (block_size) <= 0x100000UL &&            \
     (block_size) <= INT32_MAX / (all) && (word)-1 < ONCEFS_MAX_WORD &&                            \
     (((word) | (unit_size)) & ((word)-1)) == 0)

#ifdef ONCEFS_UNITS

#define ONCE_FIXED       1
#define ONCE_FIXED_GROUP ONCE_GROUP_OF(ONCEFS_UNITS, ONCEFS_UNIT_SIZE + 0UL)
#define ONCE_FIXED_ALL   (ONCEFS_UNITS / ONCE_FIXED_GROUP)
#define ONCE_MAX_SLOTS   ONCE_SLOTS_OF(ONCE_FIXED_ALL)
#define ONCE_BITS_4(n, from)                                                                       \
    (((n) > (from)) + ((n) > 2 * (from)) + ((n) > 4 * (from)) + ((n) > 8 * (from)))
#define ONCE_BITS(n)                                                                               \
    (0U + ONCE_BITS_4(n, 1UL) + ONCE_BITS_4(n, 0x10UL) + ONCE_BITS_4(n, 0x100UL) +                 \
     ONCE_BITS_4(n, 0x1000UL))
#define ONCE_MAX_BITS ONCE_BITS(ONCE_FIXED_ALL - ONCE_MAX_SLOTS)

#if !ONCE_SUITS(ONCE_FIXED_ALL, ONCEFS_UNIT_SIZE, ONCE_FIXED_GROUP * ONCEFS_UNIT_SIZE,             \
                ONCEFS_WORD_SIZE + 0UL)
#error "oncefs cannot lay out this geometry"
#endif

#define ONCE_CONSTANT(fs, value) ((void)(fs), (uint32_t)(value))
#define ONCE_UNIT_SIZE(fs)       ONCE_CONSTANT(fs, ONCEFS_UNIT_SIZE)
#define ONCE_WORD(fs)            ONCE_CONSTANT(fs, ONCEFS_WORD_SIZE)
#define ONCE_GROUP(fs)           ONCE_CONSTANT(fs, ONCE_FIXED_GROUP)
#define ONCE_BLOCK_SIZE(fs)      (ONCE_GROUP(fs) * ONCE_UNIT_SIZE(fs))
#define ONCE_ALL_BLOCKS(fs)      ONCE_CONSTANT(fs, ONCE_FIXED_ALL)
#define ONCE_SLOTS(fs)           ONCE_CONSTANT(fs, ONCE_MAX_SLOTS)
#define ONCE_BLOCKS(fs)          (ONCE_ALL_BLOCKS(fs) - ONCE_SLOTS(fs))
#define ONCE_MAP_BITS(fs)        ONCE_CONSTANT(fs, ONCE_MAX_BITS)
#define ONCE_DATA_START(fs)      ONCE_DATA_START_OF(fs)
#define ONCE_RESERVE(fs)         ONCE_RESERVE_OF(fs)
#define ONCE_WEAR_THRESHOLD(fs)  ONCE_CONSTANT(fs, ONCEFS_WEAR_THRESHOLD)

#else

#define ONCE_FIXED              0
#define ONCE_UNIT_SIZE(fs)      ((fs)->flash->unit_size)
#define ONCE_WORD(fs)           ((uint32_t)(fs)->word)
#define ONCE_GROUP(fs)          ((uint32_t)(fs)->group)
#define ONCE_BLOCK_SIZE(fs)     ((fs)->block_size)
#define ONCE_ALL_BLOCKS(fs)     (ONCE_BLOCKS(fs) + ONCE_SLOTS(fs))
#define ONCE_SLOTS(fs)          ((unsigned)(fs)->slots)
#define ONCE_BLOCKS(fs)         ((unsigned)(fs)->blocks)
#define ONCE_MAP_BITS(fs)       ((unsigned)(fs)->map_bits)
#define ONCE_DATA_START(fs)     ((uint32_t)(fs)->data_start)
#define ONCE_RESERVE(fs)        ((fs)->reserve)
#define ONCE_WEAR_THRESHOLD(fs) ((fs)->wear_threshold)
#define ONCE_MAX_SLOTS          6
#define ONCE_MAX_BITS           14

#endif

/* Rounds up to whole words. */
#define ONCE_ALIGN(fs, size) (((size) + ONCE_WORD(fs) - 1) & ~(ONCE_WORD(fs) - 1))

#define ONCE_MARK_SIZE(fs)     ONCE_MAX(ONCE_WORD(fs), 4)
#define ONCE_HEADER_LENGTH(fs) (28 + 2 * (ONCE_SLOTS(fs) + ONCE_MAP_BITS(fs)))
#define ONCE_DATA_START_OF(fs) (ONCE_ALIGN(fs, ONCE_HEADER_LENGTH(fs) + 6) + 2 * ONCE_MARK_SIZE(fs))
#define ONCE_USABLE(fs)        (ONCE_BLOCK_SIZE(fs) - ONCE_DATA_START(fs))

/* The most of a file that one entry holds, and so that one step copies. */
#define ONCE_PIECE 256U

/* How much of the log a mount may have to replay. */
#define ONCE_WINDOW(fs) (ONCE_BLOCKS(fs) > 1024 || ONCE_BLOCK_SIZE(fs) != 8192 ? 16384UL : 24576UL)

/*
 * The garbage that a full volume has in each block: room for any one piece or node, and in a pair
 * of units for all that a small call may write.
 */
#define ONCE_RESERVE_OF(fs)                                                                        \
    ONCE_MAX(ONCE_PIECE + 120 + 2 * ONCE_WORD(fs),                                                 \
             ONCE_MAX(ONCE_MIN(ONCE_BLOCK_SIZE(fs), 8192) / 6, ONCE_BLOCK_SIZE(fs) / 16))

/*
 * What the charges may add up to. A volume of few blocks needs more than their reserves, to have
 * room for a checkpoint and a path of the tree at once.
 */
#define ONCE_CAPACITY(fs)                                                                          \
    ((ONCE_USABLE(fs) - ONCE_RESERVE(fs)) * ONCE_BLOCKS(fs) -                                      \
     ONCE_MIN(ONCE_USABLE(fs) * ONCE_BLOCKS(fs) / 4, 2048))

/* What an update or a rename may take beyond that. */
#define ONCE_GRACE(fs) (ONCE_RESERVE(fs) / 4 * ONCE_BLOCKS(fs))

#endif
