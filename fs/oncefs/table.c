#include "table.h"

/* A ring's records nearly always lie in long runs, which need few items. */
#define RING_CHARGE 4U

uint32_t once_end(const struct oncefs_item *item)
{
    return item->count ? item->key + (item->count & ~ONCE_GROWS) : item->place;
}

bool once_before(const struct oncefs_item *a, const struct oncefs_item *b)
{
    return a->file != b->file ? a->file < b->file : a->key < b->key;
}

bool once_is_run(const struct oncefs_item *item)
{
    return item->count != 0 && item->key < ONCE_BASE;
}

unsigned once_splice(struct oncefs_item *items, unsigned length, unsigned drop, unsigned add)
{
    memmove(items + add, items + drop, (length - drop) * sizeof *items);
    return length + add - drop;
}

/* A run keeps its place, since a search from there passes over the keys that it has lost. */
static ONCE_APART void start_at(struct oncefs_item *item, uint32_t key)
{
    if (item->count) {
        item->count -= (uint16_t)(key - item->key);
    }
    item->key = key;
}

ONCE_APART void once_end_at(struct oncefs_item *item, uint32_t end)
{
    if (item->count) {
        item->count += (uint16_t)(end - once_end(item));
    } else {
        item->place = end;
    }
}

unsigned once_overlay(struct oncefs_item *items, unsigned after, unsigned length,
                      const struct oncefs_item *item)
{
    uint32_t end = once_end(item);
    unsigned add = item->count != 0 || after != ONCE_IN_NODE;
    unsigned before = 0;
    unsigned drop = 0;
    for (after %= ONCE_IN_NODE; length > after && once_before(items, item); length--, before++) {
        items++;
    }
    if (before > 0 && items[-1].file == item->file && once_end(items - 1) >= item->key) {
        struct oncefs_item *left = items - 1;
        if (once_end(left) > end) {
            length = once_splice(left, length + 1, 0, 1) - 1;
        }

        /* Holes join, and so do runs that may grow, which all lie in the head block. */
        bool joins = (left->count | item->count) == 0 ||
                     (left->count & item->count & ONCE_GROWS && end - left->key < ONCE_GROWS);
        once_end_at(left, joins ? end : item->key);
        add &= !joins;
    }
    for (struct oncefs_item *right = items;
         drop + after < length && right->file == item->file && right->key < end; right++, drop++) {
        if (once_end(right) > end) {
            start_at(right, end);
            break;
        }
    }
    length = once_splice(items, length, drop, add);
    memcpy(items, item, add * sizeof *item);
    return before + length;
}

uint32_t once_charge(struct oncefs *fs, const struct oncefs_tag *tag)
{
    struct oncefs_tag alone = *tag;
    alone.was = 0;

    /* A name also pays for the values of its file. */
    uint32_t index = tag->kind == ONCE_RING   ? RING_CHARGE
                     : tag->kind == ONCE_NAME ? 3 * ONCE_ITEM_CHARGE
                                              : ONCE_ITEM_CHARGE;
    return once_size(fs, NULL, &alone) + index;
}

/* ---- Entries ---- */

bool once_has_pending(const struct oncefs *fs)
{
    return memcmp(&fs->kept, &fs->work, sizeof fs->work) != 0;
}

/* Ends the growth of one file's runs, or of all for file 0. */
static void stop_runs(struct oncefs *fs, unsigned file)
{
    for (unsigned i = 0; i < fs->work.items; i++) {
        if (file == 0 || fs->table[i].file == file) {
            fs->table[i].count &= (uint16_t)~ONCE_GROWS;
        }
    }
}

void once_roll_back(struct oncefs *fs)
{
    if (once_has_pending(fs)) {
        stop_runs(fs, 0);
        fs->phase = ONCE_UNDONE;
        fs->work = fs->kept;
        fs->leaf_of = 0;
        fs->read_place = ONCE_NO_KEY;
        fs->measured = 0;
    }
    fs->pin = 0;
}

void once_enter_block(struct oncefs *fs)
{
    const struct oncefs_header *header = &fs->found;
    fs->head = header->logical;
    fs->head_opened = header->opened;
    fs->window = header->window;
    if (header->window == 0) {
        fs->window_opened = header->opened;
    }
    once_note_checkpoint(fs, header->start);
    once_seek(&fs->tail, fs->found_in, header->start);
    once_forget_offsets(fs);
}

