/* Contexts, which on the flash point only to their fathers, and the entries that point back. */
#ifndef RIFFS_DIRECTORY_H
#define RIFFS_DIRECTORY_H

#include "block.h"
#include "tree.h"

/* The node of a file or directory other than the root, or NULL. */
struct riffs_node *riffs_context_find(struct riffs *fs, riffs_file file);

/* Puts a context that the scan met in the direct tree, whether or not its father has been met. */
int riffs_context_load(struct riffs *fs, const struct riffs_block *block);

#endif
