/* The crash test must catch each bug that is planted in oncefs, and pass it with none. */
#include "sim/crash/crash.h"
#include "sim/run/plan.h"
#include "tests/crash/oncefs/planted.h"

static const struct trial {
    const char *name;
    enum bug bug;
    enum fault_model model; /* the mildest that shows it */
    const char *units;
    uint64_t cuts;
} trials[] = {
    {"commits-each-entry", COMMITS_EACH_ENTRY, FAULT_CLEAN, "device.units=4", 300},
    {"collects-the-window", COLLECTS_THE_WINDOW, FAULT_CLEAN, "device.units=4", 300},
    {"collects-uncommitted-entries", COLLECTS_UNCOMMITTED_ENTRIES, FAULT_CLEAN, "device.units=2",
     300},
    {"never-opens", NEVER_OPENS, FAULT_CLEAN, "device.units=4", 300},
    {"replays-torn-entries", REPLAYS_TORN_ENTRIES, FAULT_TORN, "device.units=4", 300},
    {"trusts-a-blank-tail", TRUSTS_A_BLANK_TAIL, FAULT_UNSTABLE, "device.units=4", 1000},
    {"ignores-the-seal", IGNORES_THE_SEAL, FAULT_UNSTABLE, "device.units=2", 30000},
    {"reads-unchecked", READS_UNCHECKED, FAULT_BIT_FLIP, "device.units=4", 100},
    {"ignores-failed-programs", IGNORES_FAILED_PROGRAMS, FAULT_BAD_UNIT, "device.units=6", 30},
};

static uint64_t failures(const struct trial *trial, enum bug bug)
{
    g_autofree char *workload =
        g_test_build_filename(G_TEST_DIST, "crash/oncefs/shuffle.json", NULL);
    const struct run_request request = {
        .workload = workload,
        .device = "nrf52840",
        .driver = &planted_driver,
        .settings = (const char *const[]){trial->units, "fs.wear_threshold=2", NULL},
        .until = "1500calls",
        .seed = 1};
    g_autoptr(GError) error = NULL;
    planted_bug = bug;
    g_autoptr(RunPlan) plan = run_plan_new(&request, &error);
    g_assert_no_error(error);
    const struct crash_options options = {.model = trial->model, .cuts = trial->cuts, .threads = 1};
    g_autoptr(CrashResult) result = crash_execute(plan, &options, &error);
    if (!result) {
        g_test_message("the run with no fault fails: %s", error->message);
        g_assert_error(error, FLASHLAB_ERROR, FLASHLAB_ERROR_FAILED);
        return 1;
    }
    g_test_message("%u failures", (unsigned)result->counts.failures);
    return result->counts.failures;
}

static void test_bug(const void *data)
{
    const struct trial *trial = data;
    g_assert_cmpuint(failures(trial, trial->bug), >, 0);
    g_assert_cmpuint(failures(trial, NO_BUG), ==, 0);
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    for (size_t i = 0; i < G_N_ELEMENTS(trials); i++) {
        g_autofree char *path = g_strconcat("/planted/", trials[i].name, NULL);
        if (trials[i].cuts <= 3000 || g_test_slow()) {
            g_test_add_data_func(path, &trials[i], test_bug);
        }
    }
    return g_test_run();
}
