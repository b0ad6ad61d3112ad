#include "entries.h"

enum state {
    NEW,
    UPDATE,  /* takes the place of what its bucket holds */
    DELETE,  /* empties its bucket */
    COLLIDED /* NEW, and its bucket was taken when it last tried to migrate */
};

/* An entry of the log, or of a collision map. */
enum {
    ID = 0,
    STATE = 2,
    POINTER = 3
};

enum stage {
    IN_LOG,
    IN_HASH_MAPS,
    IN_COLLISION_MAPS
};

static uint8_t *log_at(const struct flashlight_inode *dir, uint32_t at)
{
    return dir->page + FL_INODE_LOG + at * FL_DIR_ENTRY_SIZE;
}

static uint8_t *collision_at(const struct flashlight *fs, uint32_t at)
{
    return fs->scratch + FL_MAP_ENTRIES + at * FL_DIR_ENTRY_SIZE;
}

static uint32_t collision_capacity(const struct flashlight *fs)
{
    return (fs->page_size - FL_MAP_ENTRIES) / FL_DIR_ENTRY_SIZE;
}

static uint32_t collisions(const struct flashlight *fs)
{
    return fl_get32(fs->scratch + FL_MAP_COUNT);
}

static uint8_t *bucket_of(const struct flashlight *fs, uint32_t id)
{
    return fs->scratch + 4 * (id % fl_pointers_per_page(fs));
}

static uint32_t map_of(const struct flashlight *fs, uint32_t id)
{
    return id / fl_pointers_per_page(fs);
}

static bool overrides_bucket(const uint8_t *raw)
{
    return raw[STATE] == UPDATE || raw[STATE] == DELETE;
}

static struct fl_entry decode(const uint8_t *raw)
{
    struct fl_entry entry = {fl_get16(raw + ID), fl_get32(raw + POINTER)};
    return entry;
}

static bool matches(const uint8_t *raw, struct fl_entry entry)
{
    return fl_get16(raw + ID) == entry.id && fl_get32(raw + POINTER) == entry.pointer;
}

static bool has_map(const struct flashlight *fs, const struct flashlight_inode *dir, uint32_t map)
{
    return fl_get32(fl_dir_map_pointer(fs, dir, map)) != FL_NONE;
}

/* Puts a hash map or a collision map in the scratch page; an empty one if there is none. */
static int load_map(struct flashlight *fs, const struct flashlight_inode *dir, uint32_t map)
{
    if (!has_map(fs, dir, map)) {
        memset(fl_scratch_edit(fs), 0xFF, fs->page_size);
        if (map >= FL_HASH_MAPS) {
            fl_put32(fs->scratch + FL_MAP_COUNT, 0);
        }
        return 0;
    }
    int err = fl_page_expect(fs, fl_get32(fl_dir_map_pointer(fs, dir, map)), fs->scratch,
                             fl_tag(FL_HASH_MAP, dir->key, map));
    if (!err && map >= FL_HASH_MAPS && collisions(fs) > collision_capacity(fs)) {
        return FLASHLIGHT_ERR_CORRUPT;
    }
    return err;
}

static bool map_is_empty(const struct flashlight *fs, uint32_t map)
{
    if (map >= FL_HASH_MAPS) {
        return collisions(fs) == 0;
    }
    return fs->scratch[0] == 0xFF && memcmp(fs->scratch, fs->scratch + 1, fs->page_size - 1) == 0;
}

static int store_map(struct flashlight *fs, struct flashlight_inode *dir, uint32_t map)
{
    uint8_t *pointer = fl_dir_map_pointer(fs, dir, map);
    if (map_is_empty(fs, map)) {
        return fl_area_discard_at(fs, pointer);
    }
    return fl_area_rewrite_at(fs, fs->scratch, fl_tag(FL_HASH_MAP, dir->key, map), pointer);
}

/* ---- Walking ---- */

static bool bucket_is_overridden(const struct flashlight_inode *dir, uint32_t id)
{
    for (uint32_t at = 0; at < fl_inode_logged(dir); at++) {
        if (fl_get16(log_at(dir, at) + ID) == id && overrides_bucket(log_at(dir, at))) {
            return true;
        }
    }
    return false;
}

static bool is_wanted(const struct fl_walk *walk, const uint8_t *raw)
{
    uint32_t id = fl_get16(raw + ID);
    return id >= walk->first && id < walk->end && raw[STATE] != DELETE;
}

static int next_in_log(const struct flashlight_inode *dir, struct fl_walk *walk,
                       struct fl_entry *entry)
{
    for (uint32_t logged = fl_inode_logged(dir); walk->at < logged;) {
        const uint8_t *raw = log_at(dir, walk->at++);
        if (is_wanted(walk, raw)) {
            *entry = decode(raw);
            return 0;
        }
    }
    return FLASHLIGHT_ERR_NOT_FOUND;
}

