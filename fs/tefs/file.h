/* Open files and the page interface. */
#ifndef TEFS_FILE_H
#define TEFS_FILE_H

#include "directory.h"

enum opening {
    OPEN_EXISTING,
    OPEN_OR_CREATE,
    OPEN_REPLACING,
    OPEN_NEW
};

/* After a failure `file` is closed, unless it was open on `fs` before. */
int tefs_file_open(struct tefs *fs, struct tefs_file *file, const char *name, enum opening opening);

bool tefs_file_is_open(const struct tefs *fs, const struct tefs_file *file);

/* 0 if calls may be made on the file. */
static inline int file_status(const struct tefs_file *file)
{
    return file->fs ? file->fs->error : TEFS_ERR_INVALID;
}

#endif
