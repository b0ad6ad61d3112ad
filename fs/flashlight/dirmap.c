#include "dirmap.h"

static int load_page(struct flashlight *fs, uint32_t index)
{
    return fl_page_expect(fs, fl_get32(fl_dirmap_pointer(fs, index)), fs->scratch,
                          fl_volume_tag(FL_DIRMAP, index));
}

static uint32_t find_moved(const struct flashlight *fs, uint32_t dir)
{
    uint32_t at = 0;
    while (at < fs->moved && fs->moved_dir[at] != dir) {
        at++;
    }
    return at;
}

int fl_dirmap_get(struct flashlight *fs, uint32_t dir, uint32_t *location)
{
    uint32_t at = find_moved(fs, dir);
    uint32_t index = dir / fl_pointers_per_page(fs);
    *location = FL_NONE;
    if (dir == FL_ROOT_DIR) {
        *location = fs->root;
    } else if (at < fs->moved) {
        *location = fs->moved_location[at];
    } else if (index < FL_DIRMAP_PAGES && fl_get32(fl_dirmap_pointer(fs, index)) != FL_NONE) {
        int err = load_page(fs, index);
        if (err) {
            return err;
        }
        *location = fl_get32(fs->scratch + 4 * (dir % fl_pointers_per_page(fs)));
    }
    return 0;
}

/* Writes one page of the map, with every move that belongs in it. */
static int write_page(struct flashlight *fs, uint32_t index)
{
    uint8_t *pointer = fl_dirmap_pointer(fs, index);
    int err = 0;
    if (fl_get32(pointer) == FL_NONE) {
        memset(fs->scratch, 0xFF, fs->page_size);
    } else if ((err = load_page(fs, index))) {
        return err;
    }
    uint8_t *page = fl_scratch_edit(fs);
    uint16_t kept = 0;
    for (uint32_t at = 0; at < fs->moved; at++) {
        uint16_t dir = fs->moved_dir[at];
        if (dir / fl_pointers_per_page(fs) == index) {
            fl_put32(page + 4 * (dir % fl_pointers_per_page(fs)), fs->moved_location[at]);
        } else {
            fs->moved_dir[kept] = dir;
            fs->moved_location[kept++] = fs->moved_location[at];
        }
    }
    fs->moved = kept;
    return fl_area_rewrite_at(fs, page, fl_volume_tag(FL_DIRMAP, index), pointer);
}

int fl_dirmap_set(struct flashlight *fs, uint16_t dir, uint32_t location)
{
    if (dir == FL_ROOT_DIR) {
        fs->root = location;
        return 0;
    }
    uint32_t at = find_moved(fs, dir);
    if (at == FLASHLIGHT_MOVED_DIRS) {
        int err = write_page(fs, fs->moved_dir[0] / fl_pointers_per_page(fs));
        if (err) {
            return err;
        }
        at = fs->moved;
    }
    fs->moved += at == fs->moved;
    fs->moved_dir[at] = dir;
    fs->moved_location[at] = location;
    return 0;
}

/* `next_dir` is a hint that no lower number is unused, which keeps the map small. */
int fl_dirmap_find_unused(struct flashlight *fs, uint16_t *dir)
{
    for (uint32_t number = fs->next_dir; number < fl_max_dirs(fs); number++) {
        uint32_t location;
        int err = fl_dirmap_get(fs, number, &location);
        if (err) {
            return err;
        }
        if (location == FL_NONE) {
            *dir = fs->next_dir = (uint16_t)number;
            return 0;
        }
    }
    return FLASHLIGHT_ERR_LIMIT;
}
