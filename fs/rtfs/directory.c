/* The calls that take a path. */
#include "file.h"

struct search {
    char name[RTFS_MAX_NAME];
    uint16_t parent;
    uint16_t block;   /* NO_BLOCK if the parent has no such entry */
    uint16_t slot;    /* the entry's, or else the parent's first unused one */
    uint16_t entries; /* before that slot */
    bool too_deep;
};

/* Returns the '/' or NUL after the first part of a path, or NULL if that is no name. */
static const char *take_name(const char *path, char *name)
{
    int size = 0;
    memset(name, 0, RTFS_MAX_NAME);
    for (; *path && *path != '/'; path++) {
        if (size == RTFS_MAX_NAME) {
            return NULL;
        }
        name[size++] = *path;
    }
    return size > 0 ? path : NULL;
}

/* A name is kept in its own control block, so each entry costs a read. */
static void scan(struct rtfs *fs, struct search *search)
{
    struct rtfs_slots slots;
    rtfs_slots_start(fs, &slots, search->parent, 0);
    search->entries = 0;
    while ((search->block = rtfs_slots_next(fs, &slots, search->parent)) != NO_BLOCK) {
        char name[RTFS_MAX_NAME];
        rtfs_control_name(fs, search->block, name);
        if (memcmp(name, search->name, sizeof name) == 0) {
            search->slot = (uint16_t)(slots.next - 1);
            return;
        }
        search->entries++;
    }
    search->slot = slots.next;
}

/* Succeeds if the path's parent exists, whether or not its last part does. */
static int follow(struct rtfs *fs, const char *path, struct search *search)
{
    *search = (struct search){.block = ROOT_BLOCK};
    for (unsigned depth = 1; !fs->error; depth++) {
        path = take_name(path, search->name);
        if (!path) {
            return RTFS_ERR_INVALID;
        }
        if (type_of(fs, search->block) != TYPE_DCB) {
            return search->block == NO_BLOCK ? RTFS_ERR_NOT_FOUND : RTFS_ERR_TYPE;
        }
        search->parent = search->block;
        search->block = NO_BLOCK;
        search->too_deep = depth > fs->geometry.max_depth;
        if (!search->too_deep) {
            scan(fs, search);
        }
        if (*path++ == '\0') {
            break;
        }
    }
    return fs->error;
}

static int find(struct rtfs *fs, const char *path, struct search *search)
{
    int err = follow(fs, path, search);
    if (err) {
        return err;
    }
    return search->block == NO_BLOCK ? RTFS_ERR_NOT_FOUND : 0;
}

static int make(struct rtfs *fs, const char *path, enum block_type type, uint16_t *block)
{
    struct search search;
    int err = follow(fs, path, &search);
    if (err) {
        return err;
    }
    if (search.block != NO_BLOCK) {
        return RTFS_ERR_EXISTS;
    }
    if (search.too_deep) {
        return RTFS_ERR_DEPTH;
    }
    if (search.entries == fs->geometry.max_entries) {
        return RTFS_ERR_ENTRIES;
    }
    bool out_of_slots = search.slot == fs->geometry.max_entries;
    if (fs->available < (out_of_slots && !fs->geometry.reclamation ? 2 : 1)) {
        return RTFS_ERR_NO_SPACE;
    }
    if (out_of_slots) {
        rtfs_control_compact(fs, search.parent);
        search.slot = search.entries;
    }
    *block = rtfs_block_pick(fs);
    rtfs_control_make(fs, *block, type, search.name);
    rtfs_control_link(fs, search.parent, search.slot, *block);
    return fs->error;
}

int rtfs_make_directory(struct rtfs *fs, const char *path)
{
    uint16_t block;
    return make(fs, path, TYPE_DCB, &block);
}

int rtfs_create(struct rtfs *fs, const char *path, struct rtfs_file *file)
{
    uint16_t block = NO_BLOCK;
    int err = make(fs, path, TYPE_FCB, &block);
    rtfs_file_start(file, block);
    return err;
}

int rtfs_open(struct rtfs *fs, const char *path, struct rtfs_file *file)
{
    struct search search;
    int err = find(fs, path, &search);
    if (err) {
        return err;
    }
    if (type_of(fs, search.block) != TYPE_FCB) {
        return RTFS_ERR_TYPE;
    }
    rtfs_file_start(file, search.block);
    rtfs_file_measure(fs, file);
    return fs->error;
}

int rtfs_remove(struct rtfs *fs, const char *path)
{
    struct search search;
    int err = find(fs, path, &search);
    if (err) {
        return err;
    }
    struct rtfs_slots slots;
    rtfs_slots_start(fs, &slots, search.block, 0);
    uint16_t child = rtfs_slots_next(fs, &slots, search.block);
    if (child != NO_BLOCK && type_of(fs, search.block) == TYPE_DCB) {
        return RTFS_ERR_NOT_EMPTY;
    }
    /* The entry goes first. Whatever a cut leaves after that, mount finds unreachable. */
    rtfs_control_unlink(fs, search.parent, search.slot, search.block);
    for (; child != NO_BLOCK; child = rtfs_slots_next(fs, &slots, search.block)) {
        rtfs_block_discard(fs, child);
    }
    rtfs_block_discard(fs, search.block);
    return fs->error;
}

int rtfs_list(struct rtfs *fs, const char *path, rtfs_visitor visit, void *context)
{
    struct search search = {.block = ROOT_BLOCK};
    int err = *path ? find(fs, path, &search) : fs->error;
    if (err) {
        return err;
    }
    if (type_of(fs, search.block) != TYPE_DCB) {
        return RTFS_ERR_TYPE;
    }
    struct rtfs_slots slots;
    rtfs_slots_start(fs, &slots, search.block, 0);
    for (uint16_t child; (child = rtfs_slots_next(fs, &slots, search.block)) != NO_BLOCK;) {
        char name[RTFS_MAX_NAME + 1] = {0};
        rtfs_control_name(fs, child, name);
        if (fs->error) {
            break;
        }
        visit(context, name, type_of(fs, child) == TYPE_DCB);
    }
    return fs->error;
}
