/* What only a long or a changing file shows. test_traces.py has the rest. */
#include <glib/gstdio.h>
#include <string.h>

#include "sim/base/text/lines.h"
#include "sim/study/study.h"
#include "sim/workload/trace/trace.h"

static char *folder;

static char *save(const char *name, const char *bytes, gssize size)
{
    char *path = g_build_filename(folder, name, NULL);
    g_unlink(path);
    g_assert_true(
        g_file_set_contents_full(path, bytes, size, G_FILE_SET_CONTENTS_NONE, 0600, NULL));
    return path;
}

/* A line is an odd number of units long, so that each part of it meets the end of some chunk. */
static void test_lines_span_chunks(const void *charset)
{
    static const char wanted[] = "a\u00e9\U0001f600b";
    const uint64_t count = 50000;
    g_autoptr(GString) text = g_string_new("\xef\xbb\xbf");
    for (uint64_t i = 0; i < count; i++) {
        g_string_append(g_string_append(text, wanted), i % 1000 ? "\r\n" : "\r");
    }
    gsize size = 0;
    g_autofree char *bytes = g_convert(text->str, -1, charset, "UTF-8", NULL, &size, NULL);
    g_autofree char *path = save("lines.txt", bytes, (gssize)size);
    g_autoptr(Input) input = input_open(path, NULL);
    g_autoptr(Lines) lines = lines_open(input);
    struct line line;
    for (uint64_t i = 1; i <= count; i++) {
        g_assert_true(lines_next(lines, &line, NULL) && line.ended && line.number == i);
        g_assert_cmpstr(line.text, ==, wanted);
    }
    g_assert_true(lines_next(lines, &line, NULL) && !line.text);
    g_autofree char *digest = g_compute_checksum_for_data(G_CHECKSUM_SHA256, (guchar *)bytes, size);
    g_autofree char *found = input_digest(input, NULL);
    g_assert_cmpstr(found, ==, digest);
    g_unlink(path);
}

static struct step step_number(uint32_t i)
{
    return (struct step){STEP_WAIT + i % STEP_COLLECT, i % 300, UINT64_MAX >> (i % 64), i};
}

static void test_tape_repeats(const void *length)
{
    struct tape *tape = tape_new();
    for (uint32_t i = 0; i < GPOINTER_TO_UINT(length); i++) {
        tape_add(tape, step_number(i));
    }
    tape_finish(tape);
    g_assert_true(tape_is_sound(tape, NULL));
    struct tape_reader reader = {0};
    struct step step;
    for (int loop = 0; loop < 2; loop++) {
        for (uint32_t i = 0; i < GPOINTER_TO_UINT(length); i++) {
            struct step wanted = step_number(i);
            g_assert_true(tape_read(tape, &reader, &step, NULL));
            g_assert_true(step.kind == wanted.kind && step.file == wanted.file &&
                          step.offset == wanted.offset && step.size == wanted.size);
        }
        g_assert_true(tape_read(tape, &reader, &step, NULL) && step.kind == STEP_END);
    }
    tape_free(tape);
}

static void test_change_under_a_study(void)
{
    static const char original[] = "time,op,file,size\n0,append,a,1\n";
    g_autofree char *trace = save("log.csv", original, -1);
    g_autofree char *path =
        save("study.json",
             "{\"format\": \"flashlab-study/1\", \"set\": {\"workload\": \"log.csv\"}}", -1);
    g_autoptr(GError) error = NULL;
    g_autoptr(Study) study = study_load(path, &error);
    g_assert_no_error(error);

    g_free(save("log.csv", "time,op,file,size\n0,append,a,12\n", -1));
    g_assert_null(study_plan(study, 0, &error));
    g_assert_nonnull(strstr(error->message, "log.csv has changed since the sweep began"));

    g_free(save("log.csv", original, -1));
    g_autoptr(RunPlan) plan = study_plan(study, 0, NULL);
    g_assert_nonnull(plan);
    g_unlink(trace);
    g_unlink(path);
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    folder = g_dir_make_tmp("flashlab-test-XXXXXX", NULL);
    g_test_add_data_func("/lines/utf-8", "UTF-8", test_lines_span_chunks);
    g_test_add_data_func("/lines/utf-16", "UTF-16BE", test_lines_span_chunks);
    g_test_add_data_func("/tape/short", GUINT_TO_POINTER(3), test_tape_repeats);
    g_test_add_data_func("/tape/in-memory", GUINT_TO_POINTER(5000), test_tape_repeats);
    g_test_add_data_func("/tape/spilt", GUINT_TO_POINTER(250000), test_tape_repeats);
    g_test_add_func("/study/change", test_change_under_a_study);
    int status = g_test_run();
    g_rmdir(folder);
    g_free(folder);
    return status;
}
