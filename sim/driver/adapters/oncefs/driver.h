/* This folder makes the oncefs driver. adapter.c puts it together from inside.h. */
#ifndef SIM_DRIVER_ADAPTERS_ONCEFS_DRIVER_H
#define SIM_DRIVER_ADAPTERS_ONCEFS_DRIVER_H

#include "sim/driver/driver.h"

extern const struct driver oncefs_driver;

#endif
