/* The built-in drivers. Each also has a line in the table in driver.c. */
#ifndef SIM_DRIVER_ADAPTERS_H
#define SIM_DRIVER_ADAPTERS_H

#include "sim/driver/driver.h"

extern const struct driver tffs_driver;
extern const struct driver tffs_tuned_driver;
extern const struct driver tefs_driver;
extern const struct driver rtfs_driver;
extern const struct driver fat_driver;
extern const struct driver riffs_driver;
extern const struct driver flashlight_driver;
extern const struct driver raw_driver;

#endif
