/* The information page. */
#ifndef TEFS_VOLUME_H
#define TEFS_VOLUME_H

#include "index.h"

/* Stores the sizes and roots of the directory's two files, if either has grown. */
void tefs_volume_store_directory(struct tefs *fs);

#endif
