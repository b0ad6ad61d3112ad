/* The tables that embed.cmake generates. Use them through builtin.h. */
#ifndef FLASHLAB_BASE_EMBEDDED_H
#define FLASHLAB_BASE_EMBEDDED_H

#include "sim/base/builtin.h"

struct embedded_folder {
    const char *const *names; /* ends with NULL */
    const char *const *texts; /* in the same order */
};

extern const struct embedded_folder embedded_folders[BUILTIN_KINDS];

#endif
