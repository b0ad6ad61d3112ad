/*
 * The Storage Performance Council's "SPC Trace File Format Specification", which the UMass
 * repository uses. An address counts blocks of a size that the file does not give.
 */
#include <string.h>

#include "sim/base/quantity.h"
#include "sim/workload/trace/formats/format.h"

/* Any further fields are the recorder's own. */
enum {
    ASU,
    LBA,
    SIZE,
    OPCODE,
    TIMESTAMP,
    FIELDS
};

static const struct row_shape shape = {
    .fields = FIELDS, .names = "ASU,LBA,size,opcode,timestamp", .as_csv = true, .takes_more = true};

static bool is_opcode(const char *text)
{
    return text[0] && strchr("rRwW", text[0]) && !text[1];
}

static bool claims(char *line)
{
    char *fields[FIELDS];
    return source_split(line, true, fields, FIELDS) >= FIELDS &&
           source_is_number(fields[ASU], true) && source_is_number(fields[LBA], true) &&
           is_opcode(fields[OPCODE]);
}

static void read_all(struct source *source)
{
    uint64_t sector_bytes = source_sector_size(source);
    uint64_t unit_ns = source_time_unit(source, NS_PER_S);
    for (char *fields[FIELDS]; source_next_fields(source, &shape, fields);) {
        if (source->rows == 0 && g_ascii_strcasecmp(fields[ASU], "ASU") == 0) {
            continue;
        }
        struct trace_row row = {.file = fields[ASU]};
        source->rows++;
        source_number(source, "ASU", fields[ASU], 1);
        row.offset = source_number(source, "LBA", fields[LBA], sector_bytes);
        row.size = source_number(source, "size", fields[SIZE], 1);
        row.verb = g_ascii_tolower(*fields[OPCODE]) == 'w' ? VERB_DISK_WRITE : VERB_DISK_READ;
        if (!is_opcode(fields[OPCODE])) {
            source_fail(source, "opcode: expected r or w, not \"%.80s\"", fields[OPCODE]);
        }
        source_take_time(source, fields[TIMESTAMP], unit_ns);
        source_emit(source, row);
    }
}

const struct trace_format spc_format = {.name = "SPC",
                                        .keys = 1 << KEY_TIME_UNIT | 1 << KEY_SECTOR_SIZE |
                                                1 << KEY_DISK_SIZE,
                                        .exact = true,
                                        .claims = claims,
                                        .read = read_all};
