/*
 * The newest part of the index, in RAM, and what each entry does to it. A mount replays entries
 * through the same function, which therefore reads no flash.
 *
 * An item is one of:
 *  - a run: `count` keys, whose entries lie in order from `place`. That is a logical address, or
 *    the bare start of a logical block if the entries are among its copies;
 *  - a value, if its key is ONCE_BASE or ONCE_END: `place` is the value;
 *  - a hole, if `count` is 0: the keys below `place` are gone. The tree has none.
 *
 * The table holds the committed items and then the pending ones. Each part is sorted and has no
 * overlaps, and the pending part overrides the other.
 */
#ifndef ONCEFS_TABLE_H
#define ONCEFS_TABLE_H

#include "block.h"

#define ONCE_BASE   0xFFFFFFFDUL /* the record number in a ring's first slot, once it has wrapped */
#define ONCE_END    0xFFFFFFFEUL /* the key after the last append. Every file has one */
#define ONCE_NO_KEY 0xFFFFFFFFUL

/* In `count`: appends may lengthen the run, since no other version of their keys has intervened. */
#define ONCE_GROWS 0x8000U

#define ONCE_ITEM_CHARGE 16U

/* The key after an item's last. */
ONCE_PRIVATE uint32_t once_end(const struct oncefs_item *item);

ONCE_PRIVATE void once_end_at(struct oncefs_item *item, uint32_t end);

ONCE_PRIVATE bool once_before(const struct oncefs_item *a, const struct oncefs_item *b);

ONCE_PRIVATE bool once_is_run(const struct oncefs_item *item);

/* Replaces `drop` items at `index` by room for `add`, and returns the new length. */
ONCE_PRIVATE unsigned once_splice(struct oncefs_item *items, unsigned length, unsigned index,
                                  unsigned drop, unsigned add);

/*
 * Lays `item` over the sorted items from `first` up to `last`, of an array of `length`. Returns the
 * new length, which is at most 2 more. A hole itself is kept only in the table.
 */
ONCE_PRIVATE unsigned once_overlay(struct oncefs *fs, struct oncefs_item *items, unsigned first,
                                   unsigned last, unsigned length, struct oncefs_item *item);

/* The most that an entry can come to take, with its share of the index. */
ONCE_PRIVATE uint32_t once_charge(const struct oncefs *fs, const struct oncefs_tag *tag);

/* Takes in the entry at `fs->tail`, and moves on. `root` is the payload of a ONCE_FLUSH. */
ONCE_PRIVATE void once_apply(struct oncefs *fs, const struct oncefs_item *root);

ONCE_PRIVATE bool once_has_pending(const struct oncefs *fs);
ONCE_PRIVATE void once_roll_back(struct oncefs *fs);

/* Notes that the entries of a logical block have become copies. */
ONCE_PRIVATE void once_forget_offsets(struct oncefs *fs, unsigned logical);

#endif
