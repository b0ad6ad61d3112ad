/*
 * Entries: all that is on the flash, but for two marks in each block.
 *
 *     16 bits: size, kind, more | file, key, was: varints | payload | CRC-32 | padding to a word
 *
 * An entry that has the file, kind and `was` of the one before, and the next key, leaves them out.
 * So a cursor is needed to read or write one: its tag is that of the entry before, moved on.
 */
#ifndef ONCEFS_ENTRY_H
#define ONCEFS_ENTRY_H

#include "port.h"

/* For data, `was` is the charge that it frees, or ONCE_SAME. */
enum once_kind {
    ONCE_NEXT,   /* only on flash: as the entry before */
    ONCE_BYTES,  /* a piece of a file, whose key is its offset */
    ONCE_ADD,    /* a new record */
    ONCE_RING,   /* a ring's newest record, whose key is its slot */
    ONCE_SET,    /* an updated record */
    ONCE_NAME,   /* a directory entry */
    ONCE_NODE,   /* a tree node, named by its first item; `was` is its level */
    ONCE_DROP,   /* the key is gone */
    ONCE_CUT,    /* it and all later keys are */
    ONCE_VALUE,  /* the key's value is `was` */
    ONCE_FLUSH,  /* a new root, which took `was` items from position `file` of the table */
    ONCE_COMMIT, /* this and those below have no varints */
    ONCE_OPEN,   /* the first entry of a mount, or after an abort */
    ONCE_CLOSE,  /* the last of a mount; a mark follows it */
    ONCE_CHECKPOINT,
    ONCE_HEADER
};

#define ONCE_SAME 1

#define ONCE_MIN_OVERHEAD 6
#define ONCE_MAX_OVERHEAD 19
#define ONCE_MAX_LENGTH   2032U

enum once_verdict {
    ONCE_NONE, /* the log ends here */
    ONCE_BAD,
    ONCE_MENDED, /* one bit was wrong, and all reads by this cursor put it right */
    ONCE_GOOD
};

/* How many keys an entry covers. */
ONCE_PRIVATE uint32_t once_keys(const struct oncefs_tag *tag);

/* Whether it adds to the end of its file. */
ONCE_PRIVATE bool once_appends(const struct oncefs_tag *tag);

/* Puts a cursor where no entry comes before. */
ONCE_PRIVATE void once_seek(struct oncefs_cursor *cursor, unsigned block, uint32_t at);

/* Moves past the entry that was last read or begun. */
ONCE_PRIVATE void once_advance(const struct oncefs *fs, struct oncefs_cursor *cursor);

/* ---- Reading ---- */

/* Reads the tag and checks nothing. False at the end of the log. */
ONCE_PRIVATE bool once_peek(struct oncefs *fs, struct oncefs_cursor *cursor);

/* After once_peek(): reads the entry, and stores the first `size` bytes of its payload. 0 if sound.
 */
ONCE_PRIVATE uint32_t once_check(struct oncefs *fs, const struct oncefs_cursor *cursor, void *data,
                                 uint32_t size);

/* Both of those, and mends the entry if it can. */
ONCE_PRIVATE enum once_verdict once_load(struct oncefs *fs, struct oncefs_cursor *cursor,
                                         void *data, uint32_t size);

/* Reads payload that has been checked. */
ONCE_PRIVATE void once_fetch(struct oncefs *fs, const struct oncefs_cursor *cursor, uint32_t from,
                             void *data, uint32_t size);

/* ---- Writing ---- */

/* The flash that the entry would take after `cursor`, or with none, by itself. Not while one is
 * being written. */
ONCE_PRIVATE uint32_t once_size(struct oncefs *fs, const struct oncefs_cursor *cursor,
                                const struct oncefs_tag *tag);

/* This alone programs nothing, so with once_advance() it makes a dry run. */
ONCE_PRIVATE void once_start(struct oncefs *fs, struct oncefs_cursor *cursor,
                             const struct oncefs_tag *tag);
ONCE_PRIVATE void once_add(struct oncefs *fs, const void *data, uint32_t size);
ONCE_PRIVATE void once_copy(struct oncefs *fs, const struct oncefs_cursor *source, uint32_t from,
                            uint32_t size);
ONCE_PRIVATE void once_finish(struct oncefs *fs);

/* All three at once. */
ONCE_PRIVATE void once_write(struct oncefs *fs, struct oncefs_cursor *cursor,
                             const struct oncefs_tag *tag, const void *payload);

/* Programs a mark at `fs->out`: words of zeros, which tell by being there at all. */
ONCE_PRIVATE void once_mark(struct oncefs *fs);

ONCE_PRIVATE uint32_t once_crc(uint32_t crc, const void *data, uint32_t size);

#endif
