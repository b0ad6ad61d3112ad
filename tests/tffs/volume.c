#include "tests/tffs/volume.h"

#include <string.h>

const struct shape paper_shapes[PAPER_SHAPES] = {
    {"8192-64", 126, 65536, 4, true},      {"8192-64-wide", 126, 65536, 14, true},
    {"8192-64-nsp", 126, 65536, 4, false}, {"448-64", 7, 65536, 4, true},
    {"448-64-wide", 7, 65536, 14, true},   {"448-64-nsp", 7, 65536, 4, false},
    {"448-2", 224, 2048, 4, true},
};

const struct shape small_shapes[SMALL_SHAPES] = {
    {"16x2k", 16, 2048, 4, true},      {"12x4k-wide", 12, 4096, 14, true},
    {"10x4k-nsp", 10, 4096, 4, false}, {"48x512", 48, 512, 4, true},
    {"5x9000", 5, 9000, 4, true},
};

struct volume *volume_new_blank(const struct shape *shape)
{
    const struct device_spec spec = {
        .name = "test",
        .description = "",
        .kind = DEVICE_NOR,
        .units = shape->units,
        .unit_size = shape->unit_size,
        .word_size = 2,
        .endurance = 100000,
    };
    struct volume *volume = g_new0(struct volume, 1);
    volume->device = device_new(&spec, NULL);
    g_assert_nonnull(volume->device);
    volume->config = (struct tffs_config){
        .flash = &volume->device->port,
        .table = g_new(struct tffs_unit, TFFS_TABLE_ENTRIES(shape->units)),
        .max_children = shape->max_children,
        .spare_pointers = shape->spare_pointers,
        .wear_threshold = 4,
    };
    return volume;
}

struct volume *volume_new(const struct shape *shape)
{
    struct volume *volume = volume_new_blank(shape);
    assert_ok(tffs_format(&volume->fs, &volume->config));
    return volume;
}

void volume_free(struct volume *volume)
{
    g_free(volume->config.table);
    device_free(volume->device);
    g_free(volume);
}

int volume_reboot(struct volume *volume)
{
    memset(&volume->fs, 0xA5, sizeof volume->fs);
    memset(volume->config.table, 0xA5,
           TFFS_TABLE_ENTRIES(volume->device->port.units) * sizeof *volume->config.table);
    return tffs_mount(&volume->fs, &volume->config);
}

void volume_remount(struct volume *volume)
{
    assert_ok(volume_reboot(volume));
    assert_ok(tffs_check(&volume->fs, NULL));
}

tffs_file volume_create(struct volume *volume, enum tffs_type type, uint16_t name, uint32_t ring,
                        tffs_tid tid)
{
    const struct tffs_properties properties = {type, TFFS_ROOT, name, 0, ring};
    tffs_file file = TFFS_NO_FILE;
    assert_ok(tffs_create(&volume->fs, &properties, NULL, tid, &file));
    return file;
}

tffs_tid volume_begin(struct volume *volume)
{
    tffs_tid tid = TFFS_ATOMIC;
    assert_ok(tffs_begin(&volume->fs, &tid));
    return tid;
}

bool volume_record_is(struct volume *volume, tffs_file file, uint32_t number, const char *text,
                      tffs_tid tid)
{
    char found[64];
    int32_t size = tffs_read_record(&volume->fs, file, found, sizeof found, number, tid);
    return size == (int32_t)strlen(text) && memcmp(found, text, (size_t)size) == 0;
}
