/* An input's contents from start to end: expanded if it is a gzip file, and else as they stand. */
#ifndef SIM_BASE_TEXT_GZIP_H
#define SIM_BASE_TEXT_GZIP_H

#include "sim/base/text/input.h"

/* A file may expand to this much, and this many times its own size more. Logs come to 5 to 30. */
#define GZIP_FREE_BYTES (UINT64_C(1) << 30)
#define GZIP_MAX_RATIO  50

typedef struct gzip Gzip;

/* `input` must outlive the result. */
struct gzip *gzip_new(struct input *input);
void gzip_free(struct gzip *gzip);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Gzip, gzip_free)

/* As input_read(), from where the last call stopped. */
bool gzip_read(struct gzip *gzip, void *bytes, size_t *size, GError **error);

/* Finds damage or too great a size much sooner than a reader of the contents would. */
bool gzip_check(struct input *input, GError **error);

#endif
