#include "directory.h"

#include "volume.h"

#define DJB2A_SEED 5381
#define HASH_PRIME 65521U /* the largest below 2^16 */
#define LIST_BATCH 16

struct place {
    uint32_t page;
    uint32_t offset;
};

static struct place place_of(const struct tefs *fs, uint32_t slot, uint32_t size)
{
    const uint64_t at = (uint64_t)slot * size;
    return (struct place){(uint32_t)(at >> fs->page_bits), low_bits((uint32_t)at, fs->page_bits)};
}

/* Never DELETED_HASH. */
static uint32_t hash_of(const char *name, size_t length, unsigned hash_size)
{
    uint32_t hash = DJB2A_SEED;
    for (size_t i = 0; i < length; i++) {
        hash = hash * 33 ^ (uint8_t)name[i];
    }
    if (hash_size == 2) {
        hash %= HASH_PRIME;
    }
    return hash == DELETED_HASH ? DELETED_HASH + 1 : hash;
}

static size_t bounded_length(const char *name, size_t most)
{
    size_t length = 0;
    while (length < most && name[length]) {
        length++;
    }
    return length;
}

static size_t name_length(const struct tefs *fs, const uint8_t *entry)
{
    return bounded_length((const char *)entry + ENTRY_NAME, fs->layout.max_name);
}

bool tefs_slot_has_file(const struct tefs *fs, uint32_t hash, const uint8_t *entry)
{
    const size_t length = name_length(fs, entry);
    return entry[ENTRY_STATUS] == STATUS_IN_USE && length &&
           hash == hash_of((const char *)entry + ENTRY_NAME, length, fs->layout.hash_size);
}

uint32_t tefs_directory_hashes(const struct tefs *fs)
{
    return (uint32_t)(tefs_size(&fs->hashes) >> (fs->layout.hash_size == 2 ? 1 : 2));
}

uint32_t tefs_directory_hash(struct tefs *fs, uint32_t slot)
{
    const struct place at = place_of(fs, slot, fs->layout.hash_size);
    return get_field(tefs_data_read(&fs->hashes, at.page) + at.offset, fs->layout.hash_size);
}

bool tefs_directory_has_entry(const struct tefs *fs, uint32_t slot)
{
    return (uint64_t)slot * fs->layout.entry_size < tefs_size(&fs->entries);
}

const uint8_t *tefs_directory_entry(struct tefs *fs, uint32_t slot)
{
    if (!tefs_directory_has_entry(fs, slot)) {
        tefs_fail(fs, TEFS_ERR_CORRUPT);
    }
    const struct place at = place_of(fs, slot, fs->layout.entry_size);
    return tefs_data_read(&fs->entries, at.page) + at.offset;
}

uint8_t *tefs_directory_amend(struct tefs *fs, uint32_t slot)
{
    const struct place at = place_of(fs, slot, fs->layout.entry_size);
    return tefs_data_amend(&fs->entries, at.page) + at.offset;
}

/* The first slot from `slot` on that has the search's hash, or `end`. Notes vacancies. */
static uint32_t next_match(struct tefs *fs, struct search *search, uint32_t slot, uint32_t end)
{
    const unsigned size = fs->layout.hash_size;
    while (slot < end && !fs->error) {
        const struct place at = place_of(fs, slot, size);
        const uint8_t *page = tefs_data_read(&fs->hashes, at.page);
        for (uint32_t i = at.offset; i < PAGE_BYTES(fs) && slot < end; i += size, slot++) {
            const uint32_t hash = get_field(page + i, size);
            if (hash == search->hash) {
                return slot;
            }
            if (hash == DELETED_HASH) {
                search->vacancy = least(search->vacancy, slot);
            }
        }
    }
    return end;
}

int tefs_directory_find(struct tefs *fs, const char *name, struct search *search)
{
    if (fs->error) {
        return fs->error;
    }
    const size_t length = name ? bounded_length(name, fs->layout.max_name + 1U) : 0;
    if (!length || length > fs->layout.max_name) {
        return TEFS_ERR_INVALID;
    }
    const uint32_t end = tefs_directory_hashes(fs);
    *search = (struct search){.name = name,
                              .length = length,
                              .hash = hash_of(name, length, fs->layout.hash_size),
                              .vacancy = end};
    for (uint32_t slot = 0; (slot = next_match(fs, search, slot, end)) < end; slot++) {
        const uint8_t *entry = tefs_directory_entry(fs, slot);
        if (entry[ENTRY_STATUS] == STATUS_IN_USE && name_length(fs, entry) == length &&
            memcmp(entry + ENTRY_NAME, name, length) == 0) {
            search->slot = slot;
            return fs->error;
        }
    }
    return outcome(fs, TEFS_ERR_NOT_FOUND);
}

