/*
 * Each block starts with a header, whose CRC was seeded with the geometry. This file proposes
 * places and geometries whose headers the dump has, and the library judges each by mounting it.
 */
#include "sim/driver/image/oncefs_partition.h"

#include <string.h>

#include "sim/driver/adapters/oncefs/inside.h"
#include "sim/driver/image/reader.h"

#define MIN_BLOCK_SIZE 2048U
#define MAX_BLOCK_SIZE (1U << 20)
#define MAX_BLOCKS     16384U
#define MAX_WORD_SIZE  64U
#define MAX_SPARES     7U
#define MAX_GROUP      2U /* units in a block, if they are not under the least size of a block */

#define MAX_SEARCHES 16 /* from headers that no volume found so far explains */

/* Writing starts in the last blocks and goes on in the first, so one of those has a header. */
#define END_UNITS 16U

/* What all headers of one geometry have in common. */
struct signature {
    uint32_t seed;
    uint32_t length;
};

enum verdict {
    FOREIGN,
    UNMOUNTABLE,
    INCONSISTENT,
    SOUND
};

struct candidate {
    struct oncefs_partition partition;
    enum verdict verdict;
    struct signature signature;
    uint32_t headers; /* blocks that have it */
};

struct search {
    const uint8_t *bytes;
    size_t size;
    uint64_t offset; /* that was asked for */
    size_t start;    /* of the mount in progress */
};

static uint64_t end_of(const struct oncefs_partition *partition)
{
    return partition->offset + (uint64_t)partition->units * partition->unit_size;
}

/* ---- Headers: all that is known here of the format ---- */

/* Running a header's CRC-32 backwards gives its seed. */
static bool read_signature(const uint8_t *header, size_t present, struct signature *signature)
{
    enum {
        HEADER_TAG = 0x78, /* the second byte, after one of length */
        MAX_LENGTH = 96,
        OVERHEAD = 6 /* those two, and the CRC */
    };
    if (present < OVERHEAD || header[1] != HEADER_TAG || header[0] > MAX_LENGTH ||
        present - OVERHEAD < header[0]) {
        return false;
    }
    uint32_t crc = 0;
    for (size_t at = (size_t)header[0] + OVERHEAD; at-- > 0;) {
        for (int bit = 0; bit < 8; bit++) {
            crc = crc >> 31 ? (crc ^ 0xEDB88320) << 1 | 1 : crc << 1;
        }
        crc ^= header[at];
    }
    *signature = (struct signature){crc, header[0]};
    return true;
}

/* The geometry that a seed stands for if blocks have this size. Its units leave out the spares. */
static struct oncefs_partition geometry_of(uint32_t seed, uint32_t block_size)
{
    static const uint32_t scatter = 0x9E3779B1;
    static const uint32_t inverse = 0x0E8B2F51;
    const uint32_t rest = seed * inverse - block_size * scatter;
    return (struct oncefs_partition){
        .units = rest >> 8, .unit_size = block_size, .word_size = rest & UINT8_MAX};
}

static bool same_signature(struct signature a, struct signature b)
{
    return a.seed == b.seed && a.length == b.length;
}

/* ---- The signature of a geometry, from formatting a flash that keeps one block ---- */

struct scratch {
    uint8_t *cells;
    size_t size;
    size_t start; /* of the first unit to be erased, or SIZE_MAX */
    uint32_t unit_size;
};

static uint8_t *scratch_at(const struct scratch *scratch, size_t address)
{
    const bool kept = address >= scratch->start && address - scratch->start < scratch->size;
    return kept ? scratch->cells + (address - scratch->start) : NULL;
}

static int scratch_read(void *context, uint32_t address, void *data, uint32_t size)
{
    const uint8_t *cells = scratch_at(context, address);
    cells ? memcpy(data, cells, size) : memset(data, UINT8_MAX, size);
    return 0;
}

static int scratch_program(void *context, uint32_t address, const void *data, uint32_t size,
                           G_GNUC_UNUSED enum flash_content content)
{
    uint8_t *cells = scratch_at(context, address);
    if (cells) {
        memcpy(cells, data, size);
    }
    return cells ? 0 : -1;
}

static int scratch_erase(void *context, uint32_t unit)
{
    struct scratch *scratch = context;
    if (scratch->start == SIZE_MAX) {
        scratch->start = (size_t)unit * scratch->unit_size;
        memset(scratch->cells, UINT8_MAX, scratch->size);
    }
    return 0;
}

