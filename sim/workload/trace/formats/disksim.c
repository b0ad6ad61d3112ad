/*
 * The default ASCII format of Bucy, Schindler, Schlosser and Ganger, "The DiskSim Simulation
 * Environment Version 4.0 Reference Manual". Its times are in milliseconds, but SSD simulators that
 * took the format over use nanoseconds, and the file does not say which.
 */
#include <string.h>

#include "sim/base/quantity.h"
#include "sim/workload/trace/formats/format.h"

enum {
    TIME,
    DEVICE,
    BLOCK,
    BLOCKS,
    FLAGS, /* in hexadecimal, with bit 0 set for a read */
    FIELDS
};

static const struct row_shape shape = {.fields = FIELDS,
                                       .names = "time, device, block, size and flags"};

static bool are_flags(const char *text)
{
    text += g_str_has_prefix(text, "0x") ? 2 : 0;
    return *text && !text[strspn(text, G_CSET_DIGITS "abcdefABCDEF")];
}

static bool claims(char *line)
{
    char *fields[FIELDS];
    return source_split(line, false, fields, FIELDS) == FIELDS &&
           source_is_number(fields[TIME], false) && source_is_number(fields[DEVICE], true) &&
           source_is_number(fields[BLOCK], true) && are_flags(fields[FLAGS]);
}

static void read_all(struct source *source)
{
    uint64_t sector_bytes = source_sector_size(source);
    uint64_t unit_ns = source_time_unit(source, NS_PER_MS);
    for (char *fields[FIELDS]; source_next_fields(source, &shape, fields);) {
        struct trace_row row = {.file = fields[DEVICE]};
        source->rows++;
        source_take_time(source, fields[TIME], unit_ns);
        source_number(source, "device", fields[DEVICE], 1);
        row.offset = source_number(source, "block", fields[BLOCK], sector_bytes);
        row.size = source_number(source, "size", fields[BLOCKS], sector_bytes);
        if (!are_flags(fields[FLAGS])) {
            source_fail(source, "flags: \"%.80s\" is not a hexadecimal number", fields[FLAGS]);
        }
        int last_digit = g_ascii_xdigit_value(fields[FLAGS][strlen(fields[FLAGS]) - 1]);
        row.verb = last_digit & 1 ? VERB_DISK_READ : VERB_DISK_WRITE;
        source_emit(source, row);
    }
}

const struct trace_format disksim_format = {.name = "DiskSim",
                                            .keys = 1 << KEY_TIME_UNIT | 1 << KEY_SECTOR_SIZE |
                                                    1 << KEY_DISK_SIZE,
                                            .exact = true,
                                            .claims = claims,
                                            .read = read_all};