static int put_hash(struct tefs *fs, uint32_t slot, uint32_t hash)
{
    const struct place at = place_of(fs, slot, fs->layout.hash_size);
    uint8_t *bytes = NULL;
    const int error =
        tefs_data_change(&fs->hashes, at.page, at.offset, fs->layout.hash_size, &bytes);
    if (!error) {
        put_field(bytes, fs->layout.hash_size, hash);
    }
    return error;
}

/* In use, of size 0, and so far without a root or a name. */
static int begin_entry(struct tefs *fs, uint32_t slot)
{
    const struct place at = place_of(fs, slot, fs->layout.entry_size);
    if (is_past_end(&fs->entries, at.page, at.offset)) {
        return tefs_fail(fs, TEFS_ERR_CORRUPT);
    }
    uint8_t *entry = NULL;
    const int error =
        tefs_data_change(&fs->entries, at.page, at.offset, fs->layout.entry_size, &entry);
    if (!error) {
        memset(entry, 0, fs->layout.entry_size);
        entry[ENTRY_STATUS] = STATUS_IN_USE;
    }
    return error;
}

static void vacate(struct tefs *fs, uint32_t slot)
{
    put_hash(fs, slot, DELETED_HASH);
    if (tefs_directory_has_entry(fs, slot)) {
        tefs_directory_amend(fs, slot)[ENTRY_STATUS] = STATUS_DELETED;
    }
}

/* The steps are in the order of section 3.5, which visits the entry twice. */
int tefs_directory_create(struct tefs *fs, const struct search *search, struct tefs_file *file)
{
    const uint32_t slot = search->vacancy;
    int error = slot == UINT32_MAX ? TEFS_ERR_LIMIT : put_hash(fs, slot, search->hash);
    if (error) {
        return error;
    }
    error = begin_entry(fs, slot);
    if (!error) {
        error = tefs_index_create(fs, file);
    }
    if (error) {
        vacate(fs, slot);
    } else {
        uint8_t *entry = tefs_directory_amend(fs, slot);
        tefs_index_encode(file, entry + ENTRY_TREE);
        memcpy(entry + ENTRY_NAME, search->name, search->length);
        file->slot = slot;
    }
    tefs_volume_store_directory(fs);
    if (error) {
        tefs_buffer_flush(fs); /* there is no file whose close would do so */
    }
    return outcome(fs, error);
}

static void release(struct tefs *fs, uint32_t address, void *context)
{
    (void)context;
    tefs_state_release(fs, address);
}

/* The name goes before the clusters, so a cut can lose clusters but never share them. */
int tefs_directory_remove(struct tefs *fs, uint32_t slot)
{
    struct tefs_file file;
    tefs_index_decode(fs, &file, tefs_directory_entry(fs, slot) + ENTRY_TREE);
    vacate(fs, slot);
    tefs_index_walk(&file, release, NULL);
    return tefs_buffer_flush(fs);
}

int tefs_exists(struct tefs *fs, const char *name)
{
    struct search search;
    const int error = tefs_directory_find(fs, name, &search);
    if (error == TEFS_ERR_NOT_FOUND) {
        return 0;
    }
    return error ? error : 1;
}

/* Hashes are taken in batches, or the two files would take turns in the buffer at every slot. */
int tefs_list(struct tefs *fs, tefs_visitor visit, void *context)
{
    const uint32_t end = tefs_directory_hashes(fs);
    for (uint32_t first = 0; first < end && !fs->error;) {
        const uint32_t count = least(end - first, LIST_BATCH);
        uint32_t hashes[LIST_BATCH];
        for (uint32_t i = 0; i < count; i++) {
            hashes[i] = tefs_directory_hash(fs, first + i);
        }
        for (uint32_t i = 0; i < count; i++) {
            if (hashes[i] == DELETED_HASH) {
                continue;
            }
            const uint8_t *entry = tefs_directory_entry(fs, first + i);
            if (!fs->error && tefs_slot_has_file(fs, hashes[i], entry)) {
                visit(context, (const char *)entry + ENTRY_NAME, name_length(fs, entry));
            }
        }
        first += count;
    }
    return fs->error;
}
