/* Building an image from a folder of the host. */
#ifndef SIM_DRIVER_IMAGE_CREATE_H
#define SIM_DRIVER_IMAGE_CREATE_H

#include "sim/driver/image/dump.h"

/*
 * `assignments` are KEY=VALUE, of device.* and fs.* keys, and end with NULL. With no `driver` it is
 * the device's default. `*dump` is what the new image reads back as, which the caller frees.
 */
GBytes *image_create(const char *folder, const struct driver *driver, const char *device_name,
                     const char *const *assignments, struct dump **dump, GError **error);

#endif
