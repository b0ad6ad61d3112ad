/*
 * The card port: all that a file system knows of an SD card, or any flash behind a translation
 * layer. Pages can be written again in any order, and erases are the card's own affair.
 *
 * Every operation is complete when it returns, and returns 0 or, on failure, any other value. A
 * page that was never written reads as zeros. One whose write failed or was cut holds its old or
 * its new bytes.
 */
#ifndef FLASHLAB_CARD_H
#define FLASHLAB_CARD_H

#include "flash.h"

#ifdef __cplusplus
extern "C" {
#endif

struct card {
    void *context; /* the first argument of both functions */

    int (*read)(void *context, uint32_t page, void *data);
    int (*write)(void *context, uint32_t page, const void *data, enum flash_content content);

    uint32_t pages;
    uint32_t page_size; /* a power of two */
};

#ifdef __cplusplus
}
#endif

#endif
