/*
 * TEFS, after Penson, "TEFS: A Flash File System for Use on Memory Constrained Devices".
 *
 * For a card. There is one directory, and a file is a tree of clusters, so reaching any byte of it
 * reads at most two index pages. The caller owns all memory, which includes the one page buffer.
 * Calls on one `struct tefs` must not overlap.
 *
 * A write stays in the buffer until another page is needed, and a file's size stays in RAM until it
 * is flushed or closed. Nothing is promised of a power cut, and nothing is repaired after one.
 *
 * A tefs_ function returns a negative `enum tefs_error` on failure, and otherwise 0 unless it says
 * more.
 */
#ifndef TEFS_H
#define TEFS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "../card.h"

#ifdef __cplusplus
extern "C" {
#endif

enum tefs_error {
    /* The call changed no file. */
    TEFS_ERR_INVALID = -1,   /* an argument is out of range, or the file is not open for this */
    TEFS_ERR_NOT_FOUND = -2, /* no such file */
    TEFS_ERR_EXISTS = -3,    /* the name is taken */
    TEFS_ERR_BUSY = -4,      /* the file is open */
    TEFS_ERR_NO_SPACE = -5,  /* no cluster is free */
    TEFS_ERR_LIMIT = -6,     /* the file, or the directory, is as large as it can be */

    /* Nothing more is written, and every call fails likewise, until the volume is mounted again. */
    TEFS_ERR_IO = -7,           /* the port failed */
    TEFS_ERR_CORRUPT = -8,      /* the card holds something that TEFS cannot have written */
    TEFS_ERR_UNMOUNTED = -9,    /* it was unmounted, or format or mount was given bad arguments */
    TEFS_ERR_UNFORMATTED = -10, /* the card holds no TEFS */
    TEFS_ERR_MISMATCH = -11     /* it holds one of another version or geometry */
};

#define TEFS_MIN_PAGE_SIZE     64
#define TEFS_MAX_PAGE_SIZE     32768U
#define TEFS_MAX_CLUSTER_PAGES 32768U
#define TEFS_ENTRY_HEADER      11 /* the bytes of a metadata entry before the name */

/* What format fixes. An address has 2 bytes on a card of under 65,536 pages, and otherwise 4. */
struct tefs_layout {
    uint16_t cluster_pages; /* a power of two */
    uint8_t hash_size;      /* 2 or 4 bytes */
    uint16_t entry_size;    /* of a metadata entry: a power of two, and at most a page */
    uint16_t max_name;      /* 1 to entry_size - TEFS_ENTRY_HEADER; the user has what is left */
};

/* When a growing file is flushed without being asked. */
enum tefs_size_updates {
    TEFS_SIZE_ON_FLUSH, /* never */
    TEFS_SIZE_ON_PAGE,  /* by a write that fills its last page */
    TEFS_SIZE_ON_WRITE  /* by every write that makes it longer */
};

/* Format and mount copy this. The card and the buffer must outlive the mount. */
struct tefs_config {
    const struct card *card;
    uint8_t *buffer; /* card->page_size bytes */
    enum tefs_size_updates size_updates;
};

/* An open file, which must stay where it is until it is closed. The members are private. */
struct tefs_file {
    struct tefs *fs; /* NULL once closed */
    struct tefs_file *next;
    uint32_t slot; /* in the directory */
    uint32_t root;
    uint32_t end_page;
    uint16_t end_byte; /* less than a page */
    bool grown;        /* since the size and the root were last stored */

    /* The child index and the data cluster that were last used. */
    uint32_t child_number, child;
    uint32_t cluster_number, cluster;
};

/* A volume, which must stay where it is while mounted. Only `layout` is public, to be read. */
struct tefs {
    struct tefs_layout layout;
    struct tefs_config config;
    uint8_t page_bits, cluster_bits, address_size;
    uint8_t slot_bits; /* of the addresses in an index cluster */
    int8_t error;
    bool dirty;
    uint8_t content;        /* of the dirty buffer: an enum flash_content */
    uint32_t buffered;      /* the page in the buffer */
    uint32_t first_cluster; /* its address */
    uint32_t clusters;
    uint32_t search_from; /* no cluster before this one is free */
    struct tefs_file hashes, entries;
    struct tefs_file *open_files;
};

/* Volumes. Format and mount take `fs` in any state, and forget the files that were open on it. */

/* NULL if this layout can be made on a card of this shape, and otherwise the reason. */
const char *tefs_layout_problem(const struct tefs_layout *layout, uint32_t pages,
                                uint32_t page_size);

/* Leaves the volume mounted. */
int tefs_format(struct tefs *fs, const struct tefs_config *config,
                const struct tefs_layout *layout);

/* Writes nothing. */
int tefs_mount(struct tefs *fs, const struct tefs_config *config);

/* Closes every open file. */
int tefs_unmount(struct tefs *fs);

/* In bytes, as the index limits it: cluster bytes cubed over address bytes squared. */
uint64_t tefs_max_file_size(const struct tefs *fs);

struct tefs_report {
    uint32_t files;
    uint32_t free_clusters;

    /* What a power cut leaves. Neither harms a file, and nothing repairs them. */
    uint32_t lost_clusters; /* reserved, but part of no file */
    uint32_t torn_entries;  /* neither a file nor deleted, as when the hash is not the name's */
};

/*
 * Flushes every open file, and then reads all that is not file data. It is TEFS_ERR_CORRUPT if an
 * entry's status, a size or an address is wrong, or a file's cluster is free or is used twice.
 *
 * It makes one pass over the volume for each 8 * `scratch_size` clusters.
 */
int tefs_check(struct tefs *fs, uint8_t *scratch, uint32_t scratch_size,
               struct tefs_report *report);

const char *tefs_strerror(int error);

/* The directory. A name is any 1 to `layout.max_name` bytes and a NUL. */

/* 1 or 0. */
int tefs_exists(struct tefs *fs, const char *name);

/* Of a file that is not open. It has reached the card on return. */
int tefs_remove(struct tefs *fs, const char *name);

/* Hears of one file, and may not call TEFS. No NUL follows the name. */
typedef void (*tefs_visitor)(void *context, const char *name, size_t length);
int tefs_list(struct tefs *fs, tefs_visitor visit, void *context);

/* The page interface. */

/* Creates the file if there is none, which takes two clusters. A file is open once at most. */
int tefs_open(struct tefs *fs, struct tefs_file *file, const char *name);

/* Puts the file's data and size on the card. */
int tefs_flush(struct tefs_file *file);

/* Flushes. The file is closed even if that fails. */
int tefs_close(struct tefs_file *file);

/* In bytes; 0 for a closed file. */
uint64_t tefs_size(const struct tefs_file *file);

/*
 * `size` bytes from byte `offset` of the file's page `page`, all within that page. A read must lie
 * inside the file. A write may make the file longer, but not start past its end.
 */
int tefs_read(struct tefs_file *file, uint32_t page, uint32_t offset, void *data, uint32_t size);
int tefs_write(struct tefs_file *file, uint32_t page, uint32_t offset, const void *data,
               uint32_t size);

/* The first `size` of the user's bytes in the file's metadata entry, which start as zeros. */
int tefs_read_metadata(struct tefs_file *file, void *data, uint32_t size);
int tefs_write_metadata(struct tefs_file *file, const void *data, uint32_t size);

/*
 * The C file interface, for files of under 4 GiB. Each call does what its namesake in <stdio.h>
 * does, and one that returns a status gives 0 or T_EOF. Reads and writes may alternate freely.
 */

#define T_EOF      (-1)
#define T_SEEK_SET 0
#define T_SEEK_CUR 1
#define T_SEEK_END 2

typedef uint32_t t_fpos_t;

typedef struct {
    struct tefs_file file; /* may be given to tefs_size and the two metadata calls */
    int8_t error;          /* the `enum tefs_error` of the last call that failed, or 0 */

    /* Private. */
    bool readable, writable, appending, at_end;
    uint32_t position;
} T_FILE;

/*
 * Returns `fp`, which is the caller's memory for the stream, or NULL with the cause in `fp->error`.
 * The mode is r, w or a, then any of + and b, and after w also x. Mode w removes a file that
 * exists, and its user metadata with it.
 */
T_FILE *t_fopen(struct tefs *fs, T_FILE *fp, const char *file_name, const char *mode);
int8_t t_fclose(T_FILE *fp);
int8_t t_fflush(T_FILE *fp);
int8_t t_remove(struct tefs *fs, const char *file_name);

size_t t_fread(void *ptr, size_t size, size_t count, T_FILE *fp);

/* A write past the end first fills the gap with zeros. */
size_t t_fwrite(const void *ptr, size_t size, size_t count, T_FILE *fp);
int8_t t_feof(T_FILE *fp);

/* From T_SEEK_CUR and T_SEEK_END the offset is taken as an int32_t, so it can go back. */
int8_t t_fseek(T_FILE *fp, uint32_t offset, int8_t whence);
uint32_t t_ftell(T_FILE *fp);
int8_t t_fgetpos(T_FILE *fp, t_fpos_t *pos);
int8_t t_fsetpos(T_FILE *fp, const t_fpos_t *pos);
void t_rewind(T_FILE *fp); /* also clears `error` */

#ifdef __cplusplus
}
#endif

#endif
