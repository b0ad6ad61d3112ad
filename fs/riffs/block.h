/*
 * The paper's device manager. A block is raw data, which grows from the start of a sector, and its
 * data control, which grows from the end. One erased control always lies between the two.
 */
#ifndef RIFFS_BLOCK_H
#define RIFFS_BLOCK_H

#include "sector.h"

#define RIFFS_CONTROL_BYTES  16
#define RIFFS_SERIAL_BYTES   6 /* before the new bytes in a log context */
#define RIFFS_CONTEXT_PREFIX 4 /* before the name in a context */
#define RIFFS_MAX_ID         0xFFFFFFUL

enum riffs_block_type {
    RIFFS_USER_DATA = 1,
    RIFFS_LOG_CONTEXT = 2,
    RIFFS_CONTEXT = 3
};

/* A block's share of the write that made it. */
enum riffs_role {
    RIFFS_WHOLE,
    RIFFS_PART,
    RIFFS_LAST_PART
};

/* Bits of a control's state. Each is programmed alone, so none can be torn in two. */
enum riffs_flag {
    RIFFS_COMMITTED = 1, /* the control and the raw data are complete */
    RIFFS_SETTLED = 2,   /* and so are all the other parts of the write */
    RIFFS_INVALID = 4
};

struct riffs_block {
    uint32_t control; /* the address of the data control */
    uint32_t address; /* of the raw data */
    uint32_t size;    /* of the raw data */
    uint32_t version; /* the position in the file of its first byte; 0 for a context */
    riffs_file id;
    enum riffs_block_type type;
    enum riffs_role role;
    unsigned flags;
};

/* The bytes of raw data before those of the file, or of its name. */
static inline uint32_t riffs_prefix(enum riffs_block_type type)
{
    return type == RIFFS_USER_DATA     ? 0
           : type == RIFFS_LOG_CONTEXT ? RIFFS_SERIAL_BYTES
                                       : RIFFS_CONTEXT_PREFIX;
}

/* The position in the file after the block's last byte. */
static inline uint32_t riffs_block_end(const struct riffs_block *block)
{
    return block->version + block->size - riffs_prefix(block->type);
}

/* The nodes that a valid block may need. A log context can cut another block's extent in two. */
static inline uint32_t riffs_block_nodes(enum riffs_block_type type)
{
    return type == RIFFS_USER_DATA ? 1 : 2;
}

/* The check byte for the fields of a data control. */
uint8_t riffs_control_check(const uint8_t *bytes);

/* Of a committed block. */
int riffs_block_read(const struct riffs *fs, uint32_t control, struct riffs_block *block);

/* Takes the next free space of a sector that has enough, and programs the control alone. */
int riffs_block_begin(struct riffs *fs, uint32_t sector, struct riffs_block *block);

int riffs_block_flag(const struct riffs *fs, struct riffs_block *block, enum riffs_flag flag);

/* Also gives up the block's share of the valid bytes and of the nodes. */
int riffs_block_invalidate(struct riffs *fs, struct riffs_block *block);

/* The age of a block's bytes: the highest serial wins, and user data has 0. */
int riffs_block_serial(const struct riffs *fs, const struct riffs_block *block, uint64_t *serial);

/* A pass over the data controls of one sector. Its members describe those passed so far. */
struct riffs_walk {
    uint32_t start; /* the sector's address */
    uint32_t data_end;
    uint32_t control_start;
    bool torn; /* the last is not committed, so raw data may lie beyond `data_end` */
};

struct riffs_walk riffs_walk_start(const struct riffs *fs, uint32_t sector);

/* Returns 1 and the next block that is committed and not invalid, or 0 after the last. */
int riffs_walk_next(const struct riffs *fs, struct riffs_walk *walk, struct riffs_block *block);

#endif
