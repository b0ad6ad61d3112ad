#include "block.h"

#define MIN_BLOCK_SIZE 2048U
#define MAX_BLOCK_SIZE 0x100000UL
#define MAX_BLOCKS     16384U
#define MIN_MARK_SIZE  4U
#define LINK_BYTES     2U

/* A mount reads 4 bytes of each block, so a volume with more small blocks has them doubled. */
#define MAX_SMALL_BLOCKS 4096U

static uint32_t header_length(const struct oncefs *fs)
{
    return sizeof fs->found + LINK_BYTES * (fs->spare_slots + fs->map_bits);
}

bool once_lay_out(struct oncefs *fs, const struct oncefs_config *config)
{
    const struct flash *flash = config->flash;
    uint32_t word = flash->word_size;
    uint32_t size = flash->unit_size;
    uint32_t blocks = flash->units;
    memset(fs, 0, sizeof *fs);
    fs->flash = flash;
    while (blocks > 1 && size < (blocks > MAX_SMALL_BLOCKS ? 2 : 1) * MIN_BLOCK_SIZE) {
        size *= 2;
        blocks /= 2;
    }
    if (blocks < 2 || blocks > MAX_BLOCKS || size > MAX_BLOCK_SIZE || size > INT32_MAX / blocks ||
        word - 1 >= ONCEFS_MAX_WORD || ((word | flash->unit_size) & (word - 1)) != 0 ||
        flash->unit_size < 32) {
        return false;
    }

    /* One spare is needed. The others stand in for blocks that fail. */
    fs->spare_slots = 1;
    for (uint32_t enough = 6; enough <= blocks; enough *= 4) {
        fs->spare_slots++;
    }
    fs->blocks = (uint16_t)(blocks - fs->spare_slots);
    while (1U << fs->map_bits < fs->blocks) {
        fs->map_bits++;
    }
    fs->block_size = size;
    fs->mark_size = (uint8_t)once_align(fs, MIN_MARK_SIZE);
    fs->data_start =
        (uint16_t)(once_align(fs, header_length(fs) + ONCE_MIN_OVERHEAD) + 2U * fs->mark_size);
    fs->wear_threshold =
        config->wear_threshold ? config->wear_threshold : ONCEFS_DEFAULT_WEAR_THRESHOLD;
    fs->root = ONCE_NO_BLOCK;
    fs->found.logical = ONCE_NO_BLOCK;
    fs->behind = true;
    return true;
}

bool once_read_header(struct oncefs *fs, unsigned physical, struct oncefs_cursor *cursor)
{
    const struct once_part part = {&fs->found, 0, sizeof fs->found};
    once_seek(cursor, physical, 0);
    fs->found_in = (uint16_t)physical;
    bool valid = physical < (unsigned)fs->blocks + fs->spare_slots &&
                 once_load(fs, cursor, &part) >= ONCE_MENDED && cursor->tag.kind == ONCE_HEADER &&
                 fs->found.version == ONCE_VERSION && fs->found.start <= fs->block_size;
    if (!valid) {
        fs->found.logical = ONCE_NO_BLOCK;
    }
    return valid;
}

/* ---- The map ---- */

enum walk {
    WALK_HASTY, /* reads only what it needs, and so checks nothing */
    WALK_CHECKED,
    WALK_WRITING /* also adds the links of a new header for that block */
};

/* Returns the physical block, or ONCE_NO_BLOCK. */
static unsigned walk(struct oncefs *fs, unsigned logical, enum walk how,
                     struct oncefs_cursor *cursor)
{
    uint16_t node = fs->root;
    uint16_t number = 0;
    uint32_t at = sizeof fs->found + LINK_BYTES * fs->spare_slots;
    bool known = false;
    for (unsigned bit = fs->map_bits; bit-- > 0; at += LINK_BYTES) {
        uint16_t link = ONCE_NO_BLOCK;
        if (node < fs->blocks + fs->spare_slots) {
            if (!known && how == WALK_HASTY) {
                once_seek(cursor, node, 0);
                once_fetch(fs, cursor, offsetof(struct oncefs_header, logical), &number, 2);
            } else if (!known) {
                if (!once_read_header(fs, node, cursor)) {
                    once_fail(fs, ONCEFS_ERR_CORRUPT);
                }
                number = fs->found.logical;
            }
            known = ((number ^ logical) >> bit & 1) == 0;
            if (!known || how == WALK_WRITING) {
                once_fetch(fs, cursor, at, &link, LINK_BYTES);
            }
            if (!known) {
                uint16_t next = link;
                link = node;
                node = next;
            }
        }
        if (how == WALK_WRITING) {
            once_add(fs, &link, LINK_BYTES);
        }
    }
    return node;
}

