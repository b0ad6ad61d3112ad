/* A TFFS volume on a simulated chip, for the tests. */
#ifndef FLASHLAB_TESTS_TFFS_VOLUME_H
#define FLASHLAB_TESTS_TFFS_VOLUME_H

#include "fs/tffs/tffs.h"
#include "sim/device/device.h"

struct shape {
    const char *name;
    uint32_t units;
    uint32_t unit_size;
    uint8_t max_children;
    bool spare_pointers;
};

/* The configurations of the paper's figures 6, 8 and 10. */
#define PAPER_SHAPES 7
extern const struct shape paper_shapes[PAPER_SHAPES];

/* Partitions that a short test fills, reclaims and levels many times over. */
#define SMALL_SHAPES 5
extern const struct shape small_shapes[SMALL_SHAPES];

struct volume {
    struct device *device;
    struct tffs_config config;
    struct tffs fs;
};

struct volume *volume_new_blank(const struct shape *shape);
struct volume *volume_new(const struct shape *shape); /* formatted */
void volume_free(struct volume *volume);

typedef struct volume Volume;
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Volume, volume_free)

/* Scribbles over all RAM, and mounts. */
int volume_reboot(struct volume *volume);

/* Reboots, and asserts that the mount and the consistency check pass. */
void volume_remount(struct volume *volume);

/* Creates a file in the root directory; a cyclic one keeps `ring` records. */
tffs_file volume_create(struct volume *volume, enum tffs_type type, uint16_t name, uint32_t ring,
                        tffs_tid tid);

tffs_tid volume_begin(struct volume *volume);

/* Whether a record reads as this text, without its terminator. */
bool volume_record_is(struct volume *volume, tffs_file file, uint32_t number, const char *text,
                      tffs_tid tid);

#define assert_ok(call)          g_assert_cmpstr(tffs_strerror(call), ==, tffs_strerror(0))
#define assert_fails(call, code) g_assert_cmpstr(tffs_strerror(call), ==, tffs_strerror(code))

#endif
