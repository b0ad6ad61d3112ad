#include "lookup.h"

#include "name_hash.h"

uint16_t fl_file_id(const struct flashlight *fs, const char *name, uint32_t length)
{
    return (uint16_t)(fl_name_hash(name, length) % fl_buckets(fs));
}

static int peek_dir(struct flashlight *fs, uint32_t number, struct fl_child *child)
{
    const struct flashlight_inode *cached = fl_dir_cached(fs, number);
    child->key = fl_dir_key((uint16_t)number);
    child->page = cached ? cached->page : fs->scratch;
    if (cached) {
        return 0;
    }
    uint32_t location;
    int err = fl_dirmap_get(fs, number, &location);
    return err ? err : fl_page_expect(fs, location, fs->scratch, fl_tag(FL_DIR, child->key, 0));
}

static int peek_file(struct flashlight *fs, uint16_t dir, struct fl_child *child)
{
    const struct flashlight_inode *cached = fl_file_cached_at(fs, child->entry.pointer);
    struct fl_tag tag;
    if (cached) {
        tag = fl_tag(FL_FILE, cached->key, 0);
    } else {
        int err = fl_page_read(fs, child->entry.pointer, fs->scratch, &tag);
        if (err) {
            return err;
        }
    }
    child->key = tag.key;
    child->page = cached ? cached->page : fs->scratch;
    bool ours = tag.kind == FL_FILE && tag.key.dir == dir && tag.key.id == child->entry.id;
    return ours ? 0 : FLASHLIGHT_ERR_CORRUPT;
}

int fl_next_child(struct flashlight *fs, const struct flashlight_inode *dir, struct fl_walk *walk,
                  struct fl_child *child)
{
    int err = fl_entries_next(fs, dir, walk, &child->entry);
    if (err) {
        return err;
    }
    if (!fl_is_dir(child)) {
        err = peek_file(fs, dir->key.dir, child);
    } else if (!(err = peek_dir(fs, child->entry.pointer - FL_POINTS_AT_DIR, child)) &&
               (child->key.dir == FL_ROOT_DIR ||
                fl_get16(child->page + FL_INODE_PARENT) != dir->key.dir)) {
        /* With one parent each, and none for the root, no path can go round in a circle. */
        err = FLASHLIGHT_ERR_CORRUPT;
    }
    return err || fl_name_is_terminated(child->page) ? err : FLASHLIGHT_ERR_CORRUPT;
}

static bool has_name(const struct fl_child *child, const struct fl_name *name)
{
    const uint8_t *stored = child->page + FL_INODE_NAME;
    return stored[name->length] == 0 && memcmp(stored, name->text, name->length) == 0;
}

/* Reads each inode that has the name's ID, until the name matches. */
static int find_name(struct flashlight *fs, struct fl_place *place)
{
    struct flashlight_inode *dir;
    int err = fl_dir_require(fs, place->parent, &dir);
    const struct fl_walk start = fl_walk_ids(place->name.id, place->name.id + 1U);
    struct fl_walk walk = start;
    place->exists = false;
    place->serial = fs->next_serial;
    while (!err && !(err = fl_next_child(fs, dir, &walk, &place->child))) {
        if (has_name(&place->child, &place->name)) {
            place->exists = true;
            return 0;
        }
        if (!fl_is_dir(&place->child) && place->child.key.serial == place->serial) {
            place->serial++;
            walk = start;
        }
    }
    return err == FLASHLIGHT_ERR_NOT_FOUND ? 0 : err;
}

static int find_root(struct flashlight *fs, struct fl_place *place)
{
    place->exists = true;
    place->child.entry.pointer = FL_POINTS_AT_DIR | FL_ROOT_DIR;
    return peek_dir(fs, FL_ROOT_DIR, &place->child);
}

int fl_resolve(struct flashlight *fs, const char *path, struct fl_place *place)
{
    memset(place, 0, sizeof *place);
    if (!path) {
        return FLASHLIGHT_ERR_INVALID;
    }
    if (*path == '\0') {
        return find_root(fs, place);
    }
    for (;;) {
        uint32_t length = 0;
        while (length <= FLASHLIGHT_MAX_NAME && path[length] != '\0' && path[length] != '/') {
            length++;
        }
        if (length == 0 || length > FLASHLIGHT_MAX_NAME) {
            return FLASHLIGHT_ERR_INVALID;
        }
        struct fl_name name = {path, length, fl_file_id(fs, path, length)};
        place->name = name;
        int err = find_name(fs, place);
        if (err || path[length] == '\0') {
            return err;
        }
        if (!place->exists || !fl_is_dir(&place->child)) {
            return place->exists ? FLASHLIGHT_ERR_TYPE : FLASHLIGHT_ERR_NOT_FOUND;
        }
        place->parent = place->child.key.dir;
        path += length + 1;
    }
}

int fl_load_by_key(struct flashlight *fs, struct flashlight_key key, struct flashlight_inode **file)
{
    if ((*file = fl_file_cached(fs, key))) {
        return fl_file_load(fs, (*file)->location, key, file);
    }
    struct flashlight_inode *dir;
    struct fl_walk walk = fl_walk_ids(key.id, key.id + 1U);
    struct fl_child child;
    int err = fl_dir_load(fs, key.dir, &dir);
    while (!err && !(err = fl_next_child(fs, dir, &walk, &child))) {
        if (!fl_is_dir(&child) && child.key.serial == key.serial) {
            return fl_file_load(fs, child.entry.pointer, key, file);
        }
    }
    return err;
}
