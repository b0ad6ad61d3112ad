/*
 * The flash, by physical address.
 *
 * The first failure of a call stays in `fs->error`. From then on nothing is programmed, and every
 * loop ends, so most functions have no result to check.
 */
#ifndef ONCEFS_PORT_H
#define ONCEFS_PORT_H

#include <stddef.h>
#include <string.h>

#include "oncefs.h"

/* Marks what one file of the library offers to the others. As one unit, they are all static. */
#ifdef ONCEFS_ONE_UNIT
#define ONCE_PRIVATE static
#else
#define ONCE_PRIVATE
#endif

/*
 * In a build for size, keeps a function out of its callers: either its locals would stay on the
 * stack through deeper calls, or the compiler misjudges what the copies cost.
 */
#if defined(__GNUC__) && defined(__OPTIMIZE_SIZE__)
#define ONCE_APART __attribute__((noinline))
#else
#define ONCE_APART
#endif

/* Errors that the library first tries to overcome. If it cannot, they change their sign. */
enum {
    ONCE_WORN = -ONCEFS_ERR_IO,    /* a program or erase failed */
    ONCE_STUCK = -ONCEFS_ERR_NOSPC /* no block that may be collected has the room */
};

ONCE_PRIVATE void once_fail(struct oncefs *fs, int error);

/* Ends a call: returns and clears the error, or else returns `result`. */
ONCE_PRIVATE int32_t once_result(struct oncefs *fs, int32_t result);

ONCE_PRIVATE uint32_t once_address(const struct oncefs *fs, unsigned block, uint32_t offset);

/* An ECC fault is no error here, since a CRC will judge the bytes. It sets `fs->unreadable`. */
ONCE_PRIVATE void once_read(struct oncefs *fs, uint32_t address, void *data, uint32_t size);

ONCE_PRIVATE bool once_is_blank(struct oncefs *fs, uint32_t address, uint32_t size);

/* Programs the first bytes of `fs->buffer` at `fs->out`, reads them back and moves on. */
ONCE_PRIVATE void once_program(struct oncefs *fs, uint32_t size);

/* These two serve a simulator's accounts, so a fixed build leaves them out. */
static inline void once_announce(const struct oncefs *fs, enum flash_activity activity)
{
    if (!ONCE_FIXED && fs->flash->announce) {
        fs->flash->announce(fs->flash->context, activity);
    }
}

static inline void once_label(struct oncefs *fs, enum flash_content content)
{
    if (!ONCE_FIXED) {
        fs->content = (uint8_t)content;
    }
}

#endif
