/*
 * A card: a page-mapped translation layer over NAND cells.
 *
 * Writes and copies go to one open block. Once every block has been used, one is kept erased:
 * when the open block fills, that one is opened, and a victim is copied into it and erased to take
 * its place. A page's spare area names its logical page, and it is valid if the map agrees.
 */
#include "sim/device/image.h"
#include "sim/device/model.h"
#include "sim/device/pages.h"
#include "sim/device/victims.h"

#include <inttypes.h>
#include <string.h>

#define UNMAPPED 0

struct spare {
    uint32_t mark; /* erased, as in every good block */
    uint32_t logical;
};

G_STATIC_ASSERT(sizeof(struct spare) == CARD_SPARE_SIZE);

struct position {
    uint32_t open;
    uint32_t erased; /* the block to open next */
    uint32_t unused; /* blocks after `erased` that were never opened */

    /* No block has less wear than `least_wear`, and all before `least_worn` have more. */
    uint32_t least_wear;
    uint32_t least_worn;
};

struct ftl {
    struct device device;
    struct pages pages;
    struct victims victims;
    struct position at;
    uint32_t *map;   /* for each logical page, UNMAPPED or 1 + its physical page */
    uint32_t *valid; /* pages of each block */
};

/* Age is counted in the host's writes. */
static uint64_t now(const struct ftl *ftl)
{
    return ftl->device.counts.program_pages;
}

static void append(struct ftl *ftl, uint32_t logical, const void *data)
{
    uint32_t block = ftl->at.open;
    uint32_t index = pages_used(&ftl->pages, block);

    pages_program(&ftl->pages, block, index, data, &(struct spare){UINT32_MAX, logical});
    ftl->map[logical] = 1 + block * ftl->pages.per_block + index;
    ftl->valid[block]++;
}

static void collect(struct ftl *ftl, uint32_t victim, enum flash_activity activity)
{
    struct device *device = &ftl->device;
    const struct pages *pages = &ftl->pages;

    for (uint32_t index = 0; ftl->valid[victim] > 0; index++) {
        const uint8_t *page = pages_at(pages, victim, index);
        struct spare spare;
        memcpy(&spare, page + pages->page_size, sizeof spare);
        if (ftl->map[spare.logical] == 1 + victim * pages->per_block + index) {
            append(ftl, spare.logical, page);
            ftl->valid[victim]--;
            device->counts.read_words++;
            device->counts.program_words++;
            device->counts.program_bytes[FLASH_COPY] += pages->page_size;
        }
    }
    victims_remove(&ftl->victims, victim);
    pages_erase(&ftl->pages, victim);
    ftl->at.erased = victim;

    device->activity = activity;
    device_count_erase(device, victim);
    device->activity = FLASH_SERVING;
    device->counts.erase_wait_ns += device->timing.erase_ns;
}

/* Whether the open block is so far ahead that it should take the data of `at.least_worn`. */
static bool needs_leveling(struct ftl *ftl)
{
    const uint32_t *wear = ftl->device.wear;
    uint32_t gap = ftl->device.spec->wear_gap;
    struct position *at = &ftl->at;

    while (wear[at->least_worn] > at->least_wear) {
        if (++at->least_worn == ftl->pages.block_count) {
            at->least_worn = 0;
            at->least_wear++;
        }
    }
    return gap > 0 && wear[at->open] - at->least_wear >= gap;
}

static void open_next_block(struct ftl *ftl)
{
    struct position *at = &ftl->at;

    victims_add(&ftl->victims, at->open, ftl->valid[at->open], now(ftl));
    at->open = at->erased;
    if (at->unused > 0) {
        at->unused--;
        at->erased++;
    } else if (needs_leveling(ftl)) {
        collect(ftl, at->least_worn, FLASH_LEVELING);
    } else {
        collect(ftl, victims_choose(&ftl->victims, now(ftl)), FLASH_RECLAIMING);
    }
}

static void invalidate(struct ftl *ftl, uint32_t physical)
{
    uint32_t block = physical / ftl->pages.per_block;

    ftl->valid[block]--;
    if (block != ftl->at.open) {
        victims_update(&ftl->victims, block, ftl->valid[block], now(ftl));
    }
}

