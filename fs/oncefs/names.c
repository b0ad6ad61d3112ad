/*
 * Paths and directories. A directory is a file of ONCE_NAME entries. The key of each is a hash of
 * its name, and a last byte that tells apart names of one hash.
 */
#include "call.h"

#define ROOT_ID    1U
#define FIRST_ID   2U
#define ID_COUNTER 0U /* the file whose ONCE_END is the last id that was given out */
#define NAMES_KEY  0x40000000UL
#define HASH_MASK  0x3FFFFF00UL
#define SAME_HASH  256U

/* The payload is the start of a struct oncefs_file, and then the name. */
#define FILE_BYTES offsetof(struct oncefs_file, flags)

/* Where a path leads. */
struct name {
    struct oncefs_file file; /* its id is 0 if there is none */
    const char *text;
    uint32_t key;    /* taken or free */
    uint32_t charge; /* of its entry */
    uint16_t dir;
    uint16_t length; /* 0 for the root */
};

static bool is_named(struct oncefs *fs, const struct name *name)
{
    bool same = fs->read.tag.length == FILE_BYTES + name->length;
    for (uint32_t done = 0; same && done < name->length; done += sizeof fs->buffer) {
        uint32_t part = ONCE_MIN(name->length - done, sizeof fs->buffer);
        once_fetch(fs, &fs->read, FILE_BYTES + done, fs->buffer, part);
        same = memcmp(fs->buffer, name->text + done, part) == 0;
    }
    return same;
}

static void find_name(struct oncefs *fs, struct name *name)
{
    uint32_t first = NAMES_KEY | (once_crc(UINT32_MAX, name->text, name->length) & HASH_MASK);
    name->key = first;
    for (uint32_t key = first; (key = once_next_key(fs, name->dir, key)) < first + SAME_HASH;
         key++) {
        if (once_get(fs, name->dir, key, &name->file, FILE_BYTES) && is_named(fs, name)) {
            name->key = key;
            name->charge = once_charge(fs, &fs->read.tag);
            return;
        }
        name->key += name->key == key;
    }
    name->file.id = 0;
    if (name->key == first + SAME_HASH) {
        once_fail(fs, ONCEFS_ERR_NOSPC);
    }
}

/* It fails if the path leads through the directory `avoid`. */
static void resolve(struct oncefs *fs, const char *path, struct name *name, unsigned avoid)
{
    *name = (struct name){.file = {.id = ROOT_ID, .type = ONCEFS_TYPE_DIR}};
    for (; *path && !fs->error; path += *path == '/') {
        size_t length = 0;
        size_t dots = 0;
        for (; path[length] && path[length] != '/'; length++) {
            dots += path[length] == '.';
        }
        if (length == 0) {
            continue;
        }
        once_fail(fs, name->file.id == 0                   ? ONCEFS_ERR_NOENT
                      : name->file.type != ONCEFS_TYPE_DIR ? ONCEFS_ERR_NOTDIR
                      : length > ONCEFS_NAME_MAX           ? ONCEFS_ERR_NAMETOOLONG
                      : name->file.id == avoid || (dots == length && dots <= 2) ? ONCEFS_ERR_INVAL
                                                                                : 0);
        name->dir = name->file.id;
        name->text = path;
        name->length = (uint16_t)length;
        path += length;
        find_name(fs, name);
    }
}

/* This is the last entry of each call that has it. */
static void write_name(struct oncefs *fs, const struct name *name, const struct oncefs_file *file)
{
    struct oncefs_tag tag = {name->key, name->file.id ? name->charge : 0,
                             name->dir, (uint16_t)(FILE_BYTES + name->length),
                             ONCE_NAME, false,
                             0};
    once_reserve(fs, &tag);
    once_log_start(fs, &tag);
    once_add(fs, file, FILE_BYTES);
    once_add(fs, name->text, name->length);
    once_log_finish(fs, NULL);
}

/* Ids go round, so that a handle to a removed file is long refused. */
static uint16_t take_id(struct oncefs *fs)
{
    uint32_t id = 0;
    uint32_t end = 0;
    once_value(fs, ID_COUNTER, ONCE_END, &id);
    for (uint32_t tries = 0; tries < UINT16_MAX; tries++) {
        id = id - FIRST_ID < UINT16_MAX - FIRST_ID ? id + 1 : FIRST_ID;
        if (!once_value(fs, id, ONCE_END, &end)) {
            once_note(fs, ONCE_VALUE, ID_COUNTER, ONCE_END, id);
            once_note(fs, ONCE_VALUE, id, ONCE_END, 0);
            return (uint16_t)id;
        }
    }
    once_fail(fs, ONCEFS_ERR_NOSPC);
    return 0;
}

