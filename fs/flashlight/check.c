/*
 * The consistency check, which needs no memory of its own. A page's tag names one owner, so no page
 * can be counted twice, and equal counts then show that no valid page has been lost track of.
 */
#include "lookup.h"

struct audit {
    struct flashlight *fs;
    struct flashlight_usage usage;
    uint32_t accounted_pages; /* those that are not in unlisted blocks */
    uint32_t subdirectories;
};

static int count_page(struct audit *audit, uint32_t location)
{
    const struct flashlight *fs = audit->fs;
    uint32_t block = location / fs->block_pages;
    if (!fl_block_is_general(fs, block) || !fl_may_be_valid(fs, location)) {
        return FLASHLIGHT_ERR_CORRUPT;
    }
    audit->usage.live_pages++;
    audit->accounted_pages += fl_block_state(fs, block) == FL_USED;
    return 0;
}

static int check_page(struct audit *audit, uint32_t location, struct fl_tag tag)
{
    int err = fl_page_expect(audit->fs, location, audit->fs->scratch, tag);
    return err ? err : count_page(audit, location);
}

static int check_data(struct audit *audit, const struct flashlight_inode *file)
{
    struct flashlight *fs = audit->fs;
    uint32_t tail = fl_file_tail(fs, file);
    bool tail_found = tail == FL_NONE;
    struct fl_extent run;
    for (uint32_t offset = 0; offset < fl_file_pages(fs, file); offset += run.length) {
        int err = fl_extent_find(fs, file, offset, &run);
        for (uint32_t i = 0; !err && i < run.length; i++) {
            err = check_page(audit, run.location + i, fl_tag(FL_DATA, file->key, offset + i));
        }
        if (err) {
            return err;
        }
        tail_found = tail_found || (!run.shared && run.location + run.length == tail);
    }
    return tail_found ? 0 : FLASHLIGHT_ERR_CORRUPT;
}

static int check_file(struct audit *audit, const struct fl_child *child)
{
    struct flashlight *fs = audit->fs;
    struct flashlight_inode *file;
    int err = fl_file_load(fs, child->entry.pointer, child->key, &file);
    if (err || (err = check_page(audit, file->location, fl_tag(FL_FILE, file->key, 0)))) {
        return err;
    }
    for (uint32_t map = 0; map < fl_extent_maps(file); map++) {
        if ((err = fl_extent_load_map(fs, file, map)) ||
            (err = count_page(audit, fl_get32(fl_extent_map_pointer(fs, file, map))))) {
            return err;
        }
    }
    audit->usage.files++;
    audit->usage.extent_maps += fl_extent_maps(file);
    return check_data(audit, file);
}

static int check_child(struct audit *audit, const struct fl_child *child)
{
    const char *name = (const char *)child->page + FL_INODE_NAME;
    uint32_t length = 0;
    while (name[length] != '\0') {
        length++;
    }
    if (length == 0 || fl_file_id(audit->fs, name, length) != child->entry.id) {
        return FLASHLIGHT_ERR_CORRUPT;
    }
    audit->subdirectories += fl_is_dir(child);
    return fl_is_dir(child) ? 0 : check_file(audit, child);
}

/* Nothing cached has changed, so loading a file leaves the directory where it is. */
static int check_dir(struct audit *audit, const struct flashlight_inode *dir)
{
    struct flashlight *fs = audit->fs;
    int err = check_page(audit, dir->location, fl_tag(FL_DIR, dir->key, 0));
    for (uint32_t map = 0; !err && map < FL_DIR_MAPS; map++) {
        uint32_t location = fl_get32(fl_dir_map_pointer(fs, dir, map));
        if (location != FL_NONE) {
            ++*(map < FL_HASH_MAPS ? &audit->usage.hash_maps : &audit->usage.collision_maps);
            err = check_page(audit, location, fl_tag(FL_HASH_MAP, dir->key, map));
        }
    }
    struct fl_walk walk = fl_walk_ids(0, fl_buckets(fs));
    struct fl_child child;
    uint32_t entries = 0;
    while (!err && !(err = fl_next_child(fs, dir, &walk, &child))) {
        entries++;
        err = check_child(audit, &child);
    }
    if (err != FLASHLIGHT_ERR_NOT_FOUND) {
        return err;
    }
    audit->usage.directories++;
    return entries == fl_inode_size(dir) ? 0 : FLASHLIGHT_ERR_CORRUPT;
}

static bool map_page_is_unused(const struct flashlight *fs, uint32_t index)
{
    bool unused = index > 0 && fl_get32(fl_dirmap_pointer(fs, index)) == FL_NONE;
    uint32_t first = index * fl_pointers_per_page(fs);
    for (uint32_t at = 0; at < fs->moved; at++) {
        unused = unused && fs->moved_dir[at] - first >= fl_pointers_per_page(fs);
    }
    return unused;
}

/* Checks one page of the DirInode map, and the directories that belong in it. */
static int check_dirs(struct audit *audit, uint32_t index)
{
    struct flashlight *fs = audit->fs;
    uint32_t location = fl_get32(fl_dirmap_pointer(fs, index));
    int err =
        location == FL_NONE ? 0 : check_page(audit, location, fl_volume_tag(FL_DIRMAP, index));
    for (uint32_t i = 0; !err && i < fl_pointers_per_page(fs); i++) {
        struct flashlight_inode *dir;
        err = fl_dir_load(fs, index * fl_pointers_per_page(fs) + i, &dir);
        if (!err) {
            err = check_dir(audit, dir);
        } else if (err == FLASHLIGHT_ERR_NOT_FOUND) {
            err = 0;
        }
    }
    return err;
}

static int check_blocks(struct audit *audit)
{
    const struct flashlight *fs = audit->fs;
    struct flashlight_usage *usage = &audit->usage;
    uint32_t used = 0;
    for (uint32_t block = 0; block < fs->blocks; block++) {
        used += fl_block_is_general(fs, block) && fl_block_state(fs, block) == FL_USED;
    }
    uint32_t valid = (used - FL_TREE_BLOCKS_IN_USE - fs->listed) * fs->block_pages;
    for (uint32_t position = 0; position < fs->listed; position++) {
        struct fl_listed listed = fl_listed_at(fs, position);
        valid += fl_count_valid(fs, listed.valid);
        usage->dirty_blocks += listed.list == FL_DIRTY;
        usage->remnant_blocks += listed.list == FL_REMNANT;
        usage->compacted_blocks += listed.list == FL_COMPACTED;
    }
    usage->capacity_pages = fs->capacity_pages;
    usage->free_blocks = fs->free_blocks + fs->held_blocks;
    usage->unlisted_blocks = fs->unlisted_blocks;
    bool balanced = valid == audit->accounted_pages && usage->live_pages == fs->live_pages &&
                    usage->dirty_blocks == fs->dirty_blocks &&
                    usage->directories == audit->subdirectories + 1;
    return balanced ? 0 : FLASHLIGHT_ERR_CORRUPT;
}

int flashlight_check(struct flashlight *fs, struct flashlight_usage *usage)
{
    struct audit audit;
    memset(&audit, 0, sizeof audit);
    audit.fs = fs;
    int err = flashlight_sync(fs);
    fs->scratch_location = FL_NONE;
    for (uint32_t index = 0; !err && index < FL_DIRMAP_PAGES; index++) {
        err = map_page_is_unused(fs, index) ? 0 : check_dirs(&audit, index);
    }
    if (!err && !(err = check_blocks(&audit)) && usage) {
        *usage = audit.usage;
    }
    return fl_finish(fs, err);
}
