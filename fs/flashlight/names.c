/* The calls that take a path. */
#include "collect.h"
#include "lookup.h"

static int find(struct flashlight *fs, const char *path, struct fl_place *place)
{
    int err = fs->mounted ? fl_resolve(fs, path, place) : FLASHLIGHT_ERR_UNMOUNTED;
    return err || place->exists ? err : FLASHLIGHT_ERR_NOT_FOUND;
}

static int find_vacancy(struct flashlight *fs, const char *path, struct fl_place *place)
{
    int err = fs->mounted ? fl_resolve(fs, path, place) : FLASHLIGHT_ERR_UNMOUNTED;
    if (err || place->exists) {
        return err ? err : FLASHLIGHT_ERR_EXISTS;
    }
    return fl_can_grow(fs, 1) ? fl_prepare_write(fs) : FLASHLIGHT_ERR_NO_SPACE;
}

static int make_directory(struct flashlight *fs, const char *path)
{
    struct fl_place place;
    struct flashlight_inode *parent;
    uint16_t number;
    int err = find_vacancy(fs, path, &place);
    if (err || (err = fl_dirmap_find_unused(fs, &number)) ||
        (err = fl_dir_require(fs, place.parent, &parent)) ||
        (err = fl_entries_reserve(fs, parent))) {
        return err;
    }
    struct fl_entry entry = {place.name.id, FL_POINTS_AT_DIR | number};
    fl_entries_add(fs, parent, entry);
    return fl_dir_create(fs, number, place.parent, &place.name);
}

int flashlight_make_directory(struct flashlight *fs, const char *path)
{
    return fl_finish(fs, make_directory(fs, path));
}

int flashlight_create(struct flashlight *fs, const char *path, struct flashlight_file *file)
{
    struct fl_place place;
    int err = find_vacancy(fs, path, &place);
    if (!err) {
        struct flashlight_key key = {place.parent, place.name.id, place.serial};
        fs->next_serial = (uint16_t)(place.serial + 1);
        file->key = key;
        err = fl_file_create(fs, key, &place.name);
    }
    return fl_finish(fs, err);
}

int flashlight_open(struct flashlight *fs, const char *path, struct flashlight_file *file)
{
    struct fl_place place;
    struct flashlight_inode *inode;
    int err = find(fs, path, &place);
    if (err || fl_is_dir(&place.child)) {
        return fl_finish(fs, err ? err : FLASHLIGHT_ERR_TYPE);
    }
    file->key = place.child.key;
    return fl_finish(fs, fl_file_load(fs, place.child.entry.pointer, file->key, &inode));
}

static int remove_directory(struct flashlight *fs, const struct fl_place *place)
{
    struct flashlight_inode *dir;
    int err = fl_dir_require(fs, place->child.key.dir, &dir);
    if (err || (err = fl_dir_destroy(fs, dir)) || (err = fl_dir_require(fs, place->parent, &dir))) {
        return err;
    }
    return fl_entries_change(fs, dir, place->child.entry, FL_NONE);
}

static int remove_file(struct flashlight *fs, const struct fl_place *place, bool moved)
{
    const struct fl_child *child = &place->child;
    struct flashlight_inode *file;
    int err = moved ? fl_load_by_key(fs, child->key, &file)
                    : fl_file_load(fs, child->entry.pointer, child->key, &file);
    return err ? err : fl_file_destroy(fs, file);
}

static int remove_path(struct flashlight *fs, const char *path)
{
    struct fl_place place;
    int err = find(fs, path, &place);
    if (err || place.name.length == 0) {
        return err ? err : FLASHLIGHT_ERR_INVALID;
    }
    bool directory = fl_is_dir(&place.child);
    if (directory && fl_get32(place.child.page + FL_INODE_SIZE) > 0) {
        return FLASHLIGHT_ERR_NOT_EMPTY;
    }
    uint32_t programs = fs->programs;
    if ((err = fl_prepare_removal(fs))) {
        return err;
    }
    err = directory ? remove_directory(fs, &place)
                    : remove_file(fs, &place, fs->programs != programs);

    /* The blocks of a large file are erased now, and not by the next write. */
    return err ? err : fl_finish_removal(fs);
}

int flashlight_remove(struct flashlight *fs, const char *path)
{
    return fl_finish(fs, remove_path(fs, path));
}

static struct flashlight_info describe(const struct fl_child *child)
{
    struct flashlight_info info = {fl_is_dir(child), fl_get32(child->page + FL_INODE_SIZE)};
    return info;
}

int flashlight_stat(struct flashlight *fs, const char *path, struct flashlight_info *info)
{
    struct fl_place place;
    int err = find(fs, path, &place);
    if (!err) {
        *info = describe(&place.child);
    }
    return fl_finish(fs, err);
}

int flashlight_list(struct flashlight *fs, const char *path, flashlight_visitor visit,
                    void *context)
{
    struct fl_place place;
    struct flashlight_inode *dir;
    int err = find(fs, path, &place);
    if (err || !fl_is_dir(&place.child)) {
        return fl_finish(fs, err ? err : FLASHLIGHT_ERR_TYPE);
    }
    struct fl_walk walk = fl_walk_ids(0, fl_buckets(fs));
    struct fl_child child;
    err = fl_dir_require(fs, place.child.key.dir, &dir);
    while (!err && !(err = fl_next_child(fs, dir, &walk, &child))) {
        struct flashlight_info info = describe(&child);
        visit(context, (const char *)child.page + FL_INODE_NAME, &info);
    }
    return fl_finish(fs, err == FLASHLIGHT_ERR_NOT_FOUND ? 0 : err);
}
