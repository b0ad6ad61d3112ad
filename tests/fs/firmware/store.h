/*
 * What scenario.c keeps, in the calls of one file system. tffs/store.c and oncefs/store.c each
 * supply it. Functions return the library's own results.
 */
#ifndef TESTS_FIRMWARE_STORE_H
#define TESTS_FIRMWARE_STORE_H

#include <stdbool.h>
#include <stdint.h>

/* The test chooses these. */
#ifndef PLAIN
#define PLAIN 0 /* whether to do without transactions and long names */
#endif
#ifndef EVENTS_KEPT
#define EVENTS_KEPT 20
#endif

#define STORE_NO_FILE INT32_MIN

enum store_file {
    LEDGER, /* records */
    EVENTS  /* a ring */
};

enum store_transaction {
    ATOMIC,
    KEPT,
    DROPPED
};

/* Whether two transactions may be open at once. */
extern const bool store_is_concurrent;

/* Formats a blank flash, and makes the ledger and the events. */
void store_create(void);

/* Loses all RAM first. */
int store_mount(void);

/* After a mount that was not cut: finds the files again, and checks what the library can. */
void store_resume(void);

int store_unmount(void);
int store_maintain(void);

/* What a call gives after a power cut, and in a transaction that is worth repeating. */
extern const int store_error_cut;
extern const int store_error_again;

int store_begin(enum store_transaction transaction);
int store_end(enum store_transaction transaction); /* as its name says */

int store_add(enum store_file file, const void *data, unsigned size,
              enum store_transaction transaction);
int store_update(unsigned account, const void *data, unsigned size,
                 enum store_transaction transaction);
int32_t store_read(enum store_file file, uint32_t number, void *data, unsigned size);
void store_event_span(uint32_t *first, uint32_t *end);

/* A file of bytes. A write replaces all of them, and `seed` chooses how. */
int store_create_document(void);
int store_write_document(const void *data, unsigned size, uint32_t seed);
int store_delete_document(void);
int32_t store_read_document(void *data, unsigned size); /* or STORE_NO_FILE */

#endif
