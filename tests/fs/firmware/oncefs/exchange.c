#include "../exchange.h"

#include <ctype.h>

#include "../../../../fs/oncefs/oncefs.h"
#include "../report.h"

static struct oncefs fs;

void change_files(const struct flash *flash)
{
    const struct oncefs_config config = {.flash = flash};
    struct oncefs_file page;
    struct oncefs_file log;
    uint8_t text[100];
    EXPECT(oncefs_mount(&fs, &config) == 0);
    EXPECT(oncefs_file_open(&fs, &page, "www/index.html", 0) == 0);
    EXPECT(oncefs_file_open(&fs, &log, "log/boot.txt", ONCEFS_O_APPEND) == 0);
    EXPECT(oncefs_begin(&fs) == 0);
    int32_t size;
    while ((size = oncefs_file_read(&fs, &page, text, sizeof text)) > 0) {
        for (int32_t i = 0; i < size; i++) {
            text[i] = (uint8_t)toupper(text[i]);
        }
        EXPECT(oncefs_file_write(&fs, &log, text, (uint32_t)size) == size);
    }
    EXPECT(size == 0 && oncefs_commit(&fs) == 0);
    EXPECT(oncefs_remove(&fs, "obsolete") == 0 && oncefs_unmount(&fs) == 0);
}
