/* The emulation over plain files, on a toy file system with each kind of limit. */
#include <string.h>

#include "sim/run/plan.h"
#include "tests/driver/toy.h"

#define WHOLE_PIECES (DRIVER_DURABLE | DRIVER_CONSISTENT)

static const struct toy_traits kinds[] = {
    {.guarantees = DRIVER_DURABLE | DRIVER_ATOMIC},
    {.guarantees = WHOLE_PIECES, .append_only = true, .max_file_size = 1200, .piece = 40},
    {.guarantees = DRIVER_KEEPS_SYNCED | DRIVER_CONSISTENT,
     .flat = true,
     .buffers = true,
     .piece = 100},
};

static void test_model(void)
{
    for (uint64_t seed = 1; seed <= (g_test_slow() ? 200 : 2); seed++) {
        for (size_t i = 0; i < G_N_ELEMENTS(kinds); i++) {
            struct toy_driver toy;
            struct subject subject = toy_subject(&toy, kinds[i]);
            exercise(&subject, seed, 6000);
        }
    }
}

static void test_crash(void)
{
    for (size_t i = 0; i < G_N_ELEMENTS(kinds); i++) {
        struct toy_driver toy;
        struct subject subject = toy_subject(&toy, kinds[i]);
        g_autoptr(CrashResult) result =
            subject_crash(&subject, FAULT_TORN, g_test_slow() ? CRASH_ALL : 300, 1);
        g_assert_cmpstr(first_failure(result), ==, NULL);
    }
}

/* ---- Single calls ---- */

typedef struct bench {
    struct toy_driver toy;
    struct run_plan *plan;
    struct device *device;
    struct faults *faults;
    struct volume *volume;
    const struct driver *driver;
} Bench;

#define OK(call) g_assert_cmpint(call, ==, DRIVER_OK)

static void bench_init(struct bench *bench, struct toy_traits traits, const char *settings)
{
    struct subject subject = toy_subject(&bench->toy, traits);
    subject.settings = settings ? settings : subject.settings;
    bench->driver = subject.driver;
    bench->plan = subject_plan(&subject, "settings", NULL, 1);
    bench->device = device_new(bench->plan->spec, NULL);
    bench->faults = faults_new(bench->device, FAULT_CLEAN, 1);
    bench->volume = volume_new(bench->driver, bench->plan->options, bench->device);
    OK(bench->driver->format(bench->volume->fs));
}

static void bench_clear(struct bench *bench)
{
    volume_free(bench->volume);
    faults_free(bench->faults);
    device_free(bench->device);
    run_plan_free(bench->plan);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Bench, bench_clear)

static void reboot(struct bench *bench)
{
    faults_boot(bench->faults);
    volume_renew(bench->volume);
    OK(bench->driver->mount(bench->volume->fs));
}

static driver_file create(struct bench *bench, struct driver_name name)
{
    driver_file file = 0;
    OK(bench->driver->create(bench->volume->fs, 0, &name, &name.expected, &file));
    return file;
}

static driver_file look_up(struct bench *bench, struct driver_name name)
{
    driver_file file = 0;
    OK(bench->driver->lookup(bench->volume->fs, 0, &name, &file));
    return file;
}

static struct driver_name name_of(uint16_t number, enum driver_type type, uint32_t keep)
{
    return (struct driver_name){.number = number, .expected = {type, keep, false}};
}

static void add(struct bench *bench, driver_file file, const char *text)
{
    OK(bench->driver->add_record(bench->volume->fs, 0, file, text, (uint32_t)strlen(text)));
}

/* As "3=abc 5=de". */
static char *records_of(struct bench *bench, driver_file file)
{
    GString *text = g_string_new(NULL);
    struct driver_span span;
    OK(bench->driver->span(bench->volume->fs, file, &span));
    for (uint32_t number = span.first; number != span.end; number++) {
        char data[1024];
        uint32_t size = sizeof data;
        if (bench->driver->read_record(bench->volume->fs, 0, file, number, data, &size) ==
            DRIVER_OK) {
            g_string_append_printf(text, "%s%u=%.*s", text->len ? " " : "", number, (int)size,
                                   data);
        }
    }
    return g_string_free(text, FALSE);
}

