/* The calls on an open file. */
#include "collect.h"
#include "lookup.h"

static int load(struct flashlight *fs, const struct flashlight_file *handle,
                struct flashlight_inode **file)
{
    return fs->mounted ? fl_load_by_key(fs, handle->key, file) : FLASHLIGHT_ERR_UNMOUNTED;
}

int flashlight_size(struct flashlight *fs, const struct flashlight_file *file, uint32_t *size)
{
    struct flashlight_inode *inode;
    int err = load(fs, file, &inode);
    if (!err) {
        *size = fl_inode_size(inode);
    }
    return fl_finish(fs, err);
}

static int read_bytes(struct flashlight *fs, const struct flashlight_inode *file, uint32_t offset,
                      uint8_t *data, uint32_t size)
{
    struct fl_extent run = {0, 0, 0, false};
    while (size > 0) {
        uint32_t index = offset / fs->page_size;
        uint32_t skip = offset % fs->page_size;
        uint32_t part = fl_min(size, fs->page_size - skip);
        int err = run.length == 0 ? fl_extent_find(fs, file, index, &run) : 0;
        uint8_t *page = part == fs->page_size ? data : fs->scratch;
        if (err ||
            (err = fl_page_expect(fs, run.location, page, fl_tag(FL_DATA, file->key, index)))) {
            return err;
        }
        if (page != data) {
            memcpy(data, page + skip, part);
        }
        run.location++;
        run.length--;
        offset += part;
        data += part;
        size -= part;
    }
    return 0;
}

int32_t flashlight_read(struct flashlight *fs, const struct flashlight_file *file, uint32_t offset,
                        void *data, uint32_t size)
{
    struct flashlight_inode *inode;
    int err = size > INT32_MAX ? FLASHLIGHT_ERR_INVALID : load(fs, file, &inode);
    if (!err) {
        size = fl_min(size, fl_inode_size(inode) - fl_min(offset, fl_inode_size(inode)));
        err = read_bytes(fs, inode, offset, data, size);
    }
    return fl_finish(fs, err ? err : (int32_t)size);
}

/* One step: writes bytes that lie inside one page. */
static int write_page(struct flashlight *fs, struct flashlight_inode *file, uint32_t offset,
                      const uint8_t *data, uint32_t size)
{
    struct fl_tag tag = fl_tag(FL_DATA, file->key, offset / fs->page_size);
    struct fl_extent old = {tag.index, FL_NONE, 1, false};
    int err = fl_extent_reserve(fs, file, false);
    if (err || (tag.index < fl_file_pages(fs, file) &&
                (err = fl_extent_find(fs, file, tag.index, &old)))) {
        return err;
    }
    if (size < fs->page_size) {
        if (old.location == FL_NONE) {
            memset(fs->scratch, 0xFF, fs->page_size);
        } else if ((err = fl_page_expect(fs, old.location, fs->scratch, tag))) {
            return err;
        }
        memcpy(fl_scratch_edit(fs) + offset % fs->page_size, data, size);
        data = fs->scratch;
    }
    struct fl_extent written = {tag.index, 0, 1, !fs->erase_units};
    if ((err = fl_file_take_page(fs, file, written.shared, &written.location)) ||
        (err = fl_page_program(fs, written.location, data, tag))) {
        return err;
    }
    fl_extent_put(fs, file, written);
    if (offset + size > fl_inode_size(file)) {
        fl_put32(file->page + FL_INODE_SIZE, offset + size);
    }
    old.length = 1;
    return fl_file_invalidate(fs, old);
}

static int write_bytes(struct flashlight *fs, const struct flashlight_file *handle, uint32_t offset,
                       const uint8_t *data, uint32_t size)
{
    struct flashlight_inode *file;
    int err = load(fs, handle, &file);
    if (err || offset > fl_inode_size(file)) {
        return err ? err : FLASHLIGHT_ERR_INVALID;
    }
    if (size > UINT32_MAX - offset) {
        return FLASHLIGHT_ERR_LIMIT;
    }
    uint32_t pages = size > 0 ? (offset + size - 1) / fs->page_size + 1 : 0;
    if (pages > fl_file_pages(fs, file) && !fl_can_grow(fs, pages - fl_file_pages(fs, file))) {
        return FLASHLIGHT_ERR_NO_SPACE;
    }
    while (size > 0) {
        uint32_t part = fl_min(size, fs->page_size - offset % fs->page_size);
        if ((err = fl_prepare_write(fs)) || (err = fl_load_by_key(fs, handle->key, &file)) ||
            (err = write_page(fs, file, offset, data, part))) {
            return err;
        }
        offset += part;
        data += part;
        size -= part;
    }
    return 0;
}

int flashlight_write(struct flashlight *fs, const struct flashlight_file *file, uint32_t offset,
                     const void *data, uint32_t size)
{
    return fl_finish(fs, write_bytes(fs, file, offset, data, size));
}

int flashlight_close(struct flashlight *fs, const struct flashlight_file *file)
{
    if (!fs->mounted) {
        return FLASHLIGHT_ERR_UNMOUNTED;
    }
    struct flashlight_inode *inode = fl_file_cached(fs, file->key);
    if (inode && inode->remnant) {
        inode->remnant = false;
        fs->new_remnants += fl_file_tail(fs, inode) != FL_NONE && fs->new_remnants < UINT16_MAX;
    }
    return 0;
}
