/* What every call of the API does first and last. */
#ifndef TFFS_CALL_H
#define TFFS_CALL_H

#include "outcome.h"

/* Starts a call for a transaction or TFFS_ATOMIC. If it returns false, go straight to leaving. */
bool tffs_enter(struct tffs *fs, tffs_tid tid, enum tffs_claim claim);

/*
 * Commits an atomic call, or cleans up after an error, and returns `result` or that error. `tree`
 * is working space.
 */
int32_t tffs_leave(struct tffs *fs, struct tffs_tree *tree, int32_t result);

/* Commits or aborts the transaction of the call in progress, and frees its TID. */
void tffs_end_transaction(struct tffs *fs, struct tffs_tree *tree, bool commit);

/* Sets in a TID that the application holds, so that none is TFFS_ATOMIC. */
#define TID_MARK 0x100

#endif
