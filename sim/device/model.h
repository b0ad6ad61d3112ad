/* What a kind of device supplies to device.c. Its own struct starts with a struct device. */
#ifndef FLASHLAB_DEVICE_MODEL_H
#define FLASHLAB_DEVICE_MODEL_H

#include "sim/device/device.h"

struct device_model {
    size_t size; /* of the model's own struct */

    /* Sets the port's operations and the model's state, which is zero. False if out of memory. */
    bool (*init)(struct device *device);

    /* These deal with the model's own state alone. `clear` also follows a failed `init`. */
    void (*restore)(struct device *device, const struct device *from);
    void (*clear)(struct device *device);
};

extern const struct device_model nor_model;

/* Records a broken rule, unless an earlier one stands, and returns the port's failure value. */
int device_refuse(struct device *device, const char *format, ...) G_GNUC_PRINTF(2, 3);

/* Sets every bit of a unit, and counts the erasure and its wear. */
void device_erase_unit(struct device *device, uint32_t unit);

#endif
