/* The bytes of any file, the directory's two included. A range lies within one page. */
#ifndef TEFS_DATA_H
#define TEFS_DATA_H

#include "index.h"

/* Whether byte `offset` of `page` is past the end. The end itself is not. */
static inline bool is_past_end(const struct tefs_file *file, uint32_t page, uint32_t offset)
{
    return page > file->end_page || (page == file->end_page && offset > file->end_byte);
}

/* A page that holds some of the file. */
const uint8_t *tefs_data_read(struct tefs_file *file, uint32_t page);

/*
 * Points `*bytes` at a range for the caller to fill, and grows the file to cover it. The range is
 * not empty and does not start past the end. Unless it is a whole page, it has its old bytes.
 */
int tefs_data_change(struct tefs_file *file, uint32_t page, uint32_t offset, uint32_t size,
                     uint8_t **bytes);

/* A page that holds some of the file, for the caller to change within the size. */
uint8_t *tefs_data_amend(struct tefs_file *file, uint32_t page);

#endif
