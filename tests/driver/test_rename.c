/* Rename and truncate on each built-in, and how a cut in one is judged. */
#include <string.h>

#include "sim/run/plan.h"
#include "tests/driver/toy.h"
#include "tests/support/bench.h"

#define CUTS 200

static const struct {
    struct subject subject;
    bool emulates;
} built_ins[] = {
    {{"tffs", "st10f280", "device.units=16 device.unit_size=8KiB", false, NULL}, false},
    {{"tffs-tuned", "st10f280", "device.units=16 device.unit_size=8KiB", false, NULL}, false},
    {{"riffs", "am29d163", "device.units=16 device.unit_size=8KiB", false, NULL}, true},
    {{"rtfs", "st10f280", "device.units=48 device.unit_size=8KiB", false, NULL}, true},
    {{"tefs", "sd-card", "device.units=64 fs.cluster_size=512", false, NULL}, true},
    {{"flashlight", "onenand", "device.units=64 device.unit_size=16KiB", false, NULL}, true},
    {{"fat", "sd-card", "device.units=24", false, NULL}, false},
    {{"raw", "sd-card", "device.units=24", false, NULL}, false},
};

static struct crash_result *cut(const struct subject *subject, const char *workload,
                                enum fault_model model)
{
    g_autoptr(RunPlan) plan = subject_plan(subject, workload, "300calls", 1);
    g_autoptr(GError) error = NULL;
    struct crash_result *result = crash_execute(
        plan, &(struct crash_options){.model = model, .cuts = CUTS, .threads = 1}, &error);
    g_assert_no_error(error);
    return result;
}

static void test_built_in(const void *data)
{
    const struct subject *subject = &built_ins[GPOINTER_TO_UINT(data)].subject;
    g_autoptr(RunPlan) plan = subject_plan(subject, "renames.json", "3000calls", 1);
    g_autoptr(RunResult) result = run_execute(plan, NULL, NULL);
    g_assert_cmpstr(result->reason, ==, NULL);
    g_assert_cmpstr(result->stopped, ==, "done");
    g_assert_cmpint(g_str_has_suffix(result->emulated, "rename truncate"), ==,
                    built_ins[GPOINTER_TO_UINT(data)].emulates);
    for (enum fault_model model = FAULT_CLEAN;
         result->verified == RESULT_TRUE && model <= FAULT_TORN; model++) {
        g_autoptr(CrashResult) crash = cut(subject, "renames.json", model);
        g_assert_cmpstr(first_failure(crash), ==, NULL);
        g_assert_cmpuint(crash->counts.cuts, ==, CUTS);
    }
}

static void test_deleting_first_fails(void)
{
    struct toy_driver toy;
    struct toy_traits traits = {.guarantees = DRIVER_DURABLE | DRIVER_ATOMIC | DRIVER_ATOMIC_RENAME,
                                .renames = true};
    struct subject subject = toy_subject(&toy, traits);
    subject.settings = "device.units=2 device.unit_size=64KiB workload.static_share=0.01";
    g_autoptr(CrashResult) sound = cut(&subject, "config", FAULT_CLEAN);
    g_assert_cmpuint(sound->counts.failures + sound->counts.excused, ==, 0);
    assert_holds(sound->guarantees, "atomic-rename");

    toy.traits.flaw = TOY_DELETES_FIRST;
    g_autoptr(CrashResult) failed = cut(&subject, "config", FAULT_CLEAN);
    assert_holds(first_failure(failed), "file config: opening");

    toy.driver.guarantees &= ~(unsigned)DRIVER_ATOMIC_RENAME;
    g_autoptr(CrashResult) excused = cut(&subject, "config", FAULT_CLEAN);
    g_assert_cmpstr(first_failure(excused), ==, NULL);
    g_assert_cmpuint(excused->counts.effects[CRASH_PARTIAL_CALL], >, 0);
    assert_holds(excused->missing, "atomic-rename");
}

static void test_cut_truncation(void)
{
    struct toy_driver toy;
    struct toy_traits traits = {.guarantees =
                                    DRIVER_KEEPS_SYNCED | DRIVER_CONSISTENT | DRIVER_ATOMIC_RENAME,
                                .renames = true,
                                .buffers = true};
    struct subject subject = toy_subject(&toy, traits);
    g_autoptr(CrashResult) sound = cut(&subject, "renames.json", FAULT_TORN);
    g_assert_cmpstr(first_failure(sound), ==, NULL);

    toy.traits.flaw = TOY_EMPTIES_FIRST;
    g_autoptr(CrashResult) failed = cut(&subject, "renames.json", FAULT_CLEAN);
    g_assert_cmpuint(failed->counts.effects[CRASH_DATA_LOST], >, 0);
    g_assert_cmpuint(failed->counts.failures, >, 0);
}

/* The trace uses a name again, and deletes a folder whose file had the name of one in the root. */
static void test_real_names(void)
{
    struct toy_driver toy;
    struct subject subject = toy_subject(&toy, (struct toy_traits){.renames = true});
    toy.calls.real_names = true;
    const char *trace = g_test_get_filename(G_TEST_DIST, "driver", "labels.csv", NULL);
    g_autoptr(RunPlan) plan = subject_plan(&subject, trace, NULL, 1);
    g_autoptr(RunResult) result = run_execute(plan, NULL, NULL);
    g_assert_cmpstr(result->reason, ==, NULL);
    g_assert_cmpstr(result->emulated, ==, "records rings");
    g_assert_cmpuint(result->live_bytes, ==, 15);
}

