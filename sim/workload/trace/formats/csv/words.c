#include "sim/workload/trace/formats/csv/words.h"

#include <string.h>

#include "sim/base/names.h"
#include "sim/base/quantity.h"
#include "sim/workload/trace/formats/keys.h"

#define WORD_SIZE     32
#define COUNTER_WORDS "seconds elapsed uptime"

const char *const column_words[COLUMNS] = {
    [COLUMN_TIME] = "time timestamp datetime filetime",
    [COLUMN_OPERATION] = "operation op",
    [COLUMN_FILE] = "file filename path filepath pathname",
    [COLUMN_OFFSET] = "offset off ofs",
    [COLUMN_SIZE] = "size length len bytes nbytes",
    [COLUMN_TARGET] = "target newname newpath",
    [COLUMN_DATE] = "date",
};

static const char *const vague_words[COLUMNS] = {
    [COLUMN_TIME] = ("t ts " COUNTER_WORDS),
    [COLUMN_OPERATION] = "action call syscall command cmd event function type",
    [COLUMN_FILE] = "name",
    [COLUMN_OFFSET] = "position pos",
    [COLUMN_SIZE] = "count",
    [COLUMN_TARGET] = "",
    [COLUMN_DATE] = "",
};

static const char *const verb_words[VERB_UNMODELLED + 1] = {
    [VERB_WRITE] = "write w wr pwrite pwrite64 writev overwrite update",
    [VERB_APPEND] = "append a",
    [VERB_READ] = "read r rd pread pread64 readv",
    [VERB_OPEN] = "open openat",
    [VERB_CLOSE] = "close",
    [VERB_SYNC] = "sync datasync flush",
    [VERB_SEEK] = "seek lseek",
    [VERB_STAT] = ("stat stat64 lstat lstat64 statx statat statat64 newfstatat access accessat "
                   "accessat2 exists getattr"),
    [VERB_CREATE] = "create creat",
    [VERB_TRUNCATE] = "truncate trunc",
    [VERB_DELETE] = "delete del remove rm unlink unlinkat",
    [VERB_RENAME] = "rename renameat move mv",
    [VERB_MKDIR] = "mkdir mkdirat",
    [VERB_RMDIR] = "rmdir",
    [VERB_EXISTING] = "existing",
    [VERB_REMOUNT] = "remount mount reboot",
    [VERB_COLLECT] = "collect gc",
    [VERB_IDLE] = "idle",
    [VERB_UNMODELLED] =
        ("unmount umount opendir readdir closedir getdents getdents64 list statfs statfs64 statvfs "
         "tell chmod chmodat lchmod chown chownat lchown utime utimes utimens utimensat setattr "
         "getxattr lgetxattr listxattr llistxattr lock unlock cntl cntl64 ioctl dup dup2 dup3 "
         "chdir getcwd readlink readlinkat advise advise64 posixfadvise readahead munmap umask"),
};

/* As in fwrite, f_write, lfs_file_write, SPIFFS_write and fs_write. */
static const char *const verb_prefixes[] = {"",    "f",       "fs",     "file",
                                            "lfs", "lfsfile", "spiffs", "spiffsf"};

/* Keeps letters and digits, in lower case. What is too long or not ASCII comes to no word. */
static void simplify(const char *text, size_t length, char word[WORD_SIZE])
{
    size_t kept = 0;
    for (size_t i = 0; i < length; i++) {
        if (kept == WORD_SIZE - 1 || (text[i] & 0x80)) {
            kept = 0;
            break;
        }
        if (g_ascii_isalnum(text[i])) {
            word[kept++] = g_ascii_tolower(text[i]);
        }
    }
    word[kept] = '\0';
}

/* The index of the list that has the word, or -1. */
static int find_word(const char *const *lists, int count, const char *word)
{
    size_t length = strlen(word);
    for (int i = 0; length > 0 && i < count; i++) {
        for (const char *at = lists[i]; (at = strstr(at, word)); at++) {
            if ((at == lists[i] || at[-1] == ' ') && (at[length] == ' ' || !at[length])) {
                return i;
            }
        }
    }
    return -1;
}

