#include "../store.h"

#include <string.h>

#include "../../../../fs/oncefs/oncefs.h"
#include "../ram_flash.h"
#include "../report.h"

#define DOCUMENT "papers/document.txt"
#define DRAFT    "draft"

const bool store_is_concurrent = false;
const int store_error_cut = ONCEFS_ERR_IO;
const int store_error_again = ONCEFS_ERR_AGAIN;

static struct oncefs fs;
static struct oncefs_file files[2];
static const struct oncefs_config config = {.flash = &ram_flash, .wear_threshold = 2};

static void open_files(int flags)
{
    EXPECT(oncefs_file_open(&fs, &files[LEDGER], "ledger", flags | ONCEFS_O_RECORDS) == 0);
    EXPECT(oncefs_ring_open(&fs, &files[EVENTS], "events", flags, EVENTS_KEPT) == 0);
}

void store_create(void)
{
    EXPECT(oncefs_mount(&fs, &config) == ONCEFS_ERR_NOFS);
    EXPECT(oncefs_format(&fs, &config) == 0);
    EXPECT(oncefs_mkdir(&fs, "papers") == 0);
    open_files(ONCEFS_O_CREAT | ONCEFS_O_EXCL);
}

int store_mount(void)
{
    memset(&fs, 0xA5, sizeof fs);
    return oncefs_mount(&fs, &config);
}

void store_resume(void)
{
    static struct oncefs_info info;
    struct oncefs_file root;
    unsigned names = 0;
    int result = 0;
    open_files(0);
    EXPECT(oncefs_file_open(&fs, &root, "/", 0) == 0);
    while ((result = oncefs_dir_read(&fs, &root, &info)) > 0) {
        names += strcmp(info.name, DRAFT) != 0;
    }
    EXPECT(result == 0 && names == 3 && oncefs_room(&fs, 8) > 0);
}

int store_unmount(void)
{
    return oncefs_unmount(&fs);
}

int store_maintain(void)
{
    return oncefs_maintain(&fs);
}

int store_begin(enum store_transaction transaction)
{
    (void)transaction;
    return oncefs_begin(&fs);
}

int store_end(enum store_transaction transaction)
{
    return transaction == KEPT ? oncefs_commit(&fs) : oncefs_abort(&fs);
}

int store_add(enum store_file file, const void *data, unsigned size,
              enum store_transaction transaction)
{
    (void)transaction;
    return oncefs_record_add(&fs, &files[file], data, size);
}

int store_update(unsigned account, const void *data, unsigned size,
                 enum store_transaction transaction)
{
    (void)transaction;
    return oncefs_record_update(&fs, &files[LEDGER], account, data, size);
}

int32_t store_read(enum store_file file, uint32_t number, void *data, unsigned size)
{
    return oncefs_record_read(&fs, &files[file], number, data, size);
}

void store_event_span(uint32_t *first, uint32_t *end)
{
    struct oncefs_span span;
    EXPECT(oncefs_record_span(&fs, &files[EVENTS], &span) == 0);
    *first = span.first;
    *end = span.end;
}

int store_create_document(void)
{
    struct oncefs_file file;
    return oncefs_file_open(&fs, &file, DOCUMENT, ONCEFS_O_CREAT | ONCEFS_O_EXCL);
}

/* In place, or by renaming a draft, which a cut may have left from before. */
int store_write_document(const void *data, unsigned size, uint32_t seed)
{
    const bool drafted = seed % 2 != 0;
    struct oncefs_file file;
    int32_t result = oncefs_file_open(&fs, &file, drafted ? DRAFT : DOCUMENT, ONCEFS_O_CREAT);
    result = result < 0 || !drafted ? result : oncefs_file_truncate(&fs, &file, 0);
    result = result < 0 ? result : oncefs_file_write(&fs, &file, data, size);
    result = result < 0 || !drafted ? result : oncefs_rename(&fs, DRAFT, DOCUMENT);
    return result < 0 ? (int)result : 0;
}

int store_delete_document(void)
{
    return oncefs_remove(&fs, DOCUMENT);
}

int32_t store_read_document(void *data, unsigned size)
{
    struct oncefs_file file;
    const int error = oncefs_file_open(&fs, &file, DOCUMENT, 0);
    if (error) {
        return error == ONCEFS_ERR_NOENT ? STORE_NO_FILE : error;
    }
    return oncefs_file_read(&fs, &file, data, size);
}
