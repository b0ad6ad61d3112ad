/* Loading a workload, and giving its parameters their values. */
#include <math.h>
#include <string.h>

#include "sim/base/names.h"
#include "sim/workload/script/compiler.h"
#include "sim/workload/script/from_trace.h"

#define PREFIX          "workload."
#define FORMAT_VERSION  1
#define MAX_PARAMETERS  256
#define MAX_DEFINITIONS 256

enum parameter_type {
    PARAMETER_COUNT,
    PARAMETER_SIZE,
    PARAMETER_TIME,
    PARAMETER_NUMBER,
    PARAMETER_FLAG,
    PARAMETER_CHOICE,
    PARAMETER_TYPES
};

static const char *const type_names[PARAMETER_TYPES + 1] = {"count",  "size", "time",
                                                            "number", "flag", "choice"};

struct binding {
    const struct json *declaration;
    enum parameter_type type;
    struct value value;
    const struct json *choice; /* the definitions of the one chosen */
};

struct workload {
    struct json *root;
    struct trace *trace; /* if there is one, `root` only declares its parameters */
    struct trace_keys trace_keys;
    char *name;
    const char *description;
    size_t parameter_count;
    struct workload_parameter *parameters;
    struct binding *bindings; /* in the same order */
};

static enum quantity quantity_of(enum parameter_type type)
{
    if (type == PARAMETER_TIME) {
        return QUANTITY_TIME;
    }
    return type == PARAMETER_SIZE ? QUANTITY_SIZE : QUANTITY_COUNT;
}

/* The keys of an object, ending with NULL. Free the array alone. */
static const char **keys_of(const struct json *object)
{
    const char **keys = g_new0(const char *, object->count + 1);
    for (size_t i = 0; i < object->count; i++) {
        keys[i] = object->items[i].key;
    }
    return keys;
}

static bool parse_number(enum parameter_type type, const char *text, double *number,
                         struct short_text *canonical, GError **error)
{
    uint64_t whole = 0;
    if (type == PARAMETER_NUMBER) {
        if (!number_parse(text, number, error)) {
            return false;
        }
        *canonical = number_format(*number);
        return true;
    }
    uint64_t max = type == PARAMETER_TIME ? SCRIPT_MAX_TIME_NS : SCRIPT_MAX_COUNT;
    if (!quantity_parse_in(quantity_of(type), text, 0, max, &whole, error)) {
        return false;
    }
    *number = (double)whole;
    *canonical = quantity_format(quantity_of(type), whole);
    return true;
}

static bool require_scalar(const struct json *json, GError **error)
{
    return (json->text && json->type != JSON_NULL) ||
           json_fail(json, error, "expected a single value");
}

static bool read_bound(const struct binding *binding, const char *key, double *bound,
                       GError **error)
{
    const struct json *json = json_get(binding->declaration, key);
    struct short_text canonical;
    return !json || (require_scalar(json, error) &&
                     (parse_number(binding->type, json->text, bound, &canonical, error) ||
                      json_blame(json, error)));
}

/* Sets the binding and returns the canonical text, or returns NULL. The error has no place. */
static char *assign(struct binding *binding, const char *text, const double bounds[2],
                    GError **error)
{
    if (binding->type == PARAMETER_CHOICE) {
        const struct json *choices = json_get(binding->declaration, "choices");
        g_autofree const char **names = keys_of(choices);
        int index = names_find(names, text, "choice", error);
        binding->choice = index < 0 ? NULL : &choices->items[index];
        return index < 0 ? NULL : g_strdup(names[index]);
    }
    if (binding->type == PARAMETER_FLAG) {
        bool flag = false;
        if (!flag_parse(text, &flag, error)) {
            return NULL;
        }
        binding->value.number = flag;
        return g_strdup(flag ? "true" : "false");
    }

    struct short_text canonical;
    double number = 0;
    if (!parse_number(binding->type, text, &number, &canonical, error)) {
        return NULL;
    }
    if (number < bounds[0] || number > bounds[1]) {
        const char *key = number < bounds[0] ? "min" : "max";
        fail_input(error, "\"%s\" is out of range: it must be at %s %s", text,
                   number < bounds[0] ? "least" : "most",
                   json_get(binding->declaration, key)->text);
        return NULL;
    }
    binding->value = (struct value){number, binding->type == PARAMETER_TIME};
    return g_strdup(canonical.text);
}

/* Every choice must define the same names, or a mistake would hide until it was chosen. */
static bool check_choices(const struct json *declaration, GError **error)
{
    const struct json *choices = json_require(declaration, "choices", error);
    if (!choices || !json_expect(choices, JSON_OBJECT, error)) {
        return false;
    }
    if (choices->count == 0) {
        return json_fail(choices, error, "expected at least one choice");
    }
    if (!json_expect(&choices->items[0], JSON_OBJECT, error)) {
        return false;
    }
    g_autofree const char **names = keys_of(&choices->items[0]);
    for (size_t i = 1; i < choices->count; i++) {
        if (!json_check_keys(&choices->items[i], names, error)) {
            return false;
        }
        for (size_t name = 0; names[name]; name++) {
            if (!json_require(&choices->items[i], names[name], error)) {
                return false;
            }
        }
    }
    return true;
}