static int check(struct device *device, const char *operation, uint32_t page, const void *data)
{
    if (page >= device->card.pages) {
        return device_refuse(device, "%s of page %" PRIu32 ": the last page is %" PRIu32, operation,
                             page, device->card.pages - 1);
    }
    if (!data) {
        device_refuse(device, "%s of page %" PRIu32 ": there is no buffer", operation, page);
        return -1;
    }
    return 0;
}

int card_check_write(struct device *device, uint32_t page, const void *data,
                     enum flash_content content)
{
    if ((unsigned)content >= FLASH_CONTENTS) {
        return device_refuse(device, "write of page %" PRIu32 ": there is no content kind %d", page,
                             content);
    }
    return check(device, "write", page, data);
}

static int write_page(void *context, uint32_t page, const void *data, enum flash_content content)
{
    struct ftl *ftl = context;

    if (card_check_write(&ftl->device, page, data, content)) {
        return -1;
    }
    while (pages_used(&ftl->pages, ftl->at.open) == ftl->pages.per_block) {
        open_next_block(ftl);
    }

    /* The old copy stays valid until the new one is whole, so a collection may have moved it. */
    uint32_t old = ftl->map[page];
    append(ftl, page, data);
    if (old != UNMAPPED) {
        invalidate(ftl, old - 1);
    }
    device_count_page(&ftl->device, content);
    return 0;
}

static void fetch(const struct ftl *ftl, uint32_t page, void *data)
{
    uint32_t physical = ftl->map[page] - 1;
    uint32_t per_block = ftl->pages.per_block;

    pages_read(&ftl->pages, physical / per_block, physical % per_block, data, NULL);
}

static int read_page(void *context, uint32_t page, void *data)
{
    struct ftl *ftl = context;
    struct device_counts *counts = &ftl->device.counts;

    if (check(&ftl->device, "read", page, data)) {
        return -1;
    }
    if (ftl->map[page] == UNMAPPED) {
        memset(data, 0, ftl->pages.page_size);
    } else {
        fetch(ftl, page, data);
        counts->read_words++;
    }
    counts->reads++;
    counts->read_bytes += ftl->pages.page_size;
    return 0;
}

static bool init(struct device *device)
{
    struct ftl *ftl = (struct ftl *)device;
    const struct device_spec *spec = device->spec;

    device->card = (struct card){.context = device,
                                 .read = read_page,
                                 .write = write_page,
                                 .pages = (uint32_t)(device_spec_bytes(spec) / spec->page_size),
                                 .page_size = spec->page_size};
    pages_init(&ftl->pages, spec);
    victims_init(&ftl->victims, spec);
    ftl->at = (struct position){.open = 0, .erased = 1, .unused = ftl->pages.block_count - 2};
    ftl->valid = g_new0(uint32_t, ftl->pages.block_count);
    ftl->map = g_try_new0(uint32_t, device->card.pages);
    return ftl->map != NULL;
}

static void restore(struct device *device, const struct device *from)
{
    struct ftl *ftl = (struct ftl *)device;
    const struct ftl *source = (const struct ftl *)from;

    pages_restore(&ftl->pages, &source->pages);
    victims_restore(&ftl->victims, &source->victims);
    ftl->at = source->at;
    memcpy(ftl->map, source->map, device->card.pages * sizeof *ftl->map);
    memcpy(ftl->valid, source->valid, ftl->pages.block_count * sizeof *ftl->valid);
}

static void clear(struct device *device)
{
    struct ftl *ftl = (struct ftl *)device;

    pages_clear(&ftl->pages);
    victims_clear(&ftl->victims);
    g_free(ftl->map);
    g_free(ftl->valid);
}

static GBytes *image(const struct device *device)
{
    const struct ftl *ftl = (const struct ftl *)device;
    uint8_t *bytes = NULL;
    GBytes *dump = image_new(device_spec_bytes(device->spec), &bytes);

    for (uint32_t page = 0; page < device->card.pages; page++) {
        if (ftl->map[page] != UNMAPPED) {
            fetch(ftl, page, bytes + (size_t)page * device->card.page_size);
        }
    }
    return dump;
}

const struct device_model card_model = {
    .size = sizeof(struct ftl), .init = init, .restore = restore, .clear = clear, .image = image};
