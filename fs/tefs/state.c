#include "state.h"

static uint32_t page_of(const struct tefs *fs, uint32_t cluster)
{
    return FIRST_STATE_PAGE + (cluster >> 3 >> fs->page_bits);
}

static uint32_t byte_of(const struct tefs *fs, uint32_t cluster)
{
    return low_bits(cluster >> 3, fs->page_bits);
}

static void flip(struct tefs *fs, uint32_t cluster)
{
    uint8_t *page = tefs_buffer_change(fs, page_of(fs, cluster), FLASH_DESCRIPTOR);
    page[byte_of(fs, cluster)] ^= (uint8_t)(1U << (cluster & 7));
}

uint32_t tefs_state_vet(struct tefs *fs, uint32_t address)
{
    if (address < fs->first_cluster || cluster_at(fs, address) >= fs->clusters ||
        low_bits(address - fs->first_cluster, fs->cluster_bits)) {
        tefs_fail(fs, TEFS_ERR_CORRUPT);
    }
    return address;
}

void tefs_state_format(struct tefs *fs)
{
    uint32_t left = fs->clusters;
    for (uint32_t page = FIRST_STATE_PAGE; page < fs->first_cluster && !fs->error; page++) {
        uint8_t *bytes = tefs_buffer_replace(fs, page, FLASH_DESCRIPTOR);
        const uint32_t bits = least(left, 8 * PAGE_BYTES(fs));
        memset(bytes, 0xFF, bits / 8);
        if (bits % 8) {
            bytes[bits / 8] = (uint8_t)low_bits(0xFF, bits % 8);
        }
        left -= bits;
    }
}

bool tefs_state_is_free(struct tefs *fs, uint32_t cluster)
{
    return tefs_buffer_read(fs, page_of(fs, cluster))[byte_of(fs, cluster)] >> (cluster & 7) & 1;
}

int tefs_state_reserve(struct tefs *fs, uint32_t *addresses, unsigned count)
{
    unsigned found = 0;
    while (found < count && fs->search_from < fs->clusters && !fs->error) {
        const uint32_t cluster = fs->search_from++;
        if (tefs_state_is_free(fs, cluster)) {
            flip(fs, cluster);
            addresses[found++] = fs->first_cluster + (cluster << fs->cluster_bits);
        }
    }
    if (found == count) {
        return fs->error;
    }
    while (found) {
        tefs_state_release(fs, addresses[--found]);
    }
    return outcome(fs, TEFS_ERR_NO_SPACE);
}

void tefs_state_release(struct tefs *fs, uint32_t address)
{
    const uint32_t cluster = cluster_at(fs, address);
    if (tefs_state_is_free(fs, cluster)) {
        tefs_fail(fs, TEFS_ERR_CORRUPT);
    }
    flip(fs, cluster);
    fs->search_from = least(fs->search_from, cluster);
}
