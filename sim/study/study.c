#include "sim/study/study.h"

#include <inttypes.h>
#include <string.h>

#include "sim/base/json/quote.h"
#include "sim/base/names.h"
#include "sim/driver/adapters/adapters.h"
#include "sim/driver/plugin/loader.h"
#include "sim/run/plan.h"
#include "sim/study/axes.h"
#include "sim/study/changes.h"
#include "sim/study/figures.h"
#include "sim/workload/trace/trace.h"

/* scripts/flashlab_plot/main.py checks each of these. */
static const char *const claim_sets[] = {"tffs-paper", "tffs-causes", NULL};

struct loader {
    struct study *study;
    struct study_changes *changes; /* may be NULL */
    char *folder;                  /* of the study's file */
    GPtrArray *axes;               /* their names */
    GPtrArray *points;             /* one for each run */
    GHashTable *plans;             /* a hash of what a request does -> its index + 1 */
    GHashTable *resolved; /* a hash of a request but for its seed -> an entry of `in_effect` */
    GPtrArray *in_effect; /* for each run: key, canonical value, key, value, ..., NULL */
    GHashTable *recorded; /* "workload NAME" and "device NAME" of each entry of `inputs` */
    GString *inputs;      /* JSON objects, with commas between */
    GPtrArray *keys;      /* every dotted key that some plan has, in order of first sight */
};

static void loader_clear(struct loader *loader)
{
    study_free(loader->study);
    g_free(loader->folder);
    g_ptr_array_unref(loader->axes);
    g_clear_pointer(&loader->points, g_ptr_array_unref);
    g_hash_table_unref(loader->plans);
    g_hash_table_unref(loader->resolved);
    g_ptr_array_unref(loader->in_effect);
    g_hash_table_unref(loader->recorded);
    g_string_free(loader->inputs, true);
    g_ptr_array_unref(loader->keys);
}

typedef struct loader Loader;
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Loader, loader_clear)

static const char *intern(struct study *study, const char *text)
{
    return g_string_chunk_insert_const(study->strings, text);
}

static void add_once(GPtrArray *names, const char *name)
{
    if (!g_ptr_array_find_with_equal_func(names, name, g_str_equal, NULL)) {
        g_ptr_array_add(names, (char *)name);
    }
}

/* Where the path in a key starts from. */
static const char *folder_of(const struct loader *loader, const char *key)
{
    return study_changes_has_key(loader->changes, key) ? "." : loader->folder;
}

/* New JSON text that stands for an input. For a trace, that is its hash and not its rows. */
static char *describe_input(enum builtin_kind kind, const char *path,
                            const struct settings *settings, GHashTable *remarks, GError **error)
{
    if (kind == BUILTIN_WORKLOAD && trace_is_path(path)) {
        g_autoptr(Trace) trace = trace_load(path, settings, error);
        if (trace && remarks) {
            g_hash_table_insert(remarks, g_strdup(path), g_strdup(trace->remarks));
        }
        return trace ? g_strdup_printf("{\"format\":\"flashlab-trace/1\",\"rows\":%" PRIu64
                                       ",\"sha256\":\"%s\"}",
                                       trace->rows, trace->digest)
                     : NULL;
    }
    g_autoptr(JsonRoot) root = kind == BUILTIN_DEVICE ? device_load_description(path, error)
                                                      : json_load(kind, path, error);
    return root ? json_to_text(root) : NULL;
}

/*
 * Finds a workload or device, and records its contents the first time. A built-in's name gets its
 * own spelling in `given`.
 */
