/* The table of built-in file systems, and finding one or a plug-in by name. */
#include "sim/driver/adapters/adapters.h"

#include "sim/base/names.h"
#include "sim/driver/micropython/micropython.h"
#include "sim/driver/plugin/loader.h"

/* In the order in which driver_default() tries them. */
static const struct driver *const drivers[] = {
    &tffs_driver, &tffs_tuned_driver, &oncefs_driver,     &riffs_driver, &rtfs_driver,
    &fat_driver,  &tefs_driver,       &flashlight_driver, &raw_driver,   NULL,
};

/* A plug-in may have one of these names, since it may well be the same file system. */
static const struct driver *const optional[] = {&littlefs_driver, &fatfs_driver, NULL};

const struct driver *const *driver_list(void)
{
    return drivers;
}

const struct driver *driver_at(size_t index)
{
    size_t count = G_N_ELEMENTS(drivers) - 1;
    return index < count ? drivers[index] : optional[index - count];
}

const struct driver *driver_find(const char *name, GError **error)
{
    if (plugin_is_path(name)) {
        return plugin_load(name, drivers, error);
    }
    const char *names[G_N_ELEMENTS(drivers) + G_N_ELEMENTS(optional)] = {NULL};
    for (size_t i = 0; driver_at(i); i++) {
        names[i] = driver_at(i)->name;
    }
    int index = names_index_any_case(names, name);
    index = index < 0 ? names_find(names, name, "file system", error) : index;
    const struct driver *driver = index < 0 ? NULL : driver_at((size_t)index);
    return driver && driver->find_version && !driver->find_version(error) ? NULL : driver;
}

static bool suits(const struct driver *driver, const struct device_spec *spec,
                  const struct settings *settings)
{
    uint64_t options[DRIVER_MAX_OPTIONS] = {0};
    if (!options_resolve(driver->options, "fs.", settings, options, NULL)) {
        return false;
    }
    g_autofree char *refusal = driver_refusal(driver, spec, options);
    return !refusal;
}

const struct driver *driver_default(const struct device_spec *spec, const struct settings *settings,
                                    bool *runs)
{
    const struct driver *nearest = NULL;
    for (const struct driver *const *driver = drivers; *driver; driver++) {
        if (!((*driver)->guarantees & DRIVER_KEEPS_DATA)) {
            continue;
        }
        *runs = suits(*driver, spec, NULL) || suits(*driver, spec, settings);
        if (*runs) {
            return *driver;
        }
        /* No geometry makes up for the cells, so this refusal would be of no help. */
        const bool hopeless =
            ((*driver)->needs & DRIVER_NEEDS_REPROGRAMMING) && spec->programs_per_word;
        if (!nearest && !hopeless && ((*driver)->media & (1U << spec->kind))) {
            nearest = *driver;
        }
    }
    return nearest;
}
