/*
 * RTFS, after Gayathri TK and Jayush Luniya, "RTFS: Real Time File System": append-only files in
 * fixed sectors, with a bound on the flash operations of every call.
 *
 * For NOR flash with words of one or two bytes that can be programmed again. The caller owns all
 * memory, and calls on one `struct rtfs` must not overlap.
 *
 * Nothing is buffered, so a call is durable when it returns. After a power cut a create or a remove
 * is there whole or not at all. An append may have left a first part of its bytes, and the last two
 * of those may be wrong: a file ends at its first erased word, and nothing marks a word as whole.
 *
 * A path is names of 1 to RTFS_MAX_NAME bytes, joined by '/', with no leading slash; "" is the
 * root.
 *
 * Every function returns a negative `enum rtfs_error` on failure, and otherwise 0 unless it says
 * more.
 */
#ifndef RTFS_H
#define RTFS_H

#include <stdbool.h>
#include <stdint.h>

#include "../flash.h"

#ifdef __cplusplus
extern "C" {
#endif

enum rtfs_error {
    /* The call changed nothing. */
    RTFS_ERR_INVALID = -1,   /* an argument, a name or the configuration is out of range */
    RTFS_ERR_NOT_FOUND = -2, /* no such file or directory */
    RTFS_ERR_EXISTS = -3,    /* the name is taken */
    RTFS_ERR_TYPE = -4,      /* a file where a directory is needed, or the reverse */
    RTFS_ERR_NOT_EMPTY = -5, /* the directory has entries */
    RTFS_ERR_NO_SPACE = -6,  /* too few sectors are left */
    RTFS_ERR_FILE_SIZE = -7, /* the bound on a file's size */
    RTFS_ERR_ENTRIES = -8,   /* the bound on a directory's entries */
    RTFS_ERR_DEPTH = -9,     /* the bound on a path's parts */

    /* Every later call gives the same error, until the next mount. */
    RTFS_ERR_IO = -10,          /* the port failed */
    RTFS_ERR_CORRUPT = -11,     /* the flash holds something that RTFS cannot have written */
    RTFS_ERR_UNFORMATTED = -12, /* it holds no RTFS */
    RTFS_ERR_MISMATCH = -13,    /* it holds one of another version, geometry or options */
    RTFS_ERR_UNMOUNTED = -14
};

#define RTFS_MAX_NAME        16
#define RTFS_MAX_DEPTH       250
#define RTFS_MAX_SECTORS     16383
#define RTFS_MIN_SECTOR_SIZE 64
#define RTFS_MAX_SECTOR_SIZE 65536UL

/* These shape the format, so mount must be given what format was. */
struct rtfs_options {
    /*
     * A unit is cut into the fewest equal sectors of at most this size, less the unit's header. 0
     * picks the smallest power of two from 512 with which a file can fill a third of the partition.
     */
    uint32_t sector_size;

    /* For each of these two, 0 means as much as the pointers in one sector allow. */
    uint32_t max_file_size; /* as stored, with escapes; rounded up to whole blocks */
    uint16_t max_entries;

    uint8_t max_depth; /* the parts of a path: 1 to RTFS_MAX_DEPTH */
    bool reclamation;  /* sets one unit aside. Without it no sector is ever used twice */
};

/* What the options come to on a partition. The letters are those of `rtfs_bound`. */
struct rtfs_geometry {
    uint16_t sectors;      /* in the partition */
    uint16_t unit_sectors; /* K */
    uint16_t sector_size;  /* S */
    uint16_t block_size;   /* P: what a sector holds after its header */
    uint16_t max_blocks;   /* B: of a file */
    uint16_t max_entries;  /* E */
    uint8_t max_depth;     /* D */
    bool reclamation;
};

/* An entry of the direct map, which is indexed by virtual block. Its members are private. */
struct rtfs_block {
    uint16_t sector;
    uint16_t size; /* of a data block, without its escapes */
    uint8_t type;
    uint8_t mark;
};

/* Its members are private. */
struct rtfs_unit {
    uint16_t taken; /* sectors are taken in order */
    uint16_t live;
};

/* Format and mount copy this. What it points to must outlive the volume. */
struct rtfs_config {
    const struct flash *flash;
    struct rtfs_block *map;  /* `rtfs_geometry.sectors` entries */
    struct rtfs_unit *units; /* `flash->units` entries */
    struct rtfs_options options;
};

/* A volume. The caller may read `geometry`. */
struct rtfs {
    struct rtfs_geometry geometry;
    const struct flash *flash;
    struct rtfs_block *map;
    struct rtfs_unit *units;
    uint32_t stamp;     /* of the newest unit */
    uint16_t spare;     /* the unit that is set aside */
    uint16_t open_unit; /* where the last sector was taken */
    uint16_t last_block;
    uint16_t available; /* sectors that are free, or that reclamation can free */
    int8_t error;
};

/* The start of a stored word or escape in a data block. Its members are private. */
struct rtfs_place {
    uint16_t stored;
    uint16_t offset; /* the same place, counted without escapes */
};

/*
 * An open file, which needs no closing. The caller may read `size`. No file may be open twice, or
 * used after it is removed.
 */
struct rtfs_file {
    uint32_t size;
    uint16_t control;
    uint16_t slots; /* that are used in the control block */
    uint16_t tail;  /* the last data block */
    uint16_t tail_stored;

    /* Where the last read ended. */
    uint32_t start; /* of `block` in the file */
    uint16_t block;
    uint16_t next_slot;
    struct rtfs_place place;
};

/* RAM alone. Returns NULL, or why there can be no such volume. It uses no function of the port. */
const char *rtfs_plan(const struct flash *flash, const struct rtfs_options *options,
                      struct rtfs_geometry *geometry);

/* Erases the partition, and leaves it mounted. */
int rtfs_format(struct rtfs *fs, const struct rtfs_config *config);

/* Reads every sector's header and all live data, and clears away what a cut left. */
int rtfs_mount(struct rtfs *fs, const struct rtfs_config *config);

int rtfs_make_directory(struct rtfs *fs, const char *path);

/* Of a file or an empty directory. It needs no space. */
int rtfs_remove(struct rtfs *fs, const char *path);

/* Hears of each entry, oldest first, and may not call the file system. */
typedef void (*rtfs_visitor)(void *context, const char *name, bool directory);
int rtfs_list(struct rtfs *fs, const char *path, rtfs_visitor visit, void *context);

/* Create makes an empty file, which must be new, and opens it. */
int rtfs_create(struct rtfs *fs, const char *path, struct rtfs_file *file);
int rtfs_open(struct rtfs *fs, const char *path, struct rtfs_file *file);

/* The range must lie inside the file. */
int rtfs_read(struct rtfs *fs, struct rtfs_file *file, uint32_t offset, void *data, uint32_t size);

/* A word of 0xFFFF or 0xFFFE is stored as four bytes, and so is the last byte of an odd `size`. */
int rtfs_append(struct rtfs *fs, struct rtfs_file *file, const void *data, uint32_t size);

/* Reads the whole partition. It is RTFS_ERR_CORRUPT unless that and the maps agree in full. */
int rtfs_check(struct rtfs *fs);

enum rtfs_call {
    RTFS_OPEN,
    RTFS_CREATE, /* or make a directory */
    RTFS_REMOVE,
    RTFS_LIST,
    RTFS_READ,
    RTFS_APPEND,
    RTFS_CALLS
};

/*
 * The most reads, programs and erases, together, that a call asks of the port. `size` is the n of a
 * read or an append. With c(x) = ceil(x / 256) and p(x) = ceil(x / 32):
 *
 *     reclaim a unit  R = 4 + K + 2 (K - 1) c(S), or 0 without reclamation; one erase
 *     follow a path   L = D (E + p(E))
 *
 *     open    L + p(B) + c(P)
 *     create  L + 2 R + 2 p(E) + 10
 *     remove  L + 2 + max(B + p(B), p(E))
 *     list    L + 1
 *     read    p(B) + t c(P),          for t = min(B, 1 + ceil(4 (n - 1) / (P - 2))) blocks
 *     append  c(2 n + 2) + b (R + 5), for b = min(B, ceil((2 n + 2) / (P - 2))) new blocks
 *
 * Only R erases. An escape that a power cut tore counts as one more byte of a read that crosses it.
 */
uint32_t rtfs_bound(const struct rtfs_geometry *geometry, enum rtfs_call call, uint32_t size);

const char *rtfs_strerror(int error);

#ifdef __cplusplus
}
#endif

#endif
