#include "../exchange.h"

#include <ctype.h>
#include <stddef.h>

#include "../../../../fs/tffs/tffs.h"
#include "../report.h"

static struct tffs fs;

static tffs_file open_path(const char *path)
{
    tffs_file file = TFFS_NO_FILE;
    EXPECT(tffs_open_long(&fs, path, TFFS_ATOMIC, &file) == 0);
    return file;
}

void change_files(const struct flash *flash)
{
    const struct tffs_config config = {.flash = flash};
    EXPECT(tffs_mount(&fs, &config) == 0);
    const tffs_file page = open_path("www/index.html");
    const tffs_file log = open_path("log/boot.txt");
    struct tffs_span span = {0, 0};
    tffs_tid tid = TFFS_ATOMIC;
    uint8_t text[100];
    EXPECT(tffs_begin(&fs, &tid) == 0 && tffs_get_properties(&fs, log, tid, NULL, &span) == 0);
    int32_t size;
    for (uint32_t at = 0; (size = tffs_read_binary(&fs, page, text, sizeof text, at, tid)) > 0;
         at += (uint32_t)size) {
        for (int32_t i = 0; i < size; i++) {
            text[i] = (uint8_t)toupper(text[i]);
        }
        EXPECT(tffs_write_binary(&fs, log, text, (uint32_t)size, span.end + at, tid) == 0);
    }
    EXPECT(size == 0 && tffs_commit(&fs, tid) == 0);
    EXPECT(tffs_delete(&fs, open_path("obsolete")) == 0);
}
