#include "sim/cli/report/answer.h"

#include <math.h>
#include <stdlib.h>

#include "sim/cli/report/words.h"
#include "sim/run/plan.h"

#define SERVICE_LIFE_DAYS (100 * DAYS_PER_YEAR)

/* ---- Lifetime ---- */

static void append_wear_out(GString *out, const struct run_result *result)
{
    double days = result->lifetime_days;
    g_autoptr(GString) text = g_string_new(words_days(days).text);
    g_string_append(text, " until a unit wears out");
    if (g_str_equal(result->endurance_method, "projected")) {
        g_autofree char *range = words_range(
            (struct range){result->lifetime_low_days, days, result->lifetime_high_days});
        g_string_append_printf(text, " (projected, %s)", range);
    }
    g_string_append_c(text, '.');
    if (result->lifetime_low_days > SERVICE_LIFE_DAYS) {
        g_string_append(text, " No product lasts that long, so wear is not the limit.");
    }
    if (days > result->retention_days) {
        g_string_append_printf(text,
                               " The chip is rated to hold data for %s, so data that is never "
                               "rewritten may fade first.",
                               words_days(result->retention_days).text);
    }
    words_append_item(out, "Lifetime:", "%s", text->str);
}

/* Of a run that stopped before any unit was worn. */
static void append_early_end(GString *out, const struct run_plan *plan,
                             const struct run_result *result)
{
    const struct short_text time = words_days(result->simulated_days);
    g_autofree char *wear = g_strdup_printf("The most worn unit had used %s of its %s erases.",
                                            words_count(result->wear_max).text,
                                            words_count(plan->spec->endurance).text);
    if (isfinite(result->capacity_pct)) {
        words_append_item(out, "Capacity:", "%s of data, %s%% of the partition. It filled in %s.",
                          words_bytes((double)result->capacity_bytes).text,
                          words_number(result->capacity_pct).text, time.text);
    } else if (result->stop == RUN_FULL && isnan(result->busy_ms)) {
        words_append_item(out, "Lifetime:",
                          "None: the data that the workload starts with does not fit. Space ran "
                          "out at %s.",
                          words_bytes((double)result->live_bytes).text);
    } else if (result->stop == RUN_FULL) {
        words_append_item(out, "Lifetime:", "%s until space runs out, with %s of data held. %s",
                          time.text, words_bytes((double)result->live_bytes).text, wear);
    } else if (plan->once) {
        words_append_item(out, "Lifetime:",
                          "Not reached: one pass ended after %s. %s With --until worn, a trace "
                          "loops to the end.",
                          time.text, wear);
    } else if (plan->goal.kind == GOAL_TIME || plan->goal.kind == GOAL_CALLS) {
        words_append_item(out, "Lifetime:",
                          "Not reached: the run stopped after %s. %s Use --until worn to go on.",
                          time.text, wear);
    } else {
        words_append_item(out, "Lifetime:", "Not reached: the workload ended after %s. %s",
                          time.text, wear);
    }
}

/* ---- Time ---- */

static void append_stall(GString *out, const struct run_result *result)
{
    if (!isfinite(result->latency_max_us)) {
        return;
    }
    if (result->keeps_up == RESULT_FALSE) {
        words_append_item(out, "Worst stall:", "%s so far, and it grows as long as the load lasts.",
                          words_us(result->latency_max_us).text);
    } else {
        words_append_item(out, "Worst stall:", "%s in %s request%s. The median is %s.",
                          words_us(result->latency_max_us).text, words_count(result->requests).text,
                          result->requests == 1 ? "" : "s", words_us(result->latency_p50_us).text);
    }
}

static void append_load(GString *out, const struct run_result *result)
{
    const struct short_text load = words_number(result->utilization_pct);
    if (result->keeps_up == RESULT_FALSE) {
        words_append_item(out, "Keeps up:", "No. The workload needs %s%% of the device's time.",
                          load.text);
    } else if (result->keeps_up == RESULT_TRUE) {
        words_append_item(out, "Keeps up:", "Yes. The device is busy %s%% of the time.", load.text);
    }
}

