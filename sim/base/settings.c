#include "sim/base/settings.h"

#include <string.h>

struct settings {
    GPtrArray *pairs;   /* owns each struct setting */
    GHashTable *by_key; /* the same pairs */
};

static void setting_free(void *data)
{
    struct setting *setting = data;

    g_free(setting->key);
    g_free(setting->value);
    g_free(setting);
}

struct settings *settings_new(void)
{
    struct settings *settings = g_new(struct settings, 1);

    settings->pairs = g_ptr_array_new_with_free_func(setting_free);
    settings->by_key = g_hash_table_new(g_str_hash, g_str_equal);
    return settings;
}

struct settings *settings_copy(const struct settings *settings)
{
    struct settings *copy = settings_new();

    settings_merge(copy, settings);
    return copy;
}

void settings_free(struct settings *settings)
{
    if (settings) {
        g_hash_table_unref(settings->by_key);
        g_ptr_array_unref(settings->pairs);
        g_free(settings);
    }
}

void settings_set(struct settings *settings, const char *key, const char *value)
{
    struct setting *setting = g_hash_table_lookup(settings->by_key, key);

    if (!setting) {
        setting = g_new0(struct setting, 1);
        setting->key = g_strdup(key);
        g_ptr_array_add(settings->pairs, setting);
        g_hash_table_insert(settings->by_key, setting->key, setting);
    }
    /* `value` may be the old value itself. */
    char *old = setting->value;
    setting->value = g_strdup(value);
    g_free(old);
}

bool settings_parse(struct settings *settings, const char *assignment, GError **error)
{
    g_auto(GStrv) parts = g_strsplit(assignment, "=", 2);

    if (g_strv_length(parts) < 2 || !*g_strstrip(parts[0]) || !*g_strstrip(parts[1])) {
        return fail_input(error, "\"%.80s\" is not KEY=VALUE, such as device.units=256",
                          assignment);
    }
    settings_set(settings, parts[0], parts[1]);
    return true;
}

bool settings_parse_all(struct settings *settings, const char *const *assignments, GError **error)
{
    for (size_t i = 0; assignments && assignments[i]; i++) {
        if (!settings_parse(settings, assignments[i], error)) {
            return false;
        }
    }
    return true;
}

void settings_merge(struct settings *settings, const struct settings *from)
{
    for (size_t i = 0; i < settings_count(from); i++) {
        const struct setting *setting = settings_at(from, i);
        settings_set(settings, setting->key, setting->value);
    }
}

const char *settings_get(const struct settings *settings, const char *key)
{
    const struct setting *setting = settings ? g_hash_table_lookup(settings->by_key, key) : NULL;

    return setting ? setting->value : NULL;
}

size_t settings_count(const struct settings *settings)
{
    return settings ? settings->pairs->len : 0;
}

const struct setting *settings_at(const struct settings *settings, size_t index)
{
    return g_ptr_array_index(settings->pairs, index);
}