void once_forget_offsets(struct oncefs *fs)
{
    uint32_t base = once_address(fs, fs->head, 0);
    stop_runs(fs, 0);
    for (unsigned i = 0; i < fs->work.items + 2; i++) {
        struct oncefs_item *item = i == 0   ? &fs->kept.root
                                   : i == 1 ? &fs->work.root
                                            : &fs->table[i - 2];
        if ((i < 2 || once_is_run(item)) && item->place - base < ONCE_BLOCK_SIZE(fs)) {
            item->place = base;
        }
    }
}

/* The writer makes room first, so only a damaged log can overflow the table. */
static void put(struct oncefs *fs, unsigned first, unsigned after, const struct oncefs_item *item)
{
    if (fs->work.items + 2 > ONCEFS_TABLE_ITEMS) {
        once_fail(fs, ONCEFS_ERR_CORRUPT);
    } else {
        fs->work.items =
            first + once_overlay(fs->table + first, after, fs->work.items - first, item);
    }
}

static void commit(struct oncefs *fs)
{
    for (unsigned pending = fs->work.items - fs->kept.items; pending > 0;) {
        struct oncefs_item *first = &fs->table[fs->work.items-- - pending];
        const struct oncefs_item item = *first;
        pending = once_splice(first, pending, 1, 0);
        put(fs, 0, pending, &item);
    }
    fs->leaf_of &= ONCE_LEAF_OF_WORK;
    fs->kept = fs->work;
}

static void change(struct oncefs *fs, const struct oncefs_tag *tag)
{
    bool appends = once_appends(tag);
    struct oncefs_item item = {.key = tag->key, .place = tag->was, .file = tag->file, .count = 1};
    if (!appends && tag->kind != ONCE_DROP && tag->file != 0) {
        stop_runs(fs, tag->file);
    }
    if (tag->kind <= ONCE_NAME) {
        item.place = once_address(fs, fs->head, fs->chain);
        item.count = (uint16_t)(once_keys(tag) | (appends ? ONCE_GROWS : 0));
        fs->work.used += tag->was == ONCE_SAME ? 0 : once_charge(fs, tag) - tag->was;
    } else if (tag->kind != ONCE_VALUE) {
        item.place = tag->kind == ONCE_DROP ? tag->key + 1 : ONCE_NO_KEY;
        item.count = 0;
        fs->work.used -= tag->was;
    }
    put(fs, fs->kept.items, 0, &item);

    /* A ring that wraps starts again at its first slot. */
    if (appends || tag->key == ONCE_BASE) {
        item.place = appends ? once_end(&item) : 0;
        item.key = ONCE_END;
        item.count = 1;
        put(fs, fs->kept.items, 0, &item);
    }
    if (appends && fs->measured == tag->file) {
        fs->extent.end = item.place;
    } else if (tag->kind >= ONCE_CUT) {
        fs->measured = 0;
    }
}

/* The last of the items may have been taken only up to a key. */
static void take_root(struct oncefs *fs, const struct oncefs_tag *tag,
                      const struct oncefs_item *root)
{
    struct oncefs_view *view = fs->kept.items ? &fs->kept : &fs->work;
    unsigned taken = (uint8_t)tag->was;
    if (tag->file + taken + (tag->key != 0) > view->items) {
        once_fail(fs, ONCEFS_ERR_CORRUPT);
        return;
    }
    struct oncefs_item *first = &fs->table[tag->file];
    unsigned items = fs->work.items;
    once_splice(first, items - tag->file, taken, 0);
    if (tag->key != 0) {
        start_at(first, tag->key);
    }
    view->items -= taken;
    fs->work.items = items - taken;
    fs->work.root = view->root = *root;
    fs->leaf_of = 0;
}

void once_apply(struct oncefs *fs, const struct oncefs_item *root)
{
    const struct oncefs_tag *tag = &fs->tail.tag;
    if (fs->tail.tag.head > 2) {
        fs->chain = fs->tail.at;
    }
    if (tag->kind == ONCE_FLUSH) {
        take_root(fs, tag, root);
    } else if (tag->kind == ONCE_OPEN || tag->kind == ONCE_CLOSE) {
        once_roll_back(fs);
    } else if (tag->kind <= ONCE_VALUE && tag->kind != ONCE_NODE) {
        change(fs, tag);
    }
    if (tag->kind <= ONCE_COMMIT && !tag->more) {
        commit(fs);
    }
    if (!fs->pin) {
        fs->pin = fs->head_opened;
    }
    if (tag->kind != ONCE_NODE && !once_has_pending(fs)) {
        fs->pin = 0;
    }
    once_advance(fs, &fs->tail);
}
