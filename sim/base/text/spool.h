/*
 * Bytes that are added at the end and read from anywhere. The first megabyte stays in memory and
 * the rest goes to a temporary file that has no name, so any length costs the same memory. While
 * nothing is added, any number of threads may read.
 */
#ifndef SIM_BASE_TEXT_SPOOL_H
#define SIM_BASE_TEXT_SPOOL_H

#include <stdint.h>

#include "sim/base/error.h"

struct spool;

struct spool *spool_new(void);
void spool_free(struct spool *spool);

/* A failure to store the bytes is kept for spool_is_sound() to report. */
void spool_add(struct spool *spool, const void *bytes, size_t size);
bool spool_is_sound(const struct spool *spool, GError **error);

uint64_t spool_size(const struct spool *spool);

/* The bytes lie within the spool. */
bool spool_read(const struct spool *spool, uint64_t offset, void *bytes, size_t size,
                GError **error);

#endif
