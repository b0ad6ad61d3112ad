/* Building an image from a folder of the host. */
#ifndef SIM_CLI_IMAGE_CREATE_H
#define SIM_CLI_IMAGE_CREATE_H

#include "sim/experiment/run.h"

/* Of `request` it takes the device, the file system and the settings. */
GBytes *image_create(const char *folder, const struct run_request *request, GError **error);

#endif
