#include "outcome.h"

#include "pack.h"
#include "reclaim.h"

#define REPLAY_ENTRIES 8 /* that are read at once */

static void obsolete(struct tffs *fs, tffs_pointer pointer)
{
    tffs_sector_obsolete(fs, pointer);
    mirror_change(fs, pointer);
}

static TFFS_NOINLINE void obsolete_tree(struct tffs *fs, struct tffs_tree *tree, tffs_pointer root)
{
    bool is_node;
    tffs_pointer pointer;
    tffs_tree_open(tree, root);
    while ((pointer = tffs_tree_walk(fs, tree, &is_node)) != 0) {
        obsolete(fs, pointer);
    }
}

static void redo(struct tffs *fs, struct tffs_tree *tree, const struct tffs_entry *entry,
                 tffs_pointer *pack)
{
    if (entry->type == ENTRY_OBSOLETE_SECTOR) {
        obsolete(fs, entry->pointer);
    } else if (entry->type == ENTRY_SPARE || entry->type == ENTRY_NEW_NODE) {
        tffs_node_end_spare(fs, entry->pointer, true);
    } else if (entry->type == ENTRY_OBSOLETE_TREE) {
        obsolete_tree(fs, tree, entry->pointer);
    } else if (PACKS(fs) && entry->type == ENTRY_PACK) {
        tffs_pack_redo(fs, entry->pointer, pack);
    }
}

static void undo(struct tffs *fs, const struct tffs_entry *entry)
{
    if (entry->type == ENTRY_NEW_SECTOR || entry->type == ENTRY_NEW_NODE) {
        obsolete(fs, entry->pointer);
    } else if (entry->type == ENTRY_SPARE) {
        tffs_node_end_spare(fs, entry->pointer, false);
    } else if (PACKS(fs) && entry->type == ENTRY_PACK) {
        tffs_pack_undo(fs, entry->pointer);
    } else if ((entry->type == ENTRY_NEW_FILE || entry->type == ENTRY_FILE_ROOT) &&
               entry->head & ENTRY_RETIRED) {
        fs->delayed -= delayed_changes(entry->type);
    }
}

static void apply(struct tffs *fs, struct tffs_tree *tree, unsigned owner, bool commit,
                  tffs_offset at, tffs_offset end)
{
    uint8_t chunk[REPLAY_ENTRIES * ENTRY_BYTES(WIDEST_POINTER) + FIELD_SLACK];
    tffs_pointer pack = 0;
    while (at < end && !fs->failure) {
        const unsigned size = (unsigned)least(end - at, REPLAY_ENTRIES * ENTRY_SIZE(fs));
        tffs_log_fetch(fs, at, chunk, size);
        at += size;
        for (const uint8_t *bytes = chunk; bytes < chunk + size; bytes += ENTRY_SIZE(fs)) {
            if (entry_owner(bytes) != owner ||
                (!TFFS_SMALL && commit && entry_is(bytes, ENTRY_NEW_SECTOR))) {
                continue;
            }
            struct tffs_entry entry;
            tffs_log_decode(fs, bytes, &entry);
            if (commit) {
                redo(fs, tree, &entry, &pack);
            } else {
                undo(fs, &entry);
            }
        }
    }
    if (commit) {
        fs->committed_roots = fs->roots;
    } else {
        fs->roots = fs->committed_roots;
    }
}

void tffs_outcome_apply(struct tffs *fs, struct tffs_tree *tree, unsigned owner, bool commit)
{
    apply(fs, tree, owner, commit, tffs_log_start_of(fs, owner), fs->log_tail);
}

TFFS_HOT void tffs_outcome_decide(struct tffs *fs, struct tffs_tree *tree, bool commit)
{
    tffs_offset start = tffs_log_start_of(fs, fs->owner);
    if (start == fs->log_tail) {
        return;
    }
    if (tffs_log_make_room(fs)) {
        start = tffs_log_start_of(fs, fs->owner);
    }
    /* The marker decides. Until it is retired, recovery applies the outcome again. */
    const enum tffs_entry_type type = commit ? ENTRY_COMMIT : ENTRY_ABORT;
    const tffs_offset marker = tffs_log_write(fs, type, fs->owner, 0);
    apply(fs, tree, fs->owner, commit, start, marker);
    tffs_log_retire_marker(fs, marker, type);
    if (!fs->active) {
        fs->log_floor = fs->log_tail;
    }
}

TFFS_OUTLINE void tffs_system_open(struct tffs *fs, struct tffs_tree *tree,
                                   enum tffs_system_tree which)
{
    tffs_tree_open(tree, fs->roots.of[which]);
}

void tffs_system_publish(struct tffs *fs, enum tffs_system_tree which, tffs_pointer root)
{
    if (root != fs->roots.of[which]) {
        tffs_log_append(fs, (enum tffs_entry_type)(ENTRY_GUID_ROOT + which), root);
        if (!fs->failure) {
            fs->roots.of[which] = root;
        }
    }
}

tffs_pointer tffs_name_find(struct tffs *fs, struct tffs_tree *tree, uint32_t key)
{
    const tffs_pointer value = tffs_tree_find(fs, tree, key);
    if (tree->depth > fs->name_depth) {
        fs->name_depth = tree->depth;
    }
    return value;
}
