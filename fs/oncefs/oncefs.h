/*
 * oncefs: a file system for NOR flash that programs each word once. See
 * docs/file-systems/oncefs.md.
 *
 * A call that changes anything is atomic, and durable when it returns, unless it is part of a
 * transaction. One that fails has changed nothing. Calls return a negative enum oncefs_error on
 * failure, and otherwise 0 or what is said below. No two may run on one volume at once.
 *
 * A path is names joined by '/', from the root. "." and ".." are not allowed.
 */
#ifndef ONCEFS_H
#define ONCEFS_H

#include "state.h"

#ifdef __cplusplus
extern "C" {
#endif

#define ONCEFS_NAME_MAX 255

/* The values are those of errno on Linux, as littlefs's are. */
enum oncefs_error {
    ONCEFS_ERR_NOENT = -2,        /* no such file, directory or record */
    ONCEFS_ERR_IO = -5,           /* a read failed, or a write did and no spare block is left */
    ONCEFS_ERR_AGAIN = -11,       /* the transaction was undone, and may succeed if repeated */
    ONCEFS_ERR_EXIST = -17,       /* the name is taken */
    ONCEFS_ERR_NOTDIR = -20,      /* a directory was needed */
    ONCEFS_ERR_ISDIR = -21,       /* a file was needed */
    ONCEFS_ERR_INVAL = -22,       /* a bad argument, or a call for another type of file */
    ONCEFS_ERR_FBIG = -27,        /* a record is too long, or a file is out of record numbers */
    ONCEFS_ERR_NOSPC = -28,       /* the volume is full */
    ONCEFS_ERR_NAMETOOLONG = -36, /* over ONCEFS_NAME_MAX bytes */
    ONCEFS_ERR_NOTEMPTY = -39,    /* the directory holds files */
    ONCEFS_ERR_CORRUPT = -84,     /* what was needed is damaged beyond mending */
    ONCEFS_ERR_NOFS = -123        /* the flash holds no oncefs of this geometry and version */
};

const char *oncefs_strerror(int error);

/* ---- The volume ---- */

struct oncefs_config {
    const struct flash *flash; /* it must outlive the mount */

    /* Erases by which a block may lag. With 0, and in a fixed build, it is ONCEFS_WEAR_THRESHOLD.
     */
    uint16_t wear_threshold;
};

/*
 * Makes an empty volume and leaves it mounted. It erases one block, and keeps the erase counts of
 * an earlier oncefs. ONCEFS_ERR_INVAL if the geometry is beyond it.
 */
int oncefs_format(struct oncefs *fs, const struct oncefs_config *config);

/*
 * If the volume was changed and not unmounted, this also erases and copies one block. It succeeds
 * even if that fails, so that files can be read. With no `program` in the port it writes nothing.
 */
int oncefs_mount(struct oncefs *fs, const struct oncefs_config *config);

/* Aborts any transaction, and spares the next mount its erase. The volume can still be used. */
int oncefs_unmount(struct oncefs *fs);

/*
 * How many more records, or appends to a file, of `size` bytes are certain to fit in files that
 * exist. A new name takes as much as a record of 48 bytes more than its length.
 */
int32_t oncefs_room(struct oncefs *fs, uint32_t size);

int32_t oncefs_max_record(const struct oncefs *fs);

enum oncefs_chore {
    ONCEFS_RESTED, /* nothing is left to do until the next change */
    ONCEFS_MORE,   /* call again */
    ONCEFS_ERASING /* call again once the background erase has ended */
};

/*
 * Optional, for idle time: one step of the work that changes and opens would otherwise do. A step
 * erases one unit, looks through one block, or writes one entry, header or path of the tree.
 */
int oncefs_maintain(struct oncefs *fs);

/*
 * All calls between oncefs_begin() and oncefs_commit() take effect together. If a change or an open
 * fails, other than with ONCEFS_ERR_NOENT or _EXIST, all are undone. Later changes and the commit
 * then fail in the same way.
 */
int oncefs_begin(struct oncefs *fs);
int oncefs_commit(struct oncefs *fs);
int oncefs_abort(struct oncefs *fs);

/* ---- Names ---- */

enum oncefs_type {
    ONCEFS_TYPE_REG, /* bytes */
    ONCEFS_TYPE_RECORDS,
    ONCEFS_TYPE_RING, /* records, of which only the newest stay */
    ONCEFS_TYPE_DIR
};

/* An open file or directory. It needs no closing, and lasts until the file is removed. */
struct oncefs_file {
    uint32_t keep; /* the records of a ring */
    uint16_t id;
    uint8_t type;
    uint8_t flags;
    uint32_t position;
};

struct oncefs_info {
    struct oncefs_file file; /* open, at position 0 */
    char name[ONCEFS_NAME_MAX + 1];
};

enum oncefs_open_flags {
    ONCEFS_O_RECORDS = ONCEFS_TYPE_RECORDS, /* the type of a new file */
    ONCEFS_O_CREAT = 4,
    ONCEFS_O_EXCL = 8,
    ONCEFS_O_APPEND = 16 /* each write goes to the end */
};

/* Opens a file of any type, or a directory. */
int oncefs_file_open(struct oncefs *fs, struct oncefs_file *file, const char *path, int flags);

/* Likewise, but a new file is a ring of `keep` records. */
int oncefs_ring_open(struct oncefs *fs, struct oncefs_file *file, const char *path, int flags,
                     uint32_t keep);

int oncefs_mkdir(struct oncefs *fs, const char *path);

/* 1 with the next name, in no useful order, or 0 at the end. A damaged name is then passed. */
int oncefs_dir_read(struct oncefs *fs, struct oncefs_file *dir, struct oncefs_info *info);

/* It reads the header of each record or piece that it frees, as do rename and truncate. */
int oncefs_remove(struct oncefs *fs, const char *path);

/* Replaces a file by a file, or an empty directory by a directory. */
int oncefs_rename(struct oncefs *fs, const char *from, const char *to);

/* ---- Files of bytes ---- */

/* These return the bytes moved, and advance `file->position`. It may not be past the end. */
int32_t oncefs_file_read(struct oncefs *fs, struct oncefs_file *file, void *data, uint32_t size);
int32_t oncefs_file_write(struct oncefs *fs, struct oncefs_file *file, const void *data,
                          uint32_t size);

/* Only shortens. */
int oncefs_file_truncate(struct oncefs *fs, const struct oncefs_file *file, uint32_t size);

int32_t oncefs_file_size(struct oncefs *fs, const struct oncefs_file *file);

/* ---- Records and rings ---- */

/* The numbers from `first` up to but excluding `end`; 0 and 0 if there are none. */
struct oncefs_span {
    uint32_t first;
    uint32_t end;
};

int oncefs_record_span(struct oncefs *fs, const struct oncefs_file *file, struct oncefs_span *span);

/* The new record's number is the span's `end`. A ring's numbers wrap round at 2^32. */
int oncefs_record_add(struct oncefs *fs, const struct oncefs_file *file, const void *data,
                      uint32_t size);

/* Returns the record's whole length, of which at most `size` bytes are stored. */
int32_t oncefs_record_read(struct oncefs *fs, const struct oncefs_file *file, uint32_t number,
                           void *data, uint32_t size);

int oncefs_record_update(struct oncefs *fs, const struct oncefs_file *file, uint32_t number,
                         const void *data, uint32_t size);

/* Not for a ring. */
int oncefs_record_delete(struct oncefs *fs, const struct oncefs_file *file, uint32_t number);

#ifdef __cplusplus
}
#endif

#endif
