#include "volume.h"

#define INFORMATION_PAGE 0
#define CHECK_FLAG_VALUE 0xFCFCFCFCUL
#define FORMAT_VERSION   1

/* Where each field of the information page starts. All but the last are the thesis's. */
enum {
    CHECK_FLAG = 0,
    PAGES = 4,
    PAGE_BITS = 8,
    CLUSTER_BITS = 9,
    ADDRESS_BITS = 10,
    HASH_SIZE = 11,
    ENTRY_SIZE = 12,
    MAX_NAME = 14,
    STATE_PAGES = 16,
    HASH_FILE = 20,
    ENTRY_FILE = 30,
    VERSION = 40
};

static bool is_power_of_two(uint32_t value)
{
    return value && !(value & (value - 1));
}

static uint8_t exponent(uint32_t power)
{
    uint8_t bits = 0;
    while (power >>= 1) {
        bits++;
    }
    return bits;
}

static bool is_page_size(uint32_t size)
{
    return is_power_of_two(size) && size >= TEFS_MIN_PAGE_SIZE && size <= TEFS_MAX_PAGE_SIZE;
}

/* Enough for the clusters that there would be if the state section took no room itself. */
static uint32_t state_pages(const struct tefs_layout *layout, uint32_t pages, uint32_t page_size)
{
    const uint32_t clusters = (pages - FIRST_STATE_PAGE) / layout->cluster_pages;
    return clusters / (8 * page_size) + (clusters % (8 * page_size) != 0);
}

const char *tefs_layout_problem(const struct tefs_layout *layout, uint32_t pages,
                                uint32_t page_size)
{
    if (!is_page_size(page_size)) {
        return "a page must be a power of two from 64 to 32,768 bytes";
    }
    if (!is_power_of_two(layout->cluster_pages)) {
        return "a cluster must be a power of two from 1 to 32,768 pages";
    }
    if (layout->hash_size != 2 && layout->hash_size != 4) {
        return "a hash must have 2 or 4 bytes";
    }
    if (!is_power_of_two(layout->entry_size) || layout->entry_size > page_size) {
        return "a metadata entry must be a power of two, and at most a page";
    }
    if (!layout->max_name || (uint32_t)layout->max_name + TEFS_ENTRY_HEADER > layout->entry_size) {
        return "a metadata entry must hold 11 bytes and a name of at least one";
    }
    if (!pages || pages - FIRST_STATE_PAGE - state_pages(layout, pages, page_size) <
                      4UL * layout->cluster_pages) {
        return "the card must hold the four clusters of an empty directory";
    }
    return NULL;
}

static bool start(struct tefs *fs, const struct tefs_config *config)
{
    *fs = (struct tefs){.config = *config, .buffered = NO_PAGE};
    if (!config->card || !config->buffer || !is_page_size(config->card->page_size) ||
        !config->card->pages || (unsigned)config->size_updates > TEFS_SIZE_ON_WRITE) {
        tefs_fail(fs, TEFS_ERR_UNMOUNTED);
        return false;
    }
    fs->page_bits = exponent(config->card->page_size);
    return true;
}

static bool adopt_layout(struct tefs *fs, const struct tefs_layout *layout)
{
    const struct card *card = fs->config.card;
    if (tefs_layout_problem(layout, card->pages, card->page_size)) {
        return false;
    }
    fs->layout = *layout;
    fs->cluster_bits = exponent(layout->cluster_pages);
    fs->address_size = card->pages <= UINT16_MAX ? 2 : 4;
    fs->slot_bits = (uint8_t)(fs->page_bits + fs->cluster_bits - exponent(fs->address_size));
    fs->first_cluster = FIRST_STATE_PAGE + state_pages(layout, card->pages, card->page_size);
    fs->clusters = cluster_at(fs, card->pages);
    return true;
}

void tefs_volume_store_directory(struct tefs *fs)
{
    if (fs->hashes.grown || fs->entries.grown) {
        uint8_t *page = tefs_buffer_change(fs, INFORMATION_PAGE, FLASH_HEADER);
        tefs_index_encode(&fs->hashes, page + HASH_FILE);
        tefs_index_encode(&fs->entries, page + ENTRY_FILE);
        fs->hashes.grown = fs->entries.grown = false;
    }
}

