/*
 * RIFFS, after Pereira, Fröhlich and Marcondes, "RIFFS: Reverse Indirect Flash File System".
 *
 * For NOR flash that lets a word be programmed again. The caller owns all memory, and needs more of
 * it with every file and every write: see `riffs_config.nodes`. Nothing is buffered: a change is
 * durable when its call returns, and after a power cut is there whole or not at all, provided that
 * a cell reads the same at every boot. Calls on one `struct riffs` must not overlap.
 *
 * Every function returns a negative `enum riffs_error` on failure, and otherwise 0 unless it says
 * more.
 */
#ifndef RIFFS_H
#define RIFFS_H

#include <stdbool.h>
#include <stdint.h>

#include "../flash.h"
#include "state.h"

#ifdef __cplusplus
extern "C" {
#endif

enum riffs_error {
    /* The call changed no file. */
    RIFFS_ERR_INVALID = -1,   /* an argument or the configuration is out of range */
    RIFFS_ERR_NOT_FOUND = -2, /* no such file or name */
    RIFFS_ERR_EXISTS = -3,    /* the name is taken */
    RIFFS_ERR_TYPE = -4,      /* a file where a directory is needed, or the reverse */
    RIFFS_ERR_NOT_EMPTY = -5, /* the directory has entries */
    RIFFS_ERR_NO_SPACE = -6,  /* the flash is full */
    RIFFS_ERR_NO_MEMORY = -7, /* the direct tree needs more nodes */
    RIFFS_ERR_LIMIT = -8,     /* beyond RIFFS_MAX_FILES or RIFFS_MAX_FILE_SIZE */

    /* Mount again. That completes or undoes this call. */
    RIFFS_ERR_IO = -9,         /* the port failed */
    RIFFS_ERR_CORRUPT = -10,   /* the flash holds something that RIFFS cannot have written */
    RIFFS_ERR_UNMOUNTED = -11, /* an earlier call or the mount failed */

    /* From mount alone, which then has written nothing. */
    RIFFS_ERR_UNFORMATTED = -12, /* the flash holds no RIFFS */
    RIFFS_ERR_MISMATCH = -13     /* it holds one of another version or geometry */
};

/* A file's id, which is all the handle there is. It lasts until the file is removed. */
typedef uint32_t riffs_file;
#define RIFFS_ROOT ((riffs_file)1) /* the root directory, which is not on the flash */

#define RIFFS_MAX_NAME        64 /* bytes */
#define RIFFS_MAX_FILES       16777214UL
#define RIFFS_MAX_FILE_SIZE   2147483647UL
#define RIFFS_MIN_SECTORS     2 /* one is kept empty, for the collector */
#define RIFFS_MAX_SECTORS     65535UL
#define RIFFS_MIN_SECTOR_SIZE 256
#define RIFFS_MAX_SECTOR_SIZE 16777216UL

/* The port and both arrays must outlive the volume. Neither array needs initialising. */
struct riffs_config {
    const struct flash *flash;    /* a sector is one of its erase units; 2 GiB in all at most */
    struct riffs_sector *sectors; /* `flash->units` entries */

    /*
     * The direct tree. It takes two nodes for each file or directory, one for each block of user
     * data, and two for each log context. A write makes one block, and one more each time that it
     * reaches the end of a sector. Whatever was written with some number of nodes mounts with it.
     */
    struct riffs_node *nodes;
    uint32_t node_count;
};

enum riffs_type {
    RIFFS_FILE,
    RIFFS_DIRECTORY
};

struct riffs_info {
    riffs_file file;
    riffs_file father; /* 0 for the root */
    enum riffs_type type;
    uint32_t size; /* 0 for a directory */
    char name[RIFFS_MAX_NAME + 1];
};

struct riffs_usage {
    uint32_t files;      /* with directories, but not the root */
    uint32_t nodes;      /* that the direct tree needs now */
    uint32_t peak_nodes; /* the most that it has needed since the mount began */

    /* Both include data controls. */
    uint32_t valid_bytes;
    uint32_t invalid_bytes;
};

/* ---- The volume. There is no unmount: just stop calling. ---- */

/* Erases every sector, keeping the erase counts that it finds, and leaves the volume mounted. */
int riffs_format(struct riffs *fs, const struct riffs_config *config);

/*
 * Reads every data control and builds the direct tree. It writes only to finish what a power cut
 * interrupted, which may take one erase, and it never formats.
 */
int riffs_mount(struct riffs *fs, const struct riffs_config *config);

/*
 * Recycles the sector with the most invalid data. Returns 1, or 0 if that would gain nothing. A
 * call that lacks space does this by itself, as often as it must.
 */
int riffs_collect(struct riffs *fs);

/* Compares the direct tree with the flash, and sees that all free space is erased. */
int riffs_check(struct riffs *fs);

int riffs_usage(const struct riffs *fs, struct riffs_usage *usage);

/* A power cut may leave one erase uncounted. */
int riffs_erase_count(const struct riffs *fs, uint32_t sector, uint32_t *count);

const char *riffs_strerror(int error);

/* ---- Names. A name is 1 to RIFFS_MAX_NAME bytes, none of them '/'. ---- */

int riffs_create(struct riffs *fs, riffs_file directory, const char *name, enum riffs_type type,
                 riffs_file *file);

/* `path` is names with slashes between them, from `directory`. With no name it is `directory`. */
int riffs_lookup(struct riffs *fs, riffs_file directory, const char *path, riffs_file *file);

/* Of a file or an empty directory. It needs neither space nor nodes. */
int riffs_remove(struct riffs *fs, riffs_file file);

int riffs_stat(struct riffs *fs, riffs_file file, struct riffs_info *info);

/*
 * Returns 1 and the next entry, in no useful order, or 0 after the last. `*cursor` starts at 0.
 * Entries may be added and removed between calls.
 */
int riffs_list(struct riffs *fs, riffs_file directory, uint64_t *cursor, struct riffs_info *info);

/* ---- Contents ---- */

/* Returns the file's bytes. It does not touch the flash. */
int32_t riffs_size(struct riffs *fs, riffs_file file);

/* Returns the bytes read, which are fewer than `size` only at the end of the file. */
int32_t riffs_read(struct riffs *fs, riffs_file file, uint32_t position, void *data, uint32_t size);

/*
 * `position` may not be past the end. A write that starts before the end is an update: it needs
 * space of its own, and an older block gives up its space only once all of it has been replaced.
 */
int riffs_write(struct riffs *fs, riffs_file file, uint32_t position, const void *data,
                uint32_t size);

int riffs_append(struct riffs *fs, riffs_file file, const void *data, uint32_t size);

#ifdef __cplusplus
}
#endif

#endif
