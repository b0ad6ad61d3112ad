#include "sim/workload/trace/formats/strace/syntax.h"

#include <string.h>

#include "sim/base/decimal.h"
#include "sim/base/quantity.h"

#define MAX_PID_DIGITS    7
#define PID_COLUMNS       6 /* with -o, a pid and the spaces after it fill at least these */
#define MAX_SECOND_DIGITS 10
#define MAX_SECONDS       UINT64_C(9000000000)
#define DELETED           " (deleted)"

static char *skip_padding(char *text)
{
    return text + strspn(text, " ");
}

static char *take_whole(char *text, size_t max_digits, uint64_t *value)
{
    size_t count = MIN(digits_at(text), max_digits);
    *value = whole_of(text, count);
    return text + count;
}

/* -Y adds the name of a process to its pid. */
static char *skip_name(char *text)
{
    char *end = *text == '<' ? strchr(text, '>') : NULL;
    return end ? end + 1 : text;
}

/* Leaves any padding of the next field. */
static char *take_pid(char *text, uint32_t *pid)
{
    bool bracketed = g_str_has_prefix(text, "[pid ");
    uint64_t value = 0;
    char *start = bracketed ? skip_padding(text + strlen("[pid ")) : text;
    char *end = skip_name(take_whole(start, MAX_PID_DIGITS, &value));
    if (value == 0 || *end != (bracketed ? ']' : ' ') || (bracketed && end[1] != ' ')) {
        return text;
    }
    *pid = (uint32_t)value;
    for (end += 1 + bracketed; *end == ' ' && end < text + PID_COLUMNS;) {
        end++;
    }
    return end;
}

static char *take_stamp(char *text, struct strace_line *line)
{
    char *at = skip_padding(text);
    uint64_t seconds = 0;
    if (!g_ascii_isdigit(*at)) {
        return at;
    }
    line->stamp = at > text ? STAMP_GAP : STAMP_SECONDS;
    at = take_whole(at, MAX_SECOND_DIGITS, &seconds);
    for (int i = 0; i < 2 && *at == ':' && digits_at(at + 1) == 2; i++) {
        uint64_t part = 0;
        at = take_whole(at + 1, 2, &part);
        seconds = seconds * 60 + part;
        line->stamp = STAMP_CLOCK;
    }
    uint64_t ns = 0;
    if (*at == '.') {
        uint64_t unit = NS_PER_S;
        for (at++; g_ascii_isdigit(*at); at++) {
            ns += (uint64_t)(*at - '0') * (unit /= 10);
        }
    }
    line->time_ns = (int64_t)(MIN(seconds, MAX_SECONDS) * NS_PER_S + ns);
    return *at == ' ' ? skip_padding(at) : NULL;
}

/* "(+ 0.000012)" of -r with -t, "[ 257]" of -n, and "[00007f3a1c0e]" of -i. */
static char *skip_extras(char *text)
{
    while (text && (*text == '[' || g_str_has_prefix(text, "(+"))) {
        text = strchr(text, *text == '[' ? ']' : ')');
        text = text ? skip_padding(text + 1) : NULL;
    }
    return text;
}

static size_t name_length(const char *text)
{
    size_t length = 0;
    while (g_ascii_isalnum(text[length]) || text[length] == '_' || text[length] == '?') {
        length++;
    }
    return g_ascii_isdigit(*text) ? 0 : length;
}

bool strace_scan_line(char *text, struct strace_line *line)
{
    *line = (struct strace_line){.event = EVENT_NOTE};
    if (g_str_has_prefix(text, " | ") || g_str_has_prefix(text, " > ") ||
        g_str_has_prefix(text, " * ") || g_str_has_prefix(text, "strace: ") ||
        g_str_has_prefix(text, "[ Process PID=") || !*skip_padding(text)) {
        return true;
    }
    if (!(text = skip_extras(take_stamp(take_pid(text, &line->pid), line)))) {
        return false;
    }
    if (g_str_has_prefix(text, "+++ ") || g_str_has_prefix(text, "--- ")) {
        bool ends = *text == '+' && !g_str_has_prefix(text, "+++ superseded");
        line->event = ends ? EVENT_EXIT : EVENT_NOTE;
        return true;
    }
    line->event = g_str_has_prefix(text, "<... ") ? EVENT_RESUMED : EVENT_CALL;
    text += line->event == EVENT_RESUMED ? strlen("<... ") : 0;
    line->name = text;
    line->name_length = name_length(text);
    text += line->name_length;
    const char *opening = line->event == EVENT_RESUMED ? " resumed>" : "(";
    if (line->name_length == 0 || !g_str_has_prefix(text, opening)) {
        return false;
    }
    line->rest = text + strlen(opening);
    return true;
}

bool strace_cut_unfinished(char *text)
{
    char *ending = g_str_has_suffix(text, " ...>") ? strrchr(text, '<') : NULL;
    if (ending) {
        *ending = '\0';
    }
    return ending != NULL;
}

