#include "owner.h"

static void claim_through(struct fl_claim *claim, uint8_t *pointer)
{
    if (fl_get32(pointer) == claim->location) {
        claim->pointer = pointer;
        claim->pages = 1;
    }
}

/* The run of the claim's file that starts at its page, as far as the end of the block. */
static int find_run(struct flashlight *fs, const struct fl_claim *claim, struct fl_extent *run)
{
    int err = fl_extent_find(fs, claim->inode, claim->tag.index, run);
    if (!err) {
        run->length = fl_min(run->length, fs->block_pages - claim->location % fs->block_pages);
    }
    return err;
}

static int claim_for_file(struct flashlight *fs, struct fl_claim *claim)
{
    int err = fl_load_by_key(fs, claim->tag.key, &claim->inode);
    if (err) {
        return err;
    }
    if (claim->tag.kind == FL_FILE) {
        claim->pages = claim->inode->location == claim->location;
    } else if (claim->tag.kind == FL_EXTENT_MAP) {
        for (uint32_t map = 0; map < fl_extent_maps(claim->inode); map++) {
            claim_through(claim, fl_extent_map_pointer(fs, claim->inode, map));
        }
    } else if (claim->tag.index < fl_file_pages(fs, claim->inode)) {
        struct fl_extent run;
        if (!(err = find_run(fs, claim, &run)) && run.location == claim->location) {
            claim->pages = run.length;
        }
    }
    return err;
}

static int claim_for_dir(struct flashlight *fs, struct fl_claim *claim)
{
    int err = fl_dir_load(fs, claim->tag.key.dir, &claim->inode);
    if (!err && claim->tag.kind == FL_DIR) {
        claim->pages = claim->inode->location == claim->location;
    } else if (!err && claim->tag.index < FL_DIR_MAPS) {
        claim_through(claim, fl_dir_map_pointer(fs, claim->inode, claim->tag.index));
    }
    return err;
}

int fl_owner_find(struct flashlight *fs, uint32_t location, struct fl_claim *claim)
{
    memset(claim, 0, sizeof *claim);
    claim->location = location;
    int err = fl_page_read_tag(fs, location, &claim->tag);
    if (err) {
        return err;
    }
    switch (claim->tag.kind) {
    case FL_DIRMAP:
        if (claim->tag.index < FL_DIRMAP_PAGES) {
            claim_through(claim, fl_dirmap_pointer(fs, claim->tag.index));
        }
        break;
    case FL_DIR:
    case FL_HASH_MAP:
        err = claim_for_dir(fs, claim);
        break;
    case FL_FILE:
    case FL_EXTENT_MAP:
    case FL_DATA:
        err = claim_for_file(fs, claim);
        break;
    default:
        break;
    }
    return err == FLASHLIGHT_ERR_NOT_FOUND ? 0 : err;
}

static int move_data(struct flashlight *fs, const struct fl_claim *claim, bool compacting)
{
    struct flashlight_inode *file = claim->inode;
    struct fl_extent old;
    int err = fl_extent_reserve(fs, file, true);
    if (err || (err = find_run(fs, claim, &old))) {
        return err;
    }
    fl_file_leave_block(fs, file, claim->location / fs->block_pages);

    struct fl_extent moved = {old.offset, 0, 0, false};
    moved.shared = compacting || old.shared || !fs->erase_units || !fl_area_has_plenty(fs);
    do {
        uint32_t location;
        if ((err = fl_file_take_page(fs, file, moved.shared, &location)) ||
            (err = fl_page_copy(fs, old.location + moved.length, location))) {
            return err;
        }
        moved.location = location - moved.length++;
    } while (moved.length < old.length && (moved.location + moved.length) % fs->block_pages != 0);

    fl_extent_put(fs, file, moved);
    old.length = moved.length;
    return fl_file_invalidate(fs, old);
}

static int move_map(struct flashlight *fs, const struct fl_claim *claim)
{
    uint32_t location;
    int err = fl_area_take(fs, (enum fl_kind)claim->tag.kind, &location);
    if (err || (err = fl_page_copy(fs, claim->location, location))) {
        return err;
    }
    fl_put32(claim->pointer, location);
    if (claim->inode) {
        fl_inode_touch(fs, claim->inode);
    }
    return fl_invalidate(fs, claim->location, 1, FL_DIRTY);
}

int fl_owner_move(struct flashlight *fs, const struct fl_claim *claim, bool compacting)
{
    switch (claim->tag.kind) {
    case FL_DATA:
        return move_data(fs, claim, compacting);
    case FL_FILE:
        fl_inode_touch(fs, claim->inode);
        return fl_file_flush(fs, claim->inode);
    case FL_DIR:
        fl_inode_touch(fs, claim->inode);
        return fl_dir_flush(fs, claim->inode);
    default:
        return move_map(fs, claim);
    }
}
