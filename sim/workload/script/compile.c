/* Compiling a workload's files, and the whole of it. */
#include <string.h>

#include "sim/base/names.h"
#include "sim/workload/script/compiler.h"
#include "sim/workload/script/from_trace.h"

#define MAX_RING_RECORDS ((1U << 30) - 1)

/* A dash is left out, because one joins a family's name to a member's number. */
#define FILE_NAME_CHARACTERS G_CSET_a_2_z G_CSET_A_2_Z G_CSET_DIGITS "_."

/* ---- Files ---- */

static bool compile_parent(struct compiler *compiler, const struct json *json,
                           struct script_file *file)
{
    file->parent = SCRIPT_NO_PARENT;
    if (!json) {
        return true;
    }
    int parent = names_index(compiler->file_names, json->text);
    const struct script_file *directory = &compiler->script->files[parent];
    if (directory->type != DRIVER_DIRECTORY) {
        return json_fail(json, compiler->error, "\"%s\" is not a directory", directory->name);
    }
    if (directory->family && !file->family) {
        return json_fail(json, compiler->error,
                         "\"%s\" is a family, so what it holds must be a family too",
                         directory->name);
    }
    file->parent = (uint32_t)parent;
    return true;
}

static bool compile_ring(struct compiler *compiler, const struct json *json,
                         struct script_file *file)
{
    uint64_t keep = 0;
    if (file->type != DRIVER_RING) {
        return !json_get(json, "keep") ||
               json_fail(json_get(json, "keep"), compiler->error,
                         "only a ring has \"keep\"; other files lose data by an \"expire\" step");
    }
    /* A share of the capacity comes to 0 while that is being measured, when no ring wraps. */
    uint64_t least = compiler->expiry;
    if (!json_require(json, "keep", compiler->error) ||
        !compile_member(compiler, json, "keep", UNIT_PLAIN, least, MAX_RING_RECORDS, &keep)) {
        return false;
    }
    file->type = compiler->expiry ? DRIVER_RING : DRIVER_RECORDS;
    file->keep = compiler->expiry ? (uint32_t)keep : 0;
    return true;
}

static bool compile_file(struct compiler *compiler, const struct json *json, uint32_t index)
{
    static const char *const types[] = {[DRIVER_DIRECTORY] = "directory",
                                        [DRIVER_BINARY] = "binary",
                                        [DRIVER_RECORDS] = "records",
                                        [DRIVER_RING] = "ring",
                                        NULL};
    struct script_file *file = &compiler->script->files[index];
    const struct json *type_name = NULL;
    int type = 0;
    size_t length = strlen(json->key);
    if (length == 0 || length > SCRIPT_MAX_NAME ||
        strspn(json->key, FILE_NAME_CHARACTERS) != length) {
        return json_fail(json, compiler->error,
                         "a file's name is 1 to %d letters, digits, underscores and dots",
                         SCRIPT_MAX_NAME);
    }
    if (!json_check_keys(
            json, JSON_KEYS("type", "keep", "family", "parent", "long_name", "durable_on_close"),
            compiler->error) ||
        !(type_name = json_require(json, "type", compiler->error)) ||
        !json_as_choice(type_name, types, "file type", &type, compiler->error)) {
        return false;
    }
    file->name = g_strdup(json->key);
    file->type = (enum driver_type)type;
    compiler->rings[index] = file->type == DRIVER_RING;
    return compile_flag(compiler, json, "family", &file->family) &&
           compile_flag(compiler, json, "long_name", &file->long_name) &&
           compile_flag(compiler, json, "durable_on_close", &file->durable_on_close) &&
           compile_parent(compiler, json_get(json, "parent"), file) &&
           compile_ring(compiler, json, file);
}

/* The files as declared, sorted by name. */
struct declared {
    const struct json **members;
    const char **names;
    bool *begun;
    uint32_t placed;
};

/* Gives a file its place in the script, after its directory. */
static bool place_file(struct compiler *compiler, struct declared *declared, int index)
{
    const struct json *json = declared->members[index];
    const struct json *parent_name = json_get(json, "parent");
    int parent = 0;
    if (declared->begun[index]) {
        return names_index(compiler->file_names, json->key) >= 0 ||
               json_fail(json, compiler->error, "a directory cannot be inside itself");
    }
    declared->begun[index] = true;
    if (parent_name &&
        (!json_as_choice(parent_name, declared->names, "file", &parent, compiler->error) ||
         !place_file(compiler, declared, parent))) {
        return false;
    }
    uint32_t place = declared->placed++;
    compiler->declarations[place] = json;
    compiler->file_names[place] = json->key;
    return compile_file(compiler, json, place);
}

static bool compile_files(struct compiler *compiler, const struct json *files)
{
    struct script *script = compiler->script;
    if (!files || !json_expect(files, JSON_OBJECT, compiler->error)) {
        return false;
    }
    if (files->count > SCRIPT_MAX_FILES) {
        return json_fail(files, compiler->error, "declare at most %d files; a family has no limit",
                         SCRIPT_MAX_FILES);
    }
    script->file_count = (uint32_t)files->count;
    script->files = g_new0(struct script_file, files->count);
    compiler->rings = g_new0(bool, files->count);
    compiler->file_names = g_new0(const char *, files->count + 1);
    compiler->declarations = g_new0(const struct json *, files->count);

    g_autofree const struct json **members = json_sorted_members(files);
    g_autofree const char **names = g_new0(const char *, files->count + 1);
    g_autofree bool *begun = g_new0(bool, files->count);
    struct declared declared = {members, names, begun, 0};
    for (size_t i = 0; i < files->count; i++) {
        names[i] = members[i]->key;
    }
    bool valid = true;
    for (size_t i = 0; valid && i < files->count; i++) {
        valid = place_file(compiler, &declared, (int)i);
    }
    return valid;
}

static void define_environment(struct scope *scope, const struct workload_environment *environment)
{
    double partition = (double)environment->units * environment->unit_size;
    scope_define(scope, "partition", (struct value){partition, 0}, NULL);
    scope_define(scope, "units", (struct value){environment->units, 0}, NULL);
    scope_define(scope, "unit_size", (struct value){environment->unit_size, 0}, NULL);
    scope_define(scope, "capacity", (struct value){(double)environment->capacity_bytes, 0}, NULL);
}

struct script *workload_compile(const struct workload *workload,
                                const struct workload_environment *environment, GError **error)
{
    if (workload_trace(workload)) {
        size_t count = 0;
        return trace_compile(workload_trace(workload), workload_trace_keys(workload),
                             workload_parameters(workload, &count), environment, error);
    }
    const struct json *root = workload_root(workload);
    g_autoptr(Script) script = g_new0(struct script, 1);
    struct compiler compiler = {.script = script, .expiry = environment->expiry, .error = error};
    script->source = g_strdup(json_origin(root));
    scope_init(&compiler.scope);
    define_environment(&compiler.scope, environment);

    bool valid = define_names(&compiler, workload) &&
                 compile_files(&compiler, json_require(root, "files", error)) &&
                 compile_actors(&compiler, root);
    script->uses_capacity = scope_was_used(&compiler.scope, "capacity");

    scope_clear(&compiler.scope);
    g_free(compiler.file_names);
    g_free(compiler.declarations);
    g_free(compiler.rings);
    return valid ? g_steal_pointer(&script) : NULL;
}
