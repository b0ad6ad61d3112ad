/*
 * The MSR Cambridge traces, of Narayanan, Donnelly and Rowstron, "Write Off-Loading: Practical
 * Power Management for Enterprise Storage". Times are Windows file times, and places are bytes.
 */
#include "sim/workload/trace/formats/format.h"

#define TICK_NS 100

enum {
    TIMESTAMP,
    HOSTNAME,
    DISK_NUMBER,
    TYPE,
    OFFSET,
    SIZE,
    RESPONSE_TIME,
    FIELDS
};

static const struct row_shape shape = {
    .fields = FIELDS,
    .names = "Timestamp,Hostname,DiskNumber,Type,Offset,Size,ResponseTime",
    .as_csv = true};

static bool is(const char *text, const char *word)
{
    return g_ascii_strcasecmp(text, word) == 0;
}

static bool is_header(char **fields)
{
    return is(fields[TIMESTAMP], "Timestamp") && is(fields[HOSTNAME], "Hostname");
}

static bool claims(char *line)
{
    char *fields[FIELDS];
    return source_split(line, true, fields, FIELDS) == FIELDS &&
           ((is_header(fields) && is(fields[DISK_NUMBER], "DiskNumber")) ||
            (source_is_number(fields[TIMESTAMP], true) &&
             source_is_number(fields[DISK_NUMBER], true) &&
             (is(fields[TYPE], "Read") || is(fields[TYPE], "Write"))));
}

static void read_row(struct source *source, char **fields, uint64_t unit_ns, GString *disk)
{
    bool writes = is(fields[TYPE], "Write");
    source->rows++;
    source_take_time(source, fields[TIMESTAMP], unit_ns);
    source_number(source, "disk number", fields[DISK_NUMBER], 1);
    if (!writes && !is(fields[TYPE], "Read")) {
        source_fail(source, "type: expected Read or Write, not \"%.80s\"", fields[TYPE]);
    }
    g_string_append(g_string_append_c(g_string_assign(disk, fields[HOSTNAME]), '_'),
                    fields[DISK_NUMBER]);
    g_string_ascii_down(disk);
    struct trace_row row = {.verb = writes ? VERB_DISK_WRITE : VERB_DISK_READ, .file = disk->str};
    row.offset = source_number(source, "offset", fields[OFFSET], 1);
    row.size = source_number(source, "size", fields[SIZE], 1);
    source_emit(source, row);
}

static void read_all(struct source *source)
{
    uint64_t unit_ns = source_time_unit(source, TICK_NS);
    g_autoptr(GString) disk = g_string_new(NULL);
    for (char *fields[FIELDS]; source_next_fields(source, &shape, fields);) {
        if (!is_header(fields)) {
            read_row(source, fields, unit_ns, disk);
        }
    }
}

const struct trace_format msr_format = {.name = "MSR Cambridge",
                                        .keys = 1 << KEY_TIME_UNIT | 1 << KEY_DISK_SIZE,
                                        .exact = true,
                                        .claims = claims,
                                        .read = read_all};
