/* Each layout of records and each kind of name, against the model and under power cuts. */
#include "sim/run/plan.h"
#include "tests/driver/toy.h"

#define DEVICE "device.units=2 device.unit_size=64KiB "

static const struct option_spec options[] = {PLAIN_RECORDS_OPTION, {0}};

static const struct variant {
    const char *settings;
    bool flat;
    bool real_names;
} variants[] = {
    {DEVICE "fs.records=files", false, false},    {DEVICE "fs.records=files", true, false},
    {DEVICE "fs.records=in-place", false, false}, {DEVICE "fs.records=files", true, true},
    {DEVICE "fs.records=segments", false, true},  {DEVICE "fs.records=in-place", true, true},
};

static struct subject subject_of(struct toy_driver *toy, const struct variant *variant,
                                 unsigned guarantees)
{
    struct subject subject =
        toy_subject(toy, (struct toy_traits){.guarantees = guarantees, .flat = variant->flat});
    toy->driver.options = options;
    toy->calls.real_names = variant->real_names;
    subject.settings = variant->settings;
    return subject;
}

static void test_model(void)
{
    for (size_t i = 0; i < G_N_ELEMENTS(variants); i++) {
        struct toy_driver toy;
        struct subject subject = subject_of(&toy, &variants[i], DRIVER_DURABLE | DRIVER_ATOMIC);
        subject.limited = true; /* space may run out in an overwritten record */
        exercise(&subject, 1 + i, 4000);
    }
}

static void test_crash(void)
{
    for (size_t i = 0; i < G_N_ELEMENTS(variants); i++) {
        struct toy_driver toy;
        struct subject subject = subject_of(&toy, &variants[i], DRIVER_DURABLE | DRIVER_ATOMIC);
        g_autoptr(CrashResult) result = subject_crash(&subject, FAULT_TORN, 200, 1 + i);
        g_assert_cmpstr(first_failure(result), ==, NULL);
    }
}

static struct run_result *run_settings(unsigned guarantees, const char *settings)
{
    struct toy_driver toy;
    struct subject subject = subject_of(&toy, &(struct variant){.settings = settings}, guarantees);
    g_autoptr(RunPlan) plan = subject_plan(&subject, "settings", "3000calls", 1);
    struct run_result *result = run_execute(plan, NULL, NULL);
    g_assert_cmpstr(result->reason, ==, NULL);
    return result;
}

static void test_auto_takes_the_least_that_keeps_the_guarantees(void)
{
    g_autoptr(RunResult) chosen = run_settings(DRIVER_DURABLE | DRIVER_ATOMIC, DEVICE);
    for (enum plain_layout layout = PLAIN_SEGMENTS; layout <= PLAIN_IN_PLACE; layout++) {
        g_autofree char *settings =
            g_strconcat(DEVICE "fs.records=", plain_layout_names[layout], NULL);
        g_autoptr(RunResult) given = run_settings(DRIVER_DURABLE | DRIVER_ATOMIC, settings);
        uint64_t bytes = given->programmed_bytes[FLASH_PAYLOAD];
        g_assert_cmpstr(given->records_layout, ==, plain_layout_names[layout]);
        g_assert_cmpuint(chosen->programmed_bytes[FLASH_PAYLOAD], <=, bytes);
    }
    g_assert_cmpstr(chosen->records_layout, !=, "segments");

    g_autoptr(RunResult) careful = run_settings(DRIVER_DURABLE, DEVICE);
    g_autoptr(RunResult) forced = run_settings(DRIVER_DURABLE, DEVICE "fs.records=files");
    g_assert_cmpstr(careful->records_layout, ==, "segments");
    g_assert_nonnull(strstr(careful->guarantees, "atomic-records"));
    g_assert_cmpstr(forced->guarantees, ==, "keeps-data");
}

static void test_crash_cuts_the_layout_that_run_chooses(void)
{
    struct toy_driver toy;
    struct subject subject =
        subject_of(&toy, &(struct variant){.settings = DEVICE}, DRIVER_DURABLE | DRIVER_ATOMIC);
    g_autoptr(RunPlan) plan = subject_plan(&subject, "settings", "300calls", 1);
    g_autoptr(RunResult) run = run_execute(plan, NULL, NULL);
    const struct crash_options cuts = {.model = FAULT_TORN, .cuts = 20, .threads = 1};
    g_autoptr(CrashResult) crash = crash_execute(plan, &cuts, NULL);
    g_assert_cmpstr(run->records_layout, !=, "segments");
    g_assert_cmpstr(crash->records_layout, ==, run->records_layout);
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_test_add_func("/layouts/model", test_model);
    g_test_add_func("/layouts/crash", test_crash);
    g_test_add_func("/layouts/auto-in-crash", test_crash_cuts_the_layout_that_run_chooses);
    g_test_add_func("/layouts/auto", test_auto_takes_the_least_that_keeps_the_guarantees);
    return g_test_run();
}
