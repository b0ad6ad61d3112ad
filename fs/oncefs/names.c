/*
 * Paths and directories. A directory is a file of ONCE_NAME entries. The key of each is a hash of
 * its name, and a last byte that tells apart names of one hash.
 */
#include "call.h"

#define ROOT_ID    1U
#define ID_COUNTER 0U /* the file whose ONCE_END is the last id that was given out */
#define NAMES_KEY  0x40000000UL
#define HASH_MASK  0x3FFFFF00UL
#define SAME_HASH  256U

/* The start of a struct oncefs_file. A payload is this, and then the name. */
struct stored {
    uint32_t keep;
    uint16_t id;
    uint8_t type;
};

#define FILE_BYTES offsetof(struct oncefs_file, flags)

/* Where a path leads. */
struct name {
    struct stored file;
    const char *text;
    uint32_t key; /* taken or free */
    uint16_t dir;
    uint8_t length; /* 0 for the root */
    bool exists;
};

static void find_name(struct oncefs *fs, struct name *name)
{
    uint32_t key = NAMES_KEY | (once_crc(UINT32_MAX, name->text, name->length) & HASH_MASK);
    name->key = key;
    for (; ((key = once_next_key(fs, name->dir, key)) ^ name->key) < SAME_HASH; key++) {
        once_locate(fs, name->dir, key, &name->file, FILE_BYTES);
        bool same = fs->read.tag.length == FILE_BYTES + name->length;
        for (unsigned i = 0; same && i < name->length; i++) {
            once_fetch(fs, &fs->read, FILE_BYTES + i, fs->buffer.bytes, 1);
            same = fs->buffer.bytes[0] == (uint8_t)name->text[i];
        }
        if (same) {
            name->key = key;
            return;
        }
        if (name->key == key && ++name->key % SAME_HASH == 0) {
            once_fail(fs, ONCEFS_ERR_NOSPC);
        }
    }
    name->exists = false;
}

/* It fails if the path leads through the directory `avoid`. */
static void resolve(struct oncefs *fs, const char *path, struct name *name, unsigned avoid)
{
    *name = (struct name){.file = {.id = ROOT_ID, .type = ONCEFS_TYPE_DIR}, .exists = true};
    while (*path) {
        unsigned length = 0;
        unsigned dots = 0;
        const char *text = path;
        for (; *path && *path++ != '/'; length++) {
            dots += path[-1] == '.';
        }
        if (length == 0) {
            continue;
        }
        name->text = text;
        name->dir = name->file.id;
        name->length = (uint8_t)length;
        once_fail(fs, !name->exists                                         ? ONCEFS_ERR_NOENT
                      : name->file.type != ONCEFS_TYPE_DIR                  ? ONCEFS_ERR_NOTDIR
                      : length > ONCEFS_NAME_MAX                            ? ONCEFS_ERR_NAMETOOLONG
                      : name->dir == avoid || (dots == length && dots <= 2) ? ONCEFS_ERR_INVAL
                                                                            : 0);
        find_name(fs, name);
    }
}

/* `what` is a ONCE_NAME or a ONCE_DROP, as for once_note(). */
static ONCE_APART void write_name(struct oncefs *fs, const struct name *name, uint32_t what)
{
    struct oncefs_tag tag = {name->key, 0,     name->dir, (uint16_t)(FILE_BYTES + name->length),
                             ONCE_NAME, false, 0};
    tag.was = name->exists ? once_charge(fs, &tag) : 0;
    if (what != ONCE_NAME) {
        tag.kind = ONCE_DROP;
        tag.length = 0;
        tag.more = (uint8_t)(what >> 8);
    }
    once_reserve(fs, &tag);
    once_log_start(fs, &tag);
    if (tag.length > 0) {
        once_add(fs, &name->file, FILE_BYTES);
        once_add(fs, name->text, name->length);
    }
    once_log_finish(fs, NULL);
}

/* Ids go round, so that a handle to a removed file is long refused. */
static ONCE_APART uint16_t next_id(struct oncefs *fs)
{
    uint32_t value = 0;
    once_value(fs, ID_COUNTER, ONCE_END, &value);
    const uint16_t last = (uint16_t)value;
    uint16_t id = last;
    do {
        once_fail(fs, ++id == last ? ONCEFS_ERR_NOSPC : 0);
    } while (id <= ROOT_ID || once_value(fs, id, ONCE_END, &value));
    return id;
}