static int next_in_hash_maps(struct flashlight *fs, const struct flashlight_inode *dir,
                             struct fl_walk *walk, struct fl_entry *entry)
{
    while (walk->first + walk->at < walk->end) {
        uint32_t id = walk->first + walk->at++;
        if (!has_map(fs, dir, map_of(fs, id))) {
            walk->at += fl_pointers_per_page(fs) - 1 - id % fl_pointers_per_page(fs);
            continue;
        }
        int err = load_map(fs, dir, map_of(fs, id));
        if (err) {
            return err;
        }
        entry->id = (uint16_t)id;
        entry->pointer = fl_get32(bucket_of(fs, id));
        if (entry->pointer != FL_NONE && !bucket_is_overridden(dir, id)) {
            return 0;
        }
    }
    return FLASHLIGHT_ERR_NOT_FOUND;
}

static int next_in_collision_map(struct flashlight *fs, const struct flashlight_inode *dir,
                                 uint32_t map, struct fl_walk *walk, struct fl_entry *entry)
{
    if (!has_map(fs, dir, map)) {
        return FLASHLIGHT_ERR_NOT_FOUND;
    }
    int err = load_map(fs, dir, map);
    while (!err && walk->at < collisions(fs)) {
        const uint8_t *raw = collision_at(fs, walk->at++);
        if (is_wanted(walk, raw)) {
            *entry = decode(raw);
            return 0;
        }
    }
    return err ? err : FLASHLIGHT_ERR_NOT_FOUND;
}

int fl_entries_next(struct flashlight *fs, const struct flashlight_inode *dir, struct fl_walk *walk,
                    struct fl_entry *entry)
{
    if (walk->end > fl_buckets(fs)) {
        return FLASHLIGHT_ERR_NOT_FOUND;
    }
    for (;; walk->stage++, walk->at = 0) {
        int err;
        if (walk->stage == IN_LOG) {
            err = next_in_log(dir, walk, entry);
        } else if (walk->stage == IN_HASH_MAPS) {
            err = next_in_hash_maps(fs, dir, walk, entry);
        } else {
            uint32_t map = map_of(fs, walk->first) + walk->stage - IN_COLLISION_MAPS;
            if (map > map_of(fs, walk->end - 1)) {
                return FLASHLIGHT_ERR_NOT_FOUND;
            }
            err = next_in_collision_map(fs, dir, FL_HASH_MAPS + map, walk, entry);
        }
        if (err != FLASHLIGHT_ERR_NOT_FOUND) {
            return err;
        }
    }
}

/* ---- Migration ---- */

static void unlog(struct flashlight_inode *dir, uint32_t at)
{
    uint32_t last = fl_inode_logged(dir) - 1;
    memmove(log_at(dir, at), log_at(dir, last), FL_DIR_ENTRY_SIZE);
    fl_put32(dir->page + FL_INODE_LOGGED, last);
}

/* Counts the log's entries that have, or have not, collided, and finds the map with most. */
static uint32_t tally(const struct flashlight *fs, const struct flashlight_inode *dir,
                      bool collided, uint32_t *busiest)
{
    uint16_t counts[FL_HASH_MAPS] = {0};
    uint32_t total = 0;
    *busiest = 0;
    for (uint32_t at = 0; at < fl_inode_logged(dir); at++) {
        const uint8_t *raw = log_at(dir, at);
        uint32_t map = map_of(fs, fl_get16(raw + ID));
        if (map < FL_HASH_MAPS && (raw[STATE] == COLLIDED) == collided) {
            total++;
            *busiest = ++counts[map] > counts[*busiest] ? map : *busiest;
        }
    }
    return total;
}

static void migrate_some(struct flashlight *fs, struct flashlight_inode *dir, uint32_t map,
                         bool overriding)
{
    for (uint32_t at = fl_inode_logged(dir); at-- > 0;) {
        uint8_t *raw = log_at(dir, at);
        struct fl_entry entry = decode(raw);
        if (map_of(fs, entry.id) != map || overrides_bucket(raw) != overriding) {
            continue;
        }
        if (overriding || fl_get32(bucket_of(fs, entry.id)) == FL_NONE) {
            fl_scratch_edit(fs);
            fl_put32(bucket_of(fs, entry.id), entry.pointer);
            unlog(dir, at);
        } else {
            raw[STATE] = COLLIDED;
        }
    }
}

static int migrate(struct flashlight *fs, struct flashlight_inode *dir, uint32_t map)
{
    uint32_t before = fl_inode_logged(dir);
    int err = load_map(fs, dir, map);
    if (err) {
        return err;
    }
    /* Deletions go first, since they empty buckets for the new entries. */
    migrate_some(fs, dir, map, true);
    migrate_some(fs, dir, map, false);
    return fl_inode_logged(dir) == before ? 0 : store_map(fs, dir, map);
}

