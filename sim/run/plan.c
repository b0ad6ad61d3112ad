#include "sim/run/plan.h"

#include <string.h>

#include "sim/base/names.h"
#include "sim/driver/adapters/adapters.h"
#include "sim/workload/trace/trace.h"

#define CALLS_SUFFIX "calls"

static const struct option_spec crash_options[] = {
    {"crash.model", OPTION_CHOICE, .choices = fault_model_names,
     .help = "Makes the run a crash test, with this kind of fault"},
    {"crash.cuts", OPTION_COUNT, 1, 1000000000, .fallback = "1000", .help = "How many faults"},
    {0},
};

static bool parse_amount(const char *text, struct goal *goal, GError **error)
{
    if (!g_str_has_suffix(text, CALLS_SUFFIX)) {
        goal->kind = GOAL_TIME;
        return quantity_parse_in(QUANTITY_TIME, text, 1, UINT64_MAX - 1, &goal->amount, error);
    }
    g_autofree char *count = g_strndup(text, strlen(text) - strlen(CALLS_SUFFIX));
    goal->kind = GOAL_CALLS;
    return quantity_parse_in(QUANTITY_COUNT, count, 1, INT64_MAX, &goal->amount, error);
}

static bool parse_goal(const char *text, struct goal *goal, GError **error)
{
    static const char *const names[] = {[GOAL_WORN] = "worn", [GOAL_FULL] = "full", NULL};
    int index = names_index(names, text);
    if (index >= 0) {
        *goal = (struct goal){(enum goal_kind)index, 0};
        return true;
    }
    g_autoptr(GError) cause = NULL;
    if (g_ascii_isdigit(text[0]) && parse_amount(text, goal, &cause)) {
        return true;
    }
    return fail_input(error,
                      "until: expected worn, full, end, a time such as 30d or a count such as "
                      "100000calls, not \"%s\"%s%s",
                      text, cause ? ": " : "", cause ? cause->message : "");
}

const char *run_default_until(const char *workload)
{
    return trace_is_path(workload) ? RUN_UNTIL_END : RUN_DEFAULT_UNTIL;
}

bool run_parse_precision(const char *text, double *precision, GError **error)
{
    *precision = 0;
    if (g_str_equal(text, RUN_AUTO_PRECISION)) {
        return true;
    }
    /* A bare 0.1 might be a share or a percentage. */
    return (g_str_has_suffix(text, "%") && number_parse(text, precision, NULL) && *precision > 0 &&
            *precision < 1) ||
           fail_input(error, "expected a percentage between 0 and 100, such as 0.1%%, not \"%s\"",
                      text);
}

struct short_text run_format_precision(double precision)
{
    struct short_text out = {RUN_AUTO_PRECISION};
    if (precision > 0) {
        g_ascii_formatd(out.text, sizeof out.text, "%.10g", 100 * precision);
        g_strlcat(out.text, "%", sizeof out.text);
    }
    return out;
}

char *goal_format(struct goal goal)
{
    switch (goal.kind) {
    case GOAL_TIME:
        return g_strdup(quantity_format(QUANTITY_TIME, goal.amount).text);
    case GOAL_CALLS:
        return g_strconcat(quantity_format(QUANTITY_COUNT, goal.amount).text, CALLS_SUFFIX, NULL);
    default:
        return g_strdup(goal.kind == GOAL_WORN ? "worn" : "full");
    }
}

/* ---- Settings ---- */

static void clear_setting(void *data)
{
    struct run_setting *setting = data;
    g_free(setting->key);
    g_free(setting->value);
    g_free(setting->help);
}

static void add_setting(struct run_plan *plan, const char *key, const char *value, const char *help,
                        bool numeric)
{
    struct run_setting setting = {g_strdup(key), g_strdup(value), g_strdup(help), numeric};
    g_array_append_val(plan->settings, setting);
}

static void add_options(struct run_plan *plan, const struct option_spec *table,
                        const struct settings *values)
{
    for (const struct option_spec *option = table; option->key; option++) {
        const char *value = settings_get(values, option->key);
        if (value) {
            add_setting(plan, option->key, value, option->help,
                        option->type == OPTION_FLAG || option->type == OPTION_COUNT ||
                            option->type == OPTION_CYCLES);
        }
    }
}

static void record_settings(struct run_plan *plan)
{
    g_autoptr(Settings) values = settings_new();
    device_spec_record(plan->spec, values);
    options_record(plan->driver->options, plan->options, values);
    add_options(plan, device_options(), values);
    add_options(plan, plan->driver->options, values);

    size_t count = 0;
    const struct workload_parameter *parameters = workload_parameters(plan->workload, &count);
    for (size_t i = 0; i < count; i++) {
        add_setting(plan, parameters[i].key, parameters[i].value, parameters[i].help,
                    parameters[i].numeric);
    }
}

