/* Format, mount and unmount. */
#include "boot.h"
#include "directory.h"

#define MIN_RESERVED_PAGES    32
#define MAX_AUTOMATIC_CLUSTER 32768UL

struct layout {
    uint32_t reserved;
    uint32_t table_pages;
    uint32_t clusters; /* 0 if there is no such layout */
    uint32_t cluster_pages;
};

static bool is_power_within(uint32_t value, uint32_t least, uint32_t most)
{
    return value >= least && value <= most && (value & (value - 1)) == 0;
}

static uint8_t exponent(uint32_t power)
{
    uint8_t shift = 0;
    while (power >> shift > 1) {
        shift++;
    }
    return shift;
}

/* The reserved pages grow until the clusters are aligned to their own size. */
static struct layout lay_out(uint32_t pages, uint32_t page_bytes, uint32_t cluster_pages,
                             uint8_t tables)
{
    struct layout layout = {.cluster_pages = cluster_pages};
    if (pages <= MIN_RESERVED_PAGES) {
        return layout;
    }
    uint32_t links = page_bytes / LINK_SIZE;
    uint64_t shared = (uint64_t)pages - MIN_RESERVED_PAGES + FIRST_CLUSTER * cluster_pages;
    layout.table_pages = (uint32_t)((shared - 1) / (links * cluster_pages + tables) + 1);
    uint32_t overhead = MIN_RESERVED_PAGES + tables * layout.table_pages;
    uint32_t padding = (0 - overhead) & (cluster_pages - 1);
    layout.reserved = MIN_RESERVED_PAGES + padding;
    if (overhead + padding < pages) {
        uint32_t clusters = (pages - overhead - padding) / cluster_pages;
        layout.clusters = clusters <= MAX_CLUSTERS ? clusters : 0;
    }
    return layout;
}

static struct layout plan(uint32_t pages, uint32_t page_bytes, const struct fat_options *options)
{
    uint32_t size = options->cluster_size;
    if (!is_power_within(page_bytes, FAT_MIN_PAGE_SIZE, FAT_MAX_PAGE_SIZE) ||
        (size && !is_power_within(size, page_bytes, FAT_MAX_CLUSTER_SIZE)) ||
        !is_power_within(options->tables, 1, 2)) {
        return (struct layout){0};
    }
    uint32_t cluster_pages = (size ? size : MAX_AUTOMATIC_CLUSTER) / page_bytes;
    for (;; cluster_pages /= 2) {
        struct layout layout = lay_out(pages, page_bytes, cluster_pages, options->tables);
        if (size || cluster_pages == 1 || layout.clusters >= FAT_STANDARD_CLUSTERS) {
            return layout;
        }
    }
}

uint32_t fat_count_clusters(uint32_t pages, uint32_t page_size, const struct fat_options *options)
{
    return plan(pages, page_size, options).clusters;
}

static bool attach(struct fat *fs, const struct card *card, void *buffer)
{
    *fs = (struct fat){
        .card = card,
        .buffer = buffer,
        .buffered = NO_PAGE,
        .free_clusters = UNKNOWN_COUNT,
        .page_shift = exponent(card->page_size),
    };
    return card->pages && is_power_within(card->page_size, FAT_MIN_PAGE_SIZE, FAT_MAX_PAGE_SIZE);
}

int fat_format(struct fat *fs, const struct card *card, void *buffer,
               const struct fat_options *options)
{
    struct layout layout = plan(card->pages, card->page_size, options);
    if (!attach(fs, card, buffer) || !layout.clusters) {
        fat_fail(fs, FAT_ERR_UNMOUNTED);
        return FAT_ERR_INVALID;
    }
    fs->info_page = INFO_PAGE;
    fs->table_page = layout.reserved;
    fs->table_pages = layout.table_pages;
    fs->tables = options->tables;
    fs->data_page = layout.reserved + options->tables * layout.table_pages;
    fs->cluster_shift = exponent(layout.cluster_pages);
    fs->clusters = layout.clusters;
    fs->root = fs->last_taken = FIRST_CLUSTER;
    fs->free_clusters = layout.clusters - 1;

    /* The boot sector goes first and comes back last, so half a format does not mount. */
    fat_page_blank(fs, 0, FLASH_HEADER);
    for (uint32_t page = fs->table_pages; page-- > 0;) {
        fat_page_blank(fs, fs->table_page + page, FLASH_INDEX);
    }
    fat_set_link(fs, 0, 0x0FFFFFF8UL); /* repeats the media byte */
    fat_set_link(fs, 1, LINK_END);
    fat_set_link(fs, fs->root, LINK_END);
    fat_directory_clear(fs, fs->root);
    fat_info_encode(fs, fat_page_blank(fs, BACKUP_PAGE + INFO_PAGE, FLASH_HEADER));
    fat_boot_encode(fs, fat_page_blank(fs, BACKUP_PAGE, FLASH_HEADER));
    fat_info_encode(fs, fat_page_blank(fs, INFO_PAGE, FLASH_HEADER));
    fat_boot_encode(fs, fat_page_blank(fs, 0, FLASH_HEADER));
    fat_page_flush(fs);
    return fs->error;
}

int fat_mount(struct fat *fs, const struct card *card, void *buffer)
{
    if (!attach(fs, card, buffer)) {
        fat_fail(fs, FAT_ERR_UNMOUNTED);
        return FAT_ERR_INVALID;
    }
    if (!fat_boot_decode(fs, fat_page_view(fs, 0), 0)) {
        uint32_t start = fat_find_partition(fs->buffer);
        if (start >= card->pages || !fat_boot_decode(fs, fat_page_view(fs, start), start)) {
            fat_fail(fs, FAT_ERR_UNFORMATTED);
            return fs->error;
        }
    }
    if (fs->info_page != NO_PAGE && !fat_info_decode(fs, fat_page_view(fs, fs->info_page))) {
        fs->info_page = NO_PAGE;
    }
    return fs->error;
}

int fat_unmount(struct fat *fs)
{
    fat_flush(fs);
    int result = outcome(fs, 0);
    fat_fail(fs, FAT_ERR_UNMOUNTED);
    return result;
}
