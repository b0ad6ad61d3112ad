/* The emulation over plain files, on a toy file system with each kind of limit. */
#include "tests/driver/exercise.h"
#include "tests/driver/toy.h"

#define SMALL "device.units=2 device.unit_size=64KiB"

static const struct toy_traits kinds[] = {
    {.guarantees = DRIVER_DURABLE | DRIVER_ATOMIC},
    {.guarantees = DRIVER_DURABLE | DRIVER_CONSISTENT,
     .append_only = true,
     .max_file_size = 1200,
     .piece = 40},
    {.guarantees = DRIVER_KEEPS_SYNCED | DRIVER_CONSISTENT,
     .flat = true,
     .buffers = true,
     .piece = 100},
};

static struct subject subject_of(struct toy_driver *toy, struct toy_traits traits)
{
    return (struct subject){NULL, "st10f280", SMALL, traits.max_file_size != 0,
                            toy_driver(toy, traits)};
}

static void test_model(void)
{
    for (uint64_t seed = 1; seed <= (g_test_slow() ? 100 : 2); seed++) {
        for (size_t i = 0; i < G_N_ELEMENTS(kinds); i++) {
            struct toy_driver toy;
            struct subject subject = subject_of(&toy, kinds[i]);
            exercise(&subject, seed, 6000);
        }
    }
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_test_add_func("/emulation/model", test_model);
    return g_test_run();
}
