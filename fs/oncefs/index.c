#include "index.h"

#define DATA_LEVEL UINT16_MAX

static ONCE_APART void drop_stale_offset(const struct oncefs *fs, struct oncefs_item *item,
                                         uint32_t serial)
{
    if (fs->found.opened > serial) {
        item->place -= item->place % ONCE_BLOCK_SIZE(fs);
    }
}

void once_settle(struct oncefs *fs, struct oncefs_item *item, uint32_t serial)
{
    once_find_block(fs, item->place / ONCE_BLOCK_SIZE(fs));
    drop_stale_offset(fs, item, serial);
}

/* An item with the key that is sought, and a node's level or DATA_LEVEL as its count. */
static bool matches(const struct oncefs_tag *tag, const struct oncefs_item *wanted)
{
    uint32_t level = tag->kind <= ONCE_NAME   ? DATA_LEVEL
                     : tag->kind == ONCE_NODE ? tag->was
                                              : UINT32_MAX;
    return level == wanted->count && tag->file == wanted->file &&
           wanted->key - tag->key < once_keys(tag);
}

/* The first try goes on from the last entry found, and the third checks each one on its way. */
static bool scan(struct oncefs *fs, const struct oncefs_item *wanted, unsigned tries)
{
    struct oncefs_cursor *cursor = &fs->read;
    if (tries > 0) {
        uint32_t offset = wanted->place % ONCE_BLOCK_SIZE(fs);
        once_seek(cursor, fs->found_in, offset ? offset : ONCE_DATA_START(fs));
    }
    while (!matches(&cursor->tag, wanted)) {
        if (cursor->tag.head != 0) {
            once_advance(fs, cursor);
        }
        fs->read_checked = false;
        if (!(tries == 2 ? once_load(fs, cursor, NULL, 0) : once_peek(fs, cursor))) {
            return false;
        }

        /* No run goes on past a value of its file, so any append of the key beyond was aborted. */
        if (cursor->tag.kind == ONCE_VALUE && cursor->tag.file == wanted->file) {
            return false;
        }
    }
    return true;
}

/* Reads from the entry that a scan has found, unless the scan has gone astray. */
static bool take(struct oncefs *fs, uint32_t offset, uint32_t from, void *data, uint32_t size)
{
    const struct oncefs_cursor *cursor = &fs->read;

    /* An update starts a run of its own, so one that lies further on was aborted. */
    if (offset ? cursor->at != offset && !once_appends(&cursor->tag)
               : cursor->at >= fs->found.start) {
        return false;
    }
    if (data && !(from > 0 && fs->read_checked) &&
        once_check(fs, cursor, data, from ? 0 : size) != 0) {
        return false;
    }
    once_fetch(fs, cursor, from, data, from ? ONCE_MIN(size, cursor->tag.length - from) : 0);
    fs->read_checked = data != NULL;
    return true;
}

/*
 * Puts `fs->read` on the first entry from the item's place on that has the key. A flipped bit can
 * lead a scan astray, but not the last.
 */
static bool search(struct oncefs *fs, const struct oncefs_item *wanted, void *data, uint32_t size)
{
    struct oncefs_cursor *cursor = &fs->read;
    uint32_t offset = wanted->place % ONCE_BLOCK_SIZE(fs);
    unsigned tries = fs->read_place != wanted->place || cursor->tag.file != wanted->file ||
                     cursor->tag.key > wanted->key;
    for (; tries < 3; tries++) {
        if (scan(fs, wanted, tries) &&
            take(fs, offset, wanted->key - cursor->tag.key, data, size)) {
            fs->read_place = wanted->place;
            return !fs->error;
        }
    }
    fs->read_place = UINT32_MAX;
    return false;
}

/* ---- The tree ---- */

unsigned once_descend(struct oncefs *fs, const struct oncefs_view *view,
                      const struct oncefs_item *target, unsigned level)
{
    struct oncefs_item wanted = view->root;
    unsigned index = 0;
    fs->leaf_of = 0;
    fs->node_items = 0;
    fs->node_serial = UINT32_MAX;
    fs->node_limit.key = ONCE_NO_KEY;
    fs->node_limit.file = UINT16_MAX;
    for (unsigned depth = wanted.count; depth-- > level; wanted = fs->node[index]) {
        if (index + 1 < fs->node_items) {
            fs->node_limit = fs->node[index + 1];
        }
        wanted.count = (uint16_t)depth;
        once_find_block(fs, wanted.place / ONCE_BLOCK_SIZE(fs));
        drop_stale_offset(fs, &wanted, fs->node_serial);
        bool found = search(fs, &wanted, &fs->node_serial, ONCE_NODE_LENGTH(ONCE_MAX_CHILDREN));
        index = fs->read.tag.length / sizeof *fs->node - 1;
        if (!found || index >= ONCE_MAX_CHILDREN) {
            once_fail(fs, ONCEFS_ERR_CORRUPT);
            return fs->node_items = 0;
        }
        fs->node_items = (uint8_t)(index + 1);
        while (index > 0 && once_before(target, &fs->node[index])) {
            index--;
        }
    }
    return index;
}

