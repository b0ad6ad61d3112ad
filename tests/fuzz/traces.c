#include "tests/fuzz/traces.h"

#include <stdlib.h>

#include "sim/run/trial.h"
#include "sim/workload/script/from_trace.h"
#include "sim/workload/trace/output/export.h"
#include "sim/workload/trace/output/summary.h"

#define UNITS              16
#define UNIT_BYTES         4096
#define CALLS              200
#define MAX_EXPORTED_BYTES (1U << 24) /* a disk's requests are cut up, which can make many rows */

static void play(const struct script *script)
{
    static struct run_plan *plan;
    g_autoptr(GError) error = NULL;
    if (!plan) {
        const struct run_request request = {
            .workload = "settings",
            .device = "w25q64jv",
            .settings = (const char *const[]){"device.units=" G_STRINGIFY(UNITS), NULL}};
        plan = run_plan_new(&request, &error);
        g_assert_no_error(error);
    }
    g_autoptr(Trial) trial = trial_new(plan, plan->goal, 0, &error);
    g_assert_no_error(error);
    g_autoptr(Player) player = player_new(script, trial->volume, 1, 1000 * script->period_ns, NULL);
    enum player_status status = PLAYER_PAUSED;
    while (status == PLAYER_PAUSED && player_calls(player) < CALLS) {
        status = player_run(player, CALLS, &error);
    }
    if (!g_error_matches(error, FLASHLAB_ERROR, FLASHLAB_ERROR_UNSUPPORTED)) {
        g_assert_no_error(error);
        player_attach(player, trial->volume, &error);
        g_assert_no_error(error);
    }
}

static void convert(const struct trace *trace)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(TraceSummary) before = trace_summarise(trace, &error);
    g_assert_no_error(error);
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    g_assert_true(trace_export(trace, out, NULL));
    fclose(out);
    g_autoptr(Trace) again = trace_read(fuzz_file((uint8_t *)text, size), &(TraceKeys){0}, &error);
    free(text);
    g_assert_no_error(error);
    g_autoptr(TraceSummary) after = trace_summarise(again, NULL);
    g_assert_cmpuint(after->tally.written_bytes, ==, before->tally.written_bytes);
    g_assert_cmpuint(after->gap_bytes, ==, before->gap_bytes);
    g_assert_cmpuint(again->period_ns, ==, trace->period_ns);
}

int fuzz_trace(const char *first_line, const uint8_t *data, size_t size)
{
    static const char *const choices[] = {"workload.rate=auto", "workload.rate=10/s",
                                          "workload.root=/d", "workload.time_unit=d"};
    g_autoptr(GError) error = NULL;
    g_autoptr(Settings) settings = settings_new();
    g_auto(TraceKeys) keys = {0};
    g_assert_true(settings_parse(settings, choices[size % 8 < 4 ? 0 : size % 4], NULL) &&
                  trace_keys_parse(&keys, settings, NULL));
    g_autoptr(GString) text = g_string_new(first_line);
    g_string_append_len(text, size ? (const char *)data : "", (gssize)size);
    g_autoptr(Trace) trace = trace_read(fuzz_file((uint8_t *)text->str, text->len), &keys, &error);
    fuzz_expect_outcome(trace, error);
    g_autoptr(TraceSummary) summary = trace ? trace_summarise(trace, NULL) : NULL;
    if (trace && !trace->untimed && trace->span_ns < NS_PER_DAY) {
        const struct workload_parameter parameters[] = {
            {.value = "1d"}, {.value = "0.01"}, {.value = "auto"}};
        const struct workload_environment environment = {UNITS, UNIT_BYTES, 0, true, true, false};
        g_autoptr(Script) script = trace_compile(trace, &keys, parameters, &environment, &error);
        g_assert_no_error(error);
        play(script);
        if (summary->tally.written_bytes + summary->tally.read_bytes < MAX_EXPORTED_BYTES) {
            convert(script->trace);
        }
    }
    return 0;
}
