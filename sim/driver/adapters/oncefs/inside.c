#include "sim/driver/adapters/oncefs/inside.h"

#include <glib.h>

#include "fs/oncefs/call.h"

bool oncefs_suits(const struct flash *geometry)
{
    struct oncefs fs;
    return once_lay_out(&fs, &(struct oncefs_config){.flash = geometry});
}

void oncefs_leave_counts(const struct oncefs_config *config, const uint32_t *wear)
{
    struct oncefs fs;
    const uint16_t length = offsetof(struct oncefs_header, links);
    bool valid = once_lay_out(&fs, config);
    for (unsigned block = 0; valid && block < ONCE_ALL_BLOCKS(&fs); block++) {
        uint32_t at = once_address(&fs, block, 0);
        const struct oncefs_header header = {.erases = wear[at / config->flash->unit_size],
                                             .logical = ONCE_NO_BLOCK,
                                             .version = ONCE_VERSION};
        fs.content = FLASH_HEADER;
        once_seek(&fs.tail, block, 0);
        once_start(&fs, &fs.tail, &(struct oncefs_tag){.kind = ONCE_HEADER, .length = length});
        once_add(&fs, &header, length);
        once_finish(&fs);
    }
}

static const char *find_map_fault(struct oncefs *fs)
{
    g_autofree bool *taken = g_new0(bool, ONCE_ALL_BLOCKS(fs));
    for (unsigned i = 0; i < ONCE_BLOCKS(fs) + fs->spares; i++) {
        if (i < ONCE_BLOCKS(fs)) {
            once_find_block(fs, i);
        }
        unsigned physical = i < ONCE_BLOCKS(fs) ? fs->found_in : fs->spare[i - ONCE_BLOCKS(fs)];
        if (fs->error || taken[physical]) {
            return "a block is missing from the map, or is in it twice";
        }
        taken[physical] = true;
    }
    return NULL;
}

/* Adds every file under the root to `ids`. */
static const char *find_name_fault(struct oncefs *fs, GHashTable *ids)
{
    g_autoptr(GArray) dirs = g_array_new(FALSE, FALSE, sizeof(struct oncefs_file));
    struct oncefs_info info;
    oncefs_file_open(fs, &info.file, "/", 0);
    g_array_append_val(dirs, info.file);
    g_hash_table_add(ids, GUINT_TO_POINTER(info.file.id));
    for (guint i = 0; i < dirs->len; i++) {
        struct oncefs_file dir = g_array_index(dirs, struct oncefs_file, i);
        for (int result = 0; (result = oncefs_dir_read(fs, &dir, &info)) != 0;) {
            uint32_t end = 0;
            if (result < 0) {
                return oncefs_strerror(result);
            }
            if (!g_hash_table_add(ids, GUINT_TO_POINTER(info.file.id))) {
                return "a file has two names";
            }
            if (!once_value(fs, info.file.id, ONCE_END, &end)) {
                return "a name leads to no file";
            }
            if (info.file.type == ONCEFS_TYPE_DIR) {
                g_array_append_val(dirs, info.file);
            }
        }
    }
    return NULL;
}

static bool is_stray(struct oncefs *fs, GHashTable *ids, struct oncefs_item item)
{
    return item.file != 0 && !g_hash_table_contains(ids, GUINT_TO_POINTER(item.file)) &&
           once_look_up(fs, &fs->work, &item);
}

static bool has_stray_item(struct oncefs *fs, GHashTable *ids)
{
    for (unsigned i = 0; i < fs->work.items; i++) {
        if (is_stray(fs, ids, fs->table[i])) {
            return true;
        }
    }
    for (struct oncefs_item next = {0}; next.key != ONCE_NO_KEY && !fs->error;) {
        struct oncefs_item leaf[ONCEFS_NODE_ITEMS];
        once_descend(fs, &fs->work, &next, 0);
        unsigned count = fs->node_items;
        next = once_before(&next, &fs->node_limit) ? fs->node_limit
                                                   : (struct oncefs_item){.key = ONCE_NO_KEY};
        memcpy(leaf, fs->node, sizeof leaf);
        for (unsigned i = 0; i < count; i++) {
            if (is_stray(fs, ids, leaf[i])) {
                return true;
            }
        }
    }
    return false;
}

const char *oncefs_find_fault(struct oncefs *fs)
{
    g_autoptr(GHashTable) ids = g_hash_table_new(NULL, NULL);
    const char *fault = find_map_fault(fs);
    fault = fault ? fault : find_name_fault(fs, ids);
    if (!fault && has_stray_item(fs, ids)) {
        fault = "the index holds part of a file that has no name";
    }
    GHashTableIter each;
    uint32_t used = 0;
    g_hash_table_iter_init(&each, ids);
    for (void *id = NULL; !fault && g_hash_table_iter_next(&each, &id, NULL);) {
        used += once_charges(fs, GPOINTER_TO_UINT(id), 0);
    }
    if (!fault && used != fs->work.used) {
        fault = "the space in use is not what the files take";
    }
    int error = once_result(fs, 0);
    return error ? oncefs_strerror(error) : fault;
}
