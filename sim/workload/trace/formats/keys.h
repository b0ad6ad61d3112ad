/* The `workload.*` keys that settle what a trace's file leaves open. */
#ifndef SIM_WORKLOAD_TRACE_FORMATS_KEYS_H
#define SIM_WORKLOAD_TRACE_FORMATS_KEYS_H

#include <stdint.h>

#include "sim/base/settings.h"

#define TRACE_KEY_UNSET "auto"

enum trace_key {
    KEY_RATE,       /* its value is the nanoseconds between requests */
    KEY_TIME_UNIT,  /* nanoseconds */
    KEY_DATE_ORDER, /* enum date_order */
    KEY_ROOT,
    KEY_CWD,
    KEY_SECTOR_SIZE,
    KEY_DISK_SIZE, /* the only one that has no bearing on reading */
    TRACE_KEYS
};

enum date_order {
    DATE_ORDER_OPEN,
    DATE_DMY,
    DATE_MDY,
    DATE_YMD,
    DATE_ORDERS
};

extern const char *const date_order_names[DATE_ORDERS + 1];

extern const struct trace_key_spec {
    const char *key;
    const char *help;
} trace_key_specs[TRACE_KEYS];

/* A key that is not set has the text NULL and the value 0. */
typedef struct trace_keys {
    char *texts[TRACE_KEYS]; /* canonical */
    uint64_t values[TRACE_KEYS];
} TraceKeys;

/* A time whose number may be left out: "ms", "100ns". */
bool trace_parse_span(const char *text, uint64_t *ns, GError **error);

/* Fills zeroed `keys`, and ignores all other settings. The error starts with the key. */
bool trace_keys_parse(struct trace_keys *keys, const struct settings *settings, GError **error);
void trace_keys_clear(struct trace_keys *keys);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(TraceKeys, trace_keys_clear)

#endif