static void expect_records(struct bench *bench, driver_file file, const char *wanted)
{
    g_autofree char *found = records_of(bench, file);
    g_assert_cmpstr(found, ==, wanted);
}

/* The calls that the toy has had since this was last asked. */
static void expect_calls(struct bench *bench, const char *wanted)
{
    struct toy_counts *counts = toy_counts(bench->volume);
    const unsigned numbers[] = {counts->lists, counts->opens,  counts->reads,  counts->writes,
                                counts->syncs, counts->closes, counts->removes};
    static const char *const names[] = {"list", "open", "read", "write", "sync", "close", "remove"};
    g_autoptr(GString) found = g_string_new(NULL);
    for (size_t i = 0; i < G_N_ELEMENTS(names); i++) {
        for (unsigned n = 0; n < numbers[i]; n++) {
            g_string_append_printf(found, "%s%s", found->len ? " " : "", names[i]);
        }
    }
    *counts = (struct toy_counts){0};
    g_assert_cmpstr(found->str, ==, wanted);
}

static void test_binary_files_cost_nothing_more(void)
{
    g_auto(Bench) bench = {0};
    bench_init(&bench, (struct toy_traits){.flat = true}, NULL);
    const struct driver *driver = bench.driver;
    struct driver_name buffered = {.number = 2, .expected = {DRIVER_BINARY, 0, true}};
    driver_file one = create(&bench, name_of(1, DRIVER_BINARY, 0));
    driver_file two = create(&bench, buffered);
    expect_calls(&bench, "open open");
    OK(driver->write(bench.volume->fs, 0, two, 0, "abc", 3));
    expect_calls(&bench, "write");
    OK(driver->sync(bench.volume->fs, two));
    expect_calls(&bench, "sync");
    OK(driver->write(bench.volume->fs, 0, one, 0, "abc", 3));
    expect_calls(&bench, "write sync");

    /* It has two slots, and gives up the one that was used longer ago. */
    create(&bench, name_of(3, DRIVER_BINARY, 0));
    expect_calls(&bench, "open close");
    look_up(&bench, name_of(1, DRIVER_BINARY, 0));
    expect_calls(&bench, "");
    OK(driver->close(bench.volume->fs, 0, one));
    OK(driver->remove(bench.volume->fs, one));
    expect_calls(&bench, "close remove");

    reboot(&bench);
    OK(driver->write(bench.volume->fs, 0, look_up(&bench, buffered), 3, "d", 1));
    create(&bench, name_of(4, DRIVER_BINARY, 0));
    expect_calls(&bench, "open open write");
    g_assert_cmpuint(driver->ram_bytes(bench.volume->fs), ==, 0);
}

static void expect_limit(struct bench *bench, enum driver_status status, const char *reason)
{
    g_assert_cmpint(status, ==, DRIVER_LIMIT);
    g_assert_cmpstr(bench->driver->explain(bench->volume->fs), ==, reason);
}

static void test_limits_are_explained(void)
{
    static const char data[1201];
    g_auto(Bench) bench = {0};
    bench_init(&bench, kinds[1], NULL);
    void *fs = bench.volume->fs;
    driver_file binary = create(&bench, name_of(1, DRIVER_BINARY, 0));
    driver_file records = create(&bench, name_of(2, DRIVER_RECORDS, 0));
    OK(bench.driver->write(fs, 0, binary, 0, data, 1200));
    expect_limit(&bench, bench.driver->write(fs, 0, binary, 0, data, 1),
                 "its files can only be appended to, so no byte can be overwritten");
    expect_limit(&bench, bench.driver->write(fs, 0, binary, 1200, data, 1),
                 "a file can hold at most 1200 bytes");
    add(&bench, records, "a");
    add(&bench, records, "b");
    expect_limit(&bench, bench.driver->update_record(fs, 0, records, 1, data, 1200),
                 "a record must fit in one file, of at most 1200 bytes");
    expect_records(&bench, records, "0=a 1=b");
}