static const char *locate_input(struct loader *loader, enum builtin_kind kind,
                                struct settings *given, GError **error)
{
    const char *name = settings_get(given, builtin_noun(kind));
    const char *folder = folder_of(loader, builtin_noun(kind));
    g_autofree char *beside = g_build_filename(folder, name, NULL);
    const char *builtin = builtin_find(kind, name, beside);
    if (builtin) {
        settings_set(given, builtin_noun(kind), builtin);
        name = builtin;
    }
    bool as_given = builtin || g_path_is_absolute(name) || g_str_equal(folder, ".");
    const char *path = as_given ? name : beside;
    if (!g_hash_table_add(loader->recorded, g_strjoin(" ", builtin_noun(kind), name, NULL))) {
        return intern(loader->study, path);
    }
    if (!as_given && !g_file_test(path, G_FILE_TEST_EXISTS)) {
        names_find(builtin_names(kind), name, builtin_noun(kind), error);
        g_prefix_error(error, "there is no file %s: ", path);
        return NULL;
    }
    g_autofree char *contents = describe_input(kind, path, given, loader->study->remarks, error);
    if (!contents) {
        return NULL;
    }
    if (!builtin) {
        g_hash_table_insert(loader->study->files, g_strdup(path), g_strdup(contents));
    }
    g_string_append_printf(loader->inputs, "%s{\"%s\":", loader->inputs->len ? "," : "",
                           builtin_noun(kind));
    json_append_string(loader->inputs, name);
    g_string_append_printf(loader->inputs, ",\"contents\":%s}", contents);
    return intern(loader->study, path);
}

static void record_file_system(struct loader *loader, const char *name, const struct driver *driver,
                               const char *key, const char *value)
{
    if (g_hash_table_add(loader->recorded, g_strconcat("fs ", name, NULL))) {
        g_string_append_printf(loader->inputs, "%s{\"fs\":", loader->inputs->len ? "," : "");
        json_append_string(loader->inputs, name);
        g_string_append_printf(loader->inputs, ",\"contents\":{\"name\":\"%s\",\"%s\":\"%s\"}}",
                               driver->name, key, value);
    }
}

/* Likewise for a file system: a plug-in by the hash of its bytes, another program's by version. */
static const char *locate_file_system(struct loader *loader, const char *name, GError **error)
{
    if (!plugin_is_path(name)) {
        const struct driver *driver = driver_find(name, NULL); /* the plan reports a mistake */
        if (driver && driver->find_version) {
            record_file_system(loader, name, driver, "version", driver->find_version(NULL));
        }
        return intern(loader->study, name);
    }
    const char *folder = folder_of(loader, "fs");
    bool as_given = g_path_is_absolute(name) || g_str_equal(folder, ".");
    g_autofree char *path = as_given ? g_strdup(name) : g_build_filename(folder, name, NULL);
    const struct driver *driver = driver_find(path, error);
    if (!driver) {
        return NULL;
    }
    record_file_system(loader, name, driver, "sha256", driver->plugin->sha256);
    return intern(loader->study, path);
}

/* Gives every plain key but fs a value, with seed and exact in their canonical spelling. */
static bool complete_plain_keys(struct settings *given, struct run_request *request, GError **error)
{
    static const char *const defaults[][2] = {
        {"device", RUN_DEFAULT_DEVICE},
        {"seed", G_STRINGIFY(RUN_DEFAULT_SEED)},
        {"exact", "false"},
        {"precision", RUN_AUTO_PRECISION},
    };
    for (size_t i = 0; i < G_N_ELEMENTS(defaults); i++) {
        if (!settings_get(given, defaults[i][0])) {
            settings_set(given, defaults[i][0], defaults[i][1]);
        }
    }
    if (!settings_get(given, "workload")) {
        return fail_input(error, "no workload: give one under \"set\" or \"axes\"");
    }
    if (!settings_get(given, "until")) {
        settings_set(given, "until", run_default_until(settings_get(given, "workload")));
    }
    if (!quantity_parse(QUANTITY_COUNT, settings_get(given, "seed"), &request->seed, error)) {
        g_prefix_error(error, "seed: ");
        return false;
    }
    if (!flag_parse(settings_get(given, "exact"), &request->exact, error)) {
        g_prefix_error(error, "exact: ");
        return false;
    }
    if (!run_parse_precision(settings_get(given, "precision"), &request->precision, error)) {
        g_prefix_error(error, "precision: ");
        return false;
    }
    settings_set(given, "precision", run_format_precision(request->precision).text);
    settings_set(given, "seed", quantity_format(QUANTITY_COUNT, request->seed).text);
    settings_set(given, "exact", request->exact ? "true" : "false");
    return true;
}

