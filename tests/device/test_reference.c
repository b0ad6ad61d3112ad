/* Random operations, legal or not, on the NOR model and on a chip simulated byte by byte. */
#include "sim/device/device.h"

#include <string.h>

#define MAX_BYTES 1024
#define MAX_SIZE  100

struct chip {
    const struct device_spec *spec;
    uint8_t cells[MAX_BYTES];
    uint32_t programs[MAX_BYTES];
    struct device_counts counts;
};

static bool in_one_unit(const struct chip *chip, uint32_t address, uint32_t size)
{
    uint32_t unit = address / chip->spec->unit_size;

    return unit < chip->spec->units && (address + size - 1) / chip->spec->unit_size == unit;
}

static uint32_t count_pieces(uint32_t address, uint32_t size, uint32_t piece)
{
    uint32_t count = 1;

    for (uint32_t at = address + 1; at < address + size; at++) {
        count += piece > 0 && at % piece == 0;
    }
    return count;
}

static bool chip_read(struct chip *chip, uint32_t address, uint8_t *data, uint32_t size)
{
    if (size == 0 || !in_one_unit(chip, address, size)) {
        return size == 0;
    }
    memcpy(data, chip->cells + address, size);
    chip->counts.reads++;
    chip->counts.read_bytes += size;
    chip->counts.read_words += count_pieces(address, size, chip->spec->word_size);
    return true;
}

static bool chip_program(struct chip *chip, uint32_t address, const uint8_t *data, uint32_t size,
                         enum flash_content content)
{
    uint32_t word_size = chip->spec->word_size;
    uint32_t limit = chip->spec->programs_per_word;

    if (size == 0 || !in_one_unit(chip, address, size)) {
        return size == 0;
    }
    for (uint32_t i = 0; i < size; i++) {
        if ((chip->cells[address + i] & data[i]) != data[i] ||
            (limit > 0 && chip->programs[(address + i) / word_size] >= limit)) {
            return false;
        }
    }
    for (uint32_t i = 0; i < size; i++) {
        chip->cells[address + i] = data[i];
        chip->programs[(address + i) / word_size] += i == 0 || (address + i) % word_size == 0;
    }
    chip->counts.programs[content]++;
    chip->counts.program_bytes[content] += size;
    chip->counts.program_words += count_pieces(address, size, word_size);
    chip->counts.program_pages += count_pieces(address, size, chip->spec->page_size);
    return true;
}

static void chip_erase(struct chip *chip, uint32_t unit)
{
    for (uint32_t i = 0; i < chip->spec->unit_size; i++) {
        uint32_t at = unit * chip->spec->unit_size + i;
        chip->cells[at] = 0xff;
        chip->programs[at / chip->spec->word_size] = 0;
    }
    chip->counts.erases++;
    chip->counts.erases_during[FLASH_SERVING]++;
}

static void step_both(struct chip *chip, const struct flash *port, GRand *random)
{
    int action = g_rand_int_range(random, 0, 10);
    uint32_t address = g_rand_int(random) % (port->units * port->unit_size + 8);
    uint32_t size = g_rand_int(random) % MAX_SIZE;
    uint8_t data[MAX_SIZE] = {0};
    uint8_t expected[MAX_SIZE] = {0};

    size >>= g_rand_int_range(random, 0, 4);
    if (action == 0) {
        chip_erase(chip, address % port->units);
        g_assert_cmpint(port->erase(port->context, address % port->units), ==, 0);
    } else if (action < 5) {
        bool done = port->read(port->context, address, data, size) == 0;
        g_assert_cmpint(done, ==, chip_read(chip, address, expected, size));
        g_assert_cmpmem(data, sizeof data, expected, sizeof expected);
    } else {
        enum flash_content content = g_rand_int(random) % FLASH_CONTENTS;
        for (uint32_t i = 0; i < size; i++) {
            data[i] =
                (uint8_t)(g_rand_int(random) & (action < 9 ? chip->cells[address + i] : 0xff));
        }
        bool done = port->program(port->context, address, data, size, content) == 0;
        g_assert_cmpint(done, ==, chip_program(chip, address, data, size, content));
    }
}

static void test_geometry(const void *spec)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(1);
    g_autoptr(Device) device = device_new(spec, NULL);
    struct chip chip = {.spec = spec};
    size_t bytes = device_spec_bytes(spec);

    memset(chip.cells, 0xff, sizeof chip.cells);
    for (int step = 0; step < 40000; step++) {
        step_both(&chip, &device->port, random);
        g_assert_cmpmem(device->cells, bytes, chip.cells, bytes);
        g_assert_cmpmem(&device->counts, sizeof chip.counts, &chip.counts, sizeof chip.counts);
    }
    g_assert_cmpuint(chip.counts.programs[FLASH_COPY], >, 300);
    g_assert_true(device->broken);
}

int main(int argc, char **argv)
{
    static const struct device_spec specs[] = {
        {"spi", .units = 3, .unit_size = 256, .word_size = 1, .page_size = 32},
        {"parallel", .units = 3, .unit_size = 128, .word_size = 2},
        {"odd-units", .units = 3, .unit_size = 192, .word_size = 2},
        {"odd-pages", .units = 3, .unit_size = 192, .word_size = 4, .page_size = 64},
        {"odd-bytes", .units = 3, .unit_size = 131, .word_size = 1},
        {"twice", .units = 3, .unit_size = 256, .word_size = 4, .programs_per_word = 2},
        {"once", .units = 3, .unit_size = 200, .word_size = 8, .programs_per_word = 1},
    };

    g_test_init(&argc, &argv, NULL);
    for (size_t i = 0; i < G_N_ELEMENTS(specs); i++) {
        g_autofree char *path = g_strconcat("/reference/", specs[i].name, NULL);
        g_test_add_data_func(path, &specs[i], test_geometry);
    }
    return g_test_run();
}
