#include "file.h"

struct flashlight_inode *fl_file_cached_at(struct flashlight *fs, uint32_t pointer)
{
    for (int slot = 0; slot < FLASHLIGHT_CACHED_INODES; slot++) {
        if (fs->files[slot].location == pointer && pointer != FL_NONE) {
            return &fs->files[slot];
        }
    }
    return NULL;
}

struct flashlight_inode *fl_file_cached(struct flashlight *fs, struct flashlight_key key)
{
    for (int slot = 0; slot < FLASHLIGHT_CACHED_INODES; slot++) {
        if (fs->files[slot].location != FL_NONE && fl_same_key(fs->files[slot].key, key)) {
            return &fs->files[slot];
        }
    }
    return NULL;
}

static uint32_t written_location(const struct flashlight_inode *file)
{
    return file->location & FL_POINTS_AT_SLOT ? FL_NONE : file->location;
}

static int repoint(struct flashlight *fs, struct flashlight_inode *file, uint32_t location)
{
    struct fl_entry entry = {file->key.id, file->location};
    struct flashlight_inode *dir;
    file->location = location;
    file->dirty = false;
    int err = fl_dir_require(fs, file->key.dir, &dir);
    return err ? err : fl_entries_change(fs, dir, entry, location);
}

int fl_file_flush(struct flashlight *fs, struct flashlight_inode *file)
{
    if (!file->dirty) {
        return 0;
    }
    uint32_t location = written_location(file);
    int err = fl_area_rewrite(fs, file->page, fl_tag(FL_FILE, file->key, 0), &location);
    return err ? err : repoint(fs, file, location);
}

/* Empties the slot that was used less recently. */
static int take_slot(struct flashlight *fs, struct flashlight_key key,
                     struct flashlight_inode **file)
{
    if (fs->files[fs->recent_file].location != FL_NONE) {
        fs->recent_file = !fs->recent_file;
    }
    *file = &fs->files[fs->recent_file];
    int err = fl_file_flush(fs, *file);
    fl_inode_clear(*file);
    (*file)->key = key;
    return err;
}

uint32_t fl_file_tail(const struct flashlight *fs, const struct flashlight_inode *file)
{
    /* After a cut, pages past the tail may have been programmed. */
    bool current = fl_get32(file->page + FL_INODE_EPOCH) == fs->epoch;
    return current ? fl_get32(file->page + FL_INODE_TAIL) : FL_NONE;
}

static void set_tail(struct flashlight *fs, struct flashlight_inode *file, uint32_t tail)
{
    fl_put32(file->page + FL_INODE_TAIL, tail);
    fl_put32(file->page + FL_INODE_EPOCH, fs->epoch);
    fl_inode_touch(fs, file);
}

int fl_file_load(struct flashlight *fs, uint32_t pointer, struct flashlight_key key,
                 struct flashlight_inode **file)
{
    if ((*file = fl_file_cached_at(fs, pointer))) {
        fs->recent_file = (uint8_t)(*file - fs->files);
        return 0;
    }
    int err = take_slot(fs, key, file);
    if (err || (err = fl_page_expect(fs, pointer, (*file)->page, fl_tag(FL_FILE, key, 0)))) {
        return err;
    }
    if (!fl_extents_are_sane(fs, *file) || fl_file_pages(fs, *file) > fl_total_pages(fs)) {
        return FLASHLIGHT_ERR_CORRUPT;
    }
    (*file)->location = pointer;
    return 0;
}

int fl_file_create(struct flashlight *fs, struct flashlight_key key, const struct fl_name *name)
{
    struct flashlight_inode *file, *dir;
    int err = take_slot(fs, key, &file);
    if (err || (err = fl_dir_require(fs, key.dir, &dir)) || (err = fl_entries_reserve(fs, dir))) {
        return err;
    }
    fl_inode_start(fs, file, name);
    set_tail(fs, file, FL_NONE);

    /* No checkpoint sees this pointer, because each writes the cached files first. */
    struct fl_entry entry = {key.id, FL_POINTS_AT_SLOT | (uint32_t)(file - fs->files)};
    file->location = entry.pointer;
    fl_entries_add(fs, dir, entry);
    return 0;
}

int fl_file_invalidate(struct flashlight *fs, struct fl_extent run)
{
    return fl_invalidate(fs, run.location, run.length, run.shared ? fl_shared_list(fs) : FL_DIRTY);
}

/* A file's own blocks go whole, also those that are on no list. */
static int release_run(struct flashlight *fs, struct fl_extent run)
{
    uint32_t last = (run.location + run.length - 1) / fs->block_pages;
    for (uint32_t block = run.location / fs->block_pages; block <= last; block++) {
        uint32_t position = fl_lists_find(fs, block);
        if (!fl_block_is_general(fs, block) ||
            (position != FL_NONE && fl_listed_at(fs, position).list == FL_OPEN)) {
            return FLASHLIGHT_ERR_CORRUPT;
        }
        fl_lists_release(fs, block);
    }
    fs->live_pages -= run.length;
    return 0;
}

int fl_file_destroy(struct flashlight *fs, struct flashlight_inode *file)
{
    struct fl_extent run;
    int err = 0;
    for (uint32_t offset = 0; offset < fl_file_pages(fs, file); offset += run.length) {
        if ((err = fl_extent_find(fs, file, offset, &run)) ||
            (err = run.shared ? fl_file_invalidate(fs, run) : release_run(fs, run))) {
            return err;
        }
    }
    for (uint32_t map = 0; !err && map < fl_extent_maps(file); map++) {
        err = fl_area_discard_at(fs, fl_extent_map_pointer(fs, file, map));
    }
    if (err || (err = fl_invalidate(fs, written_location(file), 1, FL_DIRTY))) {
        return err;
    }
    return repoint(fs, file, FL_NONE);
}

void fl_file_leave_block(struct flashlight *fs, struct flashlight_inode *file, uint32_t block)
{
    if (fl_file_tail(fs, file) / fs->block_pages == block) {
        set_tail(fs, file, FL_NONE);
    }
}

/*
 * The page before a tail is always valid data of its file. So the block cannot be released, or
 * emptied by a collection, without the file hearing of it.
 */
int fl_file_take_page(struct flashlight *fs, struct flashlight_inode *file, bool shared,
                      uint32_t *location)
{
    if (shared) {
        if (!fs->erase_units) {
            set_tail(fs, file, FL_NONE);
        }
        return fl_area_take(fs, FL_DATA, location);
    }
    *location = fl_file_tail(fs, file);
    uint32_t block = *location / fs->block_pages;
    if (*location == FL_NONE) {
        int err = fl_block_allocate(fs, &block);
        if (err) {
            return err;
        }
        fl_lists_open(fs, block, FL_REMNANT);
        *location = block * fs->block_pages;
        file->remnant = true;
    } else if (!fl_block_is_general(fs, block) || !fl_block_in_use(fs, block)) {
        return FLASHLIGHT_ERR_CORRUPT;
    }
    fl_validate(fs, *location);
    set_tail(fs, file, (*location + 1) % fs->block_pages ? *location + 1 : FL_NONE);
    return 0;
}
