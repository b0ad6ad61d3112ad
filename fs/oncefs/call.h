/*
 * What the calls that change a volume share. Each has the form
 *
 *     do {
 *         ... check, and then once_change() for each entry ...
 *     } while (once_again(fs));
 *     return once_result(fs, 0);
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

/* An entry with no payload. ONCE_LAST is added to the kind of a call's last. */
#define ONCE_LAST 0x10U
ONCE_PRIVATE void once_note(struct oncefs *fs, unsigned kind, unsigned file, uint32_t key,
                            uint32_t was);

/* The charges of a file's entries from a key on. */
ONCE_PRIVATE uint32_t once_charges(struct oncefs *fs, unsigned file, uint32_t key);

/* The value of ONCE_END. It fails unless the file exists, and `suits`. */
ONCE_PRIVATE uint32_t once_file_end(struct oncefs *fs, const struct oncefs_file *file, bool suits);

/* Undoes a call that has failed. True if it should be made once more. */
ONCE_PRIVATE bool once_again(struct oncefs *fs);

#endif
