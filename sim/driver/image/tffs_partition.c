#include "sim/driver/image/tffs_partition.h"

#include <string.h>

#include "fs/tffs/tffs.h"
#include "sim/driver/image/reader.h"

#define MAGIC          "TFFS"
#define FORMAT_VERSION 1
#define LOG_LOGICAL    0xFFFE
#define MAX_LOGS       256 /* looked at in one dump */

/* Offsets in a unit. */
enum {
    AT_LOGICAL = 1,
    AT_COPIED = 6,
    AT_COPIED_SLOTS = 9,
    AT_STAMP = 11,
    AT_CRC = 15,
    HEADER_SIZE = 19,
    AT_VERSION = 23,
    AT_OPTIONS = 24,
    AT_UNITS = 25,
    AT_UNIT_SIZE = 27,
    LOG_START = 31
};

enum {
    ENTRY_ERASE = 12
};

static uint32_t get(const uint8_t *bytes, unsigned size)
{
    uint32_t value = 0;
    while (size--) {
        value = value << 8 | bytes[size];
    }
    return value;
}

static void put(uint8_t *bytes, unsigned size, uint32_t value)
{
    for (unsigned i = 0; i < size; i++) {
        bytes[i] = (uint8_t)(value >> 8 * i);
    }
}

static bool all_are(const uint8_t *bytes, size_t size, uint8_t value)
{
    return bytes[0] == value && memcmp(bytes, bytes + 1, size - 1) == 0;
}

static uint32_t header_crc(const uint8_t *header)
{
    uint32_t crc = UINT32_MAX;
    for (int at = AT_LOGICAL; at < AT_CRC; at++) {
        crc ^= header[at];
        for (int bit = 0; bit < 8; bit++) {
            crc = crc >> 1 ^ (crc & 1 ? 0xEDB88320 : 0);
        }
    }
    return ~crc;
}

static bool header_is_valid(const uint8_t *header)
{
    return get(header + AT_LOGICAL, 2) != 0xFFFF && get(header + AT_CRC, 4) == header_crc(header);
}

/* ---- The log ---- */

static unsigned pointer_size(const struct partition *partition)
{
    const unsigned unit_bits = g_bit_storage(partition->units - 2);
    const unsigned sector_bits = MIN(g_bit_storage(partition->unit_size / 16 - 1), 15);
    return MAX((unit_bits + sector_bits + 7) / 8, 2);
}

/* The offset of the first valid entry of a type after `at`, which starts as 0; or 0. */
static size_t next_entry(const struct partition *partition, const uint8_t *log, size_t present,
                         size_t at, unsigned type)
{
    const size_t size = 2 + pointer_size(partition);
    const size_t end = MIN(present, partition->unit_size - 1);
    for (at = at ? at + size : LOG_START; at + size <= end && !all_are(log + at, size, 0xFF);
         at += size) {
        if ((log[at] & 3) == 2 && log[at] >> 4 == type) {
            return at;
        }
    }
    return 0;
}

static bool read_log(const uint8_t *log, size_t present, struct partition *partition)
{
    *partition = (struct partition){
        .units = get(log + AT_UNITS, 2),
        .unit_size = get(log + AT_UNIT_SIZE, 4),
        .max_children = log[AT_OPTIONS] & 0x0F,
        .spare_pointers = (log[AT_OPTIONS] & 0x10) != 0,
        .packs = (log[AT_OPTIONS] & 0x20) != 0,
    };
    if (log[AT_VERSION] != FORMAT_VERSION || partition->units < TFFS_MIN_UNITS ||
        partition->units > TFFS_MAX_UNITS || partition->unit_size < TFFS_MIN_UNIT_SIZE ||
        partition->unit_size > TFFS_MAX_UNIT_SIZE ||
        partition->units > UINT32_MAX / partition->unit_size ||
        (partition->max_children != 4 && partition->max_children != 14)) {
        return false;
    }
    partition->spare = partition->units;
    for (size_t at = 0; (at = next_entry(partition, log, present, at, ENTRY_ERASE)) != 0;) {
        partition->spare = MIN(get(log + at + 2, pointer_size(partition)), partition->units);
    }
    return true;
}

/* ---- Finding ---- */

struct candidate {
    struct partition partition;
    double sound; /* the share of its units that have a valid header */
    bool valid_log;
    uint32_t stamp;
};

static bool is_blank(const uint8_t *bytes, size_t size, size_t at)
{
    return at + HEADER_SIZE <= size && all_are(bytes + at, HEADER_SIZE, 0xFF);
}

