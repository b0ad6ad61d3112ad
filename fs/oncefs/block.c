#include "block.h"

#define FIXED_BYTES offsetof(struct oncefs_header, links)

bool once_lay_out(struct oncefs *fs, const struct oncefs_config *config)
{
    const struct flash *flash = config->flash;
    memset(fs, 0, sizeof *fs);
    fs->flash = flash;
    fs->root = ONCE_NO_BLOCK;
    fs->behind = true;
#if ONCE_FIXED
    return flash->units == ONCEFS_UNITS && flash->unit_size == ONCEFS_UNIT_SIZE &&
           flash->word_size == ONCEFS_WORD_SIZE;
#else
    uint32_t unit_size = ONCE_MAX(flash->unit_size, 1);
    uint32_t group = ONCE_GROUP_OF(flash->units, unit_size);
    uint32_t all = flash->units / group;
    fs->block_size = group * unit_size;
    if (!ONCE_SUITS(all, unit_size, fs->block_size, flash->word_size)) {
        return false;
    }
    fs->wear_threshold = config->wear_threshold ? config->wear_threshold : ONCEFS_WEAR_THRESHOLD;
    fs->word = (uint8_t)flash->word_size;
    fs->group = (uint8_t)group;
    fs->slots = (uint8_t)ONCE_SLOTS_OF(all);
    fs->blocks = (uint16_t)(all - fs->slots);
    while (1U << fs->map_bits < fs->blocks) {
        fs->map_bits++;
    }
    fs->data_start = (uint16_t)ONCE_DATA_START_OF(fs);
    fs->reserve = ONCE_RESERVE_OF(fs);
    return true;
#endif
}

ONCE_APART bool once_is_odd(uint32_t serial)
{
    bool odd = false;
    for (; serial != 0; serial &= serial - 1) {
        odd = !odd;
    }
    return odd;
}

bool once_read_header(struct oncefs *fs, unsigned physical)
{
    fs->read_place = UINT32_MAX;
    fs->found_in = (uint16_t)physical;
    once_seek(&fs->read, physical, 0);
    if (physical >= ONCE_ALL_BLOCKS(fs) ||
        once_load(fs, &fs->read, &fs->found, sizeof fs->found) < ONCE_MENDED ||
        fs->read.tag.kind != ONCE_HEADER || fs->found.version != ONCE_VERSION ||
        fs->found.start > ONCE_BLOCK_SIZE(fs)) {
        memset(&fs->found, 0, sizeof fs->found);
    }
    return fs->found.version != 0;
}

/* ---- The map ---- */

/*
 * Returns the physical block, or ONCE_NO_BLOCK. A walk that has no `links` to store, for a new
 * header of that block, is hasty: it reads only what it needs, and so checks nothing.
 */
static unsigned walk(struct oncefs *fs, unsigned logical, uint16_t *links)
{
    unsigned node = fs->root;
    unsigned differs = 1;
    for (unsigned bit = 0; bit < ONCE_MAP_BITS(fs); bit++) {
        uint16_t *stored = &fs->found.links[ONCE_SLOTS(fs) + bit];
        unsigned link = ONCE_NO_BLOCK;
        if (node < ONCE_ALL_BLOCKS(fs)) {
            uint32_t at = once_address(fs, node, 2);
            if (differs && !links) {
                once_read(fs, at + offsetof(struct oncefs_header, logical), &fs->found.logical, 2);
            } else if (differs && !once_read_header(fs, node)) {
                once_fail(fs, ONCEFS_ERR_CORRUPT);
            }
            differs = (fs->found.logical ^ logical) >> bit & 1;
            if (differs && !links) {
                once_read(fs, at + FIXED_BYTES + 2 * (ONCE_SLOTS(fs) + bit), stored, 2);
            }
            link = differs ? node : *stored;
            node = differs ? *stored : node;
        }
        if (links) {
            links[bit] = (uint16_t)link;
        }
    }
    return node;
}

/* Only one block that is not a spare has that number, so a hasty walk that finds one is right. */
void once_find_block(struct oncefs *fs, unsigned logical)
{
    for (unsigned tries = 0; !fs->found.version || fs->found.logical != logical; tries++) {
        if (tries == 2) {
            if (fs->found_in != ONCE_NO_BLOCK || logical >= ONCE_BLOCKS(fs)) {
                once_fail(fs, ONCEFS_ERR_CORRUPT);
            }
            fs->found.version = 0; /* it may be that of another block */
            fs->found_in = (uint16_t)logical;
            return;
        }
        unsigned physical = walk(fs, logical, tries ? fs->found.links + ONCE_SLOTS(fs) : NULL);
        for (unsigned i = 0; i < fs->spares; i++) {
            physical = fs->spare[i] == physical ? ONCE_NO_BLOCK - 1 : physical;
        }
        once_read_header(fs, physical);
    }
}