static bool take_crash_keys(struct run_plan *plan, const struct settings *settings, GError **error)
{
    uint64_t values[G_N_ELEMENTS(crash_options)] = {0};
    if (!options_resolve(crash_options, "crash.", settings, values, error)) {
        return false;
    }
    if (!settings_get(settings, crash_options[0].key)) {
        return !settings_get(settings, crash_options[1].key) ||
               fail_input(error, "%s: set %s too", crash_options[1].key, crash_options[0].key);
    }
    g_autoptr(Settings) texts = settings_new();
    options_record(crash_options, values, texts);
    add_options(plan, crash_options, texts);
    plan->fault_model = (enum fault_model)values[0];
    plan->faults = values[1];
    return true;
}

/* Each loader has refused the unknown keys with its own prefix. This finds the rest. */
static bool check_keys(const struct run_plan *plan, const struct settings *settings, GError **error)
{
    g_autofree const char **keys = g_new0(const char *, plan->settings->len + 1);
    for (size_t i = 0; i < plan->settings->len; i++) {
        keys[i] = g_array_index(plan->settings, struct run_setting, i).key;
    }
    for (size_t i = 0; i < settings_count(settings); i++) {
        if (names_find(keys, settings_at(settings, i)->key, "key", error) < 0) {
            return false;
        }
    }
    return true;
}

/* ---- Plans ---- */

struct script *plan_compile(const struct run_plan *plan, enum goal_kind goal,
                            uint64_t capacity_bytes, GError **error)
{
    struct workload_environment environment = {device_spec_usable_units(plan->spec),
                                               plan->spec->unit_size,
                                               capacity_bytes,
                                               goal != GOAL_FULL,
                                               !plan->once,
                                               !(plan->driver->guarantees & DRIVER_KEEPS_DATA)};
    return workload_compile(plan->workload, &environment, error);
}

uint32_t plan_leveling_horizon(const struct run_plan *plan)
{
    if (plan->spec->kind == DEVICE_CARD) {
        return plan->spec->wear_gap;
    }
    return plan->driver->leveling_horizon ? plan->driver->leveling_horizon(plan->options) : 0;
}

static bool check_pairing(struct run_plan *plan, GError **error)
{
    g_autoptr(Script) script = plan_compile(plan, GOAL_FULL, 0, error);
    if (!script) {
        return false;
    }
    plan->uses = script->uses;
    plan->needs_capacity = script->uses_capacity && plan->goal.kind != GOAL_FULL;
    if (!plan->needs_capacity) {
        g_autoptr(Script) real = plan_compile(plan, plan->goal.kind, 0, error);
        if (!real) {
            return false;
        }
    }
    if (!plan->unsupported) {
        plan->unsupported = driver_refusal(plan->driver, plan->spec, plan->options);
    }
    bool served = (plan->driver->rename || !(plan->uses & DRIVER_USES_RENAME)) &&
                  (plan->driver->truncate || !(plan->uses & DRIVER_USES_TRUNCATE));
    if (!plan->unsupported && !served) {
        plan->unsupported = g_strdup_printf("%s renames or truncates files, which %s cannot do",
                                            workload_name(plan->workload), plan->driver->name);
    }
    if (!plan->unsupported && script->aborts && !plan->driver->abort) {
        plan->unsupported = g_strdup_printf("%s aborts transactions, and %s has none",
                                            workload_name(plan->workload), plan->driver->name);
    }
    return true;
}

/* Groups tiny or mixed sectors in another way, if that lets the file system run. */
static void regroup_for(struct run_plan *plan, const struct driver *driver,
                        const struct settings *settings)
{
    uint64_t options[DRIVER_MAX_OPTIONS] = {0};
    if (!options_resolve(driver->options, "fs.", settings, options, NULL)) {
        return;
    }
    g_autofree char *refusal = driver_refusal(driver, plan->spec, options);
    g_autoptr(GArray) sizes = device_spec_groupings(plan->spec);
    for (guint i = 0; refusal && i < sizes->len; i++) {
        g_autoptr(DeviceSpec) spec =
            device_spec_regroup(plan->spec, g_array_index(sizes, uint32_t, i));
        g_autofree char *other = spec ? driver_refusal(driver, spec, options) : NULL;
        if (spec && !other) {
            device_spec_free(plan->spec);
            plan->spec = g_steal_pointer(&spec);
            return;
        }
    }
}

