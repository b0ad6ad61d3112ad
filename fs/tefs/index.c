#include "index.h"

#define NONE UINT32_MAX

enum {
    END_PAGE = 0,
    END_BYTE = 4,
    ROOT = 6
};

static uint32_t slots(const struct tefs *fs)
{
    return (uint32_t)1 << fs->slot_bits;
}

static uint32_t get_address(struct tefs *fs, uint32_t index, uint32_t slot)
{
    const uint32_t at = slot * fs->address_size;
    const uint8_t *page = tefs_buffer_read(fs, index + (at >> fs->page_bits));
    return tefs_state_vet(fs, get_field(page + low_bits(at, fs->page_bits), fs->address_size));
}

static void put_address(struct tefs *fs, uint32_t index, uint32_t slot, uint32_t address)
{
    const uint32_t at = slot * fs->address_size;
    uint8_t *page = tefs_buffer_change(fs, index + (at >> fs->page_bits), FLASH_INDEX);
    put_field(page + low_bits(at, fs->page_bits), fs->address_size, address);
}

static bool has_children(const struct tefs_file *file)
{
    return tefs_index_clusters(file) > slots(file->fs);
}

static bool fits_tree(const struct tefs *fs, uint32_t number)
{
    return number >> fs->slot_bits < slots(fs);
}

/* The index cluster that holds the address of a data cluster. */
static uint32_t index_of(struct tefs_file *file, uint32_t number)
{
    if (!has_children(file)) {
        return file->root;
    }
    const uint32_t child_number = number >> file->fs->slot_bits;
    if (child_number != file->child_number) {
        file->child = get_address(file->fs, file->root, child_number);
        file->child_number = child_number;
    }
    return file->child;
}

uint64_t tefs_max_file_size(const struct tefs *fs)
{
    /* The number of the last page is stored in four bytes. */
    const unsigned bits = 2U * fs->slot_bits + fs->cluster_bits;
    return (uint64_t)(bits < 32 ? (uint32_t)1 << bits : UINT32_MAX) << fs->page_bits;
}

uint32_t tefs_index_clusters(const struct tefs_file *file)
{
    const uint32_t last_page = file->end_page - (file->end_page && !file->end_byte);
    return (last_page >> file->fs->cluster_bits) + 1;
}

void tefs_index_encode(const struct tefs_file *file, uint8_t *bytes)
{
    put_field(bytes + END_PAGE, 4, file->end_page);
    put_field(bytes + END_BYTE, 2, file->end_byte);
    put_field(bytes + ROOT, 4, file->root);
}

void tefs_index_decode(struct tefs *fs, struct tefs_file *file, const uint8_t *bytes)
{
    *file = (struct tefs_file){
        .fs = fs,
        .root = tefs_state_vet(fs, get_field(bytes + ROOT, 4)),
        .end_page = get_field(bytes + END_PAGE, 4),
        .end_byte = (uint16_t)get_field(bytes + END_BYTE, 2),
        .child_number = NONE,
        .cluster_number = NONE,
    };
    const uint32_t last = tefs_index_clusters(file) - 1;
    if (file->end_byte >= PAGE_BYTES(fs) || last >= fs->clusters || !fits_tree(fs, last)) {
        tefs_fail(fs, TEFS_ERR_CORRUPT);
    }
}

int tefs_index_create(struct tefs *fs, struct tefs_file *file)
{
    uint32_t fresh[2];
    const int error = tefs_state_reserve(fs, fresh, 2);
    if (error) {
        return error;
    }
    *file =
        (struct tefs_file){.fs = fs, .root = fresh[0], .child_number = NONE, .cluster = fresh[1]};
    put_address(fs, file->root, 0, file->cluster);
    return fs->error;
}

uint32_t tefs_index_find(struct tefs_file *file, uint32_t number)
{
    if (number != file->cluster_number) {
        struct tefs *fs = file->fs;
        file->cluster = get_address(fs, index_of(file, number), low_bits(number, fs->slot_bits));
        file->cluster_number = number;
    }
    return file->cluster;
}

int tefs_index_extend(struct tefs_file *file)
{
    struct tefs *fs = file->fs;
    const uint32_t number = tefs_index_clusters(file);
    if (!fits_tree(fs, number)) {
        return TEFS_ERR_LIMIT;
    }
    const uint32_t slot = low_bits(number, fs->slot_bits);
    const bool new_root = number == slots(fs);
    const bool new_child = slot == 0;

    uint32_t fresh[3] = {0};
    const int error = tefs_state_reserve(fs, fresh, 1U + new_root + new_child);
    if (error) {
        return error;
    }
    const uint32_t *next = fresh;
    if (new_root) {
        /* The old root is left as it is, so it still serves the size that is on the card. */
        put_address(fs, *next, 0, file->root);
        file->root = *next++;
    }
    if (new_child) {
        file->child_number = number >> fs->slot_bits;
        file->child = *next++;
        put_address(fs, file->root, file->child_number, file->child);
    }
    put_address(fs, new_child ? file->child : index_of(file, number), slot, *next);
    file->cluster_number = number;
    file->cluster = *next;
    return fs->error;
}

void tefs_index_walk(struct tefs_file *file, cluster_visitor visit, void *context)
{
    struct tefs *fs = file->fs;
    const uint32_t clusters = tefs_index_clusters(file);
    visit(fs, file->root, context);
    for (uint32_t number = 0; number < clusters && !fs->error; number++) {
        if (has_children(file) && !low_bits(number, fs->slot_bits)) {
            visit(fs, index_of(file, number), context);
        }
        visit(fs, tefs_index_find(file, number), context);
    }
}
