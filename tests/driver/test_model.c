/* Every built-in file system that keeps data, against a model and under power cuts. */
#include "sim/driver/adapters/adapters.h"
#include "sim/driver/driver.h"
#include "tests/driver/exercise.h"

#define CALLS      12000
#define CUTS       60
#define SLOW_CUTS  2000
#define SLOW_SEEDS 50
#define MANY_FILES 5000

/* A small device of its kind: the test fills it twice. */
static const struct subject subjects[] = {
    {"tffs", "st10f280", "device.units=32 device.unit_size=8KiB", false, NULL},
    {"tffs-tuned", "st10f280", "device.units=32 device.unit_size=8KiB", false, NULL},
    {"oncefs", "stm32l476", "device.units=96", false, NULL},
    {"oncefs", "w25q64jv", "device.units=48", false, NULL},
    {"oncefs", "stm32h7", "device.units=2", false, NULL},
    {"oncefs", "stm32l0", "device.units=1024", false, NULL},
    {"riffs", "am29d163", "device.units=32 device.unit_size=8KiB", false, NULL},
    {"tefs", "sd-card", "device.units=64 fs.cluster_size=512", false, NULL},
    {"rtfs", "st10f280", "device.units=48 device.unit_size=8KiB", false, NULL},
    {"fat", "sd-card", "device.units=24", false, NULL},
    {"flashlight", "onenand", "device.units=64 device.unit_size=16KiB device.bad_blocks_pct=5",
     false, NULL},
};

/* Room for a directory and a file so large that FlashLight needs hash maps and extent maps. */
static const struct subject large_subjects[] = {
    {"flashlight", "onenand", "device.units=256", false, NULL},
    {"oncefs", "w25q64jv", "device.units=2048", false, NULL},
    {"tffs", "m29dw640d", "device.units=126", false, NULL},
    {"tffs-tuned", "m29dw640d", "device.units=126", false, NULL},
};

static uint64_t seeds(void)
{
    return g_test_slow() ? SLOW_SEEDS : 1;
}

static void test_model(const void *subject)
{
    for (uint64_t seed = 1; seed <= seeds(); seed++) {
        g_test_message("seed %" G_GUINT64_FORMAT, seed);
        exercise(subject, seed, CALLS);
    }
}

static void test_large(const void *subject)
{
    for (uint64_t seed = 1; seed <= seeds(); seed++) {
        exercise_large(subject, seed, MANY_FILES);
    }
}

/* One that promises nothing cannot fail this, but must still come through every cut. */
static void test_crash(const void *subject)
{
    for (uint64_t seed = 1; seed <= (seeds() + 9) / 10; seed++) {
        for (enum fault_model model = FAULT_CLEAN; model <= FAULT_TORN; model++) {
            uint64_t cuts = g_test_slow() ? SLOW_CUTS : CUTS;
            g_autoptr(CrashResult) result = subject_crash(subject, model, cuts, seed);
            g_assert_cmpstr(first_failure(result), ==, NULL);
            g_assert_cmpuint(result->counts.cuts, ==, cuts);
        }
    }
}

static void test_every_one_is_listed(void)
{
    for (const struct driver *const *driver = driver_list(); *driver; driver++) {
        const char *unlisted = (*driver)->guarantees & DRIVER_KEEPS_DATA ? (*driver)->name : NULL;
        for (size_t i = 0; i < G_N_ELEMENTS(subjects); i++) {
            unlisted = g_strcmp0(unlisted, subjects[i].fs) == 0 ? NULL : unlisted;
        }
        g_assert_cmpstr(unlisted, ==, NULL);
    }
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_test_add_func("/every-one-is-listed", test_every_one_is_listed);
    for (size_t i = 0; i < G_N_ELEMENTS(subjects); i++) {
        g_autofree char *model = g_strdup_printf("/%s/model-%zu", subjects[i].fs, i);
        g_test_add_data_func(model, &subjects[i], test_model);
        g_autofree char *crash = g_strdup_printf("/%s/crash-%zu", subjects[i].fs, i);
        g_test_add_data_func(crash, &subjects[i], test_crash);
    }
    for (size_t i = 0; i < G_N_ELEMENTS(large_subjects); i++) {
        g_autofree char *large = g_strdup_printf("/%s/large", large_subjects[i].fs);
        g_test_add_data_func(large, &large_subjects[i], test_large);
    }
    return g_test_run();
}
