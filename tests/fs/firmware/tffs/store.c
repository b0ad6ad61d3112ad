#include "../store.h"

#include <limits.h>
#include <string.h>

#include "../../../../fs/tffs/tffs.h"
#include "../ram_flash.h"
#include "locks.h"

/* The test chooses this. */
#ifndef SETTINGS
#define SETTINGS .max_children = 4, .spare_pointers = true, .wear_threshold = 32
#endif

#define DOCUMENT_NAME (PLAIN ? NULL : "document.txt")
#define DOCUMENT      40000U /* too large for an int of 16 bits */

const bool store_is_concurrent = true;
const int store_error_cut = TFFS_ERR_IO;
const int store_error_again = INT_MIN; /* it never asks for that */
int locks_held;

static struct tffs fs;
static tffs_file files[2];
static tffs_tid tids[3] = {TFFS_ATOMIC};

#if TFFS_FIXED
static const struct tffs_config config = {.flash = &ram_flash};
#else
static struct tffs_unit table[TFFS_TABLE_ENTRIES(FLASH_UNITS)];
static const struct tffs_config config = {.flash = &ram_flash, .table = table, SETTINGS};
#endif

static int create(enum tffs_type type, uint16_t name, tffs_file *file)
{
    const struct tffs_properties properties = {type, TFFS_ROOT, name, 0xA55A,
                                               type == TFFS_CYCLIC ? EVENTS_KEPT : 0};
    return tffs_create(&fs, &properties, type == TFFS_BINARY ? DOCUMENT_NAME : NULL, TFFS_ATOMIC,
                       file);
}

void store_create(void)
{
    EXPECT(tffs_mount(&fs, &config) == TFFS_ERR_UNFORMATTED);
    EXPECT(tffs_format(&fs, &config) == 0);
    EXPECT(create(TFFS_RECORDS, 1, &files[LEDGER]) == 0);
    EXPECT(create(TFFS_CYCLIC, 2, &files[EVENTS]) == 0);
}

int store_mount(void)
{
    memset(&fs, 0xA5, sizeof fs);
    return tffs_mount(&fs, &config);
}

void store_resume(void)
{
#if !TFFS_FIXED && FLASH_UNIT_SIZE <= 4096
    ram_flash_traced = false; /* since a fixed build has no check */
    EXPECT(tffs_check(&fs, NULL) == 0);
    ram_flash_traced = true;
#endif
    EXPECT(locks_held == 0);
}

int store_unmount(void)
{
    return 0; /* TFFS has none */
}

int store_maintain(void)
{
#ifdef MAINTAINED
    return tffs_maintain(&fs);
#else
    return 0;
#endif
}

#if !PLAIN
int store_begin(enum store_transaction transaction)
{
    return tffs_begin(&fs, &tids[transaction]);
}

int store_end(enum store_transaction transaction)
{
    return (transaction == KEPT ? tffs_commit : tffs_abort)(&fs, tids[transaction]);
}
#endif

int store_add(enum store_file file, const void *data, unsigned size,
              enum store_transaction transaction)
{
    return tffs_add_record(&fs, files[file], data, size, tids[transaction]);
}

int store_update(unsigned account, const void *data, unsigned size,
                 enum store_transaction transaction)
{
    return tffs_update_record(&fs, files[LEDGER], data, size, account, tids[transaction]);
}

int32_t store_read(enum store_file file, uint32_t number, void *data, unsigned size)
{
    return tffs_read_record(&fs, files[file], data, size, number, TFFS_ATOMIC);
}

void store_event_span(uint32_t *first, uint32_t *end)
{
    struct tffs_span span;
    EXPECT(tffs_get_properties(&fs, files[EVENTS], TFFS_ATOMIC, NULL, &span) == 0);
    *first = span.first;
    *end = span.end;
}

static int open_document(tffs_file *file)
{
#if PLAIN
    return tffs_open(&fs, TFFS_ROOT, DOCUMENT, TFFS_ATOMIC, file);
#else
    return tffs_open_long(&fs, DOCUMENT_NAME, TFFS_ATOMIC, file);
#endif
}

int store_create_document(void)
{
    tffs_file file;
    return create(TFFS_BINARY, DOCUMENT, &file);
}

int store_write_document(const void *data, unsigned size, uint32_t seed)
{
    (void)seed;
    tffs_file file;
    const int error = open_document(&file);
    return error ? error : tffs_write_binary(&fs, file, data, size, 0, TFFS_ATOMIC);
}

int store_delete_document(void)
{
    tffs_file file;
    const int error = open_document(&file);
    return error ? error : tffs_delete(&fs, file);
}

int32_t store_read_document(void *data, unsigned size)
{
    tffs_file file;
    const int error = open_document(&file);
    if (error) {
        return error == TFFS_ERR_NOT_FOUND ? STORE_NO_FILE : error;
    }
    return tffs_read_binary(&fs, file, data, size, 0, TFFS_ATOMIC);
}
