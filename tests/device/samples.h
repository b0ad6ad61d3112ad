/* The sample device files of this folder. */
#ifndef TESTS_DEVICE_SAMPLES_H
#define TESTS_DEVICE_SAMPLES_H

#include "sim/device/device.h"

const char *sample_path(const char *file);

/* `assignments` are separated by spaces. */
struct device_spec *load_with(const char *name_or_path, const char *assignments, GError **error);

struct device *open_sample(const char *file, const char *assignments);

#endif
