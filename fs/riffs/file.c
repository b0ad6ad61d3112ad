/* The contents of files: user data for what is appended, and log contexts for what is updated. */
#include "allocator.h"
#include "collector.h"
#include "directory.h"
#include "extent.h"
#include "settle.h"

static int find_file(struct riffs *fs, riffs_file file, struct riffs_node **context)
{
    if (!fs->mounted) {
        return RIFFS_ERR_UNMOUNTED;
    }
    *context = riffs_context_find(fs, file);
    if (!*context) {
        return file == RIFFS_ROOT ? RIFFS_ERR_TYPE : RIFFS_ERR_NOT_FOUND;
    }
    return (*context)->size == RIFFS_DIRECTORY_SIZE ? RIFFS_ERR_TYPE : 0;
}

int32_t riffs_size(struct riffs *fs, riffs_file file)
{
    struct riffs_node *context;
    int err = find_file(fs, file, &context);
    return err ? err : (int32_t)context->size;
}

int32_t riffs_read(struct riffs *fs, riffs_file file, uint32_t position, void *data, uint32_t size)
{
    struct riffs_node *context;
    int err = find_file(fs, file, &context);
    if (err || position >= context->size) {
        return err;
    }
    size = riffs_min(size, context->size - position);
    for (uint32_t done = 0; done < size;) {
        const struct riffs_node *extent = riffs_extent_from(fs, file, position);
        uint32_t skip = position - riffs_extent_start(extent);
        uint32_t part = riffs_min(size - done, extent->size - skip);
        err = riffs_port_read(fs, extent->target + skip, (uint8_t *)data + done, part);
        if (err) {
            return riffs_finish(fs, err);
        }
        done += part;
        position += part;
    }
    return (int32_t)size;
}

/* The control lands first, so that raw data never lies in space that the scan takes for free. */
static int write_block(struct riffs *fs, uint32_t sector, struct riffs_block *block,
                       const uint8_t *data)
{
    uint32_t prefix = riffs_prefix(block->type);
    int err = riffs_block_begin(fs, sector, block);
    if (!err && block->type == RIFFS_LOG_CONTEXT) {
        uint8_t serial[RIFFS_SERIAL_BYTES];
        riffs_put(serial, 4, (uint32_t)fs->serial);
        riffs_put(serial + 4, 2, (uint32_t)(fs->serial >> 32));
        err = riffs_port_program(fs, block->address, serial, sizeof serial, FLASH_LOG);
    }
    if (!err) {
        err = riffs_port_program(fs, block->address + prefix, data, block->size - prefix,
                                 FLASH_PAYLOAD);
    }
    return err ? err : riffs_block_flag(fs, block, RIFFS_COMMITTED);
}

/* Fills the first sector of the list, and goes on in the next. `block` ends as the last one. */
static int write_blocks(struct riffs *fs, struct riffs_block *block, const uint8_t *data,
                        uint32_t size)
{
    uint32_t prefix = riffs_prefix(block->type);
    for (uint32_t done = 0;;) {
        uint32_t sector = riffs_first_fit(fs, 1);
        uint32_t part = riffs_min(size - done, riffs_room(fs, sector) - prefix);
        block->size = prefix + part;
        block->flags = 0;
        block->role = part == size         ? RIFFS_WHOLE
                      : done + part < size ? RIFFS_PART
                                           : RIFFS_LAST_PART;
        int err = write_block(fs, sector, block, data + done);
        if (err || block->role != RIFFS_PART) {
            return err;
        }
        fs->sectors[sector].unsettled = true;
        block->version += part;
        done += part;
    }
}

int riffs_write(struct riffs *fs, riffs_file file, uint32_t position, const void *data,
                uint32_t size)
{
    struct riffs_node *context;
    int err = find_file(fs, file, &context);
    if (err) {
        return err;
    }
    if (position > context->size) {
        return RIFFS_ERR_INVALID;
    }
    if (size == 0 || size > RIFFS_MAX_FILE_SIZE - position) {
        return size == 0 ? 0 : RIFFS_ERR_LIMIT;
    }
    struct riffs_block block = {.version = position,
                                .id = file,
                                .type =
                                    position < context->size ? RIFFS_LOG_CONTEXT : RIFFS_USER_DATA};
    err = riffs_make_room(fs, block.type, size);
    if (err) {
        return riffs_finish(fs, err);
    }
    fs->serial += block.type == RIFFS_LOG_CONTEXT;
    err = write_blocks(fs, &block, data, size);
    if (err) {
        return riffs_finish(fs, err);
    }
    if (block.role != RIFFS_WHOLE) {
        err = riffs_settle(fs, &block);
    } else if (block.type == RIFFS_LOG_CONTEXT) {
        err = riffs_extent_lay(fs, &block, position, position + size);
    } else {
        riffs_extent_append(fs, &block);
    }
    if (position + size > context->size) {
        context->size = position + size;
    }
    return riffs_finish(fs, err);
}

int riffs_append(struct riffs *fs, riffs_file file, const void *data, uint32_t size)
{
    int32_t end = riffs_size(fs, file);
    return end < 0 ? end : riffs_write(fs, file, (uint32_t)end, data, size);
}
