#include "tefs.h"

const char *tefs_strerror(int error)
{
    static const char *const messages[] = {
        [0] = "no error",
        [-TEFS_ERR_INVALID] = "an argument is out of range, or the file is not open for this",
        [-TEFS_ERR_NOT_FOUND] = "no such file",
        [-TEFS_ERR_EXISTS] = "the name is taken",
        [-TEFS_ERR_BUSY] = "the file is open",
        [-TEFS_ERR_NO_SPACE] = "no cluster is free",
        [-TEFS_ERR_LIMIT] = "the file or the directory is as large as its index allows",
        [-TEFS_ERR_IO] = "the card port failed",
        [-TEFS_ERR_CORRUPT] = "the volume is damaged",
        [-TEFS_ERR_UNMOUNTED] = "the volume is not mounted",
        [-TEFS_ERR_UNFORMATTED] = "the card holds no TEFS volume",
        [-TEFS_ERR_MISMATCH] = "the volume has another format version or geometry",
    };
    return error < TEFS_ERR_MISMATCH ? "unknown error" : messages[error < 0 ? -error : 0];
}
