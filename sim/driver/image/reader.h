/*
 * What the readers of all formats share. The file system's own library mounts a copy of the
 * partition, and each file is read through it, as far as damage allows.
 */
#ifndef SIM_DRIVER_IMAGE_READER_H
#define SIM_DRIVER_IMAGE_READER_H

#include "sim/driver/image/dump.h"

/*
 * One for each format. The arguments and errors are those of dump_read(), but if the bytes show no
 * trace of that format, the result is NULL and there is no error.
 */
struct dump *dump_read_tffs(GBytes *bytes, uint64_t offset, GError **error);
struct dump *dump_read_oncefs(GBytes *bytes, uint64_t offset, GError **error);

extern const struct dump_limits tffs_limits;
extern const struct dump_limits oncefs_limits;

/* With no files and no problems. */
struct dump *dump_new(const struct driver *driver, uint64_t offset, uint32_t units,
                      uint32_t unit_size);

/* Adds a file that is `head`, with no contents yet. It takes `head->long_name`. */
struct dump_file *dump_add_file(struct dump *dump, const struct dump_file *head);

/* Once all files are read: adds a problem for those that are damaged, and one if any are `lost`. */
void dump_note_losses(struct dump *dump, bool lost);

/* Fails for a dump with volumes at all these offsets, which are uint64_t. */
bool dump_fail_several(const GArray *offsets, GError **error);

struct reader;

enum {
    READER_NO_RECORD = -1,
    READER_DAMAGED = -2
};

/* The library's calls, on the file that is being read. */
struct reader_calls {
    bool (*read_bytes)(struct reader *reader, uint32_t at, void *data, uint32_t size);

    /* The record's whole length, or one of the above. */
    int32_t (*read_record)(struct reader *reader, uint32_t number, void *data, uint32_t size);
    bool (*delete_record)(struct reader *reader, uint32_t number);
    bool (*first_record)(struct reader *reader, uint32_t *number);

    uint32_t grain; /* so many bytes count as lost if the first and the last of them are */
};

/* A format's own reader starts with this. */
struct reader {
    const struct reader_calls *calls;
    struct flash flash; /* the port to `cells` */
    const uint8_t *source;
    size_t present; /* the bytes of the partition that the dump has */
    size_t size;
    uint8_t *cells;
    bool written;
    bool guessed;  /* a read has reached past `present` */
    size_t budget; /* of bytes and records: damaged trees can describe far more than there is */
};

/*
 * Adds a problem if the dump is truncated. False if too little is there to be read; otherwise the
 * caller frees `cells`.
 */
bool reader_open(struct reader *reader, const struct reader_calls *calls, GBytes *bytes,
                 struct dump *dump);

/* Fills `cells` from the dump. What that lacks is blank. */
void reader_copy(struct reader *reader);

/* Without a `sized` file's end, it reads up to the first byte that it cannot. */
void reader_read_binary(struct reader *reader, struct dump_file *file, uint32_t end, bool sized);

/* True if it may have deleted records in the copy. */
bool reader_read_records(struct reader *reader, struct dump_file *file, struct driver_span span,
                         bool sized);

#endif
