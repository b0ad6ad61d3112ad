#include "dir.h"

struct flashlight_inode *fl_dir_cached(struct flashlight *fs, uint32_t number)
{
    for (int slot = 0; slot < FLASHLIGHT_CACHED_INODES; slot++) {
        if (fs->dirs[slot].location != FL_NONE && fs->dirs[slot].key.dir == number) {
            return &fs->dirs[slot];
        }
    }
    return NULL;
}

int fl_dir_flush(struct flashlight *fs, struct flashlight_inode *dir)
{
    if (!dir->dirty) {
        return 0;
    }
    dir->dirty = false;
    int err = fl_area_rewrite(fs, dir->page, fl_tag(FL_DIR, dir->key, 0), &dir->location);
    return err ? err : fl_dirmap_set(fs, dir->key.dir, dir->location);
}

/* Empties the slot that was used less recently. */
static int take_slot(struct flashlight *fs, uint16_t number, struct flashlight_inode **dir)
{
    if (fs->dirs[fs->recent_dir].location != FL_NONE) {
        fs->recent_dir = !fs->recent_dir;
    }
    *dir = &fs->dirs[fs->recent_dir];
    int err = fl_dir_flush(fs, *dir);
    fl_inode_clear(*dir);
    (*dir)->key = fl_dir_key(number);
    return err;
}

int fl_dir_load(struct flashlight *fs, uint32_t number, struct flashlight_inode **dir)
{
    if ((*dir = fl_dir_cached(fs, number))) {
        fs->recent_dir = (uint8_t)(*dir - fs->dirs);
        return 0;
    }
    uint32_t location;
    int err = fl_dirmap_get(fs, number, &location);
    if (err || location == FL_NONE) {
        return err ? err : FLASHLIGHT_ERR_NOT_FOUND;
    }
    if ((err = take_slot(fs, (uint16_t)number, dir)) ||
        (err = fl_page_expect(fs, location, (*dir)->page, fl_tag(FL_DIR, (*dir)->key, 0)))) {
        return err;
    }
    if (fl_inode_logged(*dir) > fl_dir_log_capacity(fs) || !fl_name_is_terminated((*dir)->page)) {
        return FLASHLIGHT_ERR_CORRUPT;
    }
    (*dir)->location = location;
    return 0;
}

int fl_dir_require(struct flashlight *fs, uint32_t number, struct flashlight_inode **dir)
{
    int err = fl_dir_load(fs, number, dir);
    return err == FLASHLIGHT_ERR_NOT_FOUND ? FLASHLIGHT_ERR_CORRUPT : err;
}

int fl_dir_create(struct flashlight *fs, uint16_t number, uint16_t parent,
                  const struct fl_name *name)
{
    struct flashlight_inode *dir;
    int err = take_slot(fs, number, &dir);
    if (err) {
        return err;
    }
    fl_inode_start(fs, dir, name);
    fl_put16(dir->page + FL_INODE_PARENT, parent);
    fl_inode_touch(fs, dir);
    return fl_dir_flush(fs, dir);
}

int fl_dir_destroy(struct flashlight *fs, struct flashlight_inode *dir)
{
    int err = fl_invalidate(fs, dir->location, 1, FL_DIRTY);
    for (uint32_t map = 0; !err && map < FL_DIR_MAPS; map++) {
        err = fl_area_discard_at(fs, fl_dir_map_pointer(fs, dir, map));
    }
    fl_inode_clear(dir);
    fs->next_dir = (uint16_t)fl_min(fs->next_dir, dir->key.dir);
    return err ? err : fl_dirmap_set(fs, dir->key.dir, FL_NONE);
}
