#include "sim/workload/trace/formats/strace/files.h"

#include <string.h>

#define MAX_OPEN_BYTES  (16U << 20)
#define FREE_VISITS     1000000
#define VISITS_PER_LINE 10

void files_init(struct files *files, struct source *source)
{
    *files = (struct files){.open = g_hash_table_new(g_str_hash, g_str_equal),
                            .free_ghosts = g_array_new(FALSE, FALSE, sizeof(unsigned))};
    paths_init(&files->paths, source);
}

void files_clear(struct files *files)
{
    g_hash_table_unref(files->open);
    g_array_unref(files->free_ghosts);
    paths_clear(&files->paths);
}

static struct trace_row bare(enum verb verb)
{
    return (struct trace_row){.verb = verb, .offset = ROW_EMPTY, .size = ROW_EMPTY};
}

static void emit(struct files *files, const char *place, struct trace_row row)
{
    row.file = place;
    if (place) {
        source_emit(files->paths.source, row);
    }
}

static bool changes(enum verb verb)
{
    return verb != VERB_OPEN && verb != VERB_CLOSE && verb != VERB_READ && verb != VERB_SYNC &&
           verb != VERB_STAT && verb != VERB_EXISTING;
}

void files_act_on_path(struct files *files, const char *path, struct trace_row row)
{
    if (changes(row.verb)) {
        paths_mark(&files->paths, path, MARK_CHANGED, MARK_GONE);
    }
    emit(files, paths_place(&files->paths, path), row);
}

/* ---- Files with no name ---- */

static const char *ghost_place(struct files *files, unsigned ghost)
{
    g_string_printf(files->paths.name, "(deleted %u)", ghost);
    return files->paths.name->str;
}

static unsigned take_ghost(struct files *files)
{
    GArray *free = files->free_ghosts;
    unsigned ghost = free->len ? g_array_index(free, unsigned, free->len - 1) : ++files->ghosts;
    g_array_set_size(free, free->len - (free->len > 0));
    return ghost;
}

static void drop_ghost(struct files *files, struct open_file *file)
{
    g_array_append_val(files->free_ghosts, file->ghost);
    file->ghost = 0;
}

static void act_on_nameless(struct files *files, struct open_file *file, struct trace_row row)
{
    if (!file->ghost && changes(row.verb)) {
        paths_mark(&files->paths, file->path, MARK_CHANGED, 0);
        if (paths_place(&files->paths, file->path)) {
            emit(files, ghost_place(files, file->ghost = take_ghost(files)), bare(VERB_CREATE));
        }
    }
    if (file->ghost) {
        emit(files, ghost_place(files, file->ghost), row);
    }
}

/* ---- Descriptions ---- */

static void set_path(struct files *files, struct open_file *file, const char *path)
{
    files->open_bytes += (path ? strlen(path) : 0) - (file->path ? strlen(file->path) : 0);
    if (file->path && !file->nameless) {
        g_hash_table_remove(files->open, file->path);
    }
    g_free(file->path);
    file->path = g_strdup(path);
    if (path && !file->nameless) {
        g_hash_table_insert(files->open, file->path, file);
    }
    if (files->open_bytes > MAX_OPEN_BYTES) {
        source_fail(files->paths.source,
                    "the open files have over %u MiB of paths; trace close() too",
                    MAX_OPEN_BYTES >> 20);
    }
}

/*
 * With O_CREAT, the log may not show whether the file was there. One that is emptied, and gone by
 * the end, is taken as new: so it would be each time but the first.
 */
static void show_open(struct files *files, const char *path, struct opening opening)
{
    unsigned marks = paths_marks(&files->paths, path);
    struct trace_row row = bare(opening.exclusive ? VERB_CREATE : VERB_OPEN);
    row.empties = opening.truncates;
    row.is_new =
        opening.creates && (marks & MARK_ABSENT || (opening.truncates && marks & MARK_GONE));
    if (opening.creates || opening.truncates) {
        paths_mark(&files->paths, path, MARK_CHANGED, MARK_GONE);
    }
    files_act_on_path(files, path, row);
}

struct description *files_open(struct files *files, const char *path, struct opening opening)
{
    struct description *description = g_new(struct description, 1);
    *description = (struct description){.references = 1,
                                        .position = opening.unseen ? ROW_EMPTY : 0,
                                        .writable = opening.writable,
                                        .appends = opening.appends,
                                        .synchronous = opening.synchronous,
                                        .shown = opening.nameless};
    if (!path) {
        return description;
    }
    struct open_file *file = opening.nameless ? NULL : g_hash_table_lookup(files->open, path);
    if (!file) {
        file = g_new0(struct open_file, 1);
        file->nameless = opening.nameless;
        set_path(files, file, path);
    }
    file->descriptions++;
    description->file = file;

    /* What is only read may be a folder, and is not shown until something is read from it. */
    bool is_file =
        (paths_marks(&files->paths, path) & (MARK_CHANGED | MARK_FOLDER)) == MARK_CHANGED;
    if (!opening.nameless && !opening.unseen &&
        (opening.writable || opening.creates || opening.truncates || is_file)) {
        description->shown = true;
        show_open(files, path, opening);
    }
    return description;
}

