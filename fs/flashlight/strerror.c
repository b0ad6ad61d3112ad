#include "flashlight.h"

const char *flashlight_strerror(int error)
{
    static const char *const messages[] = {
        [-FLASHLIGHT_ERR_INVALID] = "an argument or the configuration is out of range",
        [-FLASHLIGHT_ERR_NOT_FOUND] = "no such file or directory",
        [-FLASHLIGHT_ERR_EXISTS] = "the name is taken",
        [-FLASHLIGHT_ERR_TYPE] = "a file where a directory is needed, or the reverse",
        [-FLASHLIGHT_ERR_NOT_EMPTY] = "the directory is not empty",
        [-FLASHLIGHT_ERR_NO_SPACE] = "the volume is full",
        [-FLASHLIGHT_ERR_LIMIT] = "too many directories, names, extents or bytes in a file",
        [-FLASHLIGHT_ERR_IO] = "the NAND port failed",
        [-FLASHLIGHT_ERR_CORRUPT] = "the volume is damaged",
        [-FLASHLIGHT_ERR_UNMOUNTED] = "the volume is not mounted",
        [-FLASHLIGHT_ERR_UNFORMATTED] = "the flash holds no FlashLight volume",
        [-FLASHLIGHT_ERR_MISMATCH] = "the volume has another format version or geometry",
    };
    if (error >= 0) {
        return "no error";
    }
    return error >= FLASHLIGHT_ERR_MISMATCH ? messages[-error] : "unknown error";
}