/* `*file` comes with the type and size of a new one. */
static int open_path(struct oncefs *fs, struct oncefs_file *file, const char *path)
{
    struct name name;
    do {
        resolve(fs, path, &name, 0);
        if (name.file.id != 0) {
            once_fail(fs, file->flags & ONCEFS_O_EXCL ? ONCEFS_ERR_EXIST : 0);
            memcpy(file, &name.file, FILE_BYTES);
        } else if (file->flags & ONCEFS_O_CREAT) {
            file->id = take_id(fs);
            write_name(fs, &name, file);
        } else {
            once_fail(fs, ONCEFS_ERR_NOENT);
        }
    } while (once_again(fs));
    if (fs->error) {
        file->id = ROOT_ID; /* which has no end, so every use of the handle fails */
        file->type = ONCEFS_TYPE_REG;
    }
    return once_result(fs, 0);
}

int oncefs_file_open(struct oncefs *fs, struct oncefs_file *file, const char *path, int flags)
{
    *file = (struct oncefs_file){.type = flags & ONCEFS_O_RECORDS, .flags = (uint8_t)flags};
    return open_path(fs, file, path);
}

int oncefs_ring_open(struct oncefs *fs, struct oncefs_file *file, const char *path, int flags,
                     uint32_t keep)
{
    *file = (struct oncefs_file){.keep = keep, .type = ONCEFS_TYPE_RING, .flags = (uint8_t)flags};
    once_fail(fs, keep - 1 < INT32_MAX ? 0 : ONCEFS_ERR_INVAL);
    return open_path(fs, file, path);
}

int oncefs_mkdir(struct oncefs *fs, const char *path)
{
    struct oncefs_file dir = {.type = ONCEFS_TYPE_DIR, .flags = ONCEFS_O_CREAT | ONCEFS_O_EXCL};
    return open_path(fs, &dir, path);
}

int oncefs_dir_read(struct oncefs *fs, struct oncefs_file *dir, struct oncefs_info *info)
{
    if (dir->type != ONCEFS_TYPE_DIR) {
        return ONCEFS_ERR_NOTDIR;
    }
    uint32_t key = once_next_key(fs, dir->id, dir->position);
    dir->position = key + (key != ONCE_NO_KEY);
    memset(info, 0, sizeof *info);
    bool found = once_get(fs, dir->id, key, &info->file, FILE_BYTES);
    if (found && fs->read.tag.length - FILE_BYTES <= ONCEFS_NAME_MAX) {
        once_fetch(fs, &fs->read, FILE_BYTES, info->name, fs->read.tag.length - FILE_BYTES);
    }
    return once_result(fs, found);
}

/* Fails unless it exists and is not the root. */
static void expect_entry(struct oncefs *fs, const struct name *name)
{
    once_fail(fs, name->file.id == 0 ? ONCEFS_ERR_NOENT : name->length == 0 ? ONCEFS_ERR_INVAL : 0);
}

static void release(struct oncefs *fs, const struct name *name)
{
    unsigned id = name->file.id;
    expect_entry(fs, name);
    if (name->file.type == ONCEFS_TYPE_DIR && once_next_key(fs, id, 0) != ONCE_NO_KEY) {
        once_fail(fs, ONCEFS_ERR_NOTEMPTY);
    }
    once_note(fs, ONCE_CUT, id, 0, once_charges(fs, id, 0));
}

int oncefs_remove(struct oncefs *fs, const char *path)
{
    struct name name;
    do {
        resolve(fs, path, &name, 0);
        release(fs, &name);
        once_note(fs, ONCE_DROP + ONCE_LAST, name.dir, name.key, name.charge);
    } while (once_again(fs));
    return once_result(fs, 0);
}

int oncefs_rename(struct oncefs *fs, const char *from, const char *to)
{
    struct name old;
    struct name name;
    do {
        resolve(fs, from, &old, 0);
        expect_entry(fs, &old);
        resolve(fs, to, &name, old.file.id);
        if (name.file.id == old.file.id) {
            continue;
        }
        if (name.file.id != 0) {
            bool is_dir = name.file.type == ONCEFS_TYPE_DIR;
            if (is_dir != (old.file.type == ONCEFS_TYPE_DIR)) {
                once_fail(fs, is_dir ? ONCEFS_ERR_ISDIR : ONCEFS_ERR_NOTDIR);
            }
            release(fs, &name);
        }
        once_note(fs, ONCE_DROP, old.dir, old.key, old.charge);
        write_name(fs, &name, &old.file);
    } while (once_again(fs));
    return once_result(fs, 0);
}