/*
 * The device chooses, and fs.* keys never do. But keys that only the usual file system takes were
 * meant for it, and then its refusal is the answer.
 */
static void choose_driver(struct run_plan *plan, const struct settings *settings)
{
    const struct driver *usual = driver_find(RUN_DEFAULT_FS, NULL);
    uint64_t options[DRIVER_MAX_OPTIONS] = {0};
    bool runs = false;
    regroup_for(plan, usual, settings);
    plan->driver = driver_default(plan->spec, settings, &runs);
    if (!options_resolve(plan->driver->options, "fs.", settings, options, NULL) &&
        options_resolve(usual->options, "fs.", settings, options, NULL)) {
        plan->driver = usual;
    }
    const struct driver *refuser = runs ? usual : plan->driver;
    options_resolve(refuser->options, "fs.", NULL, options, NULL);
    g_autofree char *refusal = driver_refusal(refuser, plan->spec, options);
    if (!runs) {
        plan->unsupported = g_strdup_printf(
            "no built-in file system runs on %s: %s. --fs raw, which keeps no data, shows the "
            "device's physical limit, and --fs FILE.so runs your own",
            plan->spec->name, refusal);
    } else if (plan->driver != usual) {
        plan->fs_note = g_strdup_printf("no file system was named, so %s is used: %s",
                                        plan->driver->name, refusal);
    }
}

static bool resolve_driver(struct run_plan *plan, const struct run_request *request,
                           const struct settings *settings, GError **error)
{
    if (request->driver) {
        plan->driver = request->driver;
    } else if (!request->fs) {
        choose_driver(plan, settings);
    } else if (!(plan->driver = driver_find(request->fs, error))) {
        return false;
    }
    if (!options_resolve(plan->driver->options, "fs.", settings, plan->options, error)) {
        g_prefix_error(error, "%s%s: ", plan->driver->name,
                       plan->fs_note ? ", the default on this device" : "");
        return false;
    }
    regroup_for(plan, plan->driver, settings);
    plan->device_note = device_spec_describe_doubts(plan->spec);
    return true;
}

struct run_plan *run_plan_new(const struct run_request *request, GError **error)
{
    g_autoptr(Settings) settings = settings_new();
    g_autoptr(RunPlan) plan = g_new0(struct run_plan, 1);
    const char *device = request->device ? request->device : RUN_DEFAULT_DEVICE;
    const char *until = request->until ? request->until : run_default_until(request->workload);
    plan->once = g_str_equal(until, RUN_UNTIL_END);
    plan->seed = request->seed;
    plan->exact = request->exact;
    plan->effort = (struct effort){.share = 1, .precision = request->precision};
    plan->settings = g_array_new(FALSE, FALSE, sizeof(struct run_setting));
    g_array_set_clear_func(plan->settings, clear_setting);

    if (!settings_parse_all(settings, request->settings, error) ||
        !parse_goal(plan->once ? RUN_DEFAULT_UNTIL : until, &plan->goal, error) ||
        !(plan->workload = workload_load(request->workload, settings, error)) ||
        !(plan->spec = device_spec_load(device, settings, error)) ||
        !resolve_driver(plan, request, settings, error)) {
        return NULL;
    }
    record_settings(plan);
    if ((request->may_crash && !take_crash_keys(plan, settings, error)) ||
        !check_keys(plan, settings, error) || !check_pairing(plan, error)) {
        return NULL;
    }
    return g_steal_pointer(&plan);
}

void run_plan_free(struct run_plan *plan)
{
    if (!plan) {
        return;
    }
    workload_free(plan->workload);
    g_clear_pointer(&plan->spec, device_spec_free);
    g_array_unref(plan->settings);
    g_free(plan->unsupported);
    g_free(plan->fs_note);
    g_free(plan->device_note);
    g_free(plan);
}

const char *run_plan_unsupported(const struct run_plan *plan)
{
    return plan->unsupported;
}

const char *run_plan_fs_note(const struct run_plan *plan)
{
    return plan->fs_note;
}

const struct run_setting *run_plan_settings(const struct run_plan *plan, size_t *count)
{
    *count = plan->settings->len;
    return &g_array_index(plan->settings, struct run_setting, 0);
}

const char *run_plan_setting(const struct run_plan *plan, const char *key)
{
    for (size_t i = 0; i < plan->settings->len; i++) {
        const struct run_setting *setting = &g_array_index(plan->settings, struct run_setting, i);
        if (strcmp(setting->key, key) == 0) {
            return setting->value;
        }
    }
    return NULL;
}
