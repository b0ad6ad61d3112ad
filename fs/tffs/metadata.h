/*
 * A file's metadata record, which never changes, and the buckets that hold the records whose long
 * names have one hash (section 4.4).
 */
#ifndef TFFS_METADATA_H
#define TFFS_METADATA_H

#include "port.h"

struct tffs_metadata {
    struct tffs_properties properties;
    tffs_file guid;
    uint16_t hash; /* of the long name */
    uint8_t name_size;
};

/* A long name, as the application gave it. */
struct tffs_long_name {
    const char *text;
    uint16_t hash;
    uint8_t size;
};

/* Measures and hashes a name. NULL is the name of size 0; any other must be 1 to 255 bytes. */
TFFS_PRIVATE void tffs_long_name_parse(struct tffs *fs, struct tffs_long_name *name,
                                       const char *text);

TFFS_PRIVATE tffs_pointer tffs_metadata_write(struct tffs *fs,
                                              const struct tffs_properties *properties,
                                              tffs_file guid, const struct tffs_long_name *name);

/* Returns the address of the long name. */
TFFS_PRIVATE uint32_t tffs_metadata_read(struct tffs *fs, tffs_pointer pointer,
                                         struct tffs_metadata *metadata);

/* Reads a record, and returns whether it has this long name. */
TFFS_PRIVATE bool tffs_metadata_named(struct tffs *fs, tffs_pointer pointer,
                                      struct tffs_metadata *metadata,
                                      const struct tffs_long_name *name);

/*
 * A leaf of the hash tree is one metadata record, or a bucket of several. This returns one of a
 * leaf's records, or 0 past the last.
 */
TFFS_PRIVATE tffs_pointer tffs_bucket_get(struct tffs *fs, tffs_pointer leaf, unsigned index);

/* Returns the leaf, or 0, that is `leaf` with a record added, or taken out if it was there. */
TFFS_PRIVATE tffs_pointer tffs_bucket_toggle(struct tffs *fs, tffs_pointer leaf,
                                             tffs_pointer record);

#endif
