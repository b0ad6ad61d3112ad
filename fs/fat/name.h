/* 8.3 names, as a path writes them and as an entry stores them: 8 and 3 bytes, padded. */
#ifndef FAT_NAME_H
#define FAT_NAME_H

#include "page.h"

#define NAME_SIZE 11

#define NAME_SELF   ".          "
#define NAME_PARENT "..         "

/* Packs the first part of a path. Returns the '/' or NUL after it, or NULL if it is no name. */
const char *fat_name_pack(const char *path, uint8_t *packed);

void fat_name_unpack(const uint8_t *packed, char *name);

#endif
