#include "sim/device/spec.h"

#include "sim/base/json.h"

#include <inttypes.h>
#include <string.h>

#define FORMAT_VERSION 1
#define MAX_ENDURANCE  1000000000
#define MAX_WORD_SIZE  4096

/* Under these, no pass over the largest partition can outlast the clock. */
#define MAX_STEP_NS  NS_PER_S
#define MAX_ERASE_NS (3600 * NS_PER_S)

enum {
    UNITS,
    UNIT_SIZE,
    ENDURANCE,
    OPTIONS
};

const struct option_spec device_options[OPTIONS + 1] = {
    [UNITS] = {"device.units", OPTION_COUNT, 1, DEVICE_MAX_UNITS,
               .help = "Erase units in the partition"},
    [UNIT_SIZE] = {"device.unit_size", OPTION_SIZE, DEVICE_MIN_UNIT_SIZE, DEVICE_MAX_UNIT_SIZE,
                   .help = "Size of an erase unit; set alone, it keeps the partition's bytes"},
    [ENDURANCE] = {"device.endurance", OPTION_COUNT, 1, MAX_ENDURANCE,
                   .help = "Erase cycles that a unit is good for"},
};

static struct short_text size_text(uint64_t bytes)
{
    return quantity_format(QUANTITY_SIZE, bytes);
}

static bool check_unit_size(const struct device_spec *spec, GError **error)
{
    uint32_t piece = MAX(spec->page_size, spec->word_size);

    return spec->unit_size % piece == 0 ||
           fail_input(error, "%s is not a whole number of %s %s", size_text(spec->unit_size).text,
                      size_text(piece).text, spec->page_size ? "pages" : "words");
}

static bool check_units(const struct device_spec *spec, GError **error)
{
    if (spec->units > DEVICE_MAX_UNITS || device_spec_bytes(spec) > DEVICE_MAX_BYTES) {
        return fail_input(error,
                          "%" PRIu32 " units of %s are past the limit of %" PRIu32 " units and %s",
                          spec->units, size_text(spec->unit_size).text, DEVICE_MAX_UNITS,
                          size_text(DEVICE_MAX_BYTES).text);
    }
    return true;
}

/* The file */

static bool read_field(const struct json *root, const char *key, enum json_need need,
                       enum quantity kind, uint32_t min, uint32_t max, uint32_t *field,
                       GError **error)
{
    uint64_t value = 0;

    if (!json_get_quantity(root, key, need, kind, min, max, &value, error)) {
        return false;
    }
    *field = (uint32_t)value;
    return true;
}

static bool read_power_of_two(const struct json *root, const char *key, enum json_need need,
                              uint32_t min, uint32_t max, uint32_t *field, GError **error)
{
    return read_field(root, key, need, QUANTITY_SIZE, min, max, field, error) &&
           ((*field & (*field - 1)) == 0 ||
            json_fail(json_get(root, key), error, "%s is not a power of two",
                      size_text(*field).text));
}

static bool read_geometry(const struct json *root, struct device_spec *spec, GError **error)
{
    return read_field(root, "units", JSON_REQUIRED, QUANTITY_COUNT, 1, DEVICE_MAX_UNITS,
                      &spec->units, error) &&
           read_field(root, "unit_size", JSON_REQUIRED, QUANTITY_SIZE, DEVICE_MIN_UNIT_SIZE,
                      DEVICE_MAX_UNIT_SIZE, &spec->unit_size, error) &&
           read_power_of_two(root, "word_size", JSON_REQUIRED, 1, MAX_WORD_SIZE, &spec->word_size,
                             error) &&
           read_power_of_two(root, "page_size", JSON_OPTIONAL, spec->word_size,
                             DEVICE_MAX_UNIT_SIZE, &spec->page_size, error) &&
           (check_unit_size(spec, error) || json_blame(json_get(root, "unit_size"), error)) &&
           (check_units(spec, error) || json_blame(json_get(root, "units"), error));
}

