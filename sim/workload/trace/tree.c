#include "sim/workload/trace/tree.h"

#include <string.h>

void tree_init(struct tree *tree, struct trace *trace)
{
    *tree = (struct tree){.trace = trace,
                          .indices = g_hash_table_new(g_str_hash, g_str_equal),
                          .nodes = g_array_new(FALSE, FALSE, sizeof(struct node))};
}

void tree_clear(struct tree *tree)
{
    g_hash_table_unref(tree->indices);
    g_array_unref(tree->nodes);
}

static void set_existence(struct tree *tree, uint32_t index, bool exists)
{
    struct node *node = tree_node(tree, index);
    uint32_t parent = trace_file(tree->trace, index)->parent;
    uint32_t change = exists ? 1 : UINT32_MAX;
    *node = (struct node){.type = node->type,
                          .links = node->links,
                          .exists = exists,
                          .dirty = node->dirty,
                          .replaced = true,
                          .origin = TREE_ROOT};
    tree->existing += change;
    if (parent != TREE_ROOT) {
        tree_node(tree, parent)->children += change;
    }
}

void tree_add(struct tree *tree, uint32_t index)
{
    set_existence(tree, index, true);
    tree->peak = MAX(tree->peak, tree->existing);
}

void tree_remove(struct tree *tree, uint32_t index)
{
    set_existence(tree, index, false);
}

/* Joins the parts with single slashes, and resolves "." and "..". */
static bool normalize(const char *text, char path[TRACE_MAX_PATH + 1], GError **error)
{
    size_t length = 0;
    unsigned depth = 0;
    if (strlen(text) > TRACE_MAX_PATH) {
        return fail_input(error, "a path can have at most %d bytes", TRACE_MAX_PATH);
    }
    for (const char *at = text; *at; at = g_utf8_next_char(at)) {
        if (g_unichar_iscntrl(g_utf8_get_char(at))) {
            return fail_input(error, "a path cannot hold the control character U+%04X",
                              g_utf8_get_char(at));
        }
    }
    path[0] = '\0';
    for (const char *at = text; *(at += strspn(at, "/\\"));) {
        size_t size = strcspn(at, "/\\");
        if (size == 2 && at[0] == '.' && at[1] == '.') {
            if (depth-- == 0) {
                return fail_input(error, "\"%s\" leads out of the volume", text);
            }
            length = depth ? (size_t)(strrchr(path, '/') - path) : 0;
        } else if (size != 1 || *at != '.') {
            if (++depth > TRACE_MAX_DEPTH) {
                return fail_input(error, "a path can have at most %d parts", TRACE_MAX_DEPTH);
            }
            path[length] = '/';
            length += length > 0;
            memcpy(path + length, at, size);
            length += size;
        }
        path[length] = '\0';
        at += size;
    }
    return true;
}

static bool hold_to(struct tree *tree, uint32_t index, enum node_type type, GError **error)
{
    struct node *node = tree_node(tree, index);
    struct trace_file *file = trace_file(tree->trace, index);
    if (type == NODE_UNKNOWN || type == node->type) {
        return true;
    }
    if (node->type != NODE_UNKNOWN) {
        return fail_input(error, "\"%s\" is used as a %s here, but as a %s earlier", file->path,
                          file->folder ? "file" : "folder", file->folder ? "folder" : "file");
    }
    node->type = type;
    file->folder = type == NODE_FOLDER;
    return true;
}

static bool find(struct tree *tree, char *path, enum node_type type, bool makes, uint32_t *index,
                 GError **error)
{
    *index = GPOINTER_TO_UINT(g_hash_table_lookup(tree->indices, path)) - 1;
    if (*index != UINT32_MAX) {
        const struct node *known = tree_node(tree, *index);
        if (known->exists || type == NODE_UNKNOWN || known->type == NODE_UNKNOWN ||
            known->type == type) {
            return hold_to(tree, *index, type, error);
        }
        makes = true;
    }
    struct trace_file file = {.parent = TREE_ROOT};
    char *slash = strrchr(path, '/');
    if (slash) {
        *slash = '\0';
        if (!find(tree, path, NODE_FOLDER, false, &file.parent, error)) {
            return false;
        }
        *slash = '/';
    }
    tree->name_bytes += strlen(path);
    if (tree->nodes->len == TRACE_MAX_NAMES || tree->name_bytes > TRACE_MAX_NAME_BYTES) {
        return fail_input(error, "a trace can use at most %d different paths, of %u MiB in all",
                          TRACE_MAX_NAMES, TRACE_MAX_NAME_BYTES >> 20);
    }

    struct node node = {.links = {TREE_ROOT, TREE_ROOT}, .origin = TREE_ROOT};
    *index = tree->nodes->len;
    if (slash) {
        node.links.next_sibling = tree_node(tree, file.parent)->links.first_child;
        tree_node(tree, file.parent)->links.first_child = *index;
        node.awaited = !makes && (tree_node(tree, file.parent)->moved_in ||
                                  tree_node(tree, file.parent)->awaited);
    }
    file.path = g_strdup(path);
    file.kin = *index;
    file.present = !makes && (!slash || tree_node(tree, file.parent)->origin != TREE_ROOT);
    g_array_append_val(tree->trace->files, file);
    g_array_append_val(tree->nodes, node);
    g_hash_table_insert(tree->indices, file.path, GUINT_TO_POINTER(*index + 1));
    if (file.present) {
        /* It has been there all along. */
        tree->peak++;
        tree_add(tree, *index);
        tree_node(tree, *index)->origin = *index;
        tree_node(tree, *index)->replaced = false;
    }
    return hold_to(tree, *index, type, error);
}

bool tree_find(struct tree *tree, const char *path, enum node_type type, bool makes,
               uint32_t *index, GError **error)
{
    char normal[TRACE_MAX_PATH + 1];
    *index = TREE_ROOT;
    return normalize(path, normal, error) &&
           (!*normal || find(tree, normal, type, makes, index, error));
}