static void append_maxima(GString *text, const struct run_result *result)
{
    const struct short_text load = words_number(result->slowest_utilization_pct);
    if (result->slowest_keeps_up == RESULT_FALSE) {
        g_string_append_printf(text,
                               " At the maxima it does not keep up: the workload needs %s%% "
                               "of its time.",
                               load.text);
        return;
    }
    g_string_append_printf(text, " At the maxima the worst stall is %s",
                           words_us(result->slowest_latency_max_us).text);
    if (result->slowest_keeps_up == RESULT_TRUE) {
        g_string_append_printf(text, ", and it keeps up, busy %s%% of the time", load.text);
    }
    g_string_append_c(text, '.');
}

static void append_corner(GString *out, const struct device_spec *spec,
                          const struct run_result *result)
{
    if (!isfinite(result->latency_max_us)) {
        return;
    }
    g_autoptr(GString) text = g_string_new(NULL);
    g_string_printf(text, "%s%s.", spec->corner == DEVICE_MAX ? "Maximum" : "Typical",
                    device_spec_has_given_times(spec) ? ", but for those that you set" : "");
    if (isfinite(result->slowest_latency_max_us)) {
        append_maxima(text, result);
    } else if (!spec->chip.has_maxima) {
        g_string_append(text, " The file has no maxima, so real stalls can be longer.");
    }
    words_append_item(out, "Times:", "%s", text->str);
}

static void append_assumed(GString *out, const struct run_result *result)
{
    if (result->assumed) {
        g_auto(GStrv) values = g_strsplit(result->assumed, " ", -1);
        g_autofree char *list = g_strjoinv(", ", values);
        words_append_item(out, "Assumed:", "The device's %s. `flashlab show` says why.", list);
    }
}

/* ---- Shares ---- */

struct share {
    const char *name;
    double amount;
};

static int by_amount(const void *left, const void *right)
{
    const struct share *a = left;
    const struct share *b = right;
    return a->amount == b->amount ? g_strcmp0(a->name, b->name) : a->amount > b->amount ? -1 : 1;
}

/* New text such as "60% index, 40% data": the largest first, and none that rounds to 0. */
static char *describe_shares(struct share *shares, size_t count)
{
    GString *text = g_string_new(NULL);
    double total = 0;
    qsort(shares, count, sizeof *shares, by_amount);
    for (size_t i = 0; i < count; i++) {
        total += shares[i].amount;
    }
    for (size_t i = 0; i < count && round(100 * shares[i].amount / total) >= 1; i++) {
        g_string_append_printf(text, "%s%.0f%% %s", i ? ", " : "",
                               round(100 * shares[i].amount / total), shares[i].name);
    }
    return g_string_free(text, FALSE);
}

static void append_bytes(GString *out, const struct run_plan *plan, const struct run_result *result)
{
    const double *pct = result->programmed_pct;
    /* Before wear-out, most of what is unused is only flash that the run has not yet reached. */
    bool worn = result->stop == RUN_WORN && isfinite(result->erase_amplification);
    /* NOR has no page to fill out, so there it is mostly the framing of emulated records. */
    const char *padding = plan->spec->kind == DEVICE_NOR ? "framing and padding" : "padding";
    if (strstr(result->emulated, "rename") || strstr(result->emulated, "truncate")) {
        padding = "emulation's copies and padding";
    }
    struct share shares[] = {
        {"file data", result->file_data_pct},
        {padding, result->padding_pct},
        {"index", pct[FLASH_INDEX]},
        {"log", pct[FLASH_LOG]},
        {"descriptors", pct[FLASH_DESCRIPTOR]},
        {"unit headers", pct[FLASH_HEADER]},
        {"copies", pct[FLASH_COPY]},
        {"left unused", worn ? result->erased_unused_pct : 0},
    };
    if (!isfinite(result->erased_unused_pct)) {
        if (worn) { /* a plug-in that does not label its writes */
            words_append_item(out, "Bytes:", "%s are erased for each that you write.",
                              words_number(result->erase_amplification).text);
        }
        return;
    }
    g_autofree char *text = describe_shares(shares, G_N_ELEMENTS(shares));
    if (worn) {
        words_append_item(out, "Bytes:", "%s are erased for each that you write: %s.",
                          words_number(result->erase_amplification).text, text);
    } else if (*text) {
        words_append_item(out, "Bytes:", "You wrote %s. The flash was programmed with %s.",
                          words_bytes((double)result->user_bytes).text, text);
    }
}

