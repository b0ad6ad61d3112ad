/* The consistency check. Each pass maps which clusters of one window belong to a file. */
#include "directory.h"

struct window {
    uint8_t *owned; /* a bit for each cluster */
    uint32_t first;
    uint32_t count;
    uint32_t claims; /* of any cluster, in this pass */
};

static void claim(struct tefs *fs, uint32_t address, void *context)
{
    struct window *window = context;
    const uint32_t bit = cluster_at(fs, address) - window->first;
    if (window->claims++ == fs->clusters) {
        tefs_fail(fs, TEFS_ERR_CORRUPT);
    }
    if (bit < window->count) {
        if (window->owned[bit / 8] >> bit % 8 & 1) {
            tefs_fail(fs, TEFS_ERR_CORRUPT);
        }
        window->owned[bit / 8] |= (uint8_t)(1U << bit % 8);
    }
}

static void check_slot(struct tefs *fs, uint32_t slot, struct window *window,
                       struct tefs_report *report)
{
    const uint32_t hash = tefs_directory_hash(fs, slot);
    if (hash == DELETED_HASH && !tefs_directory_has_entry(fs, slot)) {
        return;
    }
    const uint8_t *entry = tefs_directory_entry(fs, slot);
    if (entry[ENTRY_STATUS] != STATUS_IN_USE && entry[ENTRY_STATUS] != STATUS_DELETED) {
        tefs_fail(fs, TEFS_ERR_CORRUPT);
    }
    if (!tefs_slot_has_file(fs, hash, entry)) {
        report->torn_entries += hash != DELETED_HASH || entry[ENTRY_STATUS] != STATUS_DELETED;
        return;
    }
    struct tefs_file file;
    tefs_index_decode(fs, &file, entry + ENTRY_TREE);
    tefs_index_walk(&file, claim, window);
    report->files++;
}

static void check_window(struct tefs *fs, struct window *window, struct tefs_report *report)
{
    memset(window->owned, 0, (window->count - 1) / 8 + 1);
    window->claims = report->files = report->torn_entries = 0;
    tefs_index_walk(&fs->hashes, claim, window);
    tefs_index_walk(&fs->entries, claim, window);
    for (uint32_t slot = 0; slot < tefs_directory_hashes(fs) && !fs->error; slot++) {
        check_slot(fs, slot, window, report);
    }

    for (uint32_t bit = 0; bit < window->count && !fs->error; bit++) {
        const bool is_owned = window->owned[bit / 8] >> bit % 8 & 1;
        const bool is_free = tefs_state_is_free(fs, window->first + bit);
        if (is_owned && is_free) {
            tefs_fail(fs, TEFS_ERR_CORRUPT);
        }
        report->free_clusters += is_free;
        report->lost_clusters += !is_owned && !is_free;
    }
}

int tefs_check(struct tefs *fs, uint8_t *scratch, uint32_t scratch_size, struct tefs_report *report)
{
    *report = (struct tefs_report){0};
    if (!scratch || !scratch_size) {
        return outcome(fs, TEFS_ERR_INVALID);
    }
    for (struct tefs_file *file = fs->open_files; file; file = file->next) {
        tefs_flush(file);
    }
    const uint32_t most = 8 * least(scratch_size, UINT32_MAX / 8);
    struct window window = {.owned = scratch};
    for (; window.first < fs->clusters && !fs->error; window.first += window.count) {
        window.count = least(most, fs->clusters - window.first);
        check_window(fs, &window, report);
    }
    return fs->error;
}
