/*
 * What the calls that change a volume share. Each has the form
 *
 *     do {
 *         ... check, and then once_change() for each entry ...
 *     } while ((result = once_outcome(fs)) == ONCE_REPEAT);
 */
#ifndef ONCEFS_CALL_H
#define ONCEFS_CALL_H

#include "flush.h"

/*
 * Makes all the room that an entry needs, and sets its `more` in a transaction. It may move any
 * other entry.
 */
ONCE_PRIVATE void once_reserve(struct oncefs *fs, struct oncefs_tag *tag);

ONCE_PRIVATE void once_change(struct oncefs *fs, struct oncefs_tag *tag, const void *payload);

/* A shorter piece of a file is never split to fill a block. */
#define ONCE_LEAST_SPLIT 128U

/* An entry with no payload. `what` is from one of these macros. */
#define ONCE_THEN(kind, file) ((file)*UINT32_C(0x10000) | 1U << 8 | (kind))
#define ONCE_LAST(kind, file) ((file)*UINT32_C(0x10000) | (kind))
ONCE_PRIVATE void once_note(struct oncefs *fs, uint32_t what, uint32_t key, uint32_t was);

/* The charges of a file's entries from a key on. */
ONCE_PRIVATE uint32_t once_charges(struct oncefs *fs, unsigned file, uint32_t key);

/* The value of ONCE_END. It fails unless the file exists, and `suits`. */
ONCE_PRIVATE uint32_t once_file_end(struct oncefs *fs, const struct oncefs_file *file, bool suits);

/* Ends a call, and undoes it if it has failed. Returns 0, the error, or ONCE_REPEAT. */
#define ONCE_REPEAT 1
ONCE_PRIVATE int once_outcome(struct oncefs *fs);

#endif
