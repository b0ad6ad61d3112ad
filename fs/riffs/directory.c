#include "directory.h"

#include "allocator.h"
#include "collector.h"
#include "extent.h"

#include <string.h>

/* Offsets in a context. The name follows. */
enum {
    AT_FATHER = 0,
    AT_TYPE = 3
};

#define ID_BITS   24
#define HASH_MASK ((1UL << (RIFFS_PLACE_BITS - ID_BITS)) - 1)

/* A name that need not end in a terminator. */
struct name {
    const char *text;
    uint32_t size;
};

/* Up to the first slash or the end. One that is too long is cut at a byte more than is allowed. */
static struct name first_name(const char *path)
{
    struct name name = {path, 0};
    while (name.size <= RIFFS_MAX_NAME && path[name.size] != '\0' && path[name.size] != '/') {
        name.size++;
    }
    return name;
}

static uint64_t entry_key(riffs_file father, struct name name, riffs_file file)
{
    uint64_t hash = riffs_crc(name.text, name.size) & HASH_MASK;
    return riffs_key(father, RIFFS_NODE_ENTRY, hash << ID_BITS | file);
}

static riffs_file entry_file(const struct riffs_node *entry)
{
    return entry->key_low & RIFFS_MAX_ID;
}

struct riffs_node *riffs_context_find(struct riffs *fs, riffs_file file)
{
    return file > RIFFS_MAX_ID ? NULL : riffs_tree_find(fs, riffs_key(file, RIFFS_NODE_CONTEXT, 0));
}

static int read_context(const struct riffs *fs, const struct riffs_block *block,
                        struct riffs_info *info)
{
    uint8_t bytes[RIFFS_CONTEXT_PREFIX + RIFFS_MAX_NAME];
    if (block->type != RIFFS_CONTEXT) {
        return RIFFS_ERR_CORRUPT;
    }
    int err = riffs_port_read(fs, block->address, bytes, block->size);
    if (err) {
        return err;
    }
    uint32_t size = block->size - RIFFS_CONTEXT_PREFIX;
    *info = (struct riffs_info){.file = block->id,
                                .father = riffs_get(bytes + AT_FATHER, 3),
                                .type = bytes[AT_TYPE] ? RIFFS_DIRECTORY : RIFFS_FILE};
    memcpy(info->name, bytes + RIFFS_CONTEXT_PREFIX, size);
    bool sound = bytes[AT_TYPE] <= RIFFS_DIRECTORY && first_name(info->name).size == size;
    return sound ? 0 : RIFFS_ERR_CORRUPT;
}

static int describe(struct riffs *fs, riffs_file file, struct riffs_block *block,
                    struct riffs_info *info)
{
    const struct riffs_node *context = riffs_context_find(fs, file);
    if (!context) {
        return RIFFS_ERR_NOT_FOUND;
    }
    int err = riffs_block_read(fs, context->control, block);
    if (err || (err = read_context(fs, block, info))) {
        return err;
    }
    info->size = context->size == RIFFS_DIRECTORY_SIZE ? 0 : context->size;
    return 0;
}

static int find_entry(struct riffs *fs, riffs_file father, struct name name, riffs_file *file)
{
    uint64_t key = entry_key(father, name, 0);
    for (const struct riffs_node *entry = riffs_tree_at_or_after(fs, key);
         entry && riffs_node_key(entry) <= key + RIFFS_MAX_ID; entry = riffs_tree_next(fs, entry)) {
        struct riffs_block block;
        struct riffs_info info;
        int err = describe(fs, entry_file(entry), &block, &info);
        if (err) {
            return err;
        }
        if (memcmp(info.name, name.text, name.size) == 0 && info.name[name.size] == '\0') {
            *file = info.file;
            return 0;
        }
    }
    return RIFFS_ERR_NOT_FOUND;
}

static int expect_directory(struct riffs *fs, riffs_file directory)
{
    if (!fs->mounted) {
        return RIFFS_ERR_UNMOUNTED;
    }
    if (directory == RIFFS_ROOT) {
        return 0;
    }
    const struct riffs_node *context = riffs_context_find(fs, directory);
    if (!context) {
        return RIFFS_ERR_NOT_FOUND;
    }
    return context->size == RIFFS_DIRECTORY_SIZE ? 0 : RIFFS_ERR_TYPE;
}

static int expect_unused(struct riffs *fs, riffs_file father, struct name name)
{
    riffs_file file;
    int err = find_entry(fs, father, name, &file);
    return err == RIFFS_ERR_NOT_FOUND ? 0 : err ? err : RIFFS_ERR_EXISTS;
}

static void link_context(struct riffs *fs, const struct riffs_block *block, riffs_file father,
                         struct name name, enum riffs_type type)
{
    riffs_tree_insert(fs, entry_key(father, name, block->id));
    struct riffs_node *context = riffs_tree_insert(fs, riffs_key(block->id, RIFFS_NODE_CONTEXT, 0));
    context->control = block->control;
    context->size = type == RIFFS_DIRECTORY ? RIFFS_DIRECTORY_SIZE : 0;
    context->target = father;
    fs->files++;
}

int riffs_context_load(struct riffs *fs, const struct riffs_block *block)
{
    struct riffs_info info;
    int err = read_context(fs, block, &info);
    if (err) {
        return err;
    }
    struct name name = first_name(info.name);
    err =
        riffs_context_find(fs, block->id) ? RIFFS_ERR_EXISTS : expect_unused(fs, info.father, name);
    if (err) {
        return err == RIFFS_ERR_EXISTS ? RIFFS_ERR_CORRUPT : err;
    }
    link_context(fs, block, info.father, name, info.type);
    if (block->id > fs->last_id) {
        fs->last_id = block->id;
    }
    return 0;
}

