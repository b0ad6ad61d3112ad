/*
 * The bytes of a file that a user named, from any place and as often as wanted. What comes through
 * a pipe is kept until the program ends, so a pipe too can be opened and read again.
 */
#ifndef SIM_BASE_TEXT_INPUT_H
#define SIM_BASE_TEXT_INPUT_H

#include <stdint.h>

#include "sim/base/error.h"

typedef struct input Input;

/* Every error names the file. `path` must outlive the result. */
struct input *input_open(const char *path, GError **error);
void input_close(struct input *input);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Input, input_close)

const char *input_path(const struct input *input);

/* `*size` is the room in `bytes`, and then the bytes read, which are fewer only at the end. */
bool input_read(struct input *input, uint64_t offset, void *bytes, size_t *size, GError **error);

/* The SHA-256 of all its bytes, as new text in hexadecimal. */
char *input_digest(struct input *input, GError **error);

#endif
