/* The hash of a name, from which its file ID follows. */
#ifndef FLASHLIGHT_NAME_HASH_H
#define FLASHLIGHT_NAME_HASH_H

#include <stdint.h>

/* The first 32 bits of the name's SHA-1 (FIPS 180-1). */
uint32_t fl_name_hash(const char *name, uint32_t length);

#endif