/* The flags include the type of a new file. `file` has a new ring's size, or is NULL. */
static int open_path(struct oncefs *fs, struct oncefs_file *file, const char *path, int flags)
{
    struct name name;
    int result = 0;
    do {
        resolve(fs, path, &name, 0);
        if (name.exists) {
            once_fail(fs, flags & ONCEFS_O_EXCL ? ONCEFS_ERR_EXIST : 0);
        } else {
            once_fail(fs, flags & ONCEFS_O_CREAT ? 0 : ONCEFS_ERR_NOENT);
            name.file =
                (struct stored){file ? file->keep : 0, next_id(fs), flags & ONCEFS_TYPE_DIR};
            once_note(fs, ONCE_THEN(ONCE_VALUE, ID_COUNTER), ONCE_END, name.file.id);
            once_note(fs, ONCE_THEN(ONCE_VALUE, name.file.id), ONCE_END, 0);
            write_name(fs, &name, ONCE_NAME);
        }
    } while ((result = once_outcome(fs)) == ONCE_REPEAT);
    if (file) {
        /* The root has no end, so a handle that failed to open is refused. */
        *file = (struct oncefs_file){name.file.keep, result ? ROOT_ID : name.file.id,
                                     result ? ONCEFS_TYPE_REG : name.file.type, (uint8_t)flags, 0};
    }
    return result;
}

int oncefs_file_open(struct oncefs *fs, struct oncefs_file *file, const char *path, int flags)
{
    file->keep = 0;
    return open_path(fs, file, path, flags);
}

int oncefs_ring_open(struct oncefs *fs, struct oncefs_file *file, const char *path, int flags,
                     uint32_t keep)
{
    file->keep = keep;
    once_fail(fs, (int32_t)keep > 0 ? 0 : ONCEFS_ERR_INVAL);
    return open_path(fs, file, path, (flags & ~ONCEFS_O_RECORDS) | ONCEFS_TYPE_RING);
}

int oncefs_mkdir(struct oncefs *fs, const char *path)
{
    return open_path(fs, NULL, path, ONCEFS_O_CREAT | ONCEFS_O_EXCL | ONCEFS_TYPE_DIR);
}

int oncefs_dir_read(struct oncefs *fs, struct oncefs_file *dir, struct oncefs_info *info)
{
    if (dir->type != ONCEFS_TYPE_DIR) {
        return ONCEFS_ERR_NOTDIR;
    }
    uint32_t key = once_next_key(fs, dir->id, dir->position);
    dir->position = key + (key != ONCE_NO_KEY);
    bool found = once_locate(fs, dir->id, key, &info->file, FILE_BYTES) == ONCE_GOOD;
    uint8_t length = (uint8_t)(found * (fs->read.tag.length - FILE_BYTES));
    once_fetch(fs, &fs->read, FILE_BYTES, info->name, length);
    info->name[length] = '\0';
    info->file.flags = 0;
    info->file.position = 0;
    return once_result(fs, found);
}

/* Fails unless it exists and is not the root. */
static ONCE_APART void expect_entry(struct oncefs *fs, const struct name *name)
{
    once_fail(fs, !name->exists ? ONCEFS_ERR_NOENT : name->length == 0 ? ONCEFS_ERR_INVAL : 0);
}

static void release(struct oncefs *fs, const struct name *name)
{
    unsigned id = name->file.id;
    expect_entry(fs, name);
    if (name->file.type == ONCEFS_TYPE_DIR && once_next_key(fs, id, 0) != ONCE_NO_KEY) {
        once_fail(fs, ONCEFS_ERR_NOTEMPTY);
    }
    once_note(fs, ONCE_THEN(ONCE_CUT, id), 0, once_charges(fs, id, 0));
}

int oncefs_remove(struct oncefs *fs, const char *path)
{
    struct name name;
    int result = 0;
    do {
        resolve(fs, path, &name, 0);
        release(fs, &name);
        write_name(fs, &name, ONCE_LAST(ONCE_DROP, 0));
    } while ((result = once_outcome(fs)) == ONCE_REPEAT);
    return result;
}

int oncefs_rename(struct oncefs *fs, const char *from, const char *to)
{
    struct name old;
    struct name name;
    int result = 0;
    do {
        resolve(fs, from, &old, 0);
        expect_entry(fs, &old);
        resolve(fs, to, &name, old.file.id);
        if (name.exists) {
            bool is_dir = name.file.type == ONCEFS_TYPE_DIR;
            if (name.file.id == old.file.id) {
                continue;
            }
            if (is_dir != (old.file.type == ONCEFS_TYPE_DIR)) {
                once_fail(fs, is_dir ? ONCEFS_ERR_ISDIR : ONCEFS_ERR_NOTDIR);
            }
            release(fs, &name);
        }
        name.file = old.file;
        write_name(fs, &old, ONCE_THEN(ONCE_DROP, 0));
        write_name(fs, &name, ONCE_NAME);
    } while ((result = once_outcome(fs)) == ONCE_REPEAT);
    return result;
}