/*
 * The log does not say which unit it is. So take the place where most headers are valid, and among
 * equals the one where a cut has left the spare a header too, or else where the spare is blank and
 * the ends are not, or else the start of the dump, or else the latest.
 */
static bool place(struct candidate *candidate, const uint8_t *bytes, size_t size, size_t log_at,
                  uint64_t offset)
{
    struct partition *partition = &candidate->partition;
    const size_t units = partition->units;
    const size_t step = partition->unit_size;
    const size_t before = MIN(log_at / step, units - 1);
    const size_t first = log_at - before * step;

    g_autofree uint32_t *valid_below = g_new0(uint32_t, before + units + 1);
    for (size_t i = 0, at = first; i < before + units; i++, at += step) {
        valid_below[i + 1] =
            valid_below[i] + (at + HEADER_SIZE <= size && header_is_valid(bytes + at));
    }
    int64_t best = -1;
    for (size_t i = 0; i <= before; i++) {
        const size_t start = first + i * step;
        if (offset != DUMP_ANY_OFFSET && offset != start) {
            continue;
        }
        uint32_t valid = valid_below[i + units] - valid_below[i];
        int likeness = 0;
        if (partition->spare < units) {
            if (valid_below[i + partition->spare + 1] > valid_below[i + partition->spare]) {
                valid--;
                likeness = 4;
            } else if (is_blank(bytes, size, start + partition->spare * step)) {
                likeness = 3 - is_blank(bytes, size, start) -
                           is_blank(bytes, size, start + (units - 1) * step);
            }
        }
        const int64_t score = 16 * (int64_t)valid + 2 * likeness + (start == 0);
        if (score >= best) {
            best = score;
            partition->offset = start;
            partition->log = (uint32_t)(before - i);
            candidate->sound = (double)valid / (double)(units - 1);
        }
    }
    return best >= 0;
}

static uint64_t end_of(const struct partition *partition)
{
    return partition->offset + (uint64_t)partition->units * partition->unit_size;
}

/* Of two that overlap. A cut while the log moved leaves two logs of one volume. */
static bool beats(const struct candidate *a, const struct candidate *b)
{
    if (a->valid_log != b->valid_log) {
        return a->valid_log;
    }
    if (a->partition.offset == b->partition.offset &&
        end_of(&a->partition) == end_of(&b->partition)) {
        return (int32_t)(a->stamp - b->stamp) > 0;
    }
    return a->sound > b->sound;
}

static void consider(GArray *found, const struct candidate *candidate)
{
    for (guint i = found->len; i-- > 0;) {
        const struct candidate *other = &g_array_index(found, struct candidate, i);
        if (candidate->partition.offset < end_of(&other->partition) &&
            other->partition.offset < end_of(&candidate->partition)) {
            if (!beats(candidate, other)) {
                return;
            }
            g_array_remove_index(found, i);
        }
    }
    g_array_append_val(found, *candidate);
}

/* The first place from `from` that may be a log, or `size`. */
static size_t search(const uint8_t *bytes, size_t size, size_t from)
{
    for (size_t at = from; at + LOG_START <= size; at++) {
        if (memcmp(bytes + at + HEADER_SIZE, MAGIC, 4) == 0) {
            return at;
        }
    }
    return size;
}

static bool explain_absence(const uint8_t *bytes, size_t size, GError **error)
{
    for (size_t at = 0; at + HEADER_SIZE <= size; at += TFFS_MIN_UNIT_SIZE) {
        if (header_is_valid(bytes + at)) {
            return fail_fs(error, "it has TFFS erase units but not their log, without which no "
                                  "file can be found: it is truncated or damaged, or its "
                                  "formatting was cut");
        }
    }
    return false;
}

static bool fail_several(const GArray *found, GError **error)
{
    g_autoptr(GArray) offsets = g_array_new(FALSE, FALSE, sizeof(uint64_t));
    for (guint i = 0; i < found->len; i++) {
        g_array_append_val(offsets, g_array_index(found, struct candidate, i).partition.offset);
    }
    return dump_fail_several(offsets, error);
}