/* ---- Spares ---- */

uint32_t once_spare_erases(struct oncefs *fs, unsigned index)
{
    if (index < fs->erased + (unsigned)(fs->erasing || fs->erase_unit)) {
        return fs->erases[index];
    }
    if (!once_read_header(fs, fs->spare[index])) {
        once_read_header(fs, fs->root);
    }
    fs->found.version = 0;
    return fs->found.erases;
}

void once_spoil(struct oncefs *fs, unsigned index)
{
    /* A background erase must end before the spares change places. */
    if (fs->erasing) {
        fs->flash->erase_poll(fs->flash->context, 1);
    }
    fs->found.version = 0;
    fs->erasing = false;
    fs->erase_unit = 0;
    fs->erased = (uint8_t)ONCE_MIN(fs->erased, index);
    if (index == 0) {
        fs->job = 0;
    }
    if (fs->error == ONCE_WORN && fs->spares == 1) {
        fs->error = ONCEFS_ERR_IO;
    } else if (fs->error == ONCE_WORN) {
        fs->error = 0;
        memmove(fs->spare + index, fs->spare + index + 1,
                (--fs->spares - index) * sizeof *fs->spare);
    }
}

bool once_erase_step(struct oncefs *fs, bool wait)
{
    const struct flash *flash = fs->flash;
    uint32_t unit = fs->spare[fs->erased] * ONCE_GROUP(fs) + fs->erase_unit;
    int result = 0;
    if (fs->erasing) {
        result = flash->erase_poll(flash->context, wait);
        if (result == FLASH_ERASING) {
            return false;
        }
        fs->erasing = false;
    } else {
        fs->erases[fs->erased] = once_spare_erases(fs, fs->erased) + (fs->erase_unit == 0);
        fs->spent++;
        bool background = !wait && flash->erase_start;
        result = (background ? flash->erase_start : flash->erase)(flash->context, unit);
        if (background && result == 0) {
            fs->erasing = true;
            return true;
        }
    }
    if (result != 0 || !once_is_blank(fs, unit * ONCE_UNIT_SIZE(fs), ONCE_UNIT_SIZE(fs))) {
        once_fail(fs, ONCE_WORN);
        once_spoil(fs, fs->erased);
    } else if (++fs->erase_unit == ONCE_GROUP(fs)) {
        fs->erase_unit = 0;
        fs->erased++;
    }
    return true;
}

void once_take_root(struct oncefs *fs, unsigned physical)
{
    fs->root = (uint16_t)physical;
    fs->spares = 0;
    if (!once_read_header(fs, physical)) {
        once_fail(fs, ONCEFS_ERR_NOFS);
    }
    for (unsigned i = 0; i < ONCE_SLOTS(fs) && fs->found.links[i] < ONCE_ALL_BLOCKS(fs); i++) {
        fs->spare[fs->spares++] = fs->found.links[i];
    }
    fs->wear_due = fs->serial / 2 % ONCE_LEVELING_PERIOD == 0;
}

bool once_publish(struct oncefs *fs)
{
    const struct oncefs_tag tag = {.kind = ONCE_HEADER, .length = (uint16_t)ONCE_HEADER_LENGTH(fs)};
    struct oncefs_header header = fs->found;

    /* Even a header that fails may be read one day, so no serial is used twice. */
    do {
        header.serial = ++fs->serial;
    } while (once_is_odd(fs->serial));
    header.opened = header.opened ? header.opened : header.serial;
    header.erases = fs->erases[0];
    header.before = fs->root;
    header.version = ONCE_VERSION;
    memset(header.links, UINT8_MAX, sizeof header.links);
    memcpy(header.links, fs->spare + 1, (fs->spares - 1U) * sizeof *fs->spare);
    header.links[fs->spares - 1] = fs->found_in;
    walk(fs, header.logical, header.links + ONCE_SLOTS(fs));
    once_seek(&fs->from, fs->spare[0], 0);
    once_label(fs, FLASH_HEADER);
    once_write(fs, &fs->from, &tag, &header);

    /* The seal is a program of its own, so any trace of it shows that the header is firm. */
    fs->out += ONCE_MARK_SIZE(fs);
    once_mark(fs);
    if (fs->error) {
        once_spoil(fs, 0);
        return false;
    }
    fs->erases[0] = fs->erases[1];
    fs->erases[1] = fs->erases[2];
    fs->erased--;
    fs->job = 0;
    once_take_root(fs, fs->spare[0]);
    return true;
}
