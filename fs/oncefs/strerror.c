#include "oncefs.h"

const char *oncefs_strerror(int error)
{
    switch (error) {
    case ONCEFS_ERR_NOENT:
        return "no such file, directory or record";
    case ONCEFS_ERR_IO:
        return "the flash failed";
    case ONCEFS_ERR_AGAIN:
        return "the transaction was undone, and should be repeated";
    case ONCEFS_ERR_EXIST:
        return "the name is taken";
    case ONCEFS_ERR_NOTDIR:
        return "not a directory";
    case ONCEFS_ERR_ISDIR:
        return "it is a directory";
    case ONCEFS_ERR_INVAL:
        return "invalid argument";
    case ONCEFS_ERR_FBIG:
        return "the record is too long, or the file is out of record numbers";
    case ONCEFS_ERR_NOSPC:
        return "the volume is full";
    case ONCEFS_ERR_NAMETOOLONG:
        return "the name is too long";
    case ONCEFS_ERR_NOTEMPTY:
        return "the directory is not empty";
    case ONCEFS_ERR_CORRUPT:
        return "the data is damaged";
    case ONCEFS_ERR_NOFS:
        return "the flash holds no oncefs of this geometry and version";
    default:
        return error >= 0 ? "no error" : "unknown error";
    }
}