static struct run_result *play(const char *steps)
{
    g_autofree char *members =
        g_strdup_printf("'files': {'a': {'type': 'binary'}, 'b': {'type': 'binary'},"
                        "  'f': {'type': 'binary', 'family': true}}, 'setup': [%s]",
                        steps);
    return bench_run((struct run_request){.workload = bench_workload(members),
                                          .fs = "tffs",
                                          .device = "w25q64jv",
                                          .settings = SETTINGS("device.units=16")});
}

#define A_TO(more) "{'append': 'a', 'size': 10}, {'rename': 'a', 'to': " more "}"

static void test_steps(void)
{
    static const struct {
        const char *steps;
        uint64_t user_bytes, live_bytes, skipped;
    } cases[] = {
        {"{'append': 'b', 'size': 7}," A_TO("'b'"), 17, 10, 0},
        {A_TO("'b'") ", {'read': 'a'}, {'rename': 'a', 'to': 'b'}", 10, 10, 2},
        {A_TO("'f'") "," A_TO("'f'"), 20, 20, 0},
        {A_TO("'f'") "," A_TO("'f', 'over': 'oldest'"), 20, 10, 0},
        {A_TO("'f', 'over': 'oldest'"), 10, 10, 1},
        {"{'truncate': 'a', 'size': 30}, {'truncate': 'a', 'size': 4}", 30, 4, 0},
        {A_TO("'b', 'if': false"), 10, 10, 0},
    };
    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autoptr(RunResult) result = play(cases[i].steps);
        g_assert_cmpint(result->verified, ==, RESULT_TRUE);
        g_assert_cmpstr(result->emulated, ==, "none");
        g_assert_cmpstr(result->missing_guarantees, ==, "none");
        g_assert_cmpuint(result->user_bytes, ==, cases[i].user_bytes);
        g_assert_cmpuint(result->live_bytes, ==, cases[i].live_bytes);
        g_assert_cmpuint(result->skipped_steps, ==, cases[i].skipped);
    }
}

static void test_a_rename_needs_no_room_for_a_copy(void)
{
    g_autoptr(RunResult) result =
        play("{'append': 'b', 'size': 7},"
             "{'append': 'a', 'size': 36000, 'block': 500}, {'rename': 'a', 'to': 'b'}");
    g_assert_cmpstr(result->stopped, ==, "done");
    g_assert_cmpint(result->verified, ==, RESULT_TRUE);
    g_assert_cmpuint(result->live_bytes, ==, 36000);
}

/* riffs has no rename, and room for only one copy of `a`. */
static struct run_result *play_without_room(const char *target, const char *actors)
{
    g_autofree char *members = g_strdup_printf(
        "'files': {'a': {'type': 'binary'}, 'b': {'type': 'binary'%s}},"
        "'setup': [{'append': 'b', 'size': 7}, {'append': 'a', 'size': 36000, 'block': 500}],"
        "'actors': {%s}",
        target, actors);
    return bench_run((struct run_request){.workload = bench_workload(members),
                                          .fs = "riffs",
                                          .device = "w25q64jv",
                                          .settings = SETTINGS("device.units=16")});
}

#define A_TO_B "'count': 1, 'steps': [{'rename': 'a', 'to': 'b'}]"

static void test_a_copy_without_room_loses_only_its_target(void)
{
    static const char *const targets[] = {"", ", 'long_name': true"};
    for (size_t i = 0; i < G_N_ELEMENTS(targets); i++) {
        g_autoptr(RunResult) full = play_without_room(targets[i], "'first': {" A_TO_B "}");
        g_assert_cmpstr(full->reason, ==, NULL);
        g_assert_cmpstr(full->stopped, ==, "full");
        g_assert_cmpint(full->verified, ==, RESULT_TRUE);
        g_assert_cmpuint(full->live_bytes, ==, 36000);

        g_autoptr(RunResult) retried = play_without_room(
            targets[i], "'first': {'when_full': 'end', " A_TO_B "},"
                        "'second': {'after': 'first', 'count': 1, 'steps': ["
                        "  {'truncate': 'a', 'size': 100}, {'rename': 'a', 'to': 'b'}]}");
        g_assert_cmpstr(retried->reason, ==, NULL);
        g_assert_cmpstr(retried->stopped, ==, "done");
        g_assert_cmpint(retried->verified, ==, RESULT_TRUE);
        g_assert_cmpuint(retried->refusals, ==, 1);
        g_assert_cmpuint(retried->live_bytes, ==, 100);
    }
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    for (unsigned i = 0; i < G_N_ELEMENTS(built_ins); i++) {
        g_autofree char *path = g_strconcat("/built-in/", built_ins[i].subject.fs, NULL);
        g_test_add_data_func(path, GUINT_TO_POINTER(i), test_built_in);
    }
    g_test_add_func("/steps", test_steps);
    g_test_add_func("/needs-no-room-for-a-copy", test_a_rename_needs_no_room_for_a_copy);
    g_test_add_func("/copy-without-room", test_a_copy_without_room_loses_only_its_target);
    g_test_add_func("/toy/deleting-first-fails", test_deleting_first_fails);
    g_test_add_func("/toy/real-names", test_real_names);
    g_test_add_func("/toy/cut-truncation", test_cut_truncation);
    return g_test_run();
}