static bool is_spare(const struct oncefs *fs, unsigned physical)
{
    bool spare = false;
    for (unsigned i = 0; i < fs->spares; i++) {
        spare |= fs->spare[i] == physical;
    }
    return spare;
}

/* Only one block that is not a spare has that number, so a hasty walk that finds one is right. */
void once_find_block(struct oncefs *fs, unsigned logical)
{
    struct oncefs_cursor cursor;
    for (unsigned how = WALK_HASTY; fs->found.logical != logical; how++) {
        unsigned physical = walk(fs, logical, (enum walk)how, &cursor);
        if (is_spare(fs, physical) || !once_read_header(fs, physical, &cursor)) {
            fs->found.logical = ONCE_NO_BLOCK;
        }
        if (how == WALK_CHECKED && fs->found.logical != logical) {
            if (physical != ONCE_NO_BLOCK || logical >= fs->blocks) {
                once_fail(fs, ONCEFS_ERR_CORRUPT);
            }
            memset(&fs->found, 0, sizeof fs->found);
            fs->found_in = fs->error ? 0 : (uint16_t)logical;
            fs->found.logical = fs->error ? ONCE_NO_BLOCK : (uint16_t)logical;
            return;
        }
    }
}

/* ---- Spares ---- */

uint32_t once_spare_erases(struct oncefs *fs, unsigned index)
{
    struct oncefs_cursor cursor;
    if (index < fs->erased + (unsigned)(fs->erasing || fs->erase_unit)) {
        return fs->erases[index];
    }
    bool known =
        once_read_header(fs, fs->spare[index], &cursor) || once_read_header(fs, fs->root, &cursor);
    fs->found.logical = ONCE_NO_BLOCK;
    return known ? fs->found.erases : 0;
}

void once_spoil(struct oncefs *fs, unsigned index)
{
    /* A background erase must end before the spares change places. */
    if (fs->erasing) {
        fs->flash->erase_poll(fs->flash->context, 1);
    }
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
        for (fs->spares--; index < fs->spares; index++) {
            fs->spare[index] = fs->spare[index + 1];
        }
    }
}

bool once_erase_step(struct oncefs *fs, bool wait)
{
    const struct flash *flash = fs->flash;
    uint32_t units = fs->block_size / flash->unit_size;
    uint32_t unit = fs->spare[fs->erased] * units + fs->erase_unit;
    int result = 0;
    if (fs->erasing) {
        result = flash->erase_poll(flash->context, wait);
        if (result == FLASH_ERASING) {
            return false;
        }
        fs->erasing = false;
    } else {
        fs->erases[fs->erased] = once_spare_erases(fs, fs->erased) + (fs->erase_unit == 0);
        bool background = !wait && flash->erase_start;
        result = (background ? flash->erase_start : flash->erase)(flash->context, unit);
        if (background && result == 0) {
            fs->erasing = true;
            return true;
        }
    }
    if (result != 0 || !once_is_blank(fs, unit * flash->unit_size, flash->unit_size)) {
        once_fail(fs, ONCE_WORN);
        once_spoil(fs, fs->erased);
    } else if (++fs->erase_unit == units) {
        fs->erase_unit = 0;
        fs->erased++;
    }
    return true;
}

void once_publish(struct oncefs *fs, struct oncefs_header *header, unsigned old)
{
    const struct oncefs_tag tag = {.kind = ONCE_HEADER, .length = (uint16_t)header_length(fs)};
    struct oncefs_cursor cursor;
    uint16_t spare[ONCEFS_MAX_SPARES];
    memset(spare, UINT8_MAX, sizeof spare);
    memcpy(spare, fs->spare + 1, LINK_BYTES * (fs->spares - 1U));
    spare[fs->spares - 1] = (uint16_t)old;

    /* Even a header that fails may be read one day, so no serial is used twice. */
    header->serial = ++fs->serial;
    header->erases = fs->erases[0];
    header->before = fs->root;
    header->version = ONCE_VERSION;
    once_seek(&cursor, fs->spare[0], 0);
    fs->content = FLASH_HEADER;
    once_start(fs, &cursor, &tag);
    once_add(fs, header, sizeof *header);
    once_add(fs, spare, LINK_BYTES * fs->spare_slots);
    walk(fs, header->logical, WALK_WRITING, &cursor);
    once_finish(fs);

    /* The seal is a program of its own, so any trace of it shows that the header is firm. */
    fs->out += fs->mark_size;
    once_mark(fs);
    fs->found.logical = ONCE_NO_BLOCK;
    fs->read_place = UINT32_MAX;
    if (!fs->error) {
        fs->root = fs->spare[0];
        memcpy(fs->spare, spare, sizeof spare);
        fs->erases[0] = fs->erases[1];
        fs->erased--;
    }
}