/* The strings belong to the study, and the list of settings to the request. */
static bool make_request(struct loader *loader, struct settings *given, struct run_request *request,
                         GError **error)
{
    if (!complete_plain_keys(given, request, error)) {
        return false;
    }
    request->workload = locate_input(loader, BUILTIN_WORKLOAD, given, error);
    if (!request->workload) {
        return false;
    }
    request->device = locate_input(loader, BUILTIN_DEVICE, given, error);
    if (!request->device) {
        return false;
    }
    const char *fs = settings_get(given, "fs");
    if (fs && !(request->fs = locate_file_system(loader, fs, error))) {
        return false;
    }
    request->may_crash = true;
    request->until = intern(loader->study, settings_get(given, "until"));
    const char **assignments = g_new0(const char *, settings_count(given) + 1);
    request->settings = assignments;
    for (size_t i = 0; i < settings_count(given); i++) {
        const struct setting *setting = settings_at(given, i);
        if (strchr(setting->key, '.')) {
            g_autofree char *assignment = g_strjoin("=", setting->key, setting->value, NULL);
            *assignments++ = intern(loader->study, assignment);
        }
    }
    return true;
}

static void clear_request(void *request)
{
    g_free((void *)((struct run_request *)request)->settings);
}

static void hash_text(GChecksum *checksum, const char *text)
{
    /* The terminator keeps "ab", "c" apart from "a", "bc". */
    g_checksum_update(checksum, (const guchar *)text, (gssize)strlen(text) + 1);
}

/* Hashes `seed`, the other plain keys and `rest`. Free with g_free(). */
static char *hash_request(const struct settings *given, const char *seed, const char *const *rest)
{
    g_autoptr(GChecksum) checksum = g_checksum_new(G_CHECKSUM_SHA256);
    for (const char *const *key = study_plain_keys; *key; key++) {
        const char *value = g_str_equal(*key, "seed") ? seed : settings_get(given, *key);
        hash_text(checksum, value ? value : "(default)");
    }
    for (; *rest; rest++) {
        hash_text(checksum, *rest);
    }
    return g_strdup(g_checksum_get_string(checksum));
}

/* Checks a request by planning it, once for all seeds. Returns an entry for loader.in_effect. */
static const char **resolve(struct loader *loader, const struct settings *given,
                            const struct run_request *request, GError **error)
{
    g_autofree char *hash = hash_request(given, "", request->settings);
    const char **pairs = g_hash_table_lookup(loader->resolved, hash);
    if (pairs) {
        return pairs;
    }
    g_autoptr(RunPlan) plan = run_plan_new(request, error);
    if (!plan) {
        return NULL;
    }
    loader->study->needs_processes |= plan->driver->apart || plan->faults > 0;
    size_t count = 0;
    const struct run_setting *settings = run_plan_settings(plan, &count);
    pairs = g_new0(const char *, 2 * count + 5);
    for (size_t i = 0; i < count; i++) {
        pairs[2 * i] = intern(loader->study, settings[i].key);
        pairs[2 * i + 1] = intern(loader->study, settings[i].value);
        add_once(loader->keys, pairs[2 * i]);
    }
    const char **more = pairs + 2 * count;
    more[0] = "fs";
    more[1] = intern(loader->study, plan->driver->name);
    if (plan->fs_note) { /* its result has a warning, so it is shared with no run that names fs */
        more[2] = "note";
        more[3] = intern(loader->study, plan->fs_note);
        add_once(loader->study->warnings, more[3]);
    }
    g_hash_table_insert(loader->resolved, g_steal_pointer(&hash), (void *)pairs);
    return pairs;
}

