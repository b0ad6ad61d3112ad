#include "fat.h"

const char *fat_strerror(int error)
{
    static const char *const messages[] = {
        [-FAT_ERR_INVALID] = "an argument, a name or the card's geometry is out of range",
        [-FAT_ERR_NOT_FOUND] = "no such file or directory",
        [-FAT_ERR_EXISTS] = "the name is taken",
        [-FAT_ERR_TYPE] = "the call does not apply to this type of file",
        [-FAT_ERR_NOT_EMPTY] = "the directory is not empty",
        [-FAT_ERR_NO_SPACE] = "the card is full",
        [-FAT_ERR_LIMIT] = "a file holds less than 4 GiB, and a directory 65,536 entries",
        [-FAT_ERR_IO] = "the card port failed",
        [-FAT_ERR_CORRUPT] = "the volume is damaged",
        [-FAT_ERR_UNFORMATTED] = "the card holds no FAT32 volume",
        [-FAT_ERR_UNMOUNTED] = "the volume is not mounted",
    };
    if (error >= 0) {
        return "no error";
    }
    return error >= FAT_ERR_UNMOUNTED ? messages[-error] : "unknown error";
}
