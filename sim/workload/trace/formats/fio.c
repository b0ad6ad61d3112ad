/*
 * fio's write_iolog, as "Trace file format" in its manual gives it. A line of version 3 starts with
 * its time. Version 2 has times only where someone has added `wait` lines.
 *
 * fio lays its files out before the log begins, so a first pass finds how long each must be.
 */
#include <string.h>

#include "sim/base/names.h"
#include "sim/workload/limits.h"
#include "sim/workload/trace/formats/format.h"

#define MAX_NAME_BYTES 1024

enum action {
    ACTION_ADD, /* up to ACTION_READ, these have no offset or length */
    ACTION_OPEN,
    ACTION_CLOSE,
    ACTION_READ,
    ACTION_WRITE,
    ACTION_SYNC,
    ACTION_DATASYNC,
    ACTION_TRIM,
    ACTION_WAIT,
    ACTION_SYNC_RANGE,
    ACTIONS
};

static const char *const action_names[ACTIONS + 1] = {
    "add", "open", "close", "read", "write", "sync", "datasync", "trim", "wait", "sync_file_range"};

struct entry {
    const char *time; /* NULL in version 2 */
    const char *file;
    enum action action;
    uint64_t offset;
    uint64_t length;
};

struct fio {
    struct source *source;
    int version;
    uint64_t logs;     /* fio adds to a log that is already there */
    GHashTable *sizes; /* name -> uint64_t */
    GPtrArray *names;  /* in order of appearance */
    bool on_disks;
    bool timed;
    size_t shared; /* the length of the folder that all names start with */
};

static bool claims(char *line)
{
    return g_str_has_prefix(line, "fio version ") && strstr(line, " iolog");
}

/* From the right, since a name may have spaces. Gives "" if only one word is left. */
static char *cut_last_word(char *text)
{
    char *word = text + strlen(text);
    while (word > text && word[-1] != ' ' && word[-1] != '\t') {
        word--;
    }
    if (word == text) {
        return text + strlen(text);
    }
    word[-1] = '\0';
    g_strchomp(text);
    return word;
}

static bool parse(struct fio *fio, char *line, struct entry *entry)
{
    struct source *source = fio->source;
    *entry = (struct entry){.time = fio->version == 3 ? line : NULL};
    if (entry->time) {
        line += strcspn(line, " \t");
        if (*line) {
            *line++ = '\0';
        }
    }
    const char *action = cut_last_word(line);
    bool placed = *action && names_index(action_names, action) < 0 && !g_ascii_isalpha(*action);
    if (placed) {
        const char *length = action;
        entry->offset = source_number(source, "offset", cut_last_word(line), 1);
        entry->length = source_number(source, "length", length, 1);
        action = cut_last_word(line);
    }
    entry->file = line + strspn(line, " \t");
    if (source->error || !*action) {
        return source_fail(source, "expected %sFILE ACTION [OFFSET LENGTH]",
                           entry->time ? "TIME " : "");
    }
    int index = names_find(action_names, action, "action", &source->error);
    if (index < 0) {
        return source_blame(source);
    }
    entry->action = (enum action)index;
    return placed == (entry->action >= ACTION_READ) ||
           source_fail(source, "%s takes %s offset and length", action, placed ? "no" : "an");
}

static bool next_entry(struct fio *fio, struct entry *entry)
{
    char *line = NULL;
    while ((line = source_next_filled(fio->source)) && claims(line)) {
        fio->version = line[strlen("fio version ")] - '0';
        fio->logs++;
        if (!g_str_equal(line, "fio version 2 iolog") &&
            !g_str_equal(line, "fio version 3 iolog")) {
            source_fail(fio->source, "fio's logs can be read in versions 2 and 3");
        }
    }
    if (line && strstr(line, "fio version ")) {
        source_fail(fio->source, "the logs of several jobs are mixed up here; give each its own");
    } else if (line && fio->logs == 0) {
        source_fail(fio->source, "expected \"fio version 3 iolog\" first");
    }
    return line && parse(fio, line, entry);
}

static uint64_t *size_of(struct fio *fio, const char *name)
{
    uint64_t *size = g_hash_table_lookup(fio->sizes, name);
    if (size) {
        return size;
    }
    if (fio->names->len == MODEL_MAX_FILES || strlen(name) > MAX_NAME_BYTES) {
        source_fail(fio->source, "a log can have at most %u files, with names of %d bytes",
                    MODEL_MAX_FILES, MAX_NAME_BYTES);
    }
    char *key = g_strdup(name);
    g_ptr_array_add(fio->names, key);
    g_hash_table_insert(fio->sizes, key, size = g_new0(uint64_t, 1));

    const char *first = fio->names->pdata[0];
    fio->shared = first == key ? strlen(key) : fio->shared;
    while (fio->shared > 0 &&
           (first[fio->shared - 1] != '/' || strncmp(first, key, fio->shared) != 0)) {
        fio->shared--;
    }
    return size;
}

