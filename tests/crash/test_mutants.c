/* The harness must catch each wrong write order, and pass the same port with the order kept. */
#include "tests/crash/mutant.h"

#define CUTS 800

static const struct mutant {
    const char *name;
    enum fault_model model; /* the mildest that shows it */
    struct mutation mutation;
} mutants[] = {
    {"log-entry-after-its-flag", FAULT_CLEAN, {FLASH_SERVING, FLASH_LOG, AFTER_NEXT_WRITE, false}},
    {"payload-after-commit", FAULT_CLEAN, {FLASH_SERVING, FLASH_PAYLOAD, ON_RETURN, false}},
    {"node-after-commit", FAULT_CLEAN, {FLASH_SERVING, FLASH_INDEX, ON_RETURN, false}},
    {"descriptor-after-commit", FAULT_CLEAN, {FLASH_SERVING, FLASH_DESCRIPTOR, ON_RETURN, false}},
    {"copy-after-erase", FAULT_CLEAN, {FLASH_RECLAIMING, FLASH_COPY, AFTER_NEXT_ERASE, false}},
    {"header-after-erase", FAULT_CLEAN, {FLASH_RECLAIMING, FLASH_HEADER, AFTER_NEXT_ERASE, false}},
    {"marker-after-erase", FAULT_CLEAN, {FLASH_RECLAIMING, FLASH_FIELD, AFTER_NEXT_ERASE, false}},
    {"log-header-after-erase",
     FAULT_CLEAN,
     {FLASH_RECLAIMING_LOG, FLASH_HEADER, AFTER_NEXT_ERASE, false}},
    {"leveled-copy-after-erase",
     FAULT_CLEAN,
     {FLASH_LEVELING, FLASH_COPY, AFTER_NEXT_ERASE, false}},
    {"log-entry-with-its-flag", FAULT_TORN, {FLASH_SERVING, FLASH_LOG, WITH_NEXT_WRITE, false}},
    {"weak-bits-never-firmed", FAULT_UNSTABLE, {FLASH_SERVING, FLASH_LOG, BEFORE_NEXT_WRITE, true}},
};

static struct crash_result *cut(struct mutation mutation, enum fault_model model,
                                const struct life_name *only)
{
    struct driver driver = mutant_driver(mutation);
    return crash_recorder(
        &driver,
        (struct crash_options){.model = model, .cuts = CUTS, .only = only, .keep_image = true});
}

static const struct crash_failure *first_failure(const struct crash_result *result)
{
    g_assert_cmpuint(result->failures->len, >, 0);
    return &g_array_index(result->failures, struct crash_failure, 0);
}

static void test_mutant(const void *data)
{
    const struct mutant *mutant = data;
    g_autoptr(CrashResult) result = cut(mutant->mutation, mutant->model, NULL);
    const struct crash_failure *failure = first_failure(result);
    g_test_message("%" G_GUINT64_FORMAT " failures; the first at %s", result->counts.failures,
                   failure->reason);

    /* The life that it names fails alone in just the same way. */
    g_autoptr(CrashResult) again = cut(mutant->mutation, mutant->model, &failure->life);
    g_assert_cmpuint(again->counts.lives, ==, 1);
    g_assert_cmpstr(first_failure(again)->reason, ==, failure->reason);
    g_assert_true(g_bytes_equal(again->image, result->image));

    if (mutant->model != FAULT_CLEAN) {
        g_autoptr(CrashResult) milder = cut(mutant->mutation, mutant->model - 1, NULL);
        g_assert_cmpuint(milder->counts.failures, ==, 0);
    }

    struct mutation kept = {mutant->mutation.activity, mutant->mutation.content, BEFORE_NEXT_WRITE,
                            false};
    g_autoptr(CrashResult) control = cut(kept, mutant->model, NULL);
    g_assert_cmpuint(control->counts.failures, ==, 0);
    g_assert_cmpuint(control->counts.cuts, ==, CUTS);
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    for (size_t i = 0; i < G_N_ELEMENTS(mutants); i++) {
        g_autofree char *path = g_strconcat("/mutants/", mutants[i].name, NULL);
        g_test_add_data_func(path, &mutants[i], test_mutant);
    }
    return g_test_run();
}