static struct flash flash_of(const struct oncefs_partition *partition, void *context)
{
    return (struct flash){.context = context,
                          .units = partition->units,
                          .unit_size = partition->unit_size,
                          .word_size = partition->word_size};
}

static bool sign(struct candidate *candidate)
{
    const uint32_t unit_size = candidate->partition.unit_size;
    g_autofree uint8_t *block = g_malloc((size_t)MAX_GROUP * unit_size);
    struct scratch scratch = {block, (size_t)MAX_GROUP * unit_size, SIZE_MAX, unit_size};
    struct flash flash = flash_of(&candidate->partition, &scratch);
    flash.read = scratch_read;
    flash.program = scratch_program;
    flash.erase = scratch_erase;
    struct oncefs fs;
    return oncefs_format(&fs, &(struct oncefs_config){.flash = &flash}) == 0 &&
           read_signature(block, scratch.size, &candidate->signature);
}

/* ---- Judging ---- */

static int dump_port_read(void *context, uint32_t address, void *data, uint32_t size)
{
    const struct search *search = context;
    const size_t at = MIN(search->start + address, search->size);
    memset(data, UINT8_MAX, size);
    memcpy(data, search->bytes + at, MIN(size, search->size - at));
    return 0;
}

static enum verdict judge(struct search *search, const struct oncefs_partition *partition)
{
    struct flash flash = flash_of(partition, search);
    flash.read = dump_port_read;
    search->start = partition->offset;
    struct oncefs fs;
    const int result = oncefs_mount(&fs, &(struct oncefs_config){.flash = &flash});
    if (result != 0) {
        return result == ONCEFS_ERR_CORRUPT ? UNMOUNTABLE : FOREIGN;
    }
    return oncefs_find_fault(&fs) ? INCONSISTENT : SOUND;
}

static bool beats(const struct search *search, const struct candidate *a, const struct candidate *b)
{
    if (a->verdict != b->verdict) {
        return a->verdict > b->verdict;
    }
    if (a->headers != b->headers) {
        return a->headers > b->headers;
    }
    return end_of(&a->partition) <= search->size && end_of(&b->partition) > search->size;
}

static void propose(struct search *search, struct candidate guess, struct candidate *best)
{
    const uint64_t end = MIN(end_of(&guess.partition), search->size);
    for (size_t at = guess.partition.offset; at < end; at += guess.partition.unit_size) {
        struct signature found;
        guess.headers += read_signature(search->bytes + at, end - at, &found) &&
                         same_signature(found, guess.signature);
    }
    guess.verdict = guess.headers ? judge(search, &guess.partition) : FOREIGN;
    if (beats(search, &guess, best)) {
        *best = guess;
    }
}

/* ---- A volume that fills the rest of the dump, in blocks of any size ---- */

static struct candidate guess_from_size(struct search *search, size_t from)
{
    const size_t size = search->size - from;
    struct candidate best = {.verdict = FOREIGN};
    for (uint32_t units = 2; units <= MIN(MAX_GROUP * MAX_BLOCKS, size / MIN_BLOCK_SIZE); units++) {
        const bool fills = size % units == 0 && size / units <= MAX_BLOCK_SIZE;
        for (uint32_t word = 1; fills && word <= MAX_WORD_SIZE && best.verdict != SOUND;
             word *= 2) {
            struct candidate guess = {.partition = {from, units, (uint32_t)(size / units), word}};
            if (sign(&guess)) {
                propose(search, guess, &best);
            }
        }
    }
    return best;
}

/* ---- A volume anywhere, in blocks of a power of two ---- */

/* Tries the header at `at` as the start of each unit near either end, and at the dump's own start.
 */
static void place(struct search *search, size_t at, struct candidate guess, struct candidate *best)
{
    const uint32_t units = guess.partition.units;
    const size_t step = guess.partition.unit_size;
    const bool anywhere = search->offset == DUMP_ANY_OFFSET;
    const size_t from = anywhere ? 0 : search->offset;
    for (uint32_t i = 0; i <= (anywhere ? 2 * END_UNITS : 0) && best->verdict != SOUND; i++) {
        const size_t unit = i == 0 ? (at - from) / step : i % 2 ? i / 2 : units - i / 2;
        guess.partition.offset = at - unit * step;
        if (unit < units && unit * step <= at - from &&
            (anywhere || guess.partition.offset == from)) {
            propose(search, guess, best);
        }
    }
}

