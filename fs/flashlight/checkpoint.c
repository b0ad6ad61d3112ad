#include "checkpoint.h"

#include "area.h"
#include "dir.h"
#include "file.h"
#include "tree.h"

static void encode(struct flashlight *fs, bool unmounting)
{
    uint8_t *page = fs->checkpoint;
    fl_put32(page + FL_CHECKPOINT_BITMAP, fs->bitmap_location);
    fl_put32(page + FL_CHECKPOINT_BITMAP_SEQUENCE, fs->bitmap_sequence);
    fl_put32(page + FL_CHECKPOINT_ROOT, fs->root);
    fl_put32(page + FL_CHECKPOINT_EPOCH, fs->epoch);
    fl_put32(page + FL_CHECKPOINT_LIVE_PAGES, fs->live_pages);
    fl_put16(page + FL_CHECKPOINT_UNMOUNTED, unmounting);
    fl_put16(page + FL_CHECKPOINT_CURSOR, fs->cursor);
    fl_put16(page + FL_CHECKPOINT_NEXT_DIR, fs->next_dir);
    fl_put16(page + FL_CHECKPOINT_NEXT_SERIAL, fs->next_serial);
    fl_put16(page + FL_CHECKPOINT_MOVED, fs->moved);
    fl_put16(page + FL_CHECKPOINT_LISTED, fs->listed);
    for (int area = 0; area < FLASHLIGHT_AREAS; area++) {
        fl_put32(page + FL_CHECKPOINT_HEADS + 4 * area, fs->heads[area]);
    }
    for (int i = 0; i < FLASHLIGHT_MOVED_DIRS; i++) {
        fl_put16(page + FL_CHECKPOINT_MOVED_DIRS + 6 * i, fs->moved_dir[i]);
        fl_put32(page + FL_CHECKPOINT_MOVED_DIRS + 6 * i + 2, fs->moved_location[i]);
    }
}

static int decode(struct flashlight *fs)
{
    const uint8_t *page = fs->checkpoint;
    fs->checkpoint_bitmap = fl_get32(page + FL_CHECKPOINT_BITMAP);
    fs->checkpoint_bitmap_sequence = fl_get32(page + FL_CHECKPOINT_BITMAP_SEQUENCE);
    fs->root = fl_get32(page + FL_CHECKPOINT_ROOT);
    fs->epoch = fl_get32(page + FL_CHECKPOINT_EPOCH);
    fs->live_pages = fl_get32(page + FL_CHECKPOINT_LIVE_PAGES);
    fs->cursor = fl_get16(page + FL_CHECKPOINT_CURSOR);
    fs->next_dir = fl_get16(page + FL_CHECKPOINT_NEXT_DIR);
    fs->next_serial = fl_get16(page + FL_CHECKPOINT_NEXT_SERIAL);
    fs->moved = fl_get16(page + FL_CHECKPOINT_MOVED);
    fs->listed = fl_get16(page + FL_CHECKPOINT_LISTED);
    for (int area = 0; area < FLASHLIGHT_AREAS; area++) {
        fs->heads[area] = fl_get32(page + FL_CHECKPOINT_HEADS + 4 * area);
    }
    bool sane = fs->moved <= FLASHLIGHT_MOVED_DIRS && fs->live_pages <= fl_total_pages(fs);
    for (int i = 0; i < FLASHLIGHT_MOVED_DIRS; i++) {
        fs->moved_dir[i] = fl_get16(page + FL_CHECKPOINT_MOVED_DIRS + 6 * i);
        fs->moved_location[i] = fl_get32(page + FL_CHECKPOINT_MOVED_DIRS + 6 * i + 2);
        sane = sane && fs->moved_dir[i] < fl_max_dirs(fs);
    }
    return sane ? 0 : FLASHLIGHT_ERR_CORRUPT;
}

int fl_checkpoint_mount(struct flashlight *fs)
{
    int err = fl_tree_mount(fs);
    if (err || (err = decode(fs)) || (err = fl_bitmap_mount(fs)) || (err = fl_lists_mount(fs))) {
        return err;
    }
    /* A mount's first write is a bitmap. So if there is no newer one, no page can be torn. */
    bool sound = fl_get16(fs->checkpoint + FL_CHECKPOINT_UNMOUNTED) &&
                 fs->bitmap_sequence == fs->checkpoint_bitmap_sequence;
    fs->tree_sound = sound;
    fs->epoch += !sound;
    err = fl_areas_mount(fs, sound);
    fs->changed = false;
    return err;
}

/* Files go first, since writing one changes its directory. */
int fl_flush_inodes(struct flashlight *fs)
{
    int err = 0;
    for (int slot = 0; !err && slot < FLASHLIGHT_CACHED_INODES; slot++) {
        err = fl_file_flush(fs, &fs->files[slot]);
    }
    for (int slot = 0; !err && slot < FLASHLIGHT_CACHED_INODES; slot++) {
        err = fl_dir_flush(fs, &fs->dirs[slot]);
    }
    return err;
}

int fl_checkpoint(struct flashlight *fs, bool unmounting)
{
    uint32_t next[FL_LEVELS];
    int err = fl_bitmap_wake(fs);
    if (err || (err = fl_flush_inodes(fs)) || (err = fl_tree_prepare(fs, next))) {
        return err;
    }
    if ((fs->bitmap_changed || unmounting) && (err = fl_bitmap_write(fs))) {
        return err;
    }
    encode(fs, unmounting);
    if ((err = fl_tree_commit(fs, next))) {
        return err;
    }
    fs->checkpoint_bitmap = fs->bitmap_location;
    fs->checkpoint_bitmap_sequence = fs->bitmap_sequence;
    fs->changed = false;
    return fl_bitmap_recycle(fs);
}
