/* Open files. */
#ifndef RTFS_FILE_H
#define RTFS_FILE_H

#include "control.h"

/* Fills the handle as for an empty file. */
void rtfs_file_start(struct rtfs_file *file, uint16_t control);

/* Then adds up the file's blocks, for its size is stored nowhere. */
void rtfs_file_measure(struct rtfs *fs, struct rtfs_file *file);

#endif