/* Adds to `*plausible` if the header is that of any geometry. */
static struct candidate guess_from_header(struct search *search, size_t at, struct signature found,
                                          unsigned *plausible)
{
    struct candidate best = {.verdict = FOREIGN};
    bool matched = false;
    const bool likely = geometry_of(found.seed, MIN_BLOCK_SIZE).word_size <= MAX_WORD_SIZE;
    for (uint32_t size = MIN_BLOCK_SIZE; likely && size <= MAX_BLOCK_SIZE; size *= 2) {
        for (uint32_t group = 1; group <= MIN(MAX_GROUP, size / MIN_BLOCK_SIZE); group++) {
            struct candidate guess = {.partition = geometry_of(found.seed, size)};
            guess.partition.units *= group;
            guess.partition.unit_size = size / group;
            for (uint32_t spares = 1; spares <= MAX_SPARES && best.verdict != SOUND; spares++) {
                guess.partition.units += group;
                if (sign(&guess) && same_signature(guess.signature, found)) {
                    matched = true;
                    place(search, at, guess, &best);
                }
            }
        }
    }
    *plausible += matched;
    return best;
}

/* ---- Choosing ---- */

static bool is_explained(const GArray *found, size_t at, struct signature signature)
{
    for (guint i = 0; i < found->len; i++) {
        const struct candidate *candidate = &g_array_index(found, struct candidate, i);
        if (at >= candidate->partition.offset && at < end_of(&candidate->partition) &&
            (candidate->verdict == SOUND ||
             (same_signature(candidate->signature, signature) &&
              (at - candidate->partition.offset) % candidate->partition.unit_size == 0))) {
            return true;
        }
    }
    return false;
}

/* Of two that overlap, one is what an earlier format left, or is a wrong guess. */
static void consider(const struct search *search, GArray *found, const struct candidate *candidate)
{
    if (candidate->verdict == FOREIGN) {
        return;
    }
    for (guint i = found->len; i-- > 0;) {
        struct candidate *other = &g_array_index(found, struct candidate, i);
        if (candidate->partition.offset < end_of(&other->partition) &&
            other->partition.offset < end_of(&candidate->partition)) {
            if (!beats(search, candidate, other)) {
                return;
            }
            g_array_remove_index(found, i);
        }
    }
    g_array_append_val(found, *candidate);
}

bool oncefs_partition_find(GBytes *dump, uint64_t offset, struct oncefs_partition *partition,
                           GError **error)
{
    struct search search = {g_bytes_get_data(dump, NULL), g_bytes_get_size(dump), offset, 0};
    const size_t from = offset == DUMP_ANY_OFFSET ? 0 : offset;
    g_autoptr(GArray) found = g_array_new(FALSE, FALSE, sizeof(struct candidate));
    struct candidate candidate = guess_from_size(&search, from);
    consider(&search, found, &candidate);

    unsigned headers = 0;
    for (size_t at = from; at < search.size && headers < MAX_SEARCHES; at++) {
        struct signature signature;
        if (read_signature(search.bytes + at, search.size - at, &signature) &&
            !is_explained(found, at, signature)) {
            candidate = guess_from_header(&search, at, signature, &headers);
            consider(&search, found, &candidate);
        }
    }
    if (found->len == 1) {
        *partition = g_array_index(found, struct candidate, 0).partition;
        return true;
    }
    if (found->len > 1) {
        g_autoptr(GArray) offsets = g_array_new(FALSE, FALSE, sizeof(uint64_t));
        for (guint i = 0; i < found->len; i++) {
            g_array_append_val(offsets, g_array_index(found, struct candidate, i).partition.offset);
        }
        return dump_fail_several(offsets, error);
    }

    /* Chance makes a header of other data now and then. */
    const bool traces = headers > 1;
    if (traces && offset != DUMP_ANY_OFFSET) {
        return fail_fs(error, "no oncefs volume starts at that offset; without --offset it is "
                              "searched for");
    }
    return traces && fail_fs(error, "it has oncefs blocks that make no volume: it is truncated, "
                                    "damaged or of another format version");
}
