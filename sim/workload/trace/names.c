/* The rows that make, delete and rename files and folders. */
#include <string.h>

#include "sim/workload/trace/reading.h"

/* A folder's rename costs a step for each file in it, which must not make reading quadratic. */
#define FREE_VISITS    (10 * TRACE_MAX_NAMES)
#define VISITS_PER_ROW 10

void names_create(struct reading *reading, uint32_t file)
{
    uint32_t parent = trace_file(reading->trace, file)->parent;
    if (parent != TREE_ROOT && !tree_node(&reading->tree, parent)->exists) {
        take_liberty(reading, LIBERTY_CREATED);
        names_create(reading, parent);
    }
    tree_add(&reading->tree, file);
    reading_add_step(reading, STEP_CREATE, file, 0, 0);
}

struct node *names_make_sure_of(struct reading *reading, uint32_t file)
{
    if (!tree_node(&reading->tree, file)->exists) {
        take_liberty(reading, LIBERTY_CREATED);
        names_create(reading, file);
    }
    return tree_node(&reading->tree, file);
}

void names_discard(struct reading *reading, uint32_t file)
{
    if (tree_node(&reading->tree, file)->exists) {
        tree_remove(&reading->tree, file);
        reading_add_step(reading, STEP_DELETE, file, 0, 0);
    }
}

struct trace_file *names_head_of_kin(const struct trace *trace, uint32_t index)
{
    for (struct trace_file *file = NULL; (file = trace_file(trace, index))->kin != index;) {
        index = file->kin = trace_file(trace, file->kin)->kin;
    }
    return trace_file(trace, index);
}

static void move_file(struct reading *reading, uint32_t file, uint32_t target)
{
    struct tree *tree = &reading->tree;
    struct node moved = *tree_node(tree, file);
    if (!tree_node(tree, target)->exists) {
        tree_add(tree, target);
    }
    tree_remove(tree, file);
    moved.replaced = true;
    moved.dirty = tree_node(tree, target)->dirty;
    moved.links = tree_node(tree, target)->links;
    *tree_node(tree, target) = moved;
    contents_mark_dirty(reading, target);
    uint32_t kin = names_head_of_kin(reading->trace, target)->kin;
    names_head_of_kin(reading->trace, file)->kin = kin;
    reading_add_step(reading, STEP_RENAME, file, target, 0);
}

static bool move(struct reading *reading, uint32_t file, const char *path);

/* No driver renames a folder, so its files move one by one into a new one. */
static bool move_folder(struct reading *reading, uint32_t folder, uint32_t target)
{
    struct tree *tree = &reading->tree;
    const char *from = trace_file(reading->trace, folder)->path;
    const char *to = trace_file(reading->trace, target)->path;
    if (tree_node(tree, target)->children > 0 ||
        (g_str_has_prefix(to, from) && to[strlen(from)] == '/')) {
        return fail_input(reading->error,
                          "\"%s\" cannot become \"%s\", which holds files or lies within it", from,
                          to);
    }
    if (!tree_node(tree, target)->exists) {
        names_create(reading, target);
    }
    tree_node(tree, target)->moved_in =
        tree_node(tree, folder)->origin != TREE_ROOT || tree_node(tree, folder)->moved_in;
    for (uint32_t child = tree_node(tree, folder)->links.first_child; child != TREE_ROOT;
         child = tree_node(tree, child)->links.next_sibling) {
        if (++reading->folder_visits > FREE_VISITS + VISITS_PER_ROW * reading->source->rows) {
            return fail_input(reading->error, "too many files move with their folders");
        }
        if (tree_node(tree, child)->exists) {
            g_autofree char *path =
                g_strconcat(to, trace_file(reading->trace, child)->path + strlen(from), NULL);
            if (!move(reading, child, path)) {
                return false;
            }
        }
    }
    names_discard(reading, folder);
    return true;
}

static bool move(struct reading *reading, uint32_t file, const char *path)
{
    struct tree *tree = &reading->tree;
    struct node *node = tree_node(tree, file);
    enum node_type type = node->type = node->type == NODE_FOLDER ? NODE_FOLDER : NODE_FILE;
    uint32_t target = TREE_ROOT;
    if (!tree_find(tree, path, type, true, &target, reading->error)) {
        return false;
    }
    if (target == TREE_ROOT) {
        return fail_input(reading->error, "a rename needs the new name, in a column \"target\"");
    }
    if (target == file) {
        return take_liberty(reading, LIBERTY_FUTILE);
    }
    if (!names_admit(reading, trace_file(reading->trace, target)->parent)) {
        return false;
    }
    if (type == NODE_FOLDER) {
        return move_folder(reading, file, target);
    }
    uint32_t folder = trace_file(reading->trace, target)->parent;
    if (folder != TREE_ROOT) {
        names_make_sure_of(reading, folder);
    }
    move_file(reading, file, target);
    return true;
}

bool names_admit(struct reading *reading, uint32_t file)
{
    struct tree *tree = &reading->tree;
    if (file == TREE_ROOT || !tree_node(tree, file)->awaited) {
        return true;
    }
    if (!names_admit(reading, trace_file(reading->trace, file)->parent)) {
        return false;
    }
    if (tree_node(tree, file)->type == NODE_FOLDER) {
        names_create(reading, file);
        tree_node(tree, file)->moved_in = true;
        return true;
    }
    g_autofree char *path = g_strdup_printf("(moved %u)", file);
    uint32_t waiting = TREE_ROOT;
    if (!tree_find(tree, path, NODE_FILE, false, &waiting, reading->error)) {
        return false;
    }
    names_make_sure_of(reading, waiting);
    move_file(reading, waiting, file);
    return true;
}

bool names_rename(struct reading *reading, uint32_t file)
{
    return move(reading, file, reading->row->target);
}