/* Returns the item that covers the key, or else lowers `place` to where the next one starts. */
static const struct oncefs_item *probe(const struct oncefs_item *items, unsigned count,
                                       struct oncefs_item *sought)
{
    for (; count > 0 && items->file <= sought->file; items++, count--) {
        if (items->file == sought->file && once_end(items) > sought->key) {
            bool covers = items->key <= sought->key;
            uint32_t next = covers ? once_end(items) : items->key;
            sought->place = ONCE_MIN(sought->place, next);
            return covers ? items : NULL;
        }
    }
    return NULL;
}

uint32_t once_look_up(struct oncefs *fs, const struct oncefs_view *view, struct oncefs_item *item)
{
    uint32_t serial = UINT32_MAX;
    item->place = ONCE_NO_KEY;
    const struct oncefs_item *found =
        probe(fs->table + fs->kept.items, view->items - fs->kept.items, item);
    if (!found) {
        found = probe(fs->table, fs->kept.items, item);
    }
    if (!found) {
        /* The views share their tree for as long as a committed item is left in the table. */
        unsigned tree =
            view == &fs->work || view->items > 0 ? ONCE_LEAF_OF_WORK : ONCE_LEAF_OF_KEPT;
        if (fs->leaf_of != tree || once_before(item, fs->node) ||
            !once_before(item, &fs->node_limit)) {
            once_descend(fs, view, item, 0);
            fs->leaf_of = fs->error ? 0 : (uint8_t)tree;
        }
        if (fs->node_limit.file == item->file) {
            item->place = ONCE_MIN(item->place, fs->node_limit.key);
        }
        found = probe(fs->node, fs->node_items, item);
        serial = fs->node_serial;
    }
    if (!found || found->count == 0 || fs->error) {
        return 0;
    }
    *item = *found;
    return serial | 1; /* which is still before the next */
}

/* ---- Entries ---- */

bool once_is_live(struct oncefs *fs, const struct oncefs_cursor *cursor, unsigned logical)
{
    const struct oncefs_tag *tag = &cursor->tag;
    struct oncefs_item item = {.key = tag->key, .file = tag->file};
    uint32_t serial = 0;
    if (tag->kind <= ONCE_NAME) {
        serial = once_look_up(fs, &fs->kept, &item);
    } else if (tag->kind == ONCE_NODE && tag->was < fs->kept.root.count) {
        unsigned index = once_descend(fs, &fs->kept, &item, tag->was + 1);
        item = fs->node_items ? fs->node[index] : fs->kept.root;
        serial = item.key == tag->key && item.file == tag->file ? fs->node_serial : 0;
    }
    if (!serial || item.place / ONCE_BLOCK_SIZE(fs) != logical) {
        return false;
    }
    once_settle(fs, &item, serial);
    uint32_t from = item.place % ONCE_BLOCK_SIZE(fs);
    uint32_t at = cursor->at;
    if (from == 0) {
        return at < fs->found.start;
    }

    /* An aborted version can follow the live one. It has the `more` bit, as have all nodes.
     * Before a job has begun, it does no harm to count one. */
    item.key = tag->key;
    item.count = tag->kind == ONCE_NODE ? (uint16_t)tag->was : DATA_LEVEL;
    return at >= from &&
           (!tag->more || !fs->job || (search(fs, &item, fs, 0) && fs->read.at == at));
}

bool once_value(struct oncefs *fs, unsigned file, uint32_t key, uint32_t *value)
{
    struct oncefs_item item = {.key = key, .file = (uint16_t)file};
    bool found = once_look_up(fs, &fs->work, &item) != 0;
    *value = found ? item.place : 0;
    return found;
}

uint32_t once_next_key(struct oncefs *fs, unsigned file, uint32_t key)
{
    while (key < ONCE_BASE && !fs->error) {
        struct oncefs_item item = {.key = key, .file = (uint16_t)file};
        if (once_look_up(fs, &fs->work, &item)) {
            return key;
        }
        key = item.place;
    }
    return ONCE_NO_KEY;
}

enum once_verdict once_locate(struct oncefs *fs, unsigned file, uint32_t key, void *data,
                              uint32_t size)
{
    struct oncefs_item item = {.key = key, .file = (uint16_t)file};
    uint32_t serial = key < ONCE_BASE ? once_look_up(fs, &fs->work, &item) : 0;
    if (!serial) {
        return ONCE_NONE;
    }
    once_settle(fs, &item, serial);
    item.key = key;
    item.count = DATA_LEVEL;
    if (search(fs, &item, data, size)) {
        return ONCE_GOOD;
    }
    if (data) {
        once_fail(fs, ONCEFS_ERR_CORRUPT);
    }
    return ONCE_BAD;
}
