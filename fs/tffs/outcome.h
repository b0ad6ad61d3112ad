/* The end of a transaction: its marker, and then each of its log entries redone or undone. */
#ifndef TFFS_OUTCOME_H
#define TFFS_OUTCOME_H

#include "log.h"
#include "tree.h"

/*
 * Sets the flags that an outcome calls for. It allocates nothing, so no sector number can be reused
 * before it is through, and it may be repeated. `tree` is working space.
 */
TFFS_PRIVATE void tffs_outcome_apply(struct tffs *fs, struct tffs_tree *tree, unsigned owner,
                                     bool commit);

/* Commits or aborts whatever `fs->owner` has logged. */
TFFS_PRIVATE void tffs_outcome_decide(struct tffs *fs, struct tffs_tree *tree, bool commit);

/* Takes up one of the volume's own trees. */
TFFS_PRIVATE void tffs_system_open(struct tffs *fs, struct tffs_tree *tree,
                                   enum tffs_system_tree which);

/* Logs its root, if a change has moved it. */
TFFS_PRIVATE void tffs_system_publish(struct tffs *fs, enum tffs_system_tree which,
                                      tffs_pointer root);

/* As tffs_tree_find, for a tree that a commit or a deletion may have to change. */
TFFS_PRIVATE tffs_pointer tffs_name_find(struct tffs *fs, struct tffs_tree *tree, uint32_t key);

#endif
