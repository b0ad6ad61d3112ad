#include "name.h"

#define STEM_SIZE 8

/* A first byte of 0xE5 marks a deleted entry, so a name that starts with it stores 0x05. */
#define DELETED_MARK 0xE5
#define ESCAPED_MARK 0x05

static bool is_allowed(uint8_t byte)
{
    for (const char *banned = "\"*+,.:;<=>?[\\]|\x7F"; *banned; banned++) {
        if (byte == (uint8_t)*banned) {
            return false;
        }
    }
    return byte >= ' ';
}

const char *fat_name_pack(const char *path, uint8_t *packed)
{
    int at = 0;
    int end = STEM_SIZE;
    memset(packed, ' ', NAME_SIZE);
    for (; *path && *path != '/'; path++) {
        uint8_t byte = (uint8_t)*path;
        if (byte == '.' && end == STEM_SIZE) {
            at = STEM_SIZE;
            end = NAME_SIZE;
        } else if (at < end && is_allowed(byte)) {
            packed[at++] = byte >= 'a' && byte <= 'z' ? (uint8_t)(byte - 'a' + 'A') : byte;
        } else {
            return NULL;
        }
    }
    if (packed[0] == DELETED_MARK) {
        packed[0] = ESCAPED_MARK;
    }
    return packed[0] == ' ' ? NULL : path;
}

static char *copy_unpadded(char *to, const uint8_t *from, int size)
{
    while (size > 0 && from[size - 1] == ' ') {
        size--;
    }
    memcpy(to, from, (size_t)size);
    return to + size;
}

void fat_name_unpack(const uint8_t *packed, char *name)
{
    char *end = copy_unpadded(name, packed, STEM_SIZE);
    if (packed[STEM_SIZE] != ' ') {
        *end++ = '.';
        end = copy_unpadded(end, packed + STEM_SIZE, NAME_SIZE - STEM_SIZE);
    }
    *end = '\0';
    if (packed[0] == ESCAPED_MARK) {
        name[0] = (char)DELETED_MARK;
    }
}
