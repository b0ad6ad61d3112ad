/* The two name spaces: directories of integer names, and the hash tree of long names. */
#ifndef TFFS_NAMES_H
#define TFFS_NAMES_H

#include "file.h"

/* Writes a new file's metadata and empty tree, and links it now or at commit. */
TFFS_PRIVATE void tffs_names_create(struct tffs *fs, struct tffs_handle *handle,
                                    const struct tffs_properties *properties, tffs_file guid,
                                    const struct tffs_long_name *name);

/* Enters the file that `handle` has open in the GUID tree and under its names. */
TFFS_PRIVATE void tffs_names_link(struct tffs *fs, struct tffs_handle *handle);

#endif
