/* KEY=VALUE pairs, as text, in the order in which their keys were first given. */
#ifndef SIM_BASE_SETTINGS_H
#define SIM_BASE_SETTINGS_H

#include "sim/base/error.h"

struct setting {
    char *key;
    char *value;
};

struct settings;

/* Wherever a `const struct settings *` is taken, NULL stands for an empty set. */
struct settings *settings_new(void);
struct settings *settings_copy(const struct settings *settings);
void settings_free(struct settings *settings);

typedef struct settings Settings; /* for g_autoptr(Settings) */
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Settings, settings_free)

/* Copies both strings. A key that is already there keeps its place and takes the new value. */
void settings_set(struct settings *settings, const char *key, const char *value);

/* Sets one "KEY=VALUE", less any spaces around either part. */
bool settings_parse(struct settings *settings, const char *assignment, GError **error);

/* The same for each of a list that ends with NULL, or is NULL. */
bool settings_parse_all(struct settings *settings, const char *const *assignments, GError **error);

/* Sets every pair of `from`. */
void settings_merge(struct settings *settings, const struct settings *from);

/* The value, or NULL. */
const char *settings_get(const struct settings *settings, const char *key);

size_t settings_count(const struct settings *settings);
const struct setting *settings_at(const struct settings *settings, size_t index);

#endif
