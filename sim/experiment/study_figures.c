#include "sim/experiment/study_figures.h"

#include <string.h>

#include "sim/base/json_quote.h"
#include "sim/base/names.h"
#include "sim/experiment/study_axes.h"

#define MAX_NAME_LENGTH 100

/* scripts/flashlab_plot/kinds.py draws each of these. */
static const char *const kinds[] = {"bars", "lines", "wear", NULL};

struct checker {
    const struct study *study;
    const GPtrArray *points;
    const char *const *metrics;
    GString *out;
};

/* A member that is one value or an array of them. Returns how many. */
static size_t one_or_many(const struct json *value, const struct json **first)
{
    bool many = value && value->type == JSON_ARRAY;
    *first = many ? value->items : value;
    return many ? value->count : value != NULL;
}

static bool record_names(const struct json *figure, const char *key, const char *const *known,
                         const char *what, bool required, GString *out, GError **error)
{
    const struct json *values = NULL;
    size_t count = one_or_many(json_get(figure, key), &values);
    if (required && count == 0) {
        return json_fail(figure, error, "this figure needs \"%s\"", key);
    }
    g_string_append_printf(out, ",\"%s\":[", key);
    for (size_t i = 0; i < count; i++) {
        int index = 0;
        if (!json_as_choice(&values[i], known, what, &index, error)) {
            return false;
        }
        g_string_append(out, i ? "," : "");
        json_append_string(out, known[index]);
    }
    g_string_append_c(out, ']');
    return true;
}

/* The cell that `value` stands for: itself, or what it became where the study set it. */
static const char *find_cell(const struct checker *checker, const char *key, int column,
                             const struct json *value, GError **error)
{
    const char *text = NULL;
    if (!study_read_name(value, &text, error)) {
        return NULL;
    }
    g_autoptr(GPtrArray) known = g_ptr_array_new();
    g_autoptr(GHashTable) seen = g_hash_table_new(g_str_hash, g_str_equal);
    for (guint i = 0; i < checker->points->len; i++) {
        const struct study_point *point = checker->points->pdata[i];
        const char *cell = study_run_at(checker->study, i)->cells[column];
        if (g_str_equal(text, cell) || g_strcmp0(text, settings_get(point->given, key)) == 0) {
            return cell;
        }
        if (*cell && g_hash_table_add(seen, (char *)cell)) {
            g_ptr_array_add(known, (char *)cell);
        }
    }
    g_ptr_array_add(known, NULL);
    names_find((const char *const *)known->pdata, text, "value", error);
    json_prefix_error(value, error);
    return NULL;
}

/* Records one member of `where`, and marks in `excluded` the runs that it rules out. */
static bool record_condition(const struct checker *checker, const struct json *condition,
                             bool *excluded, GError **error)
{
    int column = names_find(study_column_names(checker->study), condition->key, "column", error);
    if (column < 0) {
        return json_blame(condition, error);
    }
    json_append_string(checker->out, condition->key);
    g_string_append(checker->out, ":[");
    g_autoptr(GHashTable) wanted = g_hash_table_new(g_str_hash, g_str_equal);
    const struct json *values = NULL;
    size_t count = one_or_many(condition, &values);
    for (size_t i = 0; i < count; i++) {
        const char *cell = find_cell(checker, condition->key, column, &values[i], error);
        if (!cell) {
            return false;
        }
        g_hash_table_add(wanted, (char *)cell);
        g_string_append(checker->out, i ? "," : "");
        json_append_string(checker->out, cell);
    }
    g_string_append_c(checker->out, ']');
    for (guint i = 0; i < checker->study->runs->len; i++) {
        const char *cell = study_run_at(checker->study, i)->cells[column];
        excluded[i] = excluded[i] || !g_hash_table_contains(wanted, cell);
    }
    return true;
}

static bool record_where(const struct checker *checker, const struct json *where, GError **error)
{
    if (!where) {
        g_string_append(checker->out, ",\"where\":{}");
        return true;
    }
    if (!json_expect(where, JSON_OBJECT, error)) {
        return false;
    }
    g_autofree bool *excluded = g_new0(bool, checker->study->runs->len);
    g_string_append(checker->out, ",\"where\":{");
    for (size_t i = 0; i < where->count; i++) {
        g_string_append(checker->out, i ? "," : "");
        if (!record_condition(checker, &where->items[i], excluded, error)) {
            return false;
        }
    }
    g_string_append_c(checker->out, '}');
    for (guint i = 0; i < checker->study->runs->len; i++) {
        if (!excluded[i]) {
            return true;
        }
    }
    return json_fail(where, error, "no run meets all of these conditions");
}