static void survey(struct fio *fio)
{
    for (struct entry entry; next_entry(fio, &entry);) {
        uint64_t *size = size_of(fio, entry.file);
        if (entry.action == ACTION_READ || entry.action == ACTION_WRITE) {
            *size = MAX(*size, entry.offset + entry.length);
        }
        fio->timed |= entry.time || entry.action == ACTION_WAIT;
        fio->on_disks |= *size > UINT32_MAX || (g_str_has_prefix(entry.file, "/dev/") &&
                                                !g_str_has_prefix(entry.file, "/dev/shm/"));
    }
    if (fio->logs > 1) {
        source_assume_count(fio->source,
                            "logs in the file, played in turn even if their jobs ran together",
                            fio->logs);
    }
    fio->logs = 0;
    source_rewind(fio->source);
}

static void emit(struct fio *fio, const struct entry *entry)
{
    static const enum verb verbs[ACTIONS][2] = {
        [ACTION_ADD] = {VERBS, VERBS},
        [ACTION_OPEN] = {VERB_OPEN, VERBS},
        [ACTION_CLOSE] = {VERB_CLOSE, VERBS},
        [ACTION_READ] = {VERB_READ, VERB_DISK_READ},
        [ACTION_WRITE] = {VERB_WRITE, VERB_DISK_WRITE},
        [ACTION_SYNC] = {VERB_SYNC, VERB_DISK_FLUSH},
        [ACTION_DATASYNC] = {VERB_SYNC, VERB_DISK_FLUSH},
        [ACTION_TRIM] = {VERB_DISK_DISCARD, VERB_DISK_DISCARD},
        [ACTION_WAIT] = {VERB_IDLE, VERB_IDLE},
        [ACTION_SYNC_RANGE] = {VERB_UNMODELLED, VERB_UNMODELLED}};
    enum verb verb = verbs[entry->action][fio->on_disks];
    if (verb != VERBS) {
        source_emit(fio->source,
                    (struct trace_row){.verb = verb,
                                       .file = entry->file + MIN(fio->shared, strlen(entry->file)),
                                       .offset = entry->offset,
                                       .size = entry->length});
    }
}

static void play(struct fio *fio)
{
    struct source *source = fio->source;
    uint64_t unit_ns = fio->timed ? source_time_unit(source, NS_PER_US) : 1;
    uint64_t logs = 0;
    uint64_t base_ns = 0; /* when the present log began, or its last wait ended */
    for (struct entry entry; next_entry(fio, &entry);) {
        uint64_t units = entry.time ? source_number(source, "time", entry.time, 1)
                                    : (entry.action == ACTION_WAIT ? entry.offset : 0);
        if (logs != fio->logs || !entry.time) {
            logs = fio->logs;
            base_ns = source->time_line ? (uint64_t)source->first_ns + source->time_ns : 0;
        }
        if (units > SCRIPT_MAX_TIME_NS / unit_ns) {
            source_fail(source, "time: it is over 50 years");
        } else if (fio->timed) {
            source_set_time(source, (int64_t)(base_ns + units * unit_ns), SOURCE_SLACK_NS,
                            entry.time ? entry.time : "wait");
        }
        for (guint i = 0; source->rows == 0 && !fio->on_disks && i < fio->names->len; i++) {
            const char *name = fio->names->pdata[i];
            source_emit(source, (struct trace_row){.verb = VERB_EXISTING,
                                                   .file = name + fio->shared,
                                                   .size = *size_of(fio, name)});
        }
        source->rows++;
        source_remark_if_unended(source);
        emit(fio, &entry);
    }
}

static void read_all(struct source *source)
{
    g_autoptr(GHashTable) sizes = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, g_free);
    g_autoptr(GPtrArray) names = g_ptr_array_new();
    struct fio fio = {.source = source, .sizes = sizes, .names = names};
    survey(&fio);
    play(&fio);
}

const struct trace_format fio_format = {.name = "fio",
                                        .keys =
                                            1 << KEY_RATE | 1 << KEY_TIME_UNIT | 1 << KEY_DISK_SIZE,
                                        .exact = true,
                                        .claims = claims,
                                        .read = read_all};
