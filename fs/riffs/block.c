#include "block.h"

/* Offsets in a data control. */
enum {
    AT_SIZE = 0,
    AT_OFFSET = 3,
    AT_VERSION = 6,
    AT_ID = 10,
    AT_TYPE = 13,
    AT_CHECK = 14,
    AT_STATE = 15
};

#define ROLE_SHIFT 4
#define TYPE_MASK  0x0F

/* Every weight is odd, so a change to any one byte shows. */
uint8_t riffs_control_check(const uint8_t *bytes)
{
    unsigned sum = 1;
    for (unsigned i = 0; i < AT_CHECK; i++) {
        sum += (2 * i + 1) * bytes[i];
    }
    return (uint8_t)sum;
}

static bool is_plausible(const struct riffs_block *block)
{
    if (block->type < RIFFS_USER_DATA || block->type > RIFFS_CONTEXT ||
        block->role > RIFFS_LAST_PART || block->id <= RIFFS_ROOT ||
        block->size <= riffs_prefix(block->type)) {
        return false;
    }
    if (block->type == RIFFS_CONTEXT) {
        return block->role == RIFFS_WHOLE && block->size <= RIFFS_CONTEXT_PREFIX + RIFFS_MAX_NAME;
    }
    return block->version < RIFFS_MAX_FILE_SIZE && riffs_block_end(block) <= RIFFS_MAX_FILE_SIZE;
}

/* `start` is the address of the control's sector. */
static int decode(const uint8_t *bytes, uint32_t start, uint32_t control, struct riffs_block *block)
{
    uint32_t offset = riffs_get(bytes + AT_OFFSET, 3);
    *block = (struct riffs_block){.control = control,
                                  .address = start + offset,
                                  .size = riffs_get(bytes + AT_SIZE, 3),
                                  .version = riffs_get(bytes + AT_VERSION, 4),
                                  .id = riffs_get(bytes + AT_ID, 3),
                                  .type = (enum riffs_block_type)(bytes[AT_TYPE] & TYPE_MASK),
                                  .role = (enum riffs_role)(bytes[AT_TYPE] >> ROLE_SHIFT),
                                  .flags = (uint8_t)~bytes[AT_STATE]};
    bool sound = bytes[AT_CHECK] == riffs_control_check(bytes) && is_plausible(block) &&
                 offset >= RIFFS_DATA_START &&
                 offset + block->size + RIFFS_CONTROL_BYTES <= control - start;
    return sound ? 0 : RIFFS_ERR_CORRUPT;
}

int riffs_block_read(const struct riffs *fs, uint32_t control, struct riffs_block *block)
{
    uint8_t bytes[RIFFS_CONTROL_BYTES];
    int err = riffs_port_read(fs, control, bytes, sizeof bytes);
    return err ? err : decode(bytes, control - control % fs->flash->unit_size, control, block);
}

int riffs_block_begin(struct riffs *fs, uint32_t sector, struct riffs_block *block)
{
    struct riffs_sector *state = &fs->sectors[sector];
    uint8_t bytes[RIFFS_CONTROL_BYTES];
    riffs_put(bytes + AT_SIZE, 3, block->size);
    riffs_put(bytes + AT_OFFSET, 3, state->data_end);
    riffs_put(bytes + AT_VERSION, 4, block->version);
    riffs_put(bytes + AT_ID, 3, block->id);
    bytes[AT_TYPE] = (uint8_t)(block->role << ROLE_SHIFT | block->type);
    bytes[AT_CHECK] = riffs_control_check(bytes);
    bytes[AT_STATE] = (uint8_t)~block->flags;

    state->control_start -= RIFFS_CONTROL_BYTES;
    block->control = riffs_address(fs, sector, state->control_start);
    block->address = riffs_address(fs, sector, state->data_end);
    state->data_end += block->size;
    state->valid_bytes += block->size + RIFFS_CONTROL_BYTES;
    state->empty = false;
    return riffs_port_program(fs, block->control, bytes, sizeof bytes, FLASH_DESCRIPTOR);
}

int riffs_block_flag(const struct riffs *fs, struct riffs_block *block, enum riffs_flag flag)
{
    block->flags |= flag;
    const uint8_t state = (uint8_t)~block->flags;
    return riffs_port_program(fs, block->control + AT_STATE, &state, 1, FLASH_FIELD);
}

int riffs_block_invalidate(struct riffs *fs, struct riffs_block *block)
{
    struct riffs_sector *state = &fs->sectors[riffs_sector_of(fs, block->control)];
    state->valid_bytes -= block->size + RIFFS_CONTROL_BYTES;
    fs->claimed -= riffs_block_nodes(block->type);
    return riffs_block_flag(fs, block, RIFFS_INVALID);
}

int riffs_block_serial(const struct riffs *fs, const struct riffs_block *block, uint64_t *serial)
{
    uint8_t bytes[RIFFS_SERIAL_BYTES] = {0};
    int err = 0;
    if (block->type == RIFFS_LOG_CONTEXT) {
        err = riffs_port_read(fs, block->address, bytes, sizeof bytes);
    }
    *serial = (uint64_t)riffs_get(bytes + 4, 2) << 32 | riffs_get(bytes, 4);
    return err;
}

struct riffs_walk riffs_walk_start(const struct riffs *fs, uint32_t sector)
{
    return (struct riffs_walk){.start = riffs_address(fs, sector, 0),
                               .data_end = RIFFS_DATA_START,
                               .control_start = fs->flash->unit_size};
}

int riffs_walk_next(const struct riffs *fs, struct riffs_walk *walk, struct riffs_block *block)
{
    for (;;) {
        uint8_t bytes[RIFFS_CONTROL_BYTES];
        uint32_t offset = walk->control_start - RIFFS_CONTROL_BYTES;
        int err = riffs_port_read(fs, walk->start + offset, bytes, sizeof bytes);
        if (err || riffs_is_erased(bytes, sizeof bytes)) {
            return err;
        }
        if (offset < walk->data_end + RIFFS_CONTROL_BYTES) {
            return RIFFS_ERR_CORRUPT;
        }
        walk->control_start = offset;
        walk->torn = bytes[AT_STATE] & RIFFS_COMMITTED;
        if (walk->torn) {
            continue;
        }
        if (decode(bytes, walk->start, walk->start + offset, block) ||
            block->address < walk->start + walk->data_end) {
            return RIFFS_ERR_CORRUPT;
        }
        walk->data_end = block->address + block->size - walk->start;
        if (!(block->flags & RIFFS_INVALID)) {
            return 1;
        }
    }
}
