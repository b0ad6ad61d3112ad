/*
 * The default output of blkparse(1). A request shows up at each stage of its way to the disk, so
 * only one stage is replayed: the earliest that the file has.
 */
#include <string.h>

#include "sim/base/decimal.h"
#include "sim/base/quantity.h"
#include "sim/workload/trace/formats/format.h"

#define SECTOR_BYTES 512   /* in Linux, whatever the disk's own */
#define STAGES       "QDC" /* queued, issued, completed */

enum {
    DEVICE,
    CPU,
    SEQUENCE,
    TIME,
    PID,
    ACTION,
    RWBS,
    SECTOR,
    PLUS,
    SECTORS,
    FIELDS
};

static bool starts_with_device(const char *text)
{
    size_t major = digits_at(text);
    return major > 0 && text[major] == ',' && g_ascii_isdigit(text[major + 1]);
}

static bool is_event(char **fields, size_t count)
{
    return count > RWBS && starts_with_device(fields[DEVICE]) &&
           source_is_number(fields[CPU], true) && source_is_number(fields[SEQUENCE], true) &&
           g_ascii_isalpha(*fields[ACTION]);
}

static bool claims(char *line)
{
    char *fields[FIELDS];
    return is_event(fields, source_split(line, false, fields, FIELDS));
}

static bool is_stage(char **fields, char stage)
{
    return fields[ACTION][0] == stage && !fields[ACTION][1];
}

static char find_stage(struct source *source)
{
    size_t best = strlen(STAGES) - 1;
    for (char *line; best > 0 && (line = source_next_filled(source));) {
        char *fields[FIELDS];
        bool event = is_event(fields, source_split(line, false, fields, FIELDS));
        for (size_t i = 0; event && i < best; i++) {
            best = is_stage(fields, STAGES[i]) ? i : best;
        }
    }
    source_rewind(source);
    return STAGES[best];
}

/* An F before the operation flushes the disk's cache first. One after it forces the write out. */
static void read_request(struct source *source, char **fields, size_t count)
{
    const char *rwbs = fields[RWBS];
    const char *operation = rwbs + (rwbs[0] == 'F');
    const struct trace_row flush = {.verb = VERB_DISK_FLUSH, .file = fields[DEVICE]};
    if (rwbs[strspn(rwbs, "RWDNFASMBE")]) {
        source_fail(source, "\"%.80s\" is no kind of request, such as R, WS or FWS", rwbs);
    }
    source_take_time(source, fields[TIME], NS_PER_S);
    if (operation > rwbs) {
        source_emit(source, flush);
    }
    /* Flushes and a drive's own commands have no "SECTOR + COUNT", and go on with ( or [. */
    if (count > PLUS && (strchr("[(", *fields[SECTOR]) || strchr("[(", *fields[PLUS]))) {
        return;
    }
    if (count == PLUS && *fields[SECTOR] == '[') {
        return;
    }
    if (count < FIELDS || !g_str_equal(fields[PLUS], "+")) {
        source_fail(source, "expected a place after \"%s\", such as 2048 + 8", rwbs);
        return;
    }
    struct trace_row row = {.file = fields[DEVICE]};
    row.offset = source_number(source, "sector", fields[SECTOR], SECTOR_BYTES);
    row.size = source_number(source, "count", fields[SECTORS], SECTOR_BYTES);
    if (row.size > 0 && *operation && strchr("RWD", *operation)) {
        row.verb = *operation == 'D' ? VERB_DISK_DISCARD
                                     : (*operation == 'W' ? VERB_DISK_WRITE : VERB_DISK_READ);
        source_emit(source, row);
    }
    if (*operation == 'W' && strchr(operation, 'F')) {
        source_emit(source, flush);
    }
}

static void read_all(struct source *source)
{
    char stage = find_stage(source);
    bool in_summary = false;
    if (stage != STAGES[0]) {
        source_assume(source, "the log has no Q events, so its %c events are replayed", stage);
    }
    for (char *line; (line = source_next_filled(source));) {
        in_summary |= g_str_has_prefix(line, "CPU") || g_str_has_prefix(line, "Total (") ||
                      g_str_has_prefix(line, "Throughput (");
        if (!starts_with_device(line) && (in_summary || g_str_has_prefix(line, "Input file "))) {
            continue;
        }
        char *fields[FIELDS];
        size_t count = source_split(line, false, fields, FIELDS);
        in_summary = false;
        if (!is_event(fields, count)) {
            source_fail(source, "expected an event as blkparse prints it by default, such as "
                                "8,0 0 1 0.000000000 100 Q WS 2048 + 8 [app]");
        } else if (is_stage(fields, stage)) {
            source->rows++;
            source_remark_if_unended(source);
            read_request(source, fields, count);
        }
    }
}

const struct trace_format blkparse_format = {.name = "blkparse",
                                             .keys = 1 << KEY_DISK_SIZE,
                                             .exact = true,
                                             .claims = claims,
                                             .read = read_all};