static bool read_declaration(struct binding *binding, GError **error)
{
    const struct json *json = binding->declaration;
    const struct json *type_name = NULL;
    int type = 0;
    if (!json_check_keys(json, JSON_KEYS("type", "default", "help", "min", "max", "choices"),
                         error) ||
        !(type_name = json_require(json, "type", error)) ||
        !json_as_choice(type_name, type_names, "type", &type, error)) {
        return false;
    }
    binding->type = (enum parameter_type)type;
    if (type == PARAMETER_CHOICE) {
        return json_check_keys(json, JSON_KEYS("type", "default", "help", "choices"), error) &&
               check_choices(json, error);
    }
    if (type == PARAMETER_FLAG) {
        return json_check_keys(json, JSON_KEYS("type", "default", "help"), error);
    }
    return json_check_keys(json, JSON_KEYS("type", "default", "help", "min", "max"), error);
}

static bool load_parameter(struct workload_parameter *parameter, struct binding *binding,
                           const struct settings *settings, GError **error)
{
    const struct json *json = binding->declaration;
    const struct json *fallback = NULL;
    double bounds[2] = {-INFINITY, INFINITY};
    parameter->key = g_strconcat(PREFIX, json->key, NULL);
    parameter->help = "";
    if (!read_declaration(binding, error) ||
        !json_get_string(json, "help", JSON_OPTIONAL, &parameter->help, error) ||
        !read_bound(binding, "min", &bounds[0], error) ||
        !read_bound(binding, "max", &bounds[1], error) ||
        !(fallback = json_require(json, "default", error)) || !require_scalar(fallback, error)) {
        return false;
    }
    parameter->numeric = binding->type == PARAMETER_COUNT || binding->type == PARAMETER_NUMBER ||
                         binding->type == PARAMETER_FLAG;
    parameter->value = assign(binding, fallback->text, bounds, error);
    if (!parameter->value) {
        return json_blame(fallback, error);
    }

    const char *setting = settings_get(settings, parameter->key);
    if (setting) {
        g_free(parameter->value);
        parameter->value = assign(binding, setting, bounds, error);
        if (!parameter->value) {
            g_prefix_error(error, "%s: ", parameter->key);
        }
    }
    return parameter->value != NULL;
}

static bool check_settings(const struct workload *workload, const struct settings *settings,
                           GError **error)
{
    g_autofree const char **keys = g_new0(const char *, workload->parameter_count + 1);
    for (size_t i = 0; i < workload->parameter_count; i++) {
        keys[i] = workload->parameters[i].key;
    }
    for (size_t i = 0; i < settings_count(settings); i++) {
        const char *key = settings_at(settings, i)->key;
        if (g_str_has_prefix(key, PREFIX) && names_find(keys, key, "key", error) < 0) {
            g_prefix_error(error, "%s: ", json_origin(workload->root));
            return false;
        }
    }
    return true;
}

/* These have no binding, and come last. */
static void add_trace_keys(struct workload *workload)
{
    for (enum trace_key key = 0; workload->trace && key < TRACE_KEYS; key++) {
        const char *text = workload->trace_keys.texts[key];
        if (workload->trace->format->keys & 1U << key) {
            workload->parameters[workload->parameter_count++] = (struct workload_parameter){
                g_strdup(trace_key_specs[key].key), g_strdup(text ? text : TRACE_KEY_UNSET),
                trace_key_specs[key].help, false};
        }
    }
}

static bool load_parameters(struct workload *workload, const struct settings *settings,
                            GError **error)
{
    const struct json *json = json_get(workload->root, "parameters");
    if (json && !json_expect(json, JSON_OBJECT, error)) {
        return false;
    }
    size_t count = json ? json->count : 0;
    if (count > MAX_PARAMETERS) {
        return json_fail(json, error, "a workload can have at most %d parameters", MAX_PARAMETERS);
    }
    workload->parameter_count = count;
    workload->parameters = g_new0(struct workload_parameter, count + TRACE_KEYS);
    workload->bindings = g_new0(struct binding, count);
    for (size_t i = 0; i < count; i++) {
        workload->bindings[i].declaration = &json->items[i];
        if (!load_parameter(&workload->parameters[i], &workload->bindings[i], settings, error)) {
            return false;
        }
    }
    add_trace_keys(workload);
    return check_settings(workload, settings, error);
}

static char *default_name(const struct workload *workload)
{
    char *name = g_filename_display_basename(json_origin(workload->root));
    if (workload->trace && g_str_has_suffix(name, ".gz")) {
        *strrchr(name, '.') = '\0';
    }
    if (g_str_has_suffix(name, ".json") || (workload->trace && strchr(name, '.'))) {
        *strrchr(name, '.') = '\0';
    }
    return name;
}