void files_act(struct files *files, struct description *description, struct trace_row row)
{
    struct open_file *file = description ? description->file : NULL;
    if (file && file->nameless) {
        act_on_nameless(files, file, row);
    } else if (file && (description->shown || changes(row.verb) || row.verb == VERB_READ ||
                        row.verb == VERB_EXISTING)) {
        if (!description->shown && row.verb != VERB_EXISTING) {
            description->shown = true;
            files_act_on_path(files, file->path, bare(VERB_OPEN));
        }
        files_act_on_path(files, file->path, row);
    }
}

bool files_counts(struct files *files, const struct description *description)
{
    return description && description->file && paths_place(&files->paths, description->file->path);
}

void files_release(struct files *files, struct description *description)
{
    struct open_file *file = description->file;
    if (--description->references > 0) {
        return;
    }
    /* A close writes out what is held back, which a reader's must not do for a writer. */
    if (file && (description->writable || file->descriptions == 1)) {
        files_act(files, description, bare(VERB_CLOSE));
    }
    if (file && --file->descriptions == 0) {
        if (file->ghost) {
            emit(files, ghost_place(files, file->ghost), bare(VERB_DELETE));
            drop_ghost(files, file);
        }
        set_path(files, file, NULL);
        g_free(file);
    }
    g_free(description);
}

/* ---- Names ---- */

static void forget_name(struct files *files, const char *path)
{
    struct open_file *file = g_hash_table_lookup(files->open, path);
    if (file) {
        g_hash_table_remove(files->open, path);
        file->nameless = true;
    }
}

void files_remove(struct files *files, const char *path, bool is_folder)
{
    files_act_on_path(files, path, bare(is_folder ? VERB_RMDIR : VERB_DELETE));
    paths_mark(&files->paths, path, MARK_GONE, 0);
    forget_name(files, path);
}

static void move_open_file(struct files *files, struct open_file *file, const char *from,
                           const char *to)
{
    g_autofree char *path = g_strconcat(to, paths_within(file->path, from), NULL);
    forget_name(files, path);
    set_path(files, file, path);
}

static void move_open_files(struct files *files, const char *from, const char *to, bool is_folder)
{
    struct open_file *own = g_hash_table_lookup(files->open, from);
    struct source *source = files->paths.source;
    forget_name(files, to);
    if (!is_folder) {
        if (own) {
            move_open_file(files, own, from, to);
        }
        return;
    }
    g_autoptr(GList) all = g_hash_table_get_values(files->open);
    for (const GList *entry = all; entry; entry = entry->next) {
        struct open_file *file = entry->data;
        if (!file->nameless && paths_within(file->path, from)) {
            move_open_file(files, file, from, to);
        }
    }
    files->visits += g_hash_table_size(files->open);
    if (files->visits > FREE_VISITS + VISITS_PER_LINE * source->line.number) {
        source_fail(source, "too many folders are renamed while this many files are open");
    }
}

/* `from` is a place in the volume, or NULL. */
static void show_move(struct files *files, const char *from, const char *to, bool is_folder)
{
    struct trace_row row = bare(VERB_RENAME);
    row.is_folder = is_folder;
    if (!(row.target = paths_place(&files->paths, to))) {
        emit(files, from, bare(VERB_DELETE));
    } else if (from) {
        emit(files, from, row);
    } else {
        files->entries++;
        emit(files, row.target, bare(is_folder ? VERB_MKDIR : VERB_CREATE));
    }
}

void files_rename(struct files *files, const char *from, const char *to)
{
    struct paths *paths = &files->paths;
    if (g_str_equal(from, to)) {
        return;
    }
    unsigned kind =
        (paths_marks(paths, from) | paths_marks(paths, to)) & (MARK_FOLDER | MARK_SPECIAL);
    paths_mark(paths, from, MARK_CHANGED | MARK_GONE | kind, 0);
    paths_mark(paths, to, MARK_CHANGED | kind, MARK_GONE);
    g_autofree char *place = g_strdup(paths_place(paths, from));
    show_move(files, place, to, kind & MARK_FOLDER);
    move_open_files(files, from, to, kind & MARK_FOLDER);
}

void files_exchange(struct files *files, const char *first, const char *second)
{
    g_autofree char *spare = g_strconcat(first, " (exchanged)", NULL);
    files_rename(files, first, spare);
    files_rename(files, second, first);
    files_rename(files, spare, second);
}

void files_name(struct files *files, struct open_file *file, const char *path)
{
    paths_mark(&files->paths, path, MARK_CHANGED, MARK_GONE);
    if (file->ghost) {
        g_autofree char *place = g_strdup(ghost_place(files, file->ghost));
        show_move(files, place, path, false);
        drop_ghost(files, file);
    } else {
        files_act_on_path(files, path, bare(VERB_CREATE));
    }
    forget_name(files, path);
    set_path(files, file, NULL);
    file->nameless = false;
    set_path(files, file, path);
}