static bool read_limits(const struct json *root, struct device_spec *spec, GError **error)
{
    return read_field(root, "programs_per_word", JSON_OPTIONAL, QUANTITY_COUNT, 1, UINT8_MAX,
                      &spec->programs_per_word, error) &&
           read_field(root, "endurance", JSON_REQUIRED, QUANTITY_COUNT, 1, MAX_ENDURANCE,
                      &spec->endurance, error);
}

static bool read_timing(const struct json *root, struct device_spec *spec, GError **error)
{
    struct device_timing *timing = &spec->timing;
    const struct {
        const char *key;
        enum json_need need;
        uint64_t max_ns;
        uint64_t *ns;
    } times[] = {
        {"read_setup", JSON_OPTIONAL, MAX_STEP_NS, &timing->read_setup_ns},
        {"read_word", JSON_REQUIRED, MAX_STEP_NS, &timing->read_word_ns},
        {"program_setup", JSON_OPTIONAL, MAX_STEP_NS, &timing->program_setup_ns},
        {"program_word", JSON_REQUIRED, MAX_STEP_NS, &timing->program_word_ns},
        {"erase", JSON_REQUIRED, MAX_ERASE_NS, &timing->erase_ns},
        {"erase_suspend", JSON_OPTIONAL, MAX_STEP_NS, &timing->erase_suspend_ns},
        {"erase_resume", JSON_OPTIONAL, MAX_STEP_NS, &timing->erase_resume_ns},
    };
    const char *keys[G_N_ELEMENTS(times) + 1] = {NULL};
    for (size_t i = 0; i < G_N_ELEMENTS(times); i++) {
        keys[i] = times[i].key;
    }

    const struct json *object = json_require(root, "timing", error);
    bool ok = object && json_check_keys(object, keys, error);
    for (size_t i = 0; ok && i < G_N_ELEMENTS(times); i++) {
        ok = json_get_quantity(object, times[i].key, times[i].need, QUANTITY_TIME, 0,
                               times[i].max_ns, times[i].ns, error);
    }
    if (!ok) {
        return false;
    }

    const struct json *resume = json_get(object, "erase_resume");
    spec->suspends = json_get(object, "erase_suspend") != NULL;
    return !resume || spec->suspends ||
           json_fail(resume, error, "a chip that resumes an erase needs \"erase_suspend\" too");
}

/* `list` is absent, or an array or object of strings. */
static bool check_strings(const struct json *list, enum json_type type, GError **error)
{
    bool ok = !list || json_expect(list, type, error);

    for (size_t i = 0; ok && list && i < list->count; i++) {
        ok = json_expect(&list->items[i], JSON_STRING, error);
    }
    return ok;
}

/* These are for readers, but a note on an assumption must be about a value that exists. */
static bool check_provenance(const struct json *root, GError **error)
{
    const struct json *assumed = json_get(root, "assumed");

    return check_strings(json_get(root, "sources"), JSON_ARRAY, error) &&
           check_strings(assumed, JSON_OBJECT, error) &&
           (!assumed || json_check_keys(assumed,
                                        JSON_KEYS("units", "unit_size", "word_size", "page_size",
                                                  "programs_per_word", "endurance", "read_setup",
                                                  "read_word", "program_setup", "program_word",
                                                  "erase", "erase_suspend", "erase_resume"),
                                        error));
}

static char *file_stem(const char *path)
{
    char *stem = g_filename_display_basename(path);
    char *dot = strrchr(stem, '.');

    if (dot && dot != stem) {
        *dot = '\0';
    }
    return stem;
}

