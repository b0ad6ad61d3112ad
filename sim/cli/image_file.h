/* The file that --save-image names. */
#ifndef SIM_CLI_IMAGE_FILE_H
#define SIM_CLI_IMAGE_FILE_H

#include "sim/device/image.h"

/* Finds out before a long run that its image would have nowhere to go. */
bool image_file_check(const char *path, GError **error);

#endif
