/*
 * The built-in file systems as drivers: a file for each, and a line in the table in registry.c.
 */
#ifndef SIM_DRIVER_ADAPTERS_ADAPTERS_H
#define SIM_DRIVER_ADAPTERS_ADAPTERS_H

#include "sim/driver/adapters/oncefs/driver.h"
#include "sim/driver/adapters/tffs/drivers.h"
#include "sim/driver/driver.h"

extern const struct driver tefs_driver;
extern const struct driver rtfs_driver;
extern const struct driver fat_driver;
extern const struct driver riffs_driver;
extern const struct driver flashlight_driver;
extern const struct driver raw_driver;

/* The built-in drivers that need no other program, ending with NULL. */
const struct driver *const *driver_list(void);

/* Those, then the ones that do, and then NULL. */
const struct driver *driver_at(size_t index);

/* A built-in by its name, or a plug-in by its path. The error suggests the nearest name. */
const struct driver *driver_find(const char *name, GError **error);

/*
 * The first built-in that keeps data and runs on the device, as it is or with the fs.* keys of
 * `settings`. If there is none, `*runs` is false, and it is the first for that kind of device.
 */
const struct driver *driver_default(const struct device_spec *spec, const struct settings *settings,
                                    bool *runs);

#endif
