/*
 * Finding an entry by its file and key: in the table, else in the tree, and then in its block.
 *
 * The tree is a B+ tree of items, whose nodes are entries. An inner item is its child's first. A
 * node starts with the serial at which it was written: an offset in it is stale if that block has
 * been compacted since.
 */
#ifndef ONCEFS_INDEX_H
#define ONCEFS_INDEX_H

#include "table.h"

/* The buffer has room for what one more item can add. */
#define ONCE_MAX_CHILDREN       (ONCEFS_NODE_ITEMS - 2U)
#define ONCE_NODE_LENGTH(items) (sizeof(uint32_t) + (items) * sizeof(struct oncefs_item))

/* Sets `fs->found` to the item's block, and clears an offset that is older than `serial` allows. */
ONCE_PRIVATE void once_settle(struct oncefs *fs, struct oncefs_item *item, uint32_t serial);

/*
 * Loads the node of that level, counted from 0 at the leaves, under which `target` belongs, and
 * sets `fs->node_limit` to where the next begins. Returns the position of the item to follow.
 */
ONCE_PRIVATE unsigned once_descend(struct oncefs *fs, const struct oncefs_view *view,
                                   const struct oncefs_item *target, unsigned level);

/*
 * Replaces `item`, of which the file and key are given, by the one that covers that key, and
 * returns its serial. If there is none it returns 0, and `place` is a later key with nothing before
 * it.
 */
ONCE_PRIVATE uint32_t once_look_up(struct oncefs *fs, const struct oncefs_view *view,
                                   struct oncefs_item *item);

/* Whether the committed volume needs the entry at `cursor`, which is in that logical block. */
ONCE_PRIVATE bool once_is_live(struct oncefs *fs, const struct oncefs_cursor *cursor,
                               unsigned logical);

/* ---- As the caller sees the volume ---- */

/* False if the key has no value. */
ONCE_PRIVATE bool once_value(struct oncefs *fs, unsigned file, uint32_t key, uint32_t *value);

/* The first key from `key` on that has an entry, or ONCE_NO_KEY. */
ONCE_PRIVATE uint32_t once_next_key(struct oncefs *fs, unsigned file, uint32_t key);

/*
 * Puts `fs->read` on the entry that holds a key. ONCE_BAD if it should be there but is not. Unless
 * `data` is NULL, that is an error, the entry is checked, and up to `size` bytes are read from that
 * key on.
 */
ONCE_PRIVATE enum once_verdict once_locate(struct oncefs *fs, unsigned file, uint32_t key,
                                           void *data, uint32_t size);

#endif