/* A ring's calls, space and RAM stay level however many records it keeps. */
static void test_long_ring(void)
{
    enum {
        KEEP = 65000,
        ADDED = 3 * KEEP / 2,
        SIZE = 8
    };
    g_auto(Bench) bench = {0};
    bench_init(&bench, (struct toy_traits){.append_only = true, .buffers = true},
               "device.units=2 device.unit_size=2MiB");
    driver_file ring = create(&bench, name_of(1, DRIVER_RING, KEEP));
    for (uint64_t number = 0; number < ADDED; number++) {
        OK(bench.driver->add_record(bench.volume->fs, 0, ring, &number, SIZE));
    }
    const struct toy_counts *counts = toy_counts(bench.volume);
    g_assert_cmpuint(counts->reads, ==, 0);
    g_assert_cmpuint(counts->writes, ==, ADDED + 1);
    g_assert_cmpuint(counts->written_bytes, <, ADDED * (SIZE + 5) + 1000);
    g_assert_cmpuint(counts->removes, ==, (ADDED - KEEP) / 4096);

    for (uint32_t number = ADDED - KEEP; number < ADDED; number += 1000) {
        uint64_t found = 0;
        uint32_t size = SIZE;
        OK(bench.driver->read_record(bench.volume->fs, 0, ring, number, &found, &size));
        g_assert_cmpuint(found, ==, number);
    }
    g_assert_cmpuint(counts->reads, ==, KEEP / 1000);
    g_assert_cmpuint(bench.driver->ram_bytes(bench.volume->fs), <, 1300);
}

static void test_an_index_is_counted(void)
{
    g_auto(Bench) bench = {0};
    bench_init(&bench, kinds[0], NULL);
    driver_file file = create(&bench, name_of(1, DRIVER_RECORDS, 0));
    for (int i = 0; i < 100; i++) {
        add(&bench, file, "a");
    }
    size_t before = bench.driver->ram_bytes(bench.volume->fs);
    OK(bench.driver->update_record(bench.volume->fs, 0, file, 5, "b", 1));
    g_assert_cmpuint(bench.driver->ram_bytes(bench.volume->fs), ==, before + 100 * 12);
}

/* Cuts the power at each write of an update that splits a segment. */
static void test_cut_split(void)
{
    g_autofree char *long_text = g_strnfill(700, 'x');
    g_autofree char *grown = g_strdup_printf("0=%s 1=b 2=c 3=d", long_text);
    for (uint64_t writes = 0;; writes++) {
        g_auto(Bench) bench = {0};
        bench_init(&bench, kinds[1], NULL);
        struct driver_name name = name_of(1, DRIVER_RECORDS, 0);
        driver_file file = create(&bench, name);
        for (const char *text = "a\0b\0c\0d\0"; *text; text += 2) {
            add(&bench, file, text);
        }
        OK(bench.driver->update_record(bench.volume->fs, 0, file, 0, long_text, 700));
        faults_arm(bench.faults, writes);
        if (bench.driver->update_record(bench.volume->fs, 0, file, 3, long_text, 700) ==
            DRIVER_OK) {
            g_assert_cmpuint(writes, >, 10);
            return;
        }
        reboot(&bench);
        file = look_up(&bench, name);
        expect_records(&bench, file, grown);

        /* The old segment's copies must not come back when the new one goes. */
        OK(bench.driver->delete_record(bench.volume->fs, 0, file, 3));
        OK(bench.driver->delete_record(bench.volume->fs, 0, file, 2));
        OK(bench.driver->update_record(bench.volume->fs, 0, file, 0, "a", 1));
        reboot(&bench);
        expect_records(&bench, look_up(&bench, name), "0=a 1=b");
    }
}