/* An id can be used again, since no valid block outlives its file. */
static riffs_file new_id(struct riffs *fs)
{
    do {
        fs->last_id = fs->last_id == RIFFS_MAX_ID ? RIFFS_ROOT + 1 : fs->last_id + 1;
    } while (riffs_context_find(fs, fs->last_id));
    return fs->last_id;
}

static int write_context(struct riffs *fs, riffs_file father, struct name name,
                         enum riffs_type type, riffs_file *file)
{
    uint8_t bytes[RIFFS_CONTEXT_PREFIX + RIFFS_MAX_NAME];
    riffs_put(bytes + AT_FATHER, 3, father);
    bytes[AT_TYPE] = (uint8_t)type;
    memcpy(bytes + RIFFS_CONTEXT_PREFIX, name.text, name.size);

    struct riffs_block block = {
        .size = RIFFS_CONTEXT_PREFIX + name.size, .id = new_id(fs), .type = RIFFS_CONTEXT};
    int err = riffs_block_begin(fs, riffs_first_fit(fs, block.size), &block);
    err = err ? err : riffs_port_program(fs, block.address, bytes, block.size, FLASH_INDEX);
    err = err ? err : riffs_block_flag(fs, &block, RIFFS_COMMITTED);
    if (!err) {
        link_context(fs, &block, father, name, type);
        *file = block.id;
    }
    return err;
}

int riffs_create(struct riffs *fs, riffs_file directory, const char *name, enum riffs_type type,
                 riffs_file *file)
{
    int err = expect_directory(fs, directory);
    if (err) {
        return err;
    }
    struct name first = first_name(name);
    if (first.size == 0 || first.size > RIFFS_MAX_NAME || name[first.size] != '\0' ||
        (type != RIFFS_FILE && type != RIFFS_DIRECTORY)) {
        return RIFFS_ERR_INVALID;
    }
    err = fs->files == RIFFS_MAX_FILES ? RIFFS_ERR_LIMIT : expect_unused(fs, directory, first);
    err = err ? err : riffs_make_room(fs, RIFFS_CONTEXT, first.size);
    return riffs_finish(fs, err ? err : write_context(fs, directory, first, type, file));
}

int riffs_lookup(struct riffs *fs, riffs_file directory, const char *path, riffs_file *file)
{
    int err = expect_directory(fs, directory);
    while (!err && *path != '\0') {
        struct name name = first_name(path);
        if (name.size > RIFFS_MAX_NAME) {
            return RIFFS_ERR_INVALID;
        }
        if (name.size == 0) {
            err = expect_directory(fs, directory);
            path++;
        } else {
            err = find_entry(fs, directory, name, &directory);
            path += name.size;
        }
    }
    if (!err) {
        *file = directory;
    }
    return riffs_finish(fs, err);
}

static const struct riffs_node *entry_from(struct riffs *fs, riffs_file directory, uint64_t place)
{
    const struct riffs_node *entry =
        riffs_tree_at_or_after(fs, riffs_key(directory, RIFFS_NODE_ENTRY, 0) + place);
    return riffs_node_is(entry, directory, RIFFS_NODE_ENTRY) ? entry : NULL;
}

int riffs_remove(struct riffs *fs, riffs_file file)
{
    if (!fs->mounted || file == RIFFS_ROOT) {
        return fs->mounted ? RIFFS_ERR_INVALID : RIFFS_ERR_UNMOUNTED;
    }
    struct riffs_block block;
    struct riffs_info info;
    int err = describe(fs, file, &block, &info);
    if (err) {
        return riffs_finish(fs, err);
    }
    if (entry_from(fs, file, 0)) {
        return RIFFS_ERR_NOT_EMPTY;
    }
    const struct riffs_node *entry =
        riffs_tree_find(fs, entry_key(info.father, first_name(info.name), file));
    if (!entry) {
        return riffs_finish(fs, RIFFS_ERR_CORRUPT);
    }
    riffs_tree_remove(fs, entry);
    riffs_tree_remove(fs, riffs_context_find(fs, file));
    fs->files--;

    /* The context goes first. After a cut, the scan invalidates the blocks that have none. */
    err = riffs_block_invalidate(fs, &block);
    return riffs_finish(fs, err ? err : riffs_extent_drop_all(fs, file));
}

int riffs_stat(struct riffs *fs, riffs_file file, struct riffs_info *info)
{
    if (!fs->mounted) {
        return RIFFS_ERR_UNMOUNTED;
    }
    if (file == RIFFS_ROOT) {
        *info = (struct riffs_info){.file = RIFFS_ROOT, .type = RIFFS_DIRECTORY, .name = "/"};
        return 0;
    }
    struct riffs_block block;
    return riffs_finish(fs, describe(fs, file, &block, info));
}

int riffs_list(struct riffs *fs, riffs_file directory, uint64_t *cursor, struct riffs_info *info)
{
    int err = expect_directory(fs, directory);
    const struct riffs_node *entry = err ? NULL : entry_from(fs, directory, *cursor);
    if (!entry) {
        return err;
    }
    *cursor = riffs_node_key(entry) - riffs_key(directory, RIFFS_NODE_ENTRY, 0) + 1;
    err = riffs_stat(fs, entry_file(entry), info);
    return err ? err : 1;
}