static struct json *load_root(struct workload *workload, const char *name_or_path,
                              const struct settings *settings, GError **error)
{
    if (!trace_is_path(name_or_path)) {
        return json_load(BUILTIN_WORKLOAD, name_or_path, error);
    }
    if (!trace_keys_parse(&workload->trace_keys, settings, error) ||
        !(workload->trace = trace_load(name_or_path, settings, error))) {
        return NULL;
    }
    g_autofree char *text = trace_declarations(workload->trace);
    return json_parse(name_or_path, text, strlen(text), error);
}

struct workload *workload_load(const char *name_or_path, const struct settings *settings,
                               GError **error)
{
    g_autoptr(Workload) workload = g_new0(struct workload, 1);
    const struct json *root = workload->root = load_root(workload, name_or_path, settings, error);
    const char *name = NULL;
    workload->description = "";
    if (!root || !json_check_format(root, "workload", FORMAT_VERSION, error) ||
        !json_check_keys(root,
                         JSON_KEYS("format", "name", "description", "parameters", "define", "files",
                                   "setup", "actors"),
                         error) ||
        !json_get_name(root, &name, error) ||
        !json_get_string(root, "description", JSON_OPTIONAL, &workload->description, error) ||
        !load_parameters(workload, settings, error)) {
        return NULL;
    }
    workload->name = name ? g_strdup(name) : default_name(workload);
    return g_steal_pointer(&workload);
}

void workload_free(struct workload *workload)
{
    if (!workload) {
        return;
    }
    for (size_t i = 0; i < workload->parameter_count; i++) {
        g_free(workload->parameters[i].key);
        g_free(workload->parameters[i].value);
    }
    g_free(workload->parameters);
    g_free(workload->bindings);
    g_free(workload->name);
    trace_unref(workload->trace);
    trace_keys_clear(&workload->trace_keys);
    g_clear_pointer(&workload->root, json_free);
    g_free(workload);
}

const char *workload_name(const struct workload *workload)
{
    return workload->name;
}

const char *workload_description(const struct workload *workload)
{
    return workload->description;
}

const struct workload_parameter *workload_parameters(const struct workload *workload, size_t *count)
{
    *count = workload->parameter_count;
    return workload->parameters;
}

struct trace *workload_trace(const struct workload *workload)
{
    return workload->trace;
}

const struct trace_keys *workload_trace_keys(const struct workload *workload)
{
    return &workload->trace_keys;
}

const struct json *workload_root(const struct workload *workload)
{
    return workload->root;
}

static bool define(struct compiler *compiler, const struct json *json, struct value value)
{
    return scope_define(&compiler->scope, json->key, value, compiler->error) ||
           json_blame(json, compiler->error);
}

/* ---- Definitions, which may use each other in any order ---- */

struct definition {
    const struct json *json;
    bool begun;
    bool done;
};

static bool gather(struct compiler *compiler, const struct json *object, GArray *definitions)
{
    if (object && !json_expect(object, JSON_OBJECT, compiler->error)) {
        return false;
    }
    for (size_t i = 0; object && i < object->count; i++) {
        struct definition definition = {.json = &object->items[i]};
        g_array_append_val(definitions, definition);
    }
    return definitions->len <= MAX_DEFINITIONS ||
           json_fail(object, compiler->error, "a workload can define at most %d names",
                     MAX_DEFINITIONS);
}

static bool resolve(struct compiler *compiler, GArray *definitions, struct definition *definition)
{
    const struct json *json = definition->json;
    if (definition->begun) {
        return definition->done || json_fail(json, compiler->error, "it depends on itself");
    }
    definition->begun = true;
    for (size_t i = 0; json->text && i < definitions->len; i++) {
        struct definition *other = &g_array_index(definitions, struct definition, i);
        if (!other->done && expression_mentions(json->text, other->json->key) &&
            !resolve(compiler, definitions, other)) {
            return false;
        }
    }
    struct value value;
    definition->done = compile_value(compiler, json, &value) && define(compiler, json, value);
    return definition->done;
}

bool define_names(struct compiler *compiler, const struct workload *workload)
{
    g_autoptr(GArray) definitions = g_array_new(FALSE, FALSE, sizeof(struct definition));
    bool valid = gather(compiler, json_get(workload->root, "define"), definitions);
    for (size_t i = 0; valid && i < workload->parameter_count; i++) {
        const struct binding *binding = &workload->bindings[i];
        valid = binding->choice ? gather(compiler, binding->choice, definitions)
                                : define(compiler, binding->declaration, binding->value);
    }
    for (size_t i = 0; valid && i < definitions->len; i++) {
        valid = resolve(compiler, definitions, &g_array_index(definitions, struct definition, i));
    }
    return valid;
}
