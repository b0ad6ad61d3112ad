/* Appending to the log: entries, the tree's nodes among them, and what a failed call leaves. */
#ifndef ONCEFS_LOG_H
#define ONCEFS_LOG_H

#include "collect.h"

/* Between these, once_add() and once_copy() give the payload. There must be room. */
ONCE_PRIVATE void once_log_start(struct oncefs *fs, const struct oncefs_tag *tag);
ONCE_PRIVATE void once_log_finish(struct oncefs *fs, const struct oncefs_item *root);

/* All three at once. */
ONCE_PRIVATE void once_log(struct oncefs *fs, const struct oncefs_tag *tag, const void *payload);

/* Writes ONCE_OPEN or ONCE_CLOSE. */
ONCE_PRIVATE void once_log_phase(struct oncefs *fs, enum once_kind kind);

#endif
