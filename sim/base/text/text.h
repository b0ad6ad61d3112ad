/*
 * This folder reads text: whole files here, long ones in lines.h, and rows of CSV in csv.h. Their
 * bytes come through input.h.
 *
 * Reading text files, however they were saved.
 */
#ifndef SIM_BASE_TEXT_TEXT_H
#define SIM_BASE_TEXT_TEXT_H

#include "sim/base/error.h"

#include <stdint.h>

/* A whole file or pipe. Stops reading, with an input error, once it is past `max_bytes`. */
GBytes *text_read_file(const char *path, size_t max_bytes, GError **error);

/*
 * UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, as UTF-8 with no mark and with "\n"
 * ending each line. Anything else is an input error that names `origin`. Free the
 * result with g_free().
 */
char *text_decode(const char *origin, const void *bytes, size_t size, GError **error);

/* The charset that a mark shows, or else the zeros around an ASCII first character; or NULL. */
const char *text_wide_charset(const uint8_t *bytes, size_t size);

#endif
