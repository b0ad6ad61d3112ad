/*
 * Mounts, reads and changes oncefs volumes whose entries are wrong but pass their CRCs. Any call
 * may fail, but none may leave its erase unit or go on for ever.
 *
 * The first byte picks a well-used volume, and each five after it patch an entry: which one, where
 * in it, how, and with what. All that this knows of the format is in extent_of().
 */
#include <string.h>

#include "fs/oncefs/oncefs.h"
#include "sim/driver/image/dump.h"
#include "tests/fuzz/target.h"

#define MAX_BYTES   24576
#define MAX_ENTRIES (MAX_BYTES / 6)
#define MAX_READS   3000000 /* in one call */
#define MAX_FILES   40
#define PATCH_BYTES 5
#define CRC_BYTES   4
#define POLYNOMIAL  0xEDB88320U

enum {
    PICK_VOLUME = 0x07,
    PICK_READ_ONLY = 0x08,
    PICK_DUMP = 0x10
};

enum {
    HOW_ADD = 0x01,  /* and not replace */
    HOW_FAR = 0x1E,  /* more bits of the place */
    HOW_STALE = 0xE0 /* all three: the CRC is left wrong */
};

struct chip {
    uint8_t cells[MAX_BYTES];
    uint16_t entries[MAX_ENTRIES]; /* where each starts, oldest first */
    unsigned count;
    uint32_t entry_start; /* of the last one */
    uint32_t entry_end;
    struct flash flash;
};

static struct chip chip;
static struct oncefs fs;
static unsigned reads;
static uint8_t buffer[700];

#define CALL(function, ...) (reads = 0, oncefs_##function(&fs, ##__VA_ARGS__))

/* An entry starts with 11 bits of length in a word of 16, and ends with a CRC-32. */
static uint32_t extent_of(const uint8_t *entry)
{
    return 2 + ((entry[0] | entry[1] << 8) & 0x7FF) + CRC_BYTES;
}

/* ---- The flash ---- */

static uint8_t *cells_at(uint32_t address, uint32_t size)
{
    g_assert_cmpuint(address / chip.flash.unit_size, <, chip.flash.units);
    g_assert_cmpuint(size, <=, chip.flash.unit_size - address % chip.flash.unit_size);
    return chip.cells + address;
}

static int port_read(G_GNUC_UNUSED void *context, uint32_t address, void *data, uint32_t size)
{
    g_assert_cmpuint(++reads, <, MAX_READS);
    memcpy(data, cells_at(address, size), size);
    return 0;
}

/* A program starts an entry unless it goes on with one, or is a mark of zeros. */
static int port_program(G_GNUC_UNUSED void *context, uint32_t address, const void *data,
                        uint32_t size, G_GNUC_UNUSED enum flash_content content)
{
    uint8_t *cells = cells_at(address, size);
    for (uint32_t i = 0; i < size; i++) {
        cells[i] &= ((const uint8_t *)data)[i];
    }
    if ((address < chip.entry_start || address >= chip.entry_end) && size >= 2 &&
        (cells[0] || cells[1]) && chip.count < MAX_ENTRIES) {
        chip.entries[chip.count++] = (uint16_t)address;
        chip.entry_start = address;
        chip.entry_end = address + extent_of(cells);
    }
    return 0;
}

static int port_erase(G_GNUC_UNUSED void *context, uint32_t unit)
{
    const uint32_t size = chip.flash.unit_size;
    memset(cells_at(unit * size, size), 0xFF, size);
    unsigned kept = 0;
    for (unsigned i = 0; i < chip.count; i++) {
        chip.entries[kept] = chip.entries[i];
        kept += chip.entries[i] / size != unit;
    }
    chip.count = kept;
    return 0;
}

/* ---- Patches ---- */

/* The CRC's seed is whatever made the entry right before, so it is found by running backwards. */
static void patch(const uint8_t bytes[PATCH_BYTES])
{
    const unsigned age = (bytes[0] | bytes[1] << 8) % chip.count;
    const uint32_t start = chip.entries[chip.count - 1 - age];
    uint8_t *entry = chip.cells + start;
    if (extent_of(entry) > MAX_BYTES - start) {
        return;
    }
    uint32_t crc = 0;
    for (uint32_t at = extent_of(entry); at-- > 0; crc ^= entry[at]) {
        for (int bit = 0; bit < 8; bit++) {
            crc = crc >> 31 ? (crc ^ POLYNOMIAL) << 1 | 1 : crc << 1;
        }
    }
    const uint8_t how = bytes[3];
    uint8_t *byte = entry + (bytes[2] | (how & HOW_FAR) << 7) % (extent_of(entry) - CRC_BYTES);
    *byte = (uint8_t)(bytes[4] + (how & HOW_ADD ? *byte : 0));
    if ((how & HOW_STALE) == HOW_STALE || extent_of(entry) > MAX_BYTES - start) {
        return;
    }
    const uint32_t covered = extent_of(entry) - CRC_BYTES;
    for (uint32_t at = 0; at < covered; at++) {
        crc ^= entry[at];
        for (int bit = 0; bit < 8; bit++) {
            crc = crc >> 1 ^ (crc & 1 ? POLYNOMIAL : 0);
        }
    }
    memcpy(entry + covered, &crc, CRC_BYTES);
}

/* ---- The volumes ---- */

static int mount(void)
{
    return CALL(mount, &(struct oncefs_config){&chip.flash, 2});
}

