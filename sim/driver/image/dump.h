/*
 * This folder builds flash images from folders of the host (create.h), and reads them back (here,
 * and extract.h).
 *
 * What a dump of flash holds, read without changing it. docs/reference/images.md describes the
 * behaviour.
 */
#ifndef SIM_DRIVER_IMAGE_DUMP_H
#define SIM_DRIVER_IMAGE_DUMP_H

#include "sim/driver/driver.h"

#define DUMP_ANY_OFFSET UINT64_MAX
#define DUMP_NO_PARENT  0
#define DUMP_ROOT       1

#define DUMP_ROOM_APPEND 256

struct dump_record {
    uint32_t number;
    uint32_t size;
};

struct dump_file {
    uint32_t id;
    uint32_t parent; /* an id, which on a damaged volume may be that of anything */
    bool numbered;   /* whether the next two apply */
    uint16_t number; /* in the parent */
    uint16_t attributes;
    struct driver_properties properties;
    GString *long_name; /* any bytes at all; empty if there is none */
    GByteArray *data;   /* the bytes, or the records end to end */
    GArray *records;    /* struct dump_record, oldest first */
    char *damage;       /* NULL, or what is missing from `data` */
};

typedef struct dump {
    const struct driver *driver;
    struct settings *settings; /* the keys with which `driver` makes a volume of this shape */
    uint64_t offset;
    uint32_t units;
    uint32_t unit_size;
    uint32_t word_size;    /* 0 if the format is the same for all */
    const char *recovered; /* NULL, or what it was that made the mount write */

    /* These hold only if there are no problems: the first unless `tallied`, and else the rest. */
    uint32_t room_bytes; /* that are certain to fit, in appends of DUMP_ROOM_APPEND */
    bool tallied;
    uint32_t live_bytes;
    uint32_t obsolete_bytes;
    uint32_t erased_bytes;
    uint32_t wear_min;
    uint32_t wear_max;

    GPtrArray *files;    /* struct dump_file, by rising id, without the root */
    GPtrArray *problems; /* phrases; never empty if a file has damage */
} Dump;

/*
 * A damaged volume gives all that can be read of it. The error is FLASHLAB_ERROR_FAILED if no
 * volume can be found, and an input error if there are several.
 */
struct dump *dump_read(GBytes *bytes, uint64_t offset, GError **error);
void dump_free(struct dump *dump);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Dump, dump_free)

/* What a volume that dump_read() understands can hold. */
struct dump_limits {
    size_t path_bytes;
    uint32_t files;
    bool writes_span_units;
};

/* Fails as unsupported if dump_read() does not understand this driver's volumes. */
bool dump_limits_of(const struct driver *driver, struct dump_limits *limits, GError **error);

#endif