static bool is_file_name(const char *name)
{
    size_t length = strspn(name, G_CSET_A_2_Z G_CSET_a_2_z G_CSET_DIGITS "._-");
    return g_ascii_isalnum(name[0]) && name[length] == '\0' && length <= MAX_NAME_LENGTH;
}

static bool record_heading(const struct json *figure, const char *kind, GHashTable *names,
                           GString *out, GError **error)
{
    const char *name = NULL;
    const char *title = "";
    const char *note = "";
    bool log = false;
    if (!json_get_string(figure, "name", JSON_REQUIRED, &name, error) ||
        !json_get_string(figure, "title", JSON_OPTIONAL, &title, error) ||
        !json_get_string(figure, "note", JSON_OPTIONAL, &note, error) ||
        !json_get_bool(figure, "log", JSON_OPTIONAL, &log, error)) {
        return false;
    }
    if (!is_file_name(name)) {
        return json_fail(json_get(figure, "name"), error,
                         "this names a file, so use up to %d letters, digits and . _ -, starting "
                         "with a letter or digit",
                         MAX_NAME_LENGTH);
    }
    if (!g_hash_table_add(names, (char *)name)) {
        return json_fail(figure, error, "there are two figures named \"%s\"", name);
    }
    g_string_append_printf(out, "\"name\":\"%s\",\"kind\":\"%s\",\"log\":%s,\"title\":", name, kind,
                           log ? "true" : "false");
    json_append_string(out, title);
    g_string_append(out, ",\"note\":");
    json_append_string(out, note);
    return true;
}

static bool record_figure(const struct checker *checker, const struct json *figure,
                          GHashTable *names, GError **error)
{
    int kind = 0;
    const struct json *kind_name = json_get(figure, "kind");
    if (kind_name && !json_as_choice(kind_name, kinds, "kind of figure", &kind, error)) {
        return false;
    }
    bool of_metric = !g_str_equal(kinds[kind], "wear");
    const char *const *keys = of_metric
                                  ? JSON_KEYS("name", "kind", "title", "note", "where", "panels",
                                              "metric", "x", "series", "log")
                                  : JSON_KEYS("name", "kind", "title", "note", "where", "panels");
    const char *const *columns = study_column_names(checker->study);
    GString *out = checker->out;
    return json_check_keys(figure, keys, error) &&
           record_heading(figure, kinds[kind], names, out, error) &&
           record_names(figure, "metric", checker->metrics, "metric", of_metric, out, error) &&
           record_names(figure, "x", columns, "column", of_metric, out, error) &&
           record_names(figure, "series", columns, "column", false, out, error) &&
           record_names(figure, "panels", columns, "column", false, out, error) &&
           record_where(checker, json_get(figure, "where"), error);
}

bool study_figures_record(const struct json *figures, const struct study *study,
                          const GPtrArray *points, GString *out, GError **error)
{
    if (figures && !json_expect(figures, JSON_ARRAY, error)) {
        return false;
    }
    size_t field_count = 0;
    const struct result_field *fields = result_fields(&field_count);
    g_autoptr(GPtrArray) metrics = g_ptr_array_new();
    for (size_t i = 0; i < field_count; i++) {
        if (fields[i].type == RESULT_COUNT || fields[i].type == RESULT_REAL) {
            g_ptr_array_add(metrics, (char *)fields[i].name);
        }
    }
    g_ptr_array_add(metrics, NULL);

    const struct checker checker = {study, points, (const char *const *)metrics->pdata, out};
    g_autoptr(GHashTable) names = g_hash_table_new(g_str_hash, g_str_equal);
    g_string_append_c(out, '[');
    for (size_t i = 0; figures && i < figures->count; i++) {
        g_string_append(out, i ? ",{" : "{");
        if (!record_figure(&checker, &figures->items[i], names, error)) {
            return false;
        }
        g_string_append_c(out, '}');
    }
    g_string_append_c(out, ']');
    return true;
}
