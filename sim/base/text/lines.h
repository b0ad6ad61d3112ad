/*
 * A text file of any length, a line at a time, in constant memory. It may be UTF-8, UTF-16, UTF-32
 * or Windows-1252, with or without a byte-order mark, and end its lines with LF, CRLF or CR.
 * It may be compressed with gzip.
 */
#ifndef SIM_BASE_TEXT_LINES_H
#define SIM_BASE_TEXT_LINES_H

#include "sim/base/text/input.h"

#include <stdint.h>

#define LINES_MAX_BYTES 65536 /* of one line */

struct line {
    const char *text; /* UTF-8 with no line end, until the next line is read; NULL past the last */
    size_t length;
    uint64_t number; /* from 1 */
    bool ended;      /* by a line end, and not by the end of the file */
};

typedef struct lines Lines;

/* Starts at the first line. `input` must outlive the result. */
struct lines *lines_open(struct input *input);
void lines_close(struct lines *lines);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Lines, lines_close)

/* An error names the file and the line. */
bool lines_next(struct lines *lines, struct line *line, GError **error);

/* Whether some line so far was not UTF-8, and so was read as Windows-1252. */
bool lines_were_legacy(const struct lines *lines);

#endif
