/*
 * Binary files: each append makes an extent, one sector, and the tree maps the offset of an
 * extent's first byte to it. An overwrite replaces whole extents and keeps their bounds.
 */
#include "allocate.h"
#include "call.h"
#include "file.h"

#define MAX_FILE_SIZE 0x7FFFFFFFUL

/* Finds the extent that holds a byte, and returns how far into it that lies; false at the end. */
static bool find_extent(struct tffs *fs, struct tffs_tree *tree, uint32_t offset,
                        struct tffs_sector *extent, uint32_t *skip)
{
    extent->size = 0;
    *skip = offset;
    if (offset <= MAX_FILE_SIZE && tffs_tree_seek(fs, tree, SEEK_KEY, offset)) {
        tffs_sector_find(fs, tree->value, extent);
        *skip -= tree->key;
    }
    return *skip < extent->size && !fs->error;
}

int32_t tffs_read_binary(struct tffs *fs, tffs_file file, void *buffer, uint32_t size,
                         uint32_t offset, tffs_tid tid)
{
    struct tffs_handle handle;
    struct tffs_sector extent;
    uint32_t skip;
    uint32_t done = 0;
    tffs_enter(fs, tid, CLAIM_NONE);
    if (tffs_file_open(fs, &handle, file, TYPE_BIT(TFFS_BINARY), false)) {
        while (done < size && find_extent(fs, &handle.tree, offset + done, &extent, &skip)) {
            const uint32_t part = least(size - done, extent.size - skip);
            tffs_read(fs, extent.address + skip, (uint8_t *)buffer + done, part);
            done += part;
        }
    }
    return tffs_leave(fs, &handle.tree, (int32_t)done);
}

/* Replaces the cursor's extent by a copy that has `size` new bytes, `skip` bytes in. */
static void overwrite(struct tffs *fs, struct tffs_tree *tree, struct tffs_sector *extent,
                      uint32_t skip, const uint8_t *data, uint32_t size)
{
    uint32_t to;
    const tffs_pointer copy = tffs_allocate(fs, extent->size, LIFETIME_SHORT, &to);
    tffs_sector_find(fs, tree->value, extent); /* again: it may have been moved to make room */
    tffs_copy(fs, to, extent->address, skip);
    tffs_program(fs, to + skip, data, size, FLASH_PAYLOAD);
    skip += size;
    tffs_copy(fs, to + skip, extent->address + skip, extent->size - skip);
    tffs_log_append(fs, ENTRY_OBSOLETE_SECTOR, tree->value);
    tffs_tree_replace(fs, tree, copy);
}

/* An extent of more than half a unit would seldom find room, so such a write goes in quarters. */
static uint32_t extent_size(const struct tffs *fs, uint32_t size)
{
    return size <= UNIT_SIZE(fs) / 2 ? size : (UNIT_SIZE(fs) - descriptor_offset(fs, 4)) / 4;
}

int tffs_write_binary(struct tffs *fs, tffs_file file, const void *data, uint32_t size,
                      uint32_t offset, tffs_tid tid)
{
    struct tffs_handle handle;
    struct tffs_tree *tree = &handle.tree;
    const uint8_t *bytes = data;
    tffs_enter(fs, tid, CLAIM_NONE);
    if (offset > MAX_FILE_SIZE || size > MAX_FILE_SIZE - offset) {
        tffs_fail(fs, TFFS_ERR_INVALID);
    }
    if (!tffs_file_open(fs, &handle, file, TYPE_BIT(TFFS_BINARY), true)) {
        return (int)tffs_leave(fs, tree, 0);
    }
    const uint32_t largest = extent_size(fs, size);
    do {
        struct tffs_sector extent;
        uint32_t skip;
        uint32_t part = least(size, largest);
        const bool inside = find_extent(fs, tree, offset, &extent, &skip);
        if (skip > extent.size) {
            /* Past the first extent, that is a gap in the tree. */
            tffs_fail(fs, bytes == data ? TFFS_ERR_INVALID : TFFS_ERR_CORRUPT);
        } else if (size && inside) {
            part = least(size, extent.size - skip);
            overwrite(fs, tree, &extent, skip, bytes, part);
        } else if (size) {
            const tffs_pointer added = tffs_store(fs, bytes, part, LIFETIME_LONG, FLASH_PAYLOAD);
            tffs_tree_insert(fs, tree, offset, added);
        } else {
            break;
        }
        bytes += part;
        offset += part;
        size -= part;
    } while (size && !fs->error);
    tffs_file_publish(fs, &handle);
    return (int)tffs_leave(fs, tree, 0);
}
