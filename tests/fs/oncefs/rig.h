/* oncefs on a simulated chip that allows one program a word. */
#ifndef TESTS_FS_ONCEFS_RIG_H
#define TESTS_FS_ONCEFS_RIG_H

#include "sim/device/faults/faults.h"
#include "sim/driver/adapters/oncefs/inside.h"

#define assert_ok(call) g_assert_cmpstr(oncefs_strerror((int)(call)), ==, "no error")
#define assert_fails(call, how)                                                                    \
    g_assert_cmpstr(oncefs_strerror((int)(call)), ==, oncefs_strerror(how))

typedef struct rig {
    struct device *device;
    struct faults *faults;
    struct oncefs_config config;
    struct oncefs *fs;
    struct random random;
} Rig;

struct shape {
    const char *chip; /* which gives the timing, and any pages or ECC */
    unsigned units;
    unsigned unit_size;
    unsigned word_size;
};

/* Formatted. */
struct rig *rig_new(struct shape shape, enum fault_model model, uint64_t seed);
void rig_free(struct rig *rig);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Rig, rig_free)

/* Forgets the RAM, with no unmount, and mounts. */
void rig_restart(struct rig *rig);
void rig_remount(struct rig *rig);

/* The volume passes its check, and no rule of the chip was broken. */
void rig_check(struct rig *rig);

uint32_t rig_below(struct rig *rig, uint64_t bound);

/* Bytes that depend on `seed` alone. They last until the next call. */
const uint8_t *pattern(uint32_t seed, uint32_t size);

struct oncefs_file rig_open(struct rig *rig, const char *path, int flags);

/* Appends pattern(0), pattern(1) and so on until the volume is full, and returns how many. */
uint32_t rig_fill(struct rig *rig, struct oncefs_file *file, uint32_t size);

void assert_record(struct rig *rig, const struct oncefs_file *file, uint32_t number, uint32_t seed,
                   uint32_t size);

#endif
