#include "rtfs.h"

const char *rtfs_strerror(int error)
{
    static const char *const messages[] = {
        [-RTFS_ERR_INVALID] = "an argument, a name or the configuration is out of range",
        [-RTFS_ERR_NOT_FOUND] = "no such file or directory",
        [-RTFS_ERR_EXISTS] = "the name is taken",
        [-RTFS_ERR_TYPE] = "the call does not apply to this type of file",
        [-RTFS_ERR_NOT_EMPTY] = "the directory is not empty",
        [-RTFS_ERR_NO_SPACE] = "the device is full",
        [-RTFS_ERR_FILE_SIZE] = "a file has reached the bound on its size",
        [-RTFS_ERR_ENTRIES] = "a directory has reached the bound on its entries",
        [-RTFS_ERR_DEPTH] = "a path is past the bound on depth",
        [-RTFS_ERR_IO] = "the flash port failed",
        [-RTFS_ERR_CORRUPT] = "the volume is damaged",
        [-RTFS_ERR_UNFORMATTED] = "the flash holds no RTFS volume",
        [-RTFS_ERR_MISMATCH] = "the volume has another format version, geometry or options",
        [-RTFS_ERR_UNMOUNTED] = "the volume is not mounted",
    };
    if (error >= 0) {
        return "no error";
    }
    return error >= RTFS_ERR_UNMOUNTED ? messages[-error] : "unknown error";
}