/* Takes `request`, and returns the index of the study's request that does the same. */
static guint share_request(struct loader *loader, const struct settings *given,
                           struct run_request *request, const char *const *in_effect)
{
    g_autofree char *hash = hash_request(given, settings_get(given, "seed"), in_effect);
    guint number = GPOINTER_TO_UINT(g_hash_table_lookup(loader->plans, hash));
    if (number) {
        clear_request(request);
    } else {
        g_array_append_val(loader->study->requests, *request);
        number = loader->study->requests->len;
        g_hash_table_insert(loader->plans, g_steal_pointer(&hash), GUINT_TO_POINTER(number));
    }
    return number - 1;
}

static const char *value_in_effect(const char *const *pairs, const char *key)
{
    for (; *pairs; pairs += 2) {
        if (g_str_equal(pairs[0], key)) {
            return pairs[1];
        }
    }
    return NULL;
}

static bool plan_runs(struct loader *loader, GError **error)
{
    for (guint i = 0; i < loader->points->len; i++) {
        const struct study_point *point = loader->points->pdata[i];
        struct run_request request = {0};
        const char **in_effect = make_request(loader, point->given, &request, error)
                                     ? resolve(loader, point->given, &request, error)
                                     : NULL;
        if (!in_effect) {
            clear_request(&request);
            const struct json *place = study_point_place(point, error ? *error : NULL);
            g_prefix_error(error, "run %u (%s): ", i + 1, point->label);
            if (loader->changes) { /* the study itself has been found sound */
                g_prefix_error(error, "with %s: ", study_changes_text(loader->changes));
                return false;
            }
            return json_blame(place, error);
        }
        if (!request.fs || !plugin_is_path(request.fs)) {
            settings_set(point->given, "fs", value_in_effect(in_effect, "fs"));
        }
        struct study_run run = {.plan = share_request(loader, point->given, &request, in_effect),
                                .label = intern(loader->study, point->label)};
        g_array_append_val(loader->study->runs, run);
        g_ptr_array_add(loader->in_effect, (void *)in_effect);
    }
    return true;
}

static bool is_ever_given(const struct loader *loader, const char *key)
{
    for (guint i = 0; i < loader->points->len; i++) {
        const struct study_point *point = loader->points->pdata[i];
        if (settings_get(point->given, key)) {
            return true;
        }
    }
    return false;
}

static void choose_columns(struct loader *loader)
{
    struct study *study = loader->study;
    add_once(study->columns, "group");
    for (guint i = 0; i < loader->axes->len; i++) {
        if (!study_is_key(loader->axes->pdata[i])) {
            add_once(study->columns, intern(study, loader->axes->pdata[i]));
        }
    }
    for (const char *const *key = study_plain_keys; *key; key++) {
        add_once(study->columns, *key);
    }
    for (const char *const *prefix = JSON_KEYS("device.", "fs.", "crash.", "workload."); *prefix;
         prefix++) {
        for (guint i = 0; i < loader->keys->len; i++) {
            const char *key = loader->keys->pdata[i];
            if (g_str_has_prefix(key, *prefix) &&
                (!g_str_equal(*prefix, "workload.") || is_ever_given(loader, key))) {
                add_once(study->columns, key);
            }
        }
    }
    study->leading_columns = study->columns->len;
    for (guint i = 0; i < loader->keys->len; i++) {
        add_once(study->columns, loader->keys->pdata[i]);
    }
    g_ptr_array_add(study->columns, NULL);
}

/* Two sets of flags may come to the same runs, but not to the same figures. */
static void hash_changes(const struct loader *loader, const struct json *root, GChecksum *checksum)
{
    hash_text(checksum, study_changes_text(loader->changes));
    const struct json *figures = json_get(root, "figures");
    for (size_t i = 0; study_changes_picks_figures(loader->changes) && i < figures->count; i++) {
        const char *name = json_get(&figures->items[i], "name")->text;
        if (study_changes_keeps_figure(loader->changes, name)) {
            hash_text(checksum, name);
        }
    }
}

