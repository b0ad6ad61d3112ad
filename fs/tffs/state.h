/* The RAM of a mounted volume. The caller allocates it; its fields are private. */
#ifndef TFFS_STATE_H
#define TFFS_STATE_H

#include <stdint.h>

struct tffs_unit {
    uint16_t physical;
    uint8_t obsolete;
    uint8_t room;
};

struct tffs {
    int8_t error;
};

#endif