static bool find_column(const char *text, size_t length, struct heading *heading)
{
    char word[WORD_SIZE];
    simplify(text, length, word);
    int plain = find_word(column_words, COLUMNS, word);
    int column = plain >= 0 ? plain : find_word(vague_words, COLUMNS, word);
    *heading = (struct heading){.column = (enum column)MAX(column, 0), .vague = plain < 0};
    heading->counts = find_word((const char *const[]){COUNTER_WORDS}, 1, word) == 0;
    return column >= 0;
}

/* A column of times that is named for its unit, as after Arduino's millis(). */
static bool find_counter(const char *text, size_t length, struct heading *heading)
{
    static const char *const names[] = {"millis milliseconds", "micros microseconds",
                                        "nanos nanoseconds"};
    static const char *const units[] = {"ms", "us", "ns"};
    char word[WORD_SIZE];
    simplify(text, length, word);
    int found = find_word(names, G_N_ELEMENTS(names), word);
    if (found >= 0) {
        *heading = (struct heading){.column = COLUMN_TIME, .vague = true};
        g_strlcpy(heading->unit, units[found], HEADING_UNIT_SIZE);
    }
    return found >= 0;
}

static bool is_unit(const char *text)
{
    uint64_t value = 0;
    g_autofree char *one = g_strconcat("1 ", text, NULL);
    return g_ascii_strcasecmp(text, "kb") == 0 || g_ascii_strcasecmp(text, "mb") == 0 ||
           trace_parse_span(text, &value, NULL) || quantity_parse(QUANTITY_SIZE, one, &value, NULL);
}

bool trace_find_heading(const char *text, struct heading *heading)
{
    const char *bracket = strpbrk(text, "([");
    if (bracket) {
        g_autofree char *unit = g_strndup(bracket + 1, strcspn(bracket + 1, ")]"));
        bool found = find_column(text, (size_t)(bracket - text), heading);
        if (!*g_strstrip(unit)) {
            return found || find_counter(text, (size_t)(bracket - text), heading);
        }
        g_strlcpy(heading->unit, strlen(unit) < HEADING_UNIT_SIZE ? unit : "...",
                  HEADING_UNIT_SIZE);
        return found;
    }
    size_t length = strlen(text);
    if (find_column(text, length, heading) || find_counter(text, length, heading)) {
        return true;
    }
    size_t stem = length;
    while (stem > 0 && !strchr(" _-/", text[stem - 1])) {
        stem--;
    }
    if (stem == 0 || length - stem >= HEADING_UNIT_SIZE || !is_unit(text + stem)) {
        return false;
    }
    bool found = find_column(text, stem, heading) ||
                 (stem > 4 && g_ascii_strncasecmp(text + stem - 3, "in", 2) == 0 &&
                  find_column(text, stem - 3, heading));
    g_strlcpy(heading->unit, text + stem, HEADING_UNIT_SIZE);
    return found;
}

bool trace_find_verb(const char *text, enum verb *verb, GError **error)
{
    char word[WORD_SIZE];
    simplify(text, strlen(text), word);
    for (size_t i = 0; i < G_N_ELEMENTS(verb_prefixes); i++) {
        /* A prefix and one letter are more likely some other word. */
        size_t skipped = strlen(verb_prefixes[i]);
        bool fits =
            i == 0 || (g_str_has_prefix(word, verb_prefixes[i]) && strlen(word) > skipped + 1);
        int found = fits ? find_word(verb_words, G_N_ELEMENTS(verb_words), word + skipped) : -1;
        if (found >= 0) {
            *verb = (enum verb)found;
            return true;
        }
    }
    g_auto(GStrv) usual = g_new0(char *, VERBS);
    for (size_t i = 0; i < VERB_UNMODELLED; i++) {
        usual[i] = g_strndup(verb_words[i], strcspn(verb_words[i], " "));
    }
    names_find((const char *const *)usual, text, "operation", error);
    return false;
}