/* Fills in the cells, and hashes them with the inputs into the fingerprint. */
static void fill_cells(struct loader *loader, const struct json *root)
{
    struct study *study = loader->study;
    const char *const *columns = study_column_names(study);
    g_autoptr(GChecksum) checksum = g_checksum_new(G_CHECKSUM_SHA256);
    hash_text(checksum, loader->inputs->str);
    if (loader->changes) {
        hash_changes(loader, root, checksum);
    }
    for (guint c = 0; columns[c]; c++) {
        hash_text(checksum, columns[c]);
    }
    hash_text(checksum, quantity_format(QUANTITY_COUNT, study->leading_columns).text);
    for (guint i = 0; i < study->runs->len; i++) {
        const struct study_point *point = loader->points->pdata[i];
        struct study_run *run = &g_array_index(study->runs, struct study_run, i);
        run->cells = g_new(const char *, study->columns->len);
        for (guint c = 0; columns[c]; c++) {
            const char *cell = strchr(columns[c], '.')
                                   ? value_in_effect(loader->in_effect->pdata[i], columns[c])
                                   : settings_get(point->given, columns[c]);
            run->cells[c] = intern(study, cell ? cell : "");
            hash_text(checksum, run->cells[c]);
        }
    }
    study->fingerprint = g_strndup(g_checksum_get_string(checksum), 32);
}

/* The recommendation is one paragraph or an array of them, and is recorded as the latter. */
static bool record_recommendation(const struct json *root, GString *out, GError **error)
{
    const struct json *value = json_get(root, "recommendation");
    bool many = value && value->type == JSON_ARRAY;
    g_string_append(out, ",\"recommendation\":[");
    for (size_t i = 0; value && i < (many ? value->count : 1); i++) {
        const char *paragraph = NULL;
        if (!json_as_string(many ? &value->items[i] : value, &paragraph, error)) {
            return false;
        }
        g_string_append(out, i ? "," : "");
        json_append_string(out, paragraph);
    }
    g_string_append_c(out, ']');
    const struct json *figures = json_get(root, "figures");
    for (size_t i = 0; value && figures && i < figures->count; i++) {
        const struct json *name = json_get(&figures->items[i], "name");
        if (name && g_strcmp0(name->text, "recommendation") == 0) {
            return json_fail(name, error,
                             "the study's recommendation has this name: choose another");
        }
    }
    return true;
}

static bool make_record(struct loader *loader, const struct json *root, GError **error)
{
    const char *description = "";
    /* What a study concludes is about all its runs, as it has them. */
    const struct json *conclusions = loader->changes ? NULL : root;
    const struct json *claims = json_get(conclusions, "claims");
    int claim_set = 0;
    if (!json_get_string(root, "description", JSON_OPTIONAL, &description, error) ||
        (claims && !json_as_choice(claims, claim_sets, "set of claims", &claim_set, error))) {
        return false;
    }
    g_autoptr(GString) out = g_string_new("{\"description\":");
    json_append_string(out, description);
    g_string_append(out, ",\"changes\":");
    json_append_string(out, study_changes_text(loader->changes));
    if (!record_recommendation(conclusions, out, error)) {
        return false;
    }
    g_string_append_printf(out, ",\"claims\":\"%s\",\"axes\":[",
                           claims ? claim_sets[claim_set] : "");
    for (guint i = 0; i < loader->axes->len; i++) {
        g_string_append(out, i ? "," : "");
        json_append_string(out, loader->axes->pdata[i]);
    }
    g_string_append(out, "],\"figures\":");
    if (!study_figures_record(json_get(root, "figures"), loader->study, loader->points,
                              loader->changes, out, error)) {
        return false;
    }
    g_autofree char *source = json_to_text(root);
    g_string_append_printf(out, ",\"source\":%s,\"inputs\":[%s]}", source, loader->inputs->str);
    loader->study->record = json_parse("the study and its inputs", out->str, out->len, error);
    return loader->study->record != NULL;
}