bool strace_cut_message(char *text)
{
    bool ends_so = g_str_has_suffix(text, " attached") || g_str_has_suffix(text, " detached");
    char *start = ends_so ? g_strrstr(text, "strace: Process ") : NULL;
    if (start) {
        *start = '\0';
    }
    return start != NULL;
}

/* ---- Calls ---- */

/* These two return the last character of what starts at `text`, or NULL if it never ends. */
static const char *end_of_string(const char *text)
{
    for (text++; *text && *text != '"'; text++) {
        text += *text == '\\' && text[1];
    }
    return *text ? text : NULL;
}

/* A path has its own < and > escaped. A socket has neither escaped, as in <TCP:[a->b]>. */
static const char *end_of_description(const char *text)
{
    bool is_path = text[1] == '/' || text[1] == '\\';
    for (int depth = 0; text && *text; text++) {
        if (*text == '"' && !is_path && !(text = end_of_string(text))) {
            break;
        }
        depth += (*text == '<') - (*text == '>' && (is_path || text[-1] != '-'));
        if (depth == 0) {
            return text;
        }
    }
    return NULL;
}

/* The last character of a string, a description or a comment that starts here; or else `text`. */
static const char *end_of_token(const char *text, const char *start)
{
    if (*text == '"') {
        return end_of_string(text);
    }
    if (*text == '<' && text > start && g_ascii_isalnum(text[-1]) && text[1] != '<') {
        return end_of_description(text);
    }
    if (*text == '/' && text[1] == '*') {
        const char *end = strstr(text, "*/");
        return end ? end + 1 : NULL;
    }
    return text;
}

bool strace_split_call(char *text, struct strace_call *call)
{
    char *start = text;
    size_t depth = 0;
    call->count = 0;
    for (char *at = text; *at; at++) {
        if (!(at = (char *)end_of_token(at, text))) {
            return false;
        }
        char c = *at;
        if (c == '(' || c == '[' || c == '{') {
            depth++;
        } else if (depth > 0) {
            depth -= c == ')' || c == ']' || c == '}';
        } else if (c == ',' || c == ')') {
            *at = '\0';
            if (call->count < STRACE_MAX_ARGUMENTS) {
                call->arguments[call->count++] = g_strchomp(skip_padding(start));
            }
            start = at + 1;
            if (c == ')') {
                start = skip_padding(start);
                call->result = *start ? skip_padding(start + 1) : start;
                return *start == '=' && *call->result;
            }
        }
    }
    return false;
}

const char *strace_number(const char *text, int64_t *value)
{
    char *end = NULL;
    bool negative = *text == '-';
    if (!g_ascii_isdigit(text[negative])) {
        return NULL;
    }
    uint64_t size = g_ascii_strtoull(text + negative, &end, 0);
    *value = negative ? -(int64_t)MIN(size, INT64_MAX) : (int64_t)MIN(size, INT64_MAX);
    return end;
}

static void unescape(const char *text, const char *end, GString *out)
{
    static const char letters[] = "ntrvf";
    static const char meanings[] = "\n\t\r\v\f";
    g_string_truncate(out, 0);
    while (text < end) {
        const char *escape = memchr(text, '\\', (size_t)(end - text));
        g_string_append_len(out, text, (escape ? escape : end) - text);
        if (!escape || (text = escape + 1) == end) {
            break;
        }
        int base = *text == 'x' ? 16 : 8;
        int value = 0;
        const char *digits = text + (base == 16);
        const char *at = digits;
        for (int digit;
             at < MIN(end, text + 3) && (digit = g_ascii_xdigit_value(*at)) >= 0 && digit < base;
             at++) {
            value = value * base + digit;
        }
        if (at == digits) {
            const char *letter = strchr(letters, *text);
            value = letter ? meanings[letter - letters] : *text;
            at = text + 1;
        }
        g_string_append_c(out, value & 0xff ? (char)value : '?');
        text = at;
    }
}

bool strace_string(const char *text, GString *out)
{
    const char *end = *text == '"' ? end_of_string(text) : NULL;
    if (!end || end[1]) {
        return false;
    }
    unescape(text + 1, end, out);
    return true;
}

enum described strace_described(const char *text, GString *out)
{
    text += strcspn(text, " <");
    const char *end = *text == '<' ? end_of_description(text) : NULL;
    if (!end) {
        return DESCRIBED_NOT;
    }
    unescape(text + 1, end, out);
    if (*out->str != '/' || memchr(text + 1, '<', (size_t)(end - text - 1)) ||
        g_str_has_prefix(out->str, "/memfd:")) {
        return DESCRIBED_OTHER;
    }
    if (g_str_has_suffix(out->str, DELETED)) {
        g_string_truncate(out, out->len - strlen(DELETED));
        return DESCRIBED_DELETED;
    }
    return g_str_has_prefix(end + 1, "(deleted)") ? DESCRIBED_DELETED : DESCRIBED_PATH;
}
