#include "directory.h"

#define MAX_ENTRIES 65536UL

#define MARK_END     0x00
#define MARK_DELETED 0xE5

#define ATTRIBUTE_LABEL     0x08
#define ATTRIBUTE_LONG_NAME 0x0F
#define ATTRIBUTE_MASK      0x3F

#define FIRST_DAY 0x0021 /* 1 January 1980: there is no clock */

enum {
    AT_CREATED = 16,
    AT_ACCESSED = 18,
    AT_CLUSTER_HIGH = 20,
    AT_WRITTEN = 24,
    AT_CLUSTER_LOW = 26
};

uint32_t fat_entry_cluster(const uint8_t *entry)
{
    return (uint32_t)get16(entry + AT_CLUSTER_HIGH) << 16 | get16(entry + AT_CLUSTER_LOW);
}

void fat_entry_set_cluster(uint8_t *entry, uint32_t cluster)
{
    put16(entry + AT_CLUSTER_HIGH, cluster >> 16);
    put16(entry + AT_CLUSTER_LOW, cluster);
}

void fat_entry_fill(uint8_t *entry, const void *name, uint8_t attributes, uint32_t cluster)
{
    memset(entry, 0, ENTRY_SIZE);
    memcpy(entry, name, NAME_SIZE);
    entry[ENTRY_AT_ATTRIBUTES] = attributes;
    put16(entry + AT_CREATED, FIRST_DAY);
    put16(entry + AT_ACCESSED, FIRST_DAY);
    put16(entry + AT_WRITTEN, FIRST_DAY);
    fat_entry_set_cluster(entry, cluster);
}

void fat_directory_clear(struct fat *fs, uint32_t cluster)
{
    for (uint32_t page = (uint32_t)1 << fs->cluster_shift; page-- > 0;) {
        fat_page_blank(fs, cluster_page(fs, cluster) + page, FLASH_INDEX);
    }
}

/* The bound on entries also ends a chain that loops. */
static uint32_t entry_page(struct fat *fs, struct fat_cursor *chain, uint32_t index)
{
    return index < MAX_ENTRIES ? fat_chain_page(fs, chain, index * ENTRY_SIZE >> fs->page_shift)
                               : NO_PAGE;
}

static uint16_t entry_offset(const struct fat *fs, uint32_t index)
{
    return (uint16_t)(index * ENTRY_SIZE & (page_size(fs) - 1));
}

/* The parts of a long name carry the label's attribute too. */
static bool is_child(const uint8_t *entry)
{
    return entry[0] != MARK_DELETED && entry[0] != '.' &&
           !(entry[ENTRY_AT_ATTRIBUTES] & ATTRIBUTE_LABEL);
}

const uint8_t *fat_directory_next(struct fat *fs, struct fat_listing *listing)
{
    for (;;) {
        uint32_t page = entry_page(fs, &listing->chain, listing->next);
        if (page == NO_PAGE) {
            return NULL;
        }
        const uint8_t *entry = fat_page_view(fs, page) + entry_offset(fs, listing->next);
        if (entry[0] == MARK_END) {
            return NULL;
        }
        listing->next++;
        if (is_child(entry)) {
            return entry;
        }
    }
}

static void point_at(const struct fat *fs, struct fat_search *search, uint32_t index, uint32_t page)
{
    search->index = index;
    search->page = page;
    search->offset = entry_offset(fs, index);
}

static void take(struct fat *fs, struct fat_search *search, const uint8_t *entry)
{
    search->directory = entry[ENTRY_AT_ATTRIBUTES] & ATTRIBUTE_DIRECTORY;
    search->first = fat_entry_cluster(entry);
    search->size = get32(entry + ENTRY_AT_SIZE);
    bool needs_cluster = search->first || search->size || search->directory;
    search->found = !needs_cluster || is_cluster(fs, search->first);
    if (!search->found) {
        fat_fail(fs, FAT_ERR_CORRUPT);
    }
}

static void scan(struct fat *fs, uint32_t directory, struct fat_search *search)
{
    search->parent = chain_from(directory);
    search->found = false;
    search->page = NO_PAGE;
    search->long_name = 0;
    for (uint32_t index = 0;; index++) {
        uint32_t page = entry_page(fs, &search->parent, index);
        const uint8_t *entry =
            page == NO_PAGE ? NULL : fat_page_view(fs, page) + entry_offset(fs, index);
        bool ended = !entry || entry[0] == MARK_END;
        if ((ended || entry[0] == MARK_DELETED) && search->page == NO_PAGE) {
            point_at(fs, search, index, page);
        }
        if (ended) {
            return;
        }
        if (is_child(entry) && memcmp(entry, search->name, NAME_SIZE) == 0) {
            point_at(fs, search, index, page);
            take(fs, search, entry);
            return;
        }
        if (entry[0] == MARK_DELETED ||
            (entry[ENTRY_AT_ATTRIBUTES] & ATTRIBUTE_MASK) != ATTRIBUTE_LONG_NAME) {
            search->long_name = index + 1;
        }
    }
}

int fat_directory_search(struct fat *fs, const char *path, struct fat_search *search)
{
    for (uint32_t directory = fs->root; !fs->error; directory = search->first) {
        path = fat_name_pack(path, search->name);
        if (!path) {
            return FAT_ERR_INVALID;
        }
        scan(fs, directory, search);
        if (*path++ == '\0') {
            break;
        }
        if (!search->found || !search->directory) {
            return outcome(fs, search->found ? FAT_ERR_TYPE : FAT_ERR_NOT_FOUND);
        }
    }
    return fs->error;
}

int fat_directory_make_room(struct fat *fs, struct fat_search *search)
{
    if (search->page != NO_PAGE) {
        return 0;
    }
    if (search->index >= MAX_ENTRIES) {
        return FAT_ERR_LIMIT;
    }
    if (!fat_chain_extend(fs, &search->parent)) {
        return outcome(fs, FAT_ERR_NO_SPACE);
    }
    fat_directory_clear(fs, search->parent.cluster);
    search->page = cluster_page(fs, search->parent.cluster);
    return fs->error;
}

void fat_directory_delete(struct fat *fs, struct fat_search *search)
{
    for (uint32_t index = search->long_name; index <= search->index; index++) {
        uint32_t page = entry_page(fs, &search->parent, index);
        if (page != NO_PAGE) {
            fat_page_edit(fs, page, FLASH_INDEX)[entry_offset(fs, index)] = MARK_DELETED;
        }
    }
}