static void clear_run(void *run)
{
    g_free((void *)((struct study_run *)run)->cells);
}

static struct study *study_new(void)
{
    struct study *study = g_new0(struct study, 1);
    study->runs = g_array_new(false, false, sizeof(struct study_run));
    g_array_set_clear_func(study->runs, clear_run);
    study->requests = g_array_new(false, false, sizeof(struct run_request));
    g_array_set_clear_func(study->requests, clear_request);
    study->remarks = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, g_free);
    study->files = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, g_free);
    study->columns = g_ptr_array_new();
    study->warnings = g_ptr_array_new();
    study->strings = g_string_chunk_new(4096);
    return study;
}

struct study *study_from_json(const struct json *root, const char *path,
                              const struct study *original, struct study_changes *changes,
                              GError **error)
{
    if (!json_check_format(root, "study", 1, error) ||
        !json_check_keys(root,
                         JSON_KEYS("format", "description", "set", "axes", "lists", "groups",
                                   "figures", "claims", "recommendation"),
                         error)) {
        return NULL;
    }
    g_auto(Loader) loader = {
        .study = study_new(),
        .changes = changes,
        .folder = g_path_get_dirname(path),
        .axes = g_ptr_array_new(),
        .plans = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL),
        .recorded = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL),
        .resolved = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, g_free),
        .in_effect = g_ptr_array_new(),
        .inputs = g_string_new(NULL),
        .keys = g_ptr_array_new(),
    };
    loader.points = study_expand(root, loader.axes, error);
    if (loader.points && changes) {
        g_autoptr(GPtrArray) points = loader.points;
        loader.points = study_changes_apply(changes, original, points, loader.axes, error);
    }
    if (!loader.points || !plan_runs(&loader, error)) {
        return NULL;
    }
    choose_columns(&loader);
    fill_cells(&loader, root);
    return make_record(&loader, root, error) ? g_steal_pointer(&loader.study) : NULL;
}

struct study *study_load(const char *name_or_path, GError **error)
{
    g_autoptr(JsonRoot) root = json_load(BUILTIN_STUDY, name_or_path, error);
    return root ? study_from_json(root, name_or_path, NULL, NULL, error) : NULL;
}

static bool check_unchanged(const struct study *study, enum builtin_kind kind,
                            const struct run_request *request, GError **error)
{
    const char *path = kind == BUILTIN_DEVICE ? request->device : request->workload;
    const char *recorded = g_hash_table_lookup(study->files, path);
    if (!recorded) {
        return true;
    }
    g_autoptr(Settings) settings = settings_new();
    settings_parse_all(settings, request->settings, NULL);
    g_autofree char *contents = describe_input(kind, path, settings, NULL, NULL);
    return g_strcmp0(contents, recorded) == 0 ||
           fail_input(error, "%s has changed since the sweep began, and must be put back", path);
}

struct run_plan *study_plan(const struct study *study, guint index, GError **error)
{
    const struct run_request *request = &g_array_index(study->requests, struct run_request, index);
    g_autoptr(GError) plan_error = NULL;
    g_autoptr(RunPlan) plan = run_plan_new(request, &plan_error);
    /* Checked afterwards, so that a change made while planning is seen too. */
    if (!check_unchanged(study, BUILTIN_WORKLOAD, request, error) ||
        !check_unchanged(study, BUILTIN_DEVICE, request, error)) {
        return NULL;
    }
    if (!plan) {
        g_propagate_error(error, g_steal_pointer(&plan_error));
    }
    return g_steal_pointer(&plan);
}

void study_free(struct study *study)
{
    if (!study) {
        return;
    }
    g_array_unref(study->runs);
    g_array_unref(study->requests);
    g_hash_table_unref(study->files);
    g_hash_table_unref(study->remarks);
    g_ptr_array_unref(study->columns);
    g_ptr_array_unref(study->warnings);
    g_free(study->fingerprint);
    json_free(study->record);
    g_string_chunk_free(study->strings);
    g_free(study);
}