static void append_energy(GString *out, const struct run_result *result)
{
    struct share shares[] = {{"reading", result->read_mj_per_day},
                             {"programming", result->program_mj_per_day},
                             {"erasing", result->erase_mj_per_day},
                             {"standby", result->standby_mj_per_day}};
    if (result->energy_mj_per_day > 0) {
        g_autofree char *text = describe_shares(shares, G_N_ELEMENTS(shares));
        words_append_item(out, "Energy:", "%s a day: %s.", words_mj(result->energy_mj_per_day).text,
                          text);
    }
}

/* ---- Guarantees ---- */

static const char *risk_without(const char *guarantee)
{
    static const char *const risks[][2] = {
        {"keeps-synced", "a power cut can lose even synced writes"},
        {"durable", "a power cut can lose writes since the last sync"},
        {"consistent", "a power cut can damage the volume"},
        {"atomic-records", "a power cut can tear a record"},
        {"atomic", "a power cut can leave a write half done"},
        {"atomic-rename", "a power cut in a rename can lose both files"},
        {"transactions", "calls cannot be made to land together"},
    };
    for (size_t i = 0; i < G_N_ELEMENTS(risks); i++) {
        if (g_str_equal(guarantee, risks[i][0])) {
            return risks[i][1];
        }
    }
    return NULL;
}

static void append_guarantees(GString *out, const struct run_result *result)
{
    g_auto(GStrv) missing = g_strsplit(result->missing_guarantees, " ", -1);
    if (g_str_equal(result->missing_guarantees, "none")) {
        words_append_item(out, "Guarantees:", "All: durable, atomic calls, %sand transactions.",
                          strstr(result->guarantees, "atomic-rename") ? "atomic rename, " : "");
        return;
    }
    if (g_strv_contains((const char *const *)missing, "keeps-data")) {
        words_append_item(
            out, "Guarantees:", "None: it keeps no data, and only shows what the chip could do.");
        return;
    }
    g_autoptr(GString) text = g_string_new(NULL);
    for (char **name = missing; *name; name++) {
        const char *risk = risk_without(*name);
        g_string_append_printf(text, "%s%s", text->len ? ", " : "", *name);
        if (risk) {
            g_string_append_printf(text, " (%s)", risk);
        }
    }
    words_append_item(out, "Guarantees:", "It lacks %s.", text->str);
}

void answer_append(GString *out, const struct run_plan *plan, const struct run_result *result)
{
    if (result->stop == RUN_FAILED || result->stop == RUN_UNSUPPORTED) {
        words_append_item(out, "No answer:", "The file system %s, so it has no lifetime here: %s",
                          result->stop == RUN_FAILED ? "failed" : "does not suit", result->reason);
        return;
    }
    if (isfinite(result->lifetime_days)) {
        append_wear_out(out, result);
    } else {
        append_early_end(out, plan, result);
    }
    append_stall(out, result);
    append_load(out, result);
    append_corner(out, plan->spec, result);
    append_bytes(out, plan, result);
    append_energy(out, result);
    append_guarantees(out, result);
    append_assumed(out, result);
    if (result->fs_version) {
        words_append_item(out, "Version:", "%s of %s.", result->fs, result->fs_version);
    }
}
