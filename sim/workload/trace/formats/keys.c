#include "sim/workload/trace/formats/keys.h"

#include <string.h>

#include "sim/base/names.h"
#include "sim/workload/limits.h"

#define MAX_SECTOR_BYTES (1U << 20)
#define MIN_DISK_BYTES   4096
#define MAX_DISK_BYTES   (UINT64_C(1) << 44)

const char *const date_order_names[DATE_ORDERS + 1] = {TRACE_KEY_UNSET, "dmy", "mdy", "ymd"};

const struct trace_key_spec trace_key_specs[TRACE_KEYS] = {
    [KEY_RATE] = {"workload.rate", "requests come evenly at this rate, as in 100/s or 6/h, in "
                                   "place of the log's own times"},
    [KEY_TIME_UNIT] = {"workload.time_unit",
                       "what a bare number counts in a time: s, ms, us, or d for serial dates"},
    [KEY_DATE_ORDER] = {"workload.date_order", "how to read 03/04/24: dmy, mdy or ymd"},
    [KEY_ROOT] = {"workload.root", "replay the files under this folder, or (auto) those that the "
                                   "program changed"},
    [KEY_CWD] = {"workload.cwd", "the folder that the program started in, if the log lacks it"},
    [KEY_SECTOR_SIZE] = {"workload.sector_size", "the bytes in a block of the trace (auto: 512)"},
    [KEY_DISK_SIZE] = {"workload.disk_size",
                       "the size of the disk that requests are fitted into, or (auto) what they "
                       "need, up to the partition under raw and half of it otherwise"},
};

bool trace_parse_span(const char *text, uint64_t *ns, GError **error)
{
    g_autofree char *whole = g_strconcat(g_ascii_isdigit(*text) ? "" : "1", text, NULL);
    return quantity_parse_in(QUANTITY_TIME, whole, 1, SCRIPT_MAX_TIME_NS, ns, error);
}

static char *parse_rate(const char *text, uint64_t *gap_ns, GError **error)
{
    g_auto(GStrv) parts = g_strsplit(text, "/", 2);
    uint64_t span_ns = NS_PER_S;
    double count = 0;
    if (!parts[0] || !number_parse(g_strstrip(parts[0]), &count, NULL) || count <= 0 ||
        (parts[1] && !trace_parse_span(g_strstrip(parts[1]), &span_ns, NULL))) {
        fail_input(error, "\"%s\" is not a rate, such as 100/s or 6/h", text);
        return NULL;
    }
    double gap = (double)span_ns / count;
    if (gap < 1 || gap > (double)SCRIPT_MAX_TIME_NS) {
        fail_input(error, "\"%s\" is out of range: requests must be 1 ns to 50 years apart", text);
        return NULL;
    }
    *gap_ns = (uint64_t)(gap + 0.5);
    return g_strconcat(number_format(count).text, "/", quantity_format(QUANTITY_TIME, span_ns).text,
                       NULL);
}

static char *parse_size(const char *text, uint64_t min, uint64_t max, uint64_t *bytes,
                        GError **error)
{
    return quantity_parse_in(QUANTITY_SIZE, text, min, max, bytes, error)
               ? g_strdup(quantity_format(QUANTITY_SIZE, *bytes).text)
               : NULL;
}

/* Returns the canonical text. */
static char *parse(enum trace_key key, const char *text, uint64_t *value, GError **error)
{
    switch (key) {
    case KEY_RATE:
        return parse_rate(text, value, error);
    case KEY_TIME_UNIT:
        return trace_parse_span(text, value, error)
                   ? g_strdup(quantity_format(QUANTITY_TIME, *value).text)
                   : NULL;
    case KEY_DATE_ORDER: {
        g_autofree char *lower = g_ascii_strdown(text, -1);
        int order = names_find(date_order_names, lower, "order", error);
        *value = (uint64_t)MAX(order, 0);
        return order < 0 ? NULL : g_steal_pointer(&lower);
    }
    case KEY_SECTOR_SIZE:
        return parse_size(text, 1, MAX_SECTOR_BYTES, value, error);
    case KEY_DISK_SIZE:
        return parse_size(text, MIN_DISK_BYTES, MAX_DISK_BYTES, value, error);
    default:
        if (!*text || (key == KEY_CWD && *text != '/')) {
            fail_input(error, "expected a folder such as /var/lib/app, not \"%s\"", text);
            return NULL;
        }
        return g_strdup(text);
    }
}

bool trace_keys_parse(struct trace_keys *keys, const struct settings *settings, GError **error)
{
    for (enum trace_key key = 0; key < TRACE_KEYS; key++) {
        const char *text = settings_get(settings, trace_key_specs[key].key);
        if (text && g_ascii_strcasecmp(text, TRACE_KEY_UNSET) != 0 &&
            !(keys->texts[key] = parse(key, text, &keys->values[key], error))) {
            g_prefix_error(error, "%s: ", trace_key_specs[key].key);
            return false;
        }
    }
    return true;
}

void trace_keys_clear(struct trace_keys *keys)
{
    for (size_t i = 0; i < TRACE_KEYS; i++) {
        g_clear_pointer(&keys->texts[i], g_free);
    }
}
