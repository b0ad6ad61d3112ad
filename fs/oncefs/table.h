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

enum once_phase {
    ONCE_CLOSED, /* the log ends with ONCE_CLOSE */
    ONCE_WRITING,
    ONCE_UNDONE /* it ends with entries that a replay must be told to drop */
};

/* Whose tree `fs->node` is a leaf of, if any. */
enum once_leaf {
    ONCE_LEAF_OF_WORK = 1,
    ONCE_LEAF_OF_KEPT
};

#define ONCE_ITEM_CHARGE 16U

/* The key after an item's last. */
ONCE_PRIVATE uint32_t once_end(const struct oncefs_item *item);

ONCE_PRIVATE void once_end_at(struct oncefs_item *item, uint32_t end);

ONCE_PRIVATE bool once_before(const struct oncefs_item *a, const struct oncefs_item *b);

ONCE_PRIVATE bool once_is_run(const struct oncefs_item *item);

/* Replaces the first `drop` items by room for `add`, and returns the new length. */
ONCE_PRIVATE unsigned once_splice(struct oncefs_item *items, unsigned length, unsigned drop,
                                  unsigned add);

/*
 * Lays `item` over an array of sorted items, leaving the last `after` alone. Returns the new
 * length, which is at most 2 more. With ONCE_IN_NODE there are none after, and a hole is not kept.
 */
#define ONCE_IN_NODE 0x100U
ONCE_PRIVATE unsigned once_overlay(struct oncefs_item *items, unsigned after, unsigned length,
                                   const struct oncefs_item *item);

/* The most that an entry can come to take, with its share of the index. */
ONCE_PRIVATE uint32_t once_charge(struct oncefs *fs, const struct oncefs_tag *tag);

/* Takes in the entry at `fs->tail`, and moves on. `root` is the payload of a ONCE_FLUSH. */
ONCE_PRIVATE void once_apply(struct oncefs *fs, const struct oncefs_item *root);

/* Only a block that is larger than the window has checkpoints along the way. */
static inline void once_note_checkpoint(struct oncefs *fs, uint32_t at)
{
    if (ONCE_BLOCK_SIZE(fs) > ONCE_WINDOW(fs)) {
        fs->checkpoint = at;
    }
}

ONCE_PRIVATE bool once_has_pending(const struct oncefs *fs);
ONCE_PRIVATE void once_roll_back(struct oncefs *fs);

/* Moves the log to the start of that in `fs->found`, whose older entries are now copies. */
ONCE_PRIVATE void once_enter_block(struct oncefs *fs);

/* The part of that which changes the table. */
ONCE_PRIVATE void once_forget_offsets(struct oncefs *fs);

#endif
