/*
 * The directory: a file of hashes and a file of metadata entries. A slot is a position in both. It
 * holds a file only if its entry is in use and has a name, and its hash is that name's. Power cuts
 * can leave it otherwise.
 */
#ifndef TEFS_DIRECTORY_H
#define TEFS_DIRECTORY_H

#include "data.h"

#define DELETED_HASH 0

/* Where each field of an entry starts. */
enum {
    ENTRY_STATUS = 0,
    ENTRY_TREE = 1, /* the size and the root */
    ENTRY_NAME = TEFS_ENTRY_HEADER
};

enum {
    STATUS_IN_USE = 1,
    STATUS_DELETED = 2
};

struct search {
    const char *name;
    size_t length;
    uint32_t hash;
    uint32_t slot;    /* of the file, if it was found */
    uint32_t vacancy; /* the first deleted slot that was passed, or else the one after the last */
};

bool tefs_slot_has_file(const struct tefs *fs, uint32_t hash, const uint8_t *entry);

uint32_t tefs_directory_hashes(const struct tefs *fs);
uint32_t tefs_directory_hash(struct tefs *fs, uint32_t slot);
bool tefs_directory_has_entry(const struct tefs *fs, uint32_t slot);

/* A slot without an entry is a fatal error. */
const uint8_t *tefs_directory_entry(struct tefs *fs, uint32_t slot);
uint8_t *tefs_directory_amend(struct tefs *fs, uint32_t slot);

/* With 0, the file's entry is in the buffer. */
int tefs_directory_find(struct tefs *fs, const char *name, struct search *search);

/* Makes an empty file in the search's vacancy, and sets every member of `file`. */
int tefs_directory_create(struct tefs *fs, const struct search *search, struct tefs_file *file);

/* Deletes the file in a slot and releases its clusters. */
int tefs_directory_remove(struct tefs *fs, uint32_t slot);

#endif
