/*
 * A file's tree of clusters. Its size alone gives its shape: it has a data cluster for each part of
 * one that holds bytes, and at least one, and has child indexes once those outnumber the addresses
 * that the root can hold. Whatever else is in an index cluster is garbage.
 */
#ifndef TEFS_INDEX_H
#define TEFS_INDEX_H

#include "state.h"

/* The size and the root, as the information page and a metadata entry hold them. */
void tefs_index_encode(const struct tefs_file *file, uint8_t *bytes);

/* Sets every member of `file`. An impossible size or root is a fatal error. */
void tefs_index_decode(struct tefs *fs, struct tefs_file *file, const uint8_t *bytes);

/* Sets every member of `file`, to an empty file with a root and a data cluster. */
int tefs_index_create(struct tefs *fs, struct tefs_file *file);

uint32_t tefs_index_clusters(const struct tefs_file *file);

/* The address of one of the file's data clusters. Reads two pages at most. */
uint32_t tefs_index_find(struct tefs_file *file, uint32_t number);

/* Adds a data cluster to a file whose last is full. The caller must then grow the size into it. */
int tefs_index_extend(struct tefs_file *file);

/* Gives each cluster's address: an index before those that it points to. */
typedef void (*cluster_visitor)(struct tefs *fs, uint32_t address, void *context);
void tefs_index_walk(struct tefs_file *file, cluster_visitor visit, void *context);

#endif
