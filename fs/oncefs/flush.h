/* Moving items from the table into the tree. */
#ifndef ONCEFS_FLUSH_H
#define ONCEFS_FLUSH_H

#include "log.h"

/* Whether the table lacks room for one more entry, `spare` more items, and a commit. */
ONCE_PRIVATE bool once_table_is_full(const struct oncefs *fs, unsigned spare);

/* Rewrites one leaf and the path to it. The table may not be empty. Returns ONCEFS_MORE. */
ONCE_PRIVATE int once_flush(struct oncefs *fs);

#endif
