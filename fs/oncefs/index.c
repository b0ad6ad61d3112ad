#include "index.h"

#define DATA_LEVEL UINT8_MAX

void once_settle(struct oncefs *fs, struct oncefs_item *item, uint32_t serial)
{
    once_find_block(fs, item->place / fs->block_size);
    if (fs->found.opened > serial) {
        item->place -= item->place % fs->block_size;
    }
}

/* What a search is for. */
struct wanted {
    struct oncefs_item item; /* settled, with the key that is sought */
    struct once_part *part;
    uint8_t level;
};

static bool matches(const struct oncefs_tag *tag, const struct wanted *wanted)
{
    bool of_its_kind = wanted->level == DATA_LEVEL
                           ? tag->kind <= ONCE_NAME
                           : tag->kind == ONCE_NODE && tag->was == wanted->level;
    return of_its_kind && tag->file == wanted->item.file &&
           wanted->item.key - tag->key < once_keys(tag);
}

/*
 * The first entry from the item's place on that has the key is the right one. The first try checks
 * none of those that it passes, so a flipped bit can lead it astray; the second checks them all.
 */
static bool search(struct oncefs *fs, struct oncefs_cursor *cursor, const struct wanted *wanted,
                   bool resume)
{
    uint32_t offset = wanted->item.place % fs->block_size;
    uint32_t end = offset ? fs->block_size : fs->found.start;
    for (unsigned tries = !resume; tries < 3 && !fs->error; tries++) {
        if (tries > 0) {
            once_seek(cursor, fs->found_in, offset ? offset : fs->data_start);
        }
        for (; cursor->at < end; once_advance(fs, cursor)) {
            enum once_verdict verdict = ONCE_GOOD;
            if (tries == 2) {
                verdict = once_load(fs, cursor, NULL);
            } else if (!once_peek(fs, cursor)) {
                break;
            }
            if (verdict == ONCE_NONE) {
                break;
            }
            if (!matches(&cursor->tag, wanted)) {
                continue;
            }
            if (wanted->part) {
                wanted->part->from = wanted->item.key - cursor->tag.key;
                verdict = once_load(fs, cursor, wanted->part);
            }
            if (verdict == ONCE_GOOD || (verdict == ONCE_MENDED && tries == 2)) {
                return true;
            }
            break;
        }
    }
    return false;
}

/* ---- The tree ---- */

unsigned once_descend(struct oncefs *fs, const struct oncefs_view *view,
                      const struct oncefs_item *target, unsigned level)
{
    struct once_part part = {&fs->node_serial, 0, ONCE_NODE_LENGTH(ONCE_MAX_CHILDREN)};
    struct wanted wanted = {view->root, &part, (uint8_t)view->root.count};
    struct oncefs_cursor cursor;
    unsigned index = 0;
    fs->leaf_of = NULL;
    fs->node_items = 0;
    fs->node_serial = UINT32_MAX;
    fs->node_limit = (struct oncefs_item){.key = ONCE_NO_KEY, .file = UINT16_MAX};
    while (wanted.level-- > level) {
        if (index + 1 < fs->node_items) {
            fs->node_limit = fs->node[index + 1];
        }
        once_settle(fs, &wanted.item, fs->node_serial);
        fs->node_items = 0;
        if (!search(fs, &cursor, &wanted, false) || cursor.tag.length > part.size ||
            cursor.tag.length < sizeof *fs->node) {
            once_fail(fs, ONCEFS_ERR_CORRUPT);
            return 0;
        }
        fs->node_items = (uint8_t)(cursor.tag.length / sizeof *fs->node);
        for (index = fs->node_items - 1U; index > 0 && once_before(target, &fs->node[index]);) {
            index--;
        }
        wanted.item = fs->node[index];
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
        /* The views share their tree, unless a transaction has outgrown the table. */
        if (memcmp(&view->root, &fs->work.root, sizeof view->root) == 0) {
            view = &fs->work;
        }
        if (fs->leaf_of != view || once_before(item, fs->node) ||
            !once_before(item, &fs->node_limit)) {
            once_descend(fs, view, item, 0);
            fs->leaf_of = fs->error ? NULL : view;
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
    return serial;
}

/* ---- Entries ---- */

/* An aborted version can follow the live one. It has the `more` bit, as have all nodes. */
static ONCE_APART bool is_first(struct oncefs *fs, const struct oncefs_cursor *cursor,
                                uint32_t place)
{
    const struct oncefs_tag *tag = &cursor->tag;
    struct once_part nothing = {NULL, 0, 0};
    struct oncefs_cursor first;
    const struct wanted wanted = {{tag->key, place, tag->file, 1},
                                  &nothing,
                                  tag->kind == ONCE_NODE ? (uint8_t)tag->was : DATA_LEVEL};
    return search(fs, &first, &wanted, false) && first.at == cursor->at;
}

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
    if (!serial || item.place / fs->block_size != logical) {
        return false;
    }
    once_settle(fs, &item, serial);
    uint32_t from = item.place % fs->block_size;
    uint32_t at = cursor->at;
    if (from == 0) {
        return at < fs->found.start;
    }
    return at >= from && (!tag->more || is_first(fs, cursor, item.place));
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

enum once_verdict once_locate(struct oncefs *fs, unsigned file, uint32_t key,
                              struct once_part *part)
{
    struct wanted wanted = {{.key = key, .file = (uint16_t)file}, part, DATA_LEVEL};
    uint32_t serial = key < ONCE_BASE ? once_look_up(fs, &fs->work, &wanted.item) : 0;
    if (!serial) {
        return ONCE_NONE;
    }
    once_settle(fs, &wanted.item, serial);
    wanted.item.key = key;

    /* Reading in order goes on from the last entry. */
    const struct oncefs_tag *last = &fs->read.tag;
    bool resume = fs->read_place == wanted.item.place && last->file == file && last->key <= key;
    if (resume && matches(last, &wanted)) {
        if (!part) {
            return ONCE_GOOD;
        }
        part->from = key - last->key;
        if (fs->read_checked && part->from > 0) {
            once_fetch(fs, &fs->read, part->from, part->data,
                       ONCE_MIN(part->size, last->length - part->from));
            return ONCE_GOOD;
        }
    } else if (resume) {
        once_advance(fs, &fs->read);
    }
    bool found = search(fs, &fs->read, &wanted, resume);
    fs->read_place = found ? wanted.item.place : ONCE_NO_KEY;
    fs->read_checked = part != NULL;
    return found ? ONCE_GOOD : ONCE_BAD;
}

bool once_get(struct oncefs *fs, unsigned file, uint32_t key, void *data, uint32_t size)
{
    struct once_part part = {data, 0, size};
    enum once_verdict verdict = once_locate(fs, file, key, &part);
    if (verdict == ONCE_BAD) {
        once_fail(fs, ONCEFS_ERR_CORRUPT);
    }
    return verdict == ONCE_GOOD && !fs->error;
}