static void test_litter_goes(void)
{
    g_auto(Bench) bench = {0};
    bench_init(&bench, kinds[2], NULL);
    struct driver_name name = name_of(1, DRIVER_RECORDS, 0);
    driver_file file = create(&bench, name);
    add(&bench, file, "old");
    faults_arm(bench.faults, 1);
    g_assert_cmpint(bench.driver->remove(bench.volume->fs, file), ==, DRIVER_FAILED);
    reboot(&bench);
    g_autofree char *left = toy_dump(bench.volume);
    g_assert_true(g_str_has_prefix(left, "00000001.001 "));

    create(&bench, name);
    reboot(&bench);
    expect_records(&bench, look_up(&bench, name), "");
    OK(bench.driver->remove(bench.volume->fs, look_up(&bench, name)));
    g_autofree char *nothing = toy_dump(bench.volume);
    g_assert_cmpstr(nothing, ==, "");
}

static enum driver_status list_a_loop(G_GNUC_UNUSED void *fs, G_GNUC_UNUSED const char *path,
                                      plain_visitor visit, void *context)
{
    visit(context, "00000001.DIR", true);
    return DRIVER_OK;
}

static void test_looped_directories(void)
{
    g_auto(Bench) bench = {0};
    uint32_t count = 0;
    bench_init(&bench, kinds[0], NULL);
    bench.toy.calls.list = list_a_loop;
    reboot(&bench);
    expect_limit(&bench, bench.driver->count_files(bench.volume->fs, &count),
                 "a volume can have at most 262144 files, under at most 64 levels of directories");
}

/* A run that ends in the middle of a write still verifies, and counts the part that landed. */
static void test_partial_write(void)
{
    struct toy_driver toy;
    struct subject subject = toy_subject(&toy, (struct toy_traits){.piece = 7});
    g_autoptr(RunPlan) plan = subject_plan(&subject, "sequential", "full", 1);
    g_autoptr(RunResult) result = run_execute(plan, NULL, NULL);
    g_assert_cmpstr(result->reason, ==, NULL);
    g_assert_cmpint(result->verified, ==, RESULT_TRUE);
    g_assert_cmpuint(result->live_bytes, >, 48 * 1024 - 96 - 7);
    g_assert_cmpstr(result->emulated, ==, "records rings long-names");
    g_assert_cmpstr(result->missing_guarantees, ==,
                    "keeps-synced durable consistent atomic-records atomic transactions");
}

/* A target with other properties is removed whole, and one with the same only loses its bytes. */
static void test_partial_rename(void)
{
    static const uint8_t zeros[30 << 10];
    for (int alike = 0; alike <= 1; alike++) {
        g_auto(Bench) bench = {0};
        bench_init(&bench, kinds[0], NULL);
        void *fs = bench.volume->fs;
        struct driver_name from = name_of(1, DRIVER_BINARY, 0);
        struct driver_name to = name_of(2, DRIVER_BINARY, 0);
        driver_file file = create(&bench, from);
        create(&bench, to);
        OK(bench.driver->write(fs, 0, file, 0, zeros, sizeof zeros));

        uint32_t count = 0;
        to.expected.durable_on_close = !alike;
        g_assert_cmpint(bench.driver->rename(fs, &from, &file, &to), ==, DRIVER_PARTIAL);
        g_assert_cmpuint(look_up(&bench, from), ==, file);
        g_assert_cmpint(bench.driver->lookup(fs, 0, &to, &file), ==, DRIVER_NOT_FOUND);
        reboot(&bench);
        OK(bench.driver->count_files(bench.volume->fs, &count));
        g_assert_cmpuint(count, ==, 1);
    }
}

/* ---- The stored format ---- */

static char *read_sample(void)
{
    char *text = NULL;
    g_assert_true(g_file_get_contents(
        g_test_get_filename(G_TEST_DIST, "driver", "plain", "emulation-1.txt", NULL), &text, NULL,
        NULL));
    return text;
}

