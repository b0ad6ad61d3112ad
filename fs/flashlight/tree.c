#include "tree.h"

static enum fl_kind kind_at(int level)
{
    return (enum fl_kind)(FL_TREE_ROOT + level);
}

static void describe_volume(const struct flashlight *fs, uint8_t *page)
{
    fl_put32(page + FL_TREE_MAGIC, FL_MAGIC);
    fl_put32(page + FL_TREE_VERSION, FL_VERSION);
    fl_put32(page + FL_TREE_PAGE_SIZE, fs->page_size);
    fl_put32(page + FL_TREE_BLOCK_PAGES, fs->block_pages);
    fl_put32(page + FL_TREE_BLOCKS, fs->blocks);
}

/* Of two whole roots the newer counts: the other is complete, or was being erased. */
static int find_root(struct flashlight *fs, uint32_t *root)
{
    uint8_t ours[FL_TREE_CHILD];
    describe_volume(fs, ours);
    int verdict = FLASHLIGHT_ERR_UNFORMATTED;
    uint32_t newest = 0;
    for (uint32_t block = 0; block < 2; block++) {
        struct fl_tag tag;
        int err = fl_page_read(fs, block * fs->block_pages, fs->scratch, &tag);
        if (err == FLASHLIGHT_ERR_IO) {
            return err;
        }
        bool same = memcmp(fs->scratch, ours, sizeof ours) == 0;
        if (!err && same) {
            if (verdict != 0 || (int32_t)(tag.index - newest) > 0) {
                newest = tag.index;
                *root = block;
            }
            verdict = 0;
        } else if (verdict != 0 && fl_get32(fs->scratch + FL_TREE_MAGIC) == FL_MAGIC) {
            verdict = same ? FLASHLIGHT_ERR_CORRUPT : FLASHLIGHT_ERR_MISMATCH;
        }
    }
    return verdict;
}

int fl_tree_mount(struct flashlight *fs)
{
    uint32_t block = 0;
    int err = find_root(fs, &block);
    for (int level = FL_LEVEL_ROOT; !err; level++) {
        struct fl_tag tag;
        err = fl_page_find_last(fs, block, kind_at(level), &fs->tree[level], &tag);
        if (err) {
            break;
        }
        /* A child is written before its parent, so it cannot be the older of the two. */
        if (level > FL_LEVEL_ROOT && (int32_t)(tag.index - fs->tree_sequence) < 0) {
            return FLASHLIGHT_ERR_CORRUPT;
        }
        fs->tree_sequence = tag.index;
        if (level == FL_LEVEL_LEAF) {
            memcpy(fs->checkpoint, fs->scratch, fs->page_size);
            break;
        }
        block = fl_get32(fs->scratch + FL_TREE_CHILD);
        err = fl_block_is_general(fs, block) ? 0 : FLASHLIGHT_ERR_CORRUPT;
    }
    return err;
}

static int replace_block(struct flashlight *fs, int level, uint32_t *block)
{
    uint32_t old = fs->tree[level] / fs->block_pages;
    if (level == FL_LEVEL_ROOT) {
        *block = old == 0 ? 1 : 0;
        return fl_erase(fs, *block);
    }
    if (fs->tree[level] != FL_NONE) {
        if (!fl_block_in_use(fs, old)) {
            return FLASHLIGHT_ERR_CORRUPT;
        }
        fl_block_release(fs, old);
    }
    return fl_block_allocate(fs, block);
}

/* After a cut the next page of any level may be torn and yet look blank, so all three move. */
int fl_tree_prepare(struct flashlight *fs, uint32_t next[FL_LEVELS])
{
    memcpy(next, fs->tree, sizeof fs->tree);
    for (int level = FL_LEVEL_LEAF; level >= FL_LEVEL_ROOT; level--) {
        next[level]++;
        if (fs->tree_sound && next[level] % fs->block_pages != 0) {
            break;
        }
        uint32_t block;
        int err = replace_block(fs, level, &block);
        if (err) {
            return err;
        }
        next[level] = block * fs->block_pages;
    }
    return 0;
}

int fl_tree_commit(struct flashlight *fs, const uint32_t next[FL_LEVELS])
{
    fs->tree_sequence++;
    for (int level = FL_LEVEL_LEAF; level >= FL_LEVEL_ROOT && next[level] != fs->tree[level];
         level--) {
        uint8_t *page = fs->checkpoint;
        if (level != FL_LEVEL_LEAF) {
            page = fl_scratch_edit(fs);
            memset(page, 0xFF, fs->page_size);
            describe_volume(fs, page);
            fl_put32(page + FL_TREE_CHILD, next[level + 1] / fs->block_pages);
        }
        int err = fl_page_program(fs, next[level], page,
                                  fl_volume_tag(kind_at(level), fs->tree_sequence));
        if (err) {
            return err;
        }
        fs->tree[level] = next[level];
    }
    fs->tree_sound = true;
    return 0;
}
