/* The consistency check. Each step returns NULL, or the problem that it found. */
#include "boot.h"
#include "directory.h"

struct checker {
    struct fat *fs;
    uint8_t *page;
    uint8_t *owned;   /* a bit for each cluster that some chain holds */
    uint8_t *pending; /* and for each that starts a directory not yet read, in place of a stack */
    uint32_t lowest_pending;
};

static uint32_t bitmap_bytes(const struct fat *fs)
{
    return (FIRST_CLUSTER + fs->clusters + 7) / 8;
}

static bool has_bit(const uint8_t *bitmap, uint32_t cluster)
{
    return bitmap[cluster / 8] >> cluster % 8 & 1;
}

static void flip_bit(uint8_t *bitmap, uint32_t cluster)
{
    bitmap[cluster / 8] ^= (uint8_t)(1U << cluster % 8);
}

static const char *claim_chain(struct checker *checker, uint32_t first, uint32_t *length)
{
    uint32_t cluster = first;
    *length = 0;
    do {
        if (!is_cluster(checker->fs, cluster)) {
            return "a chain of clusters is broken";
        }
        if (has_bit(checker->owned, cluster)) {
            return "a cluster is used twice";
        }
        flip_bit(checker->owned, cluster);
        ++*length;
        cluster = fat_link(checker->fs, cluster);
    } while (cluster <= LINK_BAD);
    return NULL;
}

static const char *check_file(struct checker *checker, uint32_t first, uint32_t size)
{
    const struct fat *fs = checker->fs;
    uint32_t length = 0;
    const char *problem = first ? claim_chain(checker, first, &length) : NULL;
    uint32_t needed = size ? ((size - 1) >> (fs->page_shift + fs->cluster_shift)) + 1 : 0;
    if (!problem && length != needed) {
        return "a file's size does not match its chain of clusters";
    }
    return problem;
}

static const char *queue_directory(struct checker *checker, uint32_t first)
{
    uint32_t length;
    const char *problem = claim_chain(checker, first, &length);
    if (!problem) {
        flip_bit(checker->pending, first);
        if (first < checker->lowest_pending) {
            checker->lowest_pending = first;
        }
    }
    return problem;
}

static const char *check_subdirectory(struct checker *checker, uint32_t first, uint32_t parent)
{
    struct fat *fs = checker->fs;
    const char *problem = queue_directory(checker, first);
    if (problem) {
        return problem;
    }
    const uint8_t *self = fat_page_view(fs, cluster_page(fs, first));
    const uint8_t *up = self + ENTRY_SIZE;
    if (memcmp(self, NAME_SELF, NAME_SIZE) != 0 || fat_entry_cluster(self) != first ||
        memcmp(up, NAME_PARENT, NAME_SIZE) != 0 ||
        fat_entry_cluster(up) != (parent == fs->root ? 0 : parent)) {
        return "a directory's \".\" or \"..\" is wrong";
    }
    return NULL;
}

static const char *check_directory(struct checker *checker, uint32_t directory)
{
    struct fat_listing listing = {.chain = chain_from(directory)};
    const char *problem = NULL;
    const uint8_t *entry;
    while (!problem && (entry = fat_directory_next(checker->fs, &listing))) {
        uint32_t first = fat_entry_cluster(entry);
        problem = entry[ENTRY_AT_ATTRIBUTES] & ATTRIBUTE_DIRECTORY
                      ? check_subdirectory(checker, first, directory)
                      : check_file(checker, first, get32(entry + ENTRY_AT_SIZE));
    }
    return problem;
}

static const char *check_tree(struct checker *checker)
{
    const char *problem = queue_directory(checker, checker->fs->root);
    while (!problem && is_cluster(checker->fs, checker->lowest_pending)) {
        uint32_t cluster = checker->lowest_pending++;
        if (has_bit(checker->pending, cluster)) {
            flip_bit(checker->pending, cluster);
            problem = check_directory(checker, cluster);
        }
    }
    return problem;
}

static const char *check_free_space(struct checker *checker)
{
    struct fat *fs = checker->fs;
    uint32_t free_clusters = 0;
    for (uint32_t cluster = FIRST_CLUSTER; is_cluster(fs, cluster); cluster++) {
        uint32_t link = fat_link(fs, cluster);
        if (link == LINK_FREE) {
            free_clusters++;
        } else if (link != LINK_BAD && !has_bit(checker->owned, cluster)) {
            return "a cluster is lost: neither free nor in a file";
        }
    }
    if (fs->free_clusters != UNKNOWN_COUNT && fs->free_clusters != free_clusters) {
        return "FSInfo miscounts the free clusters";
    }
    return NULL;
}

static const char *check_copies(struct checker *checker)
{
    struct fat *fs = checker->fs;
    for (uint32_t page = fs->table_pages; page < fs->tables * fs->table_pages; page++) {
        fat_page_read(fs, fs->table_page + page, checker->page);
        const uint8_t *original = fat_page_view(fs, fs->table_page + page % fs->table_pages);
        if (memcmp(original, checker->page, page_size(fs)) != 0) {
            return "the copies of the FAT differ";
        }
    }
    return NULL;
}

uint32_t fat_check_bytes(const struct fat *fs)
{
    return page_size(fs) + 2 * bitmap_bytes(fs);
}

int fat_check(struct fat *fs, void *scratch, const char **problem)
{
    *problem = NULL;
    fat_flush(fs);
    if (fs->error) {
        return fs->error;
    }
    struct checker checker = {.fs = fs, .page = scratch, .lowest_pending = fs->root};
    checker.owned = checker.page + page_size(fs);
    checker.pending = checker.owned + bitmap_bytes(fs);
    memset(scratch, 0, fat_check_bytes(fs));

    const char *found = check_tree(&checker);
    found = found ? found : check_free_space(&checker);
    found = found ? found : check_copies(&checker);
    if (fs->error) {
        return fs->error;
    }
    *problem = found;
    return found ? FAT_ERR_CORRUPT : 0;
}