static int spill(struct flashlight *fs, struct flashlight_inode *dir, uint32_t map)
{
    uint32_t before = fl_inode_logged(dir);
    int err = load_map(fs, dir, FL_HASH_MAPS + map);
    if (err) {
        return err;
    }
    for (uint32_t at = before; at-- > 0 && collisions(fs) < collision_capacity(fs);) {
        const uint8_t *raw = log_at(dir, at);
        if (raw[STATE] == COLLIDED && map_of(fs, fl_get16(raw + ID)) == map) {
            memcpy(collision_at(fs, collisions(fs)), raw, FL_DIR_ENTRY_SIZE);
            fl_put32(fl_scratch_edit(fs) + FL_MAP_COUNT, collisions(fs) + 1);
            unlog(dir, at);
        }
    }
    return fl_inode_logged(dir) == before ? 0 : store_map(fs, dir, FL_HASH_MAPS + map);
}

static int make_room(struct flashlight *fs, struct flashlight_inode *dir, uint32_t entries)
{
    uint32_t capacity = fl_dir_log_capacity(fs);
    while (fl_inode_logged(dir) + entries > capacity) {
        uint32_t before = fl_inode_logged(dir);
        uint32_t map;
        bool movable = tally(fs, dir, false, &map) > 0;
        fl_inode_touch(fs, dir);
        int err = movable ? migrate(fs, dir, map) : 0;
        if (!err && tally(fs, dir, true, &map) > capacity * 3 / 4) {
            err = spill(fs, dir, map);
        }
        if (err) {
            return err;
        }
        if (!movable && fl_inode_logged(dir) == before) {
            return FLASHLIGHT_ERR_LIMIT;
        }
    }
    return 0;
}

/* ---- Changes ---- */

static void append(struct flashlight_inode *dir, uint16_t id, enum state state, uint32_t pointer)
{
    uint8_t *raw = log_at(dir, fl_inode_logged(dir));
    fl_put16(raw + ID, id);
    raw[STATE] = (uint8_t)state;
    fl_put32(raw + POINTER, pointer);
    fl_put32(dir->page + FL_INODE_LOGGED, fl_inode_logged(dir) + 1);
}

/* New entries never take the last place, so a full log has one that is sure to migrate. */
int fl_entries_reserve(struct flashlight *fs, struct flashlight_inode *dir)
{
    return make_room(fs, dir, 2);
}

void fl_entries_add(struct flashlight *fs, struct flashlight_inode *dir, struct fl_entry entry)
{
    append(dir, entry.id, NEW, entry.pointer);
    fl_put32(dir->page + FL_INODE_SIZE, fl_inode_size(dir) + 1);
    fl_inode_touch(fs, dir);
}

static bool change_in_log(struct flashlight_inode *dir, struct fl_entry entry, uint32_t pointer)
{
    for (uint32_t at = fl_inode_logged(dir); at-- > 0;) {
        uint8_t *raw = log_at(dir, at);
        if (matches(raw, entry)) {
            fl_put32(raw + POINTER, pointer);
            if (pointer == FL_NONE && raw[STATE] == UPDATE) {
                raw[STATE] = DELETE;
            } else if (pointer == FL_NONE) {
                unlog(dir, at);
            }
            return true;
        }
    }
    return false;
}

static int change_in_collision_map(struct flashlight *fs, struct flashlight_inode *dir,
                                   struct fl_entry entry, uint32_t pointer)
{
    uint32_t map = FL_HASH_MAPS + map_of(fs, entry.id);
    if (!has_map(fs, dir, map)) {
        return FLASHLIGHT_ERR_NOT_FOUND;
    }
    int err = load_map(fs, dir, map);
    for (uint32_t at = 0; !err && at < collisions(fs); at++) {
        uint8_t *raw = collision_at(fs, at);
        if (matches(raw, entry)) {
            uint8_t *page = fl_scratch_edit(fs);
            fl_put32(raw + POINTER, pointer);
            if (pointer == FL_NONE) {
                memmove(raw, collision_at(fs, collisions(fs) - 1), FL_DIR_ENTRY_SIZE);
                fl_put32(page + FL_MAP_COUNT, collisions(fs) - 1);
            }
            return store_map(fs, dir, map);
        }
    }
    return err ? err : FLASHLIGHT_ERR_NOT_FOUND;
}

int fl_entries_change(struct flashlight *fs, struct flashlight_inode *dir, struct fl_entry entry,
                      uint32_t pointer)
{
    if (entry.id >= fl_buckets(fs)) {
        return FLASHLIGHT_ERR_CORRUPT;
    }
    fl_inode_touch(fs, dir);
    fl_put32(dir->page + FL_INODE_SIZE, fl_inode_size(dir) - (pointer == FL_NONE));
    if (change_in_log(dir, entry, pointer)) {
        return 0;
    }
    int err = change_in_collision_map(fs, dir, entry, pointer);
    if (err != FLASHLIGHT_ERR_NOT_FOUND) {
        return err;
    }
    if ((err = make_room(fs, dir, 1))) {
        return err == FLASHLIGHT_ERR_LIMIT ? FLASHLIGHT_ERR_CORRUPT : err;
    }
    append(dir, entry.id, pointer == FL_NONE ? DELETE : UPDATE, pointer);
    return 0;
}
