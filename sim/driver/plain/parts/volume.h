/* What the parts of the emulation share. docs/reference/emulation.md gives the design and the
 * format. */
#ifndef SIM_DRIVER_PLAIN_PARTS_VOLUME_H
#define SIM_DRIVER_PLAIN_PARTS_VOLUME_H

#include "sim/driver/plain_fs.h"

#define PLAIN_BUFFER_BYTES 256U
#define PLAIN_SEGMENT_IDS  (10U * 36 * 36) /* the extensions that start with a digit */
#define PLAIN_LOOSE_IDS    255U /* of emulated directories whose records can have 8.3 names */

/* Returns from the caller unless the call succeeds. */
#define PLAIN_TRY(call)                                                                            \
    do {                                                                                           \
        enum driver_status tried = (call);                                                         \
        if (tried != DRIVER_OK) {                                                                  \
            return tried;                                                                          \
        }                                                                                          \
    } while (0)

/* The plain files that one file may have: these, its segments' ids, and below 0 single records. */
typedef int64_t plain_part;

static inline plain_part plain_record_part(uint32_t number)
{
    return -1 - (plain_part)number;
}

static inline uint32_t plain_record_of(plain_part part)
{
    return (uint32_t)(-1 - part);
}

enum {
    PART_SCRATCH = 0, /* of a binary file, which has no segments */
    PART_DEFINITION = PLAIN_SEGMENT_IDS,
    PART_SYNCED,
    PART_BUFFERED,
    PART_DIRECTORY,
    PART_NAMED_SYNCED, /* the same three with a long name, and so with a definition */
    PART_NAMED_BUFFERED,
    PART_NAMED_DIRECTORY,
    PART_END
};

/* A file of the driver interface. */
struct plain_file {
    driver_file handle;
    struct plain_file *parent;
    uint16_t number;
    char *long_name;
    struct driver_properties properties;
    plain_part main_part; /* it exists for as long as this does */
    bool seen;            /* in a listing, or made in a directory that had been listed */

    GHashTable *children; /* of a directory, by number */
    bool listed;          /* `children` has them all */
    uint16_t id;          /* of an emulated directory: the prefix of its children's names */

    const struct layout *layout; /* of a record file or a ring; one of these is its state */
    union {
        struct record_file *records;
        struct loose_records *loose;
        struct log_records *log;
    };
};

struct plain_slot {
    const struct plain_file *file; /* NULL if it is free */
    plain_part part;
    uint32_t size;
    uint64_t used_at;
    bool unsynced;
    bool owed;    /* some of that is of calls that have returned */
    bool batched; /* and is to be synced at the end of the batch */
};

struct plain_volume {
    const struct plain_fs *calls;
    void *fs;
    uint64_t partition_bytes;
    uint32_t max_file_size;
    enum plain_layout layout; /* for new record files */
    bool dropped;             /* a file has lost what was owed, and the caller has yet to hear */
    char message[256];

    struct plain_slot *slots;
    uint64_t uses;
    GPtrArray *litter; /* paths to remove before the next change that they could confuse */

    GPtrArray *files;     /* by handle, with gaps */
    GArray *free_handles; /* driver_file */
    GHashTable *long_names;
    GHashTable *directory_ids;
    GPtrArray *names;    /* with real names: each known file's whole path, by its number */
    GHashTable *numbers; /* and the reverse */
    GArray *free_numbers;
    uint16_t last_directory_id;
    uint32_t strangers; /* listed entries that are no file's and no litter */
    char stranger[64];  /* the name of one of them */

    bool has_buffer; /* the emulation has needed one */
    size_t ram;      /* that firmware would hold for the emulation */
    size_t peak_ram;
};

/* ---- names.c: the name of each part ---- */

void plain_names_init(struct plain_volume *v);
void plain_names_clear(struct plain_volume *v);

char *plain_path(const struct plain_volume *v, const struct plain_file *file, plain_part part);

/* Of an entry in the listing of `directory`. The stem is a directory's id and a file's number. */
bool plain_parse_name(struct plain_volume *v, const struct plain_file *directory, const char *name,
                      bool is_directory, uint32_t *stem, plain_part *part);

/*
 * With real names a number stands for a path, from the first call until the second. It is 0 if
 * there is none left. Otherwise the number is the caller's.
 */
uint16_t plain_take_number(struct plain_volume *v, const struct plain_file *directory,
                           const struct driver_name *name);
void plain_give_back_number(struct plain_volume *v, uint16_t number);

/* ---- files.c: plain files, by file and part ---- */

/* Both keep the words for a status other than DRIVER_OK: the file system's, or the caller's. */
enum driver_status plain_pass(struct plain_volume *v, enum driver_status status);
enum driver_status plain_fail(struct plain_volume *v, enum driver_status status, const char *format,
                              ...) G_GNUC_PRINTF(3, 4);

static inline void plain_account(struct plain_volume *v, ptrdiff_t bytes)
{
    v->ram += (size_t)bytes;
    v->peak_ram = MAX(v->peak_ram, v->ram);
}

enum plain_opening {
    OPEN_EXISTING, /* which is a failure if it is missing */
    OPEN_IF_THERE,
    OPEN_NEW
};

/* May close the slot that was used longest ago, so only the last two stay valid. */
enum driver_status plain_open(struct plain_volume *v, const struct plain_file *file,
                              plain_part part, enum plain_opening how, struct plain_slot **slot);

/* NULL unless that part is open. */
struct plain_slot *plain_find_slot(const struct plain_volume *v, const struct plain_file *file,
                                   plain_part part);

enum driver_status plain_get(struct plain_volume *v, struct plain_slot *slot, uint32_t offset,
                             void *data, uint32_t size);

/* After DRIVER_NO_SPACE the slot has been closed, as its size is not known. */
enum driver_status plain_put(struct plain_volume *v, struct plain_slot *slot, uint32_t offset,
                             const void *data, uint32_t size);

/* The file system's own truncation, with no sync. As plain_put() if it finds no space. */
enum driver_status plain_shorten(struct plain_volume *v, struct plain_slot *slot, uint32_t size);

/* Syncs what has just been put. Like plain_put(), it closes the slot if it finds no space. */
enum driver_status plain_commit(struct plain_volume *v, struct plain_slot *slot);

/* All three pass over a slot that is NULL or free. A `file` of NULL stands for every file. If they
 * find no space they succeed, and set `dropped`. */
enum driver_status plain_sync_slot(struct plain_volume *v, struct plain_slot *slot);
enum driver_status plain_close_slot(struct plain_volume *v, struct plain_slot *slot);
enum driver_status plain_close_parts(struct plain_volume *v, const struct plain_file *file);

enum driver_status plain_remove_part(struct plain_volume *v, const struct plain_file *file,
                                     plain_part part);

/* Makes litter of a part. It writes nothing unless the part is open with unsynced bytes. */
enum driver_status plain_discard(struct plain_volume *v, const struct plain_file *file,
                                 plain_part part);

/* Returns `status`, having removed a new part if that was refused. */
enum driver_status plain_undo_unless(struct plain_volume *v, enum driver_status status,
                                     const struct plain_file *file, plain_part part);

/* Both remove the litter. The second is for a call that has taken effect: it forgives no space. */
enum driver_status plain_sweep(struct plain_volume *v);
enum driver_status plain_tidy(struct plain_volume *v);

#endif
