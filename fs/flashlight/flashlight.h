/*
 * FlashLight, after Kim, Shim, Park, Maeng and Kim, "FlashLight: A Lightweight Flash File System
 * for Embedded Systems".
 *
 * For raw NAND. The caller owns all memory. Calls on one `struct flashlight` must not overlap.
 *
 * A power cut takes the whole volume back to its last checkpoint. flashlight_sync takes one, and
 * so may any call that changes the volume: before it starts, when it ends, or between two pages of
 * a write. Nothing else makes a change durable, not even closing a file.
 *
 * A path is names of 1 to FLASHLIGHT_MAX_NAME bytes with one '/' between them, and "" is the root.
 *
 * Every function returns a negative `enum flashlight_error` on failure, and otherwise 0 unless it
 * says more.
 */
#ifndef FLASHLIGHT_H
#define FLASHLIGHT_H

#include <stdbool.h>
#include <stdint.h>

#include "../nand.h"
#include "state.h"

#ifdef __cplusplus
extern "C" {
#endif

enum flashlight_error {
    /* The call changed nothing, except that a write may have stored its first pages. */
    FLASHLIGHT_ERR_INVALID = -1,   /* an argument or the configuration is out of range */
    FLASHLIGHT_ERR_NOT_FOUND = -2, /* no such file or directory */
    FLASHLIGHT_ERR_EXISTS = -3,    /* the name is taken */
    FLASHLIGHT_ERR_TYPE = -4,      /* a file where a directory is needed, or the reverse */
    FLASHLIGHT_ERR_NOT_EMPTY = -5, /* the directory has entries */
    FLASHLIGHT_ERR_NO_SPACE = -6,  /* the volume is full */
    FLASHLIGHT_ERR_LIMIT = -7,     /* too many directories, names, extents or bytes in a file */

    /* Mount again. That goes back to the last checkpoint. */
    FLASHLIGHT_ERR_IO = -8,         /* the port failed */
    FLASHLIGHT_ERR_CORRUPT = -9,    /* the flash holds what FlashLight cannot have written */
    FLASHLIGHT_ERR_UNMOUNTED = -10, /* an earlier call or the mount failed */

    /* From mount alone. */
    FLASHLIGHT_ERR_UNFORMATTED = -11, /* the flash holds no FlashLight */
    FLASHLIGHT_ERR_MISMATCH = -12     /* it holds one of another version or geometry */
};

#define FLASHLIGHT_MAX_NAME 255

/* A block has a multiple of 8 pages. */
#define FLASHLIGHT_MIN_PAGE_SIZE         1024
#define FLASHLIGHT_MAX_PAGE_SIZE         4096
#define FLASHLIGHT_MAX_BLOCK_PAGES       256
#define FLASHLIGHT_MAX_BLOCKS(page_size) (4 * (page_size))
#define FLASHLIGHT_SPARE_BYTES           16 /* the first of each spare area; the rest is left for ECC */

/*
 * The bytes of `flashlight_config.memory`: a page each for the checkpoint, the bitmap, two
 * DirInodes, two FileInodes and whatever else is in hand, then a spare area and a bit a block.
 */
#define FLASHLIGHT_MEMORY(page_size, spare_size, blocks)                                           \
    (7 * (page_size) + (spare_size) + ((blocks) + 7) / 8)

/* The paper's values. */
#define FLASHLIGHT_DEFAULT_DIRTY_THRESHOLD 140
#define FLASHLIGHT_DEFAULT_COLLECT_BATCH   9

/* Only the port and the memory must outlive format or mount. Each mount may choose anew. */
struct flashlight_config {
    const struct nand *nand;
    uint8_t *memory;

    bool data_separation;     /* each kind of page has a log of its own; else all share one */
    bool erase_units;         /* a file's data gets blocks of its own; else files share them */
    bool erase_at_allocation; /* else a block is erased as soon as a checkpoint has freed it */
    uint16_t dirty_threshold; /* more dirty blocks start a collection; held to 7/8 of the list */
    uint16_t collect_batch;   /* the blocks that a collection frees; 1 or more */
    uint16_t compact_every;   /* compacts after this many new remnants; with 0, only when full */
};

/* Holds no resource, so any number may be open. It lasts, across mounts, until its file goes. */
struct flashlight_file {
    struct flashlight_key key;
};

struct flashlight_info {
    bool directory;
    uint32_t size; /* the bytes of a file, or the entries of a directory */
};

/* What flashlight_check counted. */
struct flashlight_usage {
    uint32_t files;
    uint32_t directories; /* with the root */
    uint32_t hash_maps;
    uint32_t collision_maps;
    uint32_t extent_maps;
    uint32_t live_pages;     /* of data and of all the above */
    uint32_t capacity_pages; /* at which the volume is full */
    uint32_t free_blocks;
    uint32_t dirty_blocks; /* on the dirty list */
    uint32_t remnant_blocks;
    uint32_t compacted_blocks;
    uint32_t unlisted_blocks; /* partly used, but pushed off their list */
};

/* Hears of one entry of a directory, and may not call the file system. */
typedef void (*flashlight_visitor)(void *context, const char *name,
                                   const struct flashlight_info *info);

/* ---- The volume ---- */

/*
 * Returns the pages of data and inodes that a partition holds, or 0 if FlashLight cannot work on
 * it. It looks only at the geometry, and takes `bad_blocks` on trust.
 */
uint32_t flashlight_capacity(const struct nand *nand, uint32_t bad_blocks);

/* Leaves the partition mounted and empty. */
int flashlight_format(struct flashlight *fs, const struct flashlight_config *config);

/* Finds the last checkpoint. It only reads, also after a power cut, and never formats. */
int flashlight_mount(struct flashlight *fs, const struct flashlight_config *config);

/* Makes every change durable. It needs no free space, and writes nothing if there was no change. */
int flashlight_sync(struct flashlight *fs);

/* Syncs, and lets the next mount go on filling the blocks that are partly written. */
int flashlight_unmount(struct flashlight *fs);

/* Does now the collection, compaction and erasing that the next writes would otherwise wait for. */
int flashlight_collect(struct flashlight *fs);

/*
 * Syncs, reads every page in use, and fails with FLASHLIGHT_ERR_CORRUPT if one is damaged or the
 * accounts of blocks and pages are wrong. `usage` may be NULL.
 */
int flashlight_check(struct flashlight *fs, struct flashlight_usage *usage);

/* A short English description of an error. */
const char *flashlight_strerror(int error);

/* ---- Names ---- */

int flashlight_make_directory(struct flashlight *fs, const char *path);

/* Makes an empty file, and opens it. */
int flashlight_create(struct flashlight *fs, const char *path, struct flashlight_file *file);
int flashlight_open(struct flashlight *fs, const char *path, struct flashlight_file *file);

/* Removes a file or an empty directory. It works on a full volume. */
int flashlight_remove(struct flashlight *fs, const char *path);

int flashlight_stat(struct flashlight *fs, const char *path, struct flashlight_info *info);

/* Visits the entries in no particular order. */
int flashlight_list(struct flashlight *fs, const char *path, flashlight_visitor visit,
                    void *context);

/* ---- Files ---- */

int flashlight_size(struct flashlight *fs, const struct flashlight_file *file, uint32_t *size);

/* Returns the number of bytes read, which is short at the end of the file. `size` is below 2^31. */
int32_t flashlight_read(struct flashlight *fs, const struct flashlight_file *file, uint32_t offset,
                        void *data, uint32_t size);

/*
 * Overwrites, extends or both. `offset` may not lie beyond the end of the file. Data is never
 * buffered, so a write to part of a page programs a whole one.
 */
int flashlight_write(struct flashlight *fs, const struct flashlight_file *file, uint32_t offset,
                     const void *data, uint32_t size);

/* Optional: counts the file's remnant towards `compact_every`. It does not touch the flash. */
int flashlight_close(struct flashlight *fs, const struct flashlight_file *file);

#ifdef __cplusplus
}
#endif

#endif