/* `scale` goes with the room that there is. */
static void use(unsigned scale)
{
    struct oncefs_file bytes;
    struct oncefs_file records;
    struct oncefs_file ring;
    g_assert_cmpint(CALL(mkdir, "d"), ==, 0);
    g_assert_cmpint(CALL(file_open, &bytes, "d/b", ONCEFS_O_CREAT), ==, 0);
    g_assert_cmpint(CALL(file_open, &records, "r", ONCEFS_O_CREAT | ONCEFS_O_RECORDS), ==, 0);
    g_assert_cmpint(CALL(ring_open, &ring, "ring", ONCEFS_O_CREAT, 3 * scale), ==, 0);
    for (unsigned i = 0; i < 60 * scale; i++) {
        g_assert_cmpint(CALL(record_add, &ring, buffer, 1 + i % 9), ==, 0);
        if (i < 5 * scale) {
            g_assert_cmpint(CALL(record_add, &records, buffer, 5), ==, 0);
            g_assert_cmpint(CALL(file_write, &bytes, buffer, 20), ==, 20);
        } else {
            g_assert_cmpint(CALL(record_update, &records, i * 7 % MAX(5 * scale, 1), buffer, 7), ==,
                            0);
        }
    }
    g_assert_cmpint(CALL(begin), ==, 0);
    g_assert_cmpint(CALL(record_delete, &records, 1), ==, 0);
    g_assert_cmpint(CALL(file_truncate, &bytes, 90), ==, 0);
    g_assert_cmpint(CALL(rename, "r", "d/records"), ==, 0);
    g_assert_cmpint(CALL(commit), ==, 0);
}

/* If patches no longer got past the CRC, this target would test next to nothing. */
static void expect_patches_to_take(void)
{
    struct oncefs_file file;
    g_assert_cmpint(CALL(file_open, &file, "d/b", ONCEFS_O_APPEND), ==, 0);
    g_assert_cmpint(CALL(file_write, &file, "A", 1), ==, 1);
    const uint32_t last = chip.entry_end - chip.entry_start - CRC_BYTES - 1;
    patch((const uint8_t[]){0, 0, (uint8_t)last, 0, 'z'});
    g_assert_cmpint(mount(), ==, 0);
    file.position--;
    g_assert_cmpint(CALL(file_read, &file, buffer, 1), ==, 1);
    g_assert_cmpint(buffer[0], ==, 'z');
}

static void load_volume(unsigned pick)
{
    static const struct {
        uint32_t units, unit_size, word_size, scale;
    } shapes[] = {{2, 2048, 8, 1}, {5, 2048, 1, 4}, {24, 1024, 4, 12}, {3, 8192, 32, 5}};
    static struct chip volumes[PICK_VOLUME + 1];
    if (volumes[pick].count == 0) {
        memset(buffer, 'x', sizeof buffer);
        chip = (struct chip){.flash = {.read = port_read,
                                       .program = port_program,
                                       .erase = port_erase,
                                       .units = shapes[pick / 2].units,
                                       .unit_size = shapes[pick / 2].unit_size,
                                       .word_size = shapes[pick / 2].word_size}};
        memset(chip.cells, 0xFF, sizeof chip.cells);
        g_assert_cmpint(CALL(format, &(struct oncefs_config){&chip.flash, 2}), ==, 0);
        use(shapes[pick / 2].scale);
        g_assert_cmpint(pick % 2 ? CALL(unmount) : 0, ==, 0);
        volumes[pick] = chip;
        expect_patches_to_take();
    }
    chip = volumes[pick];
}

/* ---- What is done with one ---- */

static void exercise_file(struct oncefs_file *file)
{
    struct oncefs_span span = {0, 0};
    if (CALL(file_size, file) >= 0) {
        for (int i = 0; i < 8 && CALL(file_read, file, buffer, 150) > 0; i++) {
        }
        file->position /= 2;
        CALL(file_write, file, buffer, sizeof buffer / 2);
        CALL(file_truncate, file, 30);
    } else if (CALL(record_span, file, &span) == 0) {
        for (uint32_t i = 0; i < MIN(span.end - span.first, 64); i++) {
            CALL(record_read, file, span.first + i, buffer, 6);
        }
        CALL(begin);
        CALL(record_update, file, span.first, buffer, 20);
        CALL(record_delete, file, span.end - 1);
        CALL(commit);
        for (int i = 0; i < 12; i++) {
            CALL(record_add, file, buffer, 9);
        }
    }
}

static void exercise_files(void)
{
    struct oncefs_file files[MAX_FILES];
    struct oncefs_info info;
    unsigned count = CALL(file_open, &files[0], "/", 0) == 0;
    for (unsigned i = 0; i < count; i++) {
        for (int result = 1, tries = 0; result != 0 && tries < 8 && count < MAX_FILES; tries++) {
            result = CALL(dir_read, &files[i], &info);
            files[count] = info.file;
            count += result > 0;
        }
        exercise_file(&files[i]);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const uint8_t pick = size ? data[0] : 0;
    load_volume(pick & PICK_VOLUME);
    for (size_t at = 1; at + PATCH_BYTES <= size; at += PATCH_BYTES) {
        patch(data + at);
    }
    memset(buffer, 'y', sizeof buffer);
    if (pick & PICK_DUMP) {
        g_autoptr(GBytes) bytes =
            g_bytes_new_static(chip.cells, (size_t)chip.flash.units * chip.flash.unit_size);
        dump_free(dump_read(bytes, DUMP_ANY_OFFSET, NULL));
        return 0;
    }
    chip.flash.program = pick & PICK_READ_ONLY ? NULL : port_program;
    if (mount() != 0) {
        return 0;
    }
    exercise_files();
    for (int i = 0; i < 8 && CALL(maintain) > 0; i++) {
    }
    CALL(room, 16);
    CALL(mkdir, "new");
    CALL(rename, "d/b", "new/b");
    CALL(remove, "d/records");
    CALL(remove, "ring");
    if (mount() == 0) {
        exercise_files();
        CALL(unmount);
    }
    return 0;
}
