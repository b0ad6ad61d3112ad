/* Pages through the port. Each carries a tag that says whose it is, and a checksum of both. */
#ifndef FLASHLIGHT_PAGE_H
#define FLASHLIGHT_PAGE_H

#include "layout.h"

struct fl_tag {
    uint8_t kind;
    struct flashlight_key key; /* its file, or its directory; else zeros */
    uint32_t index;            /* which of their pages it is, or a sequence number */
};

static inline struct fl_tag fl_tag(enum fl_kind kind, struct flashlight_key key, uint32_t index)
{
    struct fl_tag tag = {(uint8_t)kind, key, index};
    return tag;
}

/* The tag of a page that belongs to no file or directory. */
static inline struct fl_tag fl_volume_tag(enum fl_kind kind, uint32_t index)
{
    struct fl_tag tag = {(uint8_t)kind, {0, 0, 0}, index};
    return tag;
}

static inline uint32_t fl_total_pages(const struct flashlight *fs)
{
    return fs->blocks * fs->block_pages;
}

/* Of the tag's first FL_TAG_CHECKSUM bytes, and of the page. */
uint32_t fl_checksum(const uint8_t *tag, const uint8_t *data, uint32_t size);

/*
 * Reads a page into `data`, which may be `fs->scratch`, and says whose it is. One that is blank,
 * torn or damaged is FLASHLIGHT_ERR_CORRUPT. If the scratch page holds it, no read is needed.
 */
int fl_page_read(struct flashlight *fs, uint32_t location, uint8_t *data, struct fl_tag *tag);

/* The same, for a page whose tag is known. */
int fl_page_expect(struct flashlight *fs, uint32_t location, uint8_t *data, struct fl_tag expected);

/* Reads only the tag, which may then be anything. */
int fl_page_read_tag(struct flashlight *fs, uint32_t location, struct fl_tag *tag);

/*
 * Of a block whose pages of `kind` were written in order, finds the last whole one, and leaves it
 * in the scratch page. The first page must be whole.
 */
int fl_page_find_last(struct flashlight *fs, uint32_t block, enum fl_kind kind, uint32_t *location,
                      struct fl_tag *tag);

int fl_page_program(struct flashlight *fs, uint32_t location, const uint8_t *data,
                    struct fl_tag tag);

/* Copies a page with its tag and checksum as they are, so that damage stays visible. */
int fl_page_copy(struct flashlight *fs, uint32_t from, uint32_t to);

int fl_erase(struct flashlight *fs, uint32_t block);

/* The scratch page, for a caller that is about to change it. */
static inline uint8_t *fl_scratch_edit(struct flashlight *fs)
{
    fs->scratch_location = FL_NONE;
    return fs->scratch;
}

static inline void fl_announce(const struct flashlight *fs, enum flash_activity activity)
{
    if (fs->nand->announce) {
        fs->nand->announce(fs->nand->context, activity);
    }
}

/* Every public call returns through this, which unmounts after an error that calls for it. */
static inline int32_t fl_finish(struct flashlight *fs, int32_t result)
{
    if (result <= FLASHLIGHT_ERR_IO) {
        fs->mounted = false;
    }
    return result;
}

#endif