static bool read_identity(const struct json *root, struct device_spec *spec, GError **error)
{
    static const char *const kinds[] = {[DEVICE_NOR] = "nor", NULL};
    const char *name = "";
    const char *description = "";
    int kind;

    const struct json *kind_value = json_require(root, "kind", error);
    if (!kind_value || !json_as_choice(kind_value, kinds, "kind of device", &kind, error) ||
        !json_get_string(root, "name", JSON_OPTIONAL, &name, error) ||
        !json_get_string(root, "description", JSON_OPTIONAL, &description, error)) {
        return false;
    }
    spec->kind = (enum device_kind)kind;
    spec->name = *name ? g_strdup(name) : file_stem(json_origin(root));
    spec->description = g_strdup(description);
    return true;
}

static bool read_spec(const struct json *root, struct device_spec *spec, GError **error)
{
    return json_check_format(root, "device", FORMAT_VERSION, error) &&
           json_check_keys(root,
                           JSON_KEYS("format", "name", "description", "kind", "units", "unit_size",
                                     "word_size", "page_size", "programs_per_word", "endurance",
                                     "timing", "sources", "assumed"),
                           error) &&
           read_identity(root, spec, error) && read_geometry(root, spec, error) &&
           read_limits(root, spec, error) && read_timing(root, spec, error) &&
           check_provenance(root, error);
}

struct device_spec *device_spec_load(const char *name_or_path, const struct settings *settings,
                                     GError **error)
{
    g_autoptr(JsonRoot) root = json_load(BUILTIN_DEVICE, name_or_path, error);
    g_autoptr(DeviceSpec) spec = g_new0(struct device_spec, 1);

    if (!root || !read_spec(root, spec, error) || !device_spec_configure(spec, settings, error)) {
        return NULL;
    }
    return g_steal_pointer(&spec);
}

struct device_spec *device_spec_copy(const struct device_spec *spec)
{
    struct device_spec *copy = g_new(struct device_spec, 1);

    *copy = *spec;
    copy->name = g_strdup(spec->name);
    copy->description = g_strdup(spec->description);
    return copy;
}

void device_spec_free(struct device_spec *spec)
{
    if (spec) {
        g_free(spec->name);
        g_free(spec->description);
        g_free(spec);
    }
}

/* The settings */

static void get_options(const struct device_spec *spec, uint64_t values[OPTIONS])
{
    values[UNITS] = spec->units;
    values[UNIT_SIZE] = spec->unit_size;
    values[ENDURANCE] = spec->endurance;
}

static bool keep_bytes(struct device_spec *spec, uint64_t bytes, GError **error)
{
    spec->units = (uint32_t)(bytes / spec->unit_size);
    return bytes % spec->unit_size == 0 ||
           fail_input(error, "%s does not divide the %s of %s; set %s too",
                      size_text(spec->unit_size).text, size_text(bytes).text, spec->name,
                      device_options[UNITS].key);
}

static bool blame_option(int option, GError **error)
{
    g_prefix_error(error, "%s: ", device_options[option].key);
    return false;
}

bool device_spec_configure(struct device_spec *spec, const struct settings *settings,
                           GError **error)
{
    uint64_t values[OPTIONS];

    get_options(spec, values);
    if (!options_resolve(device_options, "device.", settings, values, error)) {
        return false;
    }

    struct device_spec changed = *spec;
    changed.units = (uint32_t)values[UNITS];
    changed.unit_size = (uint32_t)values[UNIT_SIZE];
    changed.endurance = (uint32_t)values[ENDURANCE];

    bool units_given = settings_get(settings, device_options[UNITS].key) != NULL;
    if (!check_unit_size(&changed, error) ||
        (!units_given && !keep_bytes(&changed, device_spec_bytes(spec), error))) {
        return blame_option(UNIT_SIZE, error);
    }
    if (!check_units(&changed, error)) {
        return blame_option(units_given ? UNITS : UNIT_SIZE, error);
    }
    *spec = changed;
    return true;
}

void device_spec_record(const struct device_spec *spec, struct settings *settings)
{
    uint64_t values[OPTIONS];

    get_options(spec, values);
    options_record(device_options, values, settings);
}