static void test_format_is_written(void)
{
    g_auto(Bench) bench = {0};
    bench_init(&bench, kinds[2], NULL);
    struct driver_name name = name_of(7, DRIVER_RECORDS, 0);
    name.parent = create(&bench, name_of(0x2A, DRIVER_DIRECTORY, 0));
    driver_file table = create(&bench, name);
    driver_file ring = create(&bench, name_of(2, DRIVER_RING, 2));
    name = (struct driver_name){.number = 3, .long_name = "notes", .expected.type = DRIVER_BINARY};
    OK(bench.driver->write(bench.volume->fs, 0, create(&bench, name), 0, "hello", 5));
    for (const char *text = "one\0two\0six\0"; *text; text += 4) {
        add(&bench, table, text);
        add(&bench, ring, text);
    }
    OK(bench.driver->update_record(bench.volume->fs, 0, table, 2, "three", 5));
    OK(bench.driver->delete_record(bench.volume->fs, 0, table, 1));

    g_autofree char *found = toy_dump(bench.volume);
    g_autofree char *sample = read_sample();
    g_assert_cmpstr(found, ==, sample);
}

static void store_line(struct bench *bench, const char *line)
{
    const struct plain_fs *calls = &bench->toy.calls;
    void *fs = plain_inner(bench->volume);
    g_auto(GStrv) words = g_strsplit(line, " ", 2);
    uint32_t size = 0;
    OK(calls->open(fs, 0, words[0], true, &size));
    for (const char *hex = words[1]; *hex; hex += 2) {
        uint8_t byte = (uint8_t)(g_ascii_xdigit_value(hex[0]) << 4 | g_ascii_xdigit_value(hex[1]));
        OK(calls->write(fs, 0, size++, &byte, 1));
    }
    OK(calls->close(fs, 0));
}

static void test_format_is_read(void)
{
    g_auto(Bench) bench = {0};
    bench_init(&bench, kinds[2], NULL);
    g_autofree char *sample = read_sample();
    g_auto(GStrv) lines = g_strsplit(g_strchomp(sample), "\n", 0);
    for (char **line = lines; *line; line++) {
        store_line(&bench, *line);
    }
    reboot(&bench);
    struct driver_name name = {.parent = look_up(&bench, (struct driver_name){.number = 0x2A}),
                               .number = 7};
    expect_records(&bench, look_up(&bench, name), "0=one 2=three");
    expect_records(&bench, look_up(&bench, (struct driver_name){.number = 2}), "1=two 2=six");
    char text[8] = "";
    uint32_t size = sizeof text;
    driver_file notes = look_up(&bench, (struct driver_name){.long_name = "notes"});
    OK(bench.driver->read(bench.volume->fs, 0, notes, 0, text, &size));
    g_assert_cmpstr(text, ==, "hello");

    /* A file that is none of ours shows in the count, and a later version is refused. */
    OK(bench.driver->close(bench.volume->fs, 0, notes));
    store_line(&bench, "README.TXT 00");
    reboot(&bench);
    OK(bench.driver->count_files(bench.volume->fs, &size));
    g_assert_cmpuint(size, ==, 5);
    store_line(&bench, "00000009.DEF 02020000d4e2d7c1");
    reboot(&bench);
    g_assert_cmpint(bench.driver->count_files(bench.volume->fs, &size), ==, DRIVER_FAILED);
    g_assert_cmpstr(bench.driver->explain(bench.volume->fs), ==,
                    "00000009.DEF is not in version 1 of the emulation's format");
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_test_add_func("/emulation/model", test_model);
    g_test_add_func("/emulation/crash", test_crash);
    g_test_add_func("/emulation/binary-files-cost-nothing-more",
                    test_binary_files_cost_nothing_more);
    g_test_add_func("/emulation/limits-are-explained", test_limits_are_explained);
    g_test_add_func("/emulation/long-ring", test_long_ring);
    g_test_add_func("/emulation/an-index-is-counted", test_an_index_is_counted);
    g_test_add_func("/emulation/cut-split", test_cut_split);
    g_test_add_func("/emulation/litter-goes", test_litter_goes);
    g_test_add_func("/emulation/looped-directories", test_looped_directories);
    g_test_add_func("/emulation/partial-write", test_partial_write);
    g_test_add_func("/emulation/partial-rename", test_partial_rename);
    g_test_add_func("/format/is-written", test_format_is_written);
    g_test_add_func("/format/is-read", test_format_is_read);
    return g_test_run();
}
