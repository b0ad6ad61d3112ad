#include "tests/fs/oncefs/rig.h"

#define MAX_PATTERN 65536

struct rig *rig_new(struct shape shape, enum fault_model model, uint64_t seed)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(Settings) settings = settings_new();
    g_autofree char *units = g_strdup_printf("%u", shape.units);
    g_autofree char *unit_size = g_strdup_printf("%u", shape.unit_size);
    settings_set(settings, "device.units", units);
    settings_set(settings, "device.unit_size", unit_size);
    g_autoptr(DeviceSpec) spec = device_spec_load(shape.chip, settings, &error);
    g_assert_no_error(error);
    spec->word_size = shape.word_size;
    spec->programs_per_word = 1;
    spec->zero_overwrite = false;

    struct rig *rig = g_new0(struct rig, 1);
    rig->device = device_new(spec, NULL);
    rig->faults = faults_new(rig->device, model, seed);
    rig->config.flash = &rig->device->port;
    rig->fs = g_new(struct oncefs, 1);
    random_init(&rig->random, seed, 1);
    assert_ok(oncefs_format(rig->fs, &rig->config));
    return rig;
}

void rig_free(struct rig *rig)
{
    faults_free(rig->faults);
    device_free(rig->device);
    g_free(rig->fs);
    g_free(rig);
}

void rig_restart(struct rig *rig)
{
    memset(rig->fs, 0xA5, sizeof *rig->fs);
    faults_boot(rig->faults);
    assert_ok(oncefs_mount(rig->fs, &rig->config));
}

void rig_remount(struct rig *rig)
{
    assert_ok(oncefs_unmount(rig->fs));
    rig_restart(rig);
}

void rig_check(struct rig *rig)
{
    g_autoptr(GError) error = NULL;
    device_check(rig->device, &error);
    g_assert_no_error(error);
    g_assert_cmpstr(oncefs_find_fault(rig->fs), ==, NULL);
}

uint32_t rig_below(struct rig *rig, uint64_t bound)
{
    return (uint32_t)random_below(&rig->random, bound);
}

const uint8_t *pattern(uint32_t seed, uint32_t size)
{
    static uint8_t bytes[MAX_PATTERN];
    g_assert_cmpuint(size, <=, MAX_PATTERN);
    uint32_t state = seed * 2654435761U + 1;
    for (uint32_t i = 0; i < size; i++) {
        state = state * 1664525U + 1013904223U;
        bytes[i] = seed % 7 == 6 ? UINT8_MAX : (uint8_t)(state >> 24); /* some look blank */
    }
    return bytes;
}

struct oncefs_file rig_open(struct rig *rig, const char *path, int flags)
{
    struct oncefs_file file;
    assert_ok(oncefs_file_open(rig->fs, &file, path, flags));
    return file;
}

uint32_t rig_fill(struct rig *rig, struct oncefs_file *file, uint32_t size)
{
    for (uint32_t count = 0;; count++) {
        int32_t result = file->type == ONCEFS_TYPE_REG
                             ? oncefs_file_write(rig->fs, file, pattern(count, size), size)
                             : oncefs_record_add(rig->fs, file, pattern(count, size), size);
        if (result < 0) {
            assert_fails(result, ONCEFS_ERR_NOSPC);
            return count;
        }
    }
}

void assert_record(struct rig *rig, const struct oncefs_file *file, uint32_t number, uint32_t seed,
                   uint32_t size)
{
    uint8_t found[2048];
    int32_t length = oncefs_record_read(rig->fs, file, number, found, sizeof found);
    assert_ok(length);
    g_assert_cmpmem(found, length, pattern(seed, size), size);
}