bool partition_find(GBytes *dump, uint64_t offset, struct partition *partition, GError **error)
{
    size_t size = 0;
    const uint8_t *bytes = g_bytes_get_data(dump, &size);
    const size_t from = offset == DUMP_ANY_OFFSET ? 0 : offset;
    g_autoptr(GArray) found = g_array_new(FALSE, FALSE, sizeof(struct candidate));
    unsigned logs = 0;
    unsigned version = FORMAT_VERSION;
    for (size_t at = from; logs < MAX_LOGS && (at = search(bytes, size, at)) < size; at++) {
        const uint8_t *log = bytes + at;
        const bool valid = header_is_valid(log);
        struct candidate candidate = {.valid_log = valid, .stamp = get(log + AT_STAMP, 4)};
        if (valid && get(log + AT_LOGICAL, 2) == LOG_LOGICAL) {
            version = log[AT_VERSION];
        }
        if (read_log(log, size - at, &candidate.partition)) {
            logs++;
            if (place(&candidate, bytes, size, at, offset) && (valid || candidate.sound > 0.5)) {
                consider(found, &candidate);
            }
        }
    }
    if (found->len == 1) {
        *partition = g_array_index(found, struct candidate, 0).partition;
        return true;
    }
    if (found->len > 1) {
        return fail_several(found, error);
    }
    if (version != FORMAT_VERSION) {
        return fail_fs(error, "its TFFS volume has format version %u, and this release reads %d",
                       version, FORMAT_VERSION);
    }
    if (logs && offset != DUMP_ANY_OFFSET) {
        return fail_fs(error, "no TFFS volume starts at that offset; without --offset it is "
                              "searched for");
    }
    return explain_absence(bytes + from, size - from, error);
}

/* ---- Mending ---- */

/* All that reading needs of a header, but for the logical unit, follows from the descriptors. */
static void rebuild_header(const struct partition *partition, uint8_t *unit, uint32_t logical)
{
    const unsigned size = partition->unit_size <= 4096 ? 2 : 3;
    uint32_t lowest = partition->unit_size;
    uint32_t copied = 0;
    uint32_t copied_slots = 0;
    for (uint32_t slot = 0, at = HEADER_SIZE; at + size <= lowest; slot++, at += size) {
        const uint32_t descriptor = get(unit + at, size);
        const uint32_t offset = descriptor >> 4;
        if (!(descriptor & 1) && offset < partition->unit_size) {
            lowest = MIN(lowest, offset);
            if (!(descriptor & 4)) {
                copied = partition->unit_size - offset;
                copied_slots = slot + 1;
            }
        }
    }
    memset(unit, 0, HEADER_SIZE);
    unit[0] = 0xFF;
    put(unit + AT_LOGICAL, 2, logical);
    put(unit + AT_COPIED, 3, copied);
    put(unit + AT_COPIED_SLOTS, 2, copied_slots);
    put(unit + AT_CRC, 4, header_crc(unit));
}

static bool claim(const struct partition *partition, bool *taken, const uint8_t *unit)
{
    const uint32_t logical = get(unit + AT_LOGICAL, 2);
    if (logical >= TFFS_TABLE_ENTRIES(partition->units) || taken[logical]) {
        return false;
    }
    taken[logical] = true;
    return true;
}

uint32_t partition_mend(const struct partition *partition, uint8_t *cells, size_t present)
{
    const size_t step = partition->unit_size;
    uint32_t damaged = 0;
    uint8_t *log = cells + partition->log * step;
    if (!header_is_valid(log)) {
        put(log + AT_LOGICAL, 2, LOG_LOGICAL);
        put(log + AT_CRC, 4, header_crc(log));
        damaged++;
    }

    g_autofree bool *taken = g_new0(bool, partition->units);
    g_autoptr(GPtrArray) bad = g_ptr_array_new();
    for (uint32_t i = 0; i < partition->units; i++) {
        uint8_t *unit = cells + i * step;
        if (i != partition->log && i != partition->spare &&
            !(header_is_valid(unit) && claim(partition, taken, unit))) {
            g_ptr_array_add(bad, unit);
            damaged += i * step + HEADER_SIZE <= present;
        }
    }
    g_autoptr(GPtrArray) nameless = g_ptr_array_new();
    for (guint i = 0; i < bad->len; i++) {
        uint8_t *unit = bad->pdata[i];
        if (!all_are(unit, HEADER_SIZE, 0) && claim(partition, taken, unit)) {
            rebuild_header(partition, unit, get(unit + AT_LOGICAL, 2));
        } else {
            g_ptr_array_add(nameless, unit);
        }
    }
    uint32_t logical = 0;
    for (guint i = 0; i < nameless->len; i++, logical++) {
        while (taken[logical]) {
            logical++;
        }
        if (nameless->len > 1) {
            memset(nameless->pdata[i], 0xFF, step);
        }
        rebuild_header(partition, nameless->pdata[i], logical);
    }
    return damaged;
}