int tefs_format(struct tefs *fs, const struct tefs_config *config, const struct tefs_layout *layout)
{
    const struct tefs_layout wanted = *layout; /* it may be `fs->layout` */
    if (!start(fs, config) || !adopt_layout(fs, &wanted)) {
        tefs_fail(fs, TEFS_ERR_UNMOUNTED);
        return TEFS_ERR_INVALID;
    }

    /* The check flag goes first and comes back last, so half a format is never mounted. */
    tefs_buffer_replace(fs, INFORMATION_PAGE, FLASH_HEADER);
    tefs_state_format(fs);
    if (tefs_index_create(fs, &fs->hashes) || tefs_index_create(fs, &fs->entries)) {
        return tefs_fail(fs, TEFS_ERR_IO);
    }

    uint8_t *page = tefs_buffer_replace(fs, INFORMATION_PAGE, FLASH_HEADER);
    put_field(page + CHECK_FLAG, 4, CHECK_FLAG_VALUE);
    put_field(page + PAGES, 4, fs->config.card->pages);
    page[PAGE_BITS] = fs->page_bits;
    page[CLUSTER_BITS] = fs->cluster_bits;
    page[ADDRESS_BITS] = exponent(fs->address_size);
    page[HASH_SIZE] = wanted.hash_size;
    put_field(page + ENTRY_SIZE, 2, wanted.entry_size);
    put_field(page + MAX_NAME, 2, wanted.max_name);
    put_field(page + STATE_PAGES, 4, fs->first_cluster - FIRST_STATE_PAGE);
    tefs_index_encode(&fs->hashes, page + HASH_FILE);
    tefs_index_encode(&fs->entries, page + ENTRY_FILE);
    page[VERSION] = FORMAT_VERSION;
    return tefs_buffer_flush(fs);
}

/* A creation that ran out of space may leave one hash, a deleted one, without an entry. */
static bool directory_is_whole(const struct tefs *fs)
{
    const uint64_t hashes = tefs_size(&fs->hashes) >> exponent(fs->layout.hash_size);
    const uint64_t entries = tefs_size(&fs->entries) >> exponent(fs->layout.entry_size);
    return fs->hashes.end_byte % fs->layout.hash_size == 0 &&
           fs->entries.end_byte % fs->layout.entry_size == 0 && hashes - entries <= 1 &&
           hashes <= UINT32_MAX;
}

int tefs_mount(struct tefs *fs, const struct tefs_config *config)
{
    if (!start(fs, config)) {
        return TEFS_ERR_INVALID;
    }
    const uint8_t *page = tefs_buffer_read(fs, INFORMATION_PAGE);
    if (fs->error || get_field(page + CHECK_FLAG, 4) != CHECK_FLAG_VALUE) {
        return tefs_fail(fs, TEFS_ERR_UNFORMATTED);
    }
    if (page[VERSION] != FORMAT_VERSION || page[PAGE_BITS] != fs->page_bits ||
        get_field(page + PAGES, 4) != fs->config.card->pages) {
        return tefs_fail(fs, TEFS_ERR_MISMATCH);
    }
    const struct tefs_layout layout = {
        .cluster_pages = (uint16_t)(page[CLUSTER_BITS] < 16 ? 1U << page[CLUSTER_BITS] : 0),
        .hash_size = page[HASH_SIZE],
        .entry_size = (uint16_t)get_field(page + ENTRY_SIZE, 2),
        .max_name = (uint16_t)get_field(page + MAX_NAME, 2),
    };
    if (!adopt_layout(fs, &layout) || page[ADDRESS_BITS] != exponent(fs->address_size) ||
        get_field(page + STATE_PAGES, 4) != fs->first_cluster - FIRST_STATE_PAGE) {
        return tefs_fail(fs, TEFS_ERR_CORRUPT);
    }
    tefs_index_decode(fs, &fs->hashes, page + HASH_FILE);
    tefs_index_decode(fs, &fs->entries, page + ENTRY_FILE);
    if (!directory_is_whole(fs)) {
        return tefs_fail(fs, TEFS_ERR_CORRUPT);
    }
    tefs_index_find(&fs->hashes, 0);
    tefs_index_find(&fs->entries, 0);
    return fs->error;
}

int tefs_unmount(struct tefs *fs)
{
    while (fs->open_files) {
        tefs_close(fs->open_files);
    }
    const int error = tefs_buffer_flush(fs);
    tefs_fail(fs, TEFS_ERR_UNMOUNTED);
    return error;
}
