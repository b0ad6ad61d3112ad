/* The host's paths for the files of a dump, whose own names may be any bytes. */
#ifndef SIM_DRIVER_IMAGE_NAMES_H
#define SIM_DRIVER_IMAGE_NAMES_H

#include "sim/driver/image/dump.h"

/* What is in a folder with so long a path goes to the top. */
#define IMAGE_MAX_PATH_BYTES 1024

struct image_entry {
    const struct dump_file *file;
    char *path; /* relative, unique and plain text; no part of it is empty, "." or ".." */
};

/* A new array of struct image_entry, sorted by path, so a folder comes before what is in it. */
GArray *image_entries(const struct dump *dump);

/* Whether it is UTF-8 with no character that steers a terminal or turns the text around. */
bool name_is_plain(const char *name, size_t size);

/* New text, with each byte that is not plain as %XX. */
char *name_shown(const char *name);

#endif
