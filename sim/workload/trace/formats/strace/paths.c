#include "sim/workload/trace/formats/strace/paths.h"

#include <limits.h>
#include <string.h>

/* A little over what a trace can use, since a survey cannot tell all that it will leave out. */
#define MAX_PATHS      250000
#define MAX_PATH_BYTES (24U << 20)
#define MAX_ALIASES    1024

static GHashTable *new_marks(void)
{
    return g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
}

static void find_root(struct paths *paths)
{
    const char *given = paths->source->keys->texts[KEY_ROOT];
    if (given) {
        GString *root = g_string_new(given);
        paths_resolve(paths, PATHS_START, root);
        g_free(paths->root);
        paths->root = g_string_free(root, FALSE);
    }
}

void paths_init(struct paths *paths, struct source *source)
{
    *paths =
        (struct paths){.source = source,
                       .marks = new_marks(),
                       .aliases = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, g_free),
                       .name = g_string_new(source->keys->texts[KEY_CWD])};
    if (paths->name->len > 0) {
        paths_resolve(paths, "", paths->name);
        paths_learn_folder(paths, PATHS_START, paths->name->str);
    }
    find_root(paths);
}

void paths_clear(struct paths *paths)
{
    g_hash_table_unref(paths->marks);
    g_hash_table_unref(paths->aliases);
    g_string_free(paths->name, TRUE);
    g_free(paths->base);
    g_free(paths->root);
}

const char *paths_within(const char *path, const char *folder)
{
    size_t length = strlen(folder);
    return strncmp(path, folder, length) == 0 && (path[length] == '/' || !path[length])
               ? path + length
               : NULL;
}

/* Every part starts with a slash, so the top folder is "". */
void paths_resolve(const struct paths *paths, const char *folder, GString *path)
{
    g_autofree char *whole = g_strconcat(*path->str == '/' ? "" : folder, "/", path->str, NULL);
    g_string_truncate(path, 0);
    for (const char *part = whole; *(part += strspn(part, "/"));) {
        size_t length = strcspn(part, "/");
        if (length == 2 && part[0] == '.' && part[1] == '.') {
            g_string_truncate(path, path->len ? (gsize)(strrchr(path->str, '/') - path->str) : 0);
        } else if (length != 1 || *part != '.') {
            g_string_append_len(g_string_append_c(path, '/'), part, (gssize)length);
            if (path->len >= PATH_MAX) {
                source_fail(paths->source, "a path has over %d bytes, with its folder", PATH_MAX);
                return;
            }
            const char *real = g_hash_table_lookup(paths->aliases, path->str);
            if (real) {
                g_string_assign(path, real);
            }
        }
        part += length;
    }
}

/* The length of all but the last part. */
static size_t folder_length(const char *path, size_t length)
{
    while (length > 0 && path[--length] != '/') {
    }
    return length;
}

void paths_learn_folder(struct paths *paths, const char *named, const char *real)
{
    size_t named_length = strlen(named);
    size_t real_length = g_str_equal(real, "/") ? 0 : strlen(real);
    const char *below = paths_within(named, PATHS_START);
    if (below && g_str_has_suffix(real, below)) {
        named_length -= strlen(below);
        real_length -= strlen(below);
    }
    /* Where /proc/self and /dev/fd lead depends on who asks. */
    if (!paths->base && named_length > 0 && !g_str_equal(named, real) &&
        !paths_within(named, "/proc") && !paths_within(named, "/dev") &&
        g_hash_table_size(paths->aliases) < MAX_ALIASES) {
        g_hash_table_insert(paths->aliases, g_strndup(named, named_length),
                            g_strndup(real, real_length));
        find_root(paths);
    }
}

/* A link to the file itself shows nothing of its folder, but few have the name of their target. */
void paths_learn_file(struct paths *paths, const char *named, const char *real)
{
    size_t named_length = folder_length(named, strlen(named));
    size_t real_length = folder_length(real, strlen(real));
    if (!g_str_equal(named, real) && g_str_equal(named + named_length, real + real_length)) {
        g_autofree char *named_folder = g_strndup(named, named_length);
        g_autofree char *real_folder = g_strndup(real, real_length);
        paths_learn_folder(paths, named_folder, real_folder);
    }
}

/* These hold no ordinary files, bar /dev/shm, which is in RAM and counts only as the root. */
static bool is_virtual(const struct paths *paths, const char *path)
{
    static const char *const folders[] = {"/dev", "/proc", "/sys"};
    for (size_t i = 0; i < G_N_ELEMENTS(folders); i++) {
        if (paths_within(path, folders[i])) {
            return !paths->root || !paths_within(paths->root, folders[i]);
        }
    }
    return false;
}

unsigned paths_marks(const struct paths *paths, const char *path)
{
    return GPOINTER_TO_UINT(g_hash_table_lookup(paths->marks, path));
}

static void put(struct paths *paths, const char *path, unsigned marks)
{
    if (g_hash_table_insert(paths->marks, g_strdup(path), GUINT_TO_POINTER(marks)) &&
        ((paths->bytes += strlen(path)) > MAX_PATH_BYTES ||
         g_hash_table_size(paths->marks) > MAX_PATHS)) {
        source_fail(paths->source,
                    "the program changes over %d paths, or %u MiB of them; workload.root can "
                    "leave some out",
                    MAX_PATHS, MAX_PATH_BYTES >> 20);
    }
}

void paths_mark(struct paths *paths, const char *path, unsigned set, unsigned clear)
{
    unsigned old = paths_marks(paths, path);
    unsigned marks = (old | set) & ~clear;
    if (marks == old || (paths->base != NULL) != (set == MARK_ABSENT) || is_virtual(paths, path)) {
        return;
    }
    bool may_count = !paths->root || paths_within(path, paths->root) ||
                     paths_within(path, PATHS_START) || paths_within(paths->root, PATHS_START);
    if (old || (set & (MARK_CHANGED | MARK_SPECIAL) && may_count)) {
        put(paths, path, marks);
    }
}

/* ---- After the survey ---- */

/* Marks that were made before an alias was learnt go to the real name, and so mark its folders. */
static void rename_marks(struct paths *paths)
{
    g_autoptr(GHashTable) old = paths->marks;
    GHashTableIter entries;
    void *path = NULL;
    void *marks = NULL;
    GString *name = paths->name;
    paths->marks = new_marks();
    paths->bytes = 0;
    for (g_hash_table_iter_init(&entries, old);
         !paths->source->error && g_hash_table_iter_next(&entries, &path, &marks);) {
        paths_resolve(paths, "", g_string_assign(name, path));
        put(paths, name->str, GPOINTER_TO_UINT(marks) | paths_marks(paths, name->str));
        while (!paths->source->error &&
               g_string_truncate(name, folder_length(name->str, name->len))->len > 0 &&
               !(paths_marks(paths, name->str) & MARK_FOLDER)) {
            put(paths, name->str, MARK_FOLDER | paths_marks(paths, name->str));
        }
    }
}

static void narrow(GString *folder, const char *path)
{
    while (!paths_within(path, folder->str) || !path[folder->len]) {
        if (folder->len == 0) {
            return;
        }
        g_string_truncate(folder, folder_length(folder->str, folder->len));
    }
}

static const char *shown(const char *folder, GString *room)
{
    const char *below = paths_within(folder, PATHS_START);
    g_string_printf(room, "%s%s", below ? "." : (*folder ? "" : "/"), below ? below : folder);
    return room->str;
}

void paths_settle(struct paths *paths)
{
    GString *common = NULL;
    bool relative = false; /* some path that changes could lie anywhere */
    bool absolute = false;
    GHashTableIter entries;
    void *path = NULL;
    void *marks = NULL;
    rename_marks(paths);
    for (g_hash_table_iter_init(&entries, paths->marks);
         g_hash_table_iter_next(&entries, &path, &marks);) {
        if ((GPOINTER_TO_UINT(marks) & (MARK_CHANGED | MARK_SPECIAL)) == MARK_CHANGED) {
            narrow(common = common ? common : g_string_new(path), path);
            *(paths_within(path, PATHS_START) ? &relative : &absolute) = true;
        }
    }
    paths->base = g_strdup(paths->root ? paths->root : (common ? common->str : ""));
    if (common) {
        g_string_free(common, TRUE);
    }

    struct source *source = paths->source;
    if (paths->root && relative && !paths_within(paths->root, PATHS_START) && !source->error) {
        fail_input(&source->error,
                   "%s: the log has relative paths and does not show the working folder, so they "
                   "may or may not lie under workload.root; set workload.cwd, or record with -y",
                   input_path(source->input));
    }
    g_autofree char *folder = error_printable(shown(paths->base, paths->name));
    if (paths->root) {
        source_assume(source, "the files under %s are replayed (workload.root)", folder);
    } else if (relative || absolute) {
        source_assume(source,
                      "the files that the program changed are replayed, all under %s "
                      "(workload.root)",
                      folder);
    } else {
        source_assume(source, "the program changed no ordinary file; to replay its reads, set "
                              "workload.root");
    }
    if (relative && absolute) {
        source_assume(source, "the log does not show the working folder, so a relative and an "
                              "absolute path are never the same file (workload.cwd)");
    }
}

/* Linux allows any bytes in a name, and a trace only text with no backslash. */
static void append_name(GString *out, const char *name)
{
    for (const char *at = name; *at;) {
        gunichar c = *at & 0x80 ? g_utf8_get_char_validated(at, -1) : (gunichar)*at;
        bool plain = c < (gunichar)-2 && !g_unichar_iscntrl(c) && c != '\\' && c != '%';
        if (plain) {
            g_string_append_unichar(out, c);
            at = g_utf8_next_char(at);
        } else {
            g_string_append_printf(out, "%%%02X", (guchar)*at++);
        }
    }
}

const char *paths_place(struct paths *paths, const char *path)
{
    const char *below = paths->base ? paths_within(path, paths->base) : NULL;
    unsigned marks = below ? paths_marks(paths, path) : 0;
    if (!below || !*below || marks & MARK_SPECIAL ||
        !(paths->root ? !is_virtual(paths, path) : marks & MARK_CHANGED)) {
        return NULL;
    }
    append_name(g_string_truncate(paths->name, 0), below + 1);
    return paths->name->str;
}
