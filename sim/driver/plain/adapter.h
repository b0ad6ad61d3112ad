/* What the adapters of built-in plain file systems share. */
#ifndef SIM_DRIVER_PLAIN_ADAPTER_H
#define SIM_DRIVER_PLAIN_ADAPTER_H

#include "sim/driver/plain.h"

/* A library's code that is not DRIVER_FAILED. A table of these ends with a code of 0. */
struct known_error {
    int code;
    enum driver_status status;
    const char *words; /* optional: in place of the library's own */
};

/* The first member of an adapter's state. */
struct adapter_base {
    const char *(*describe)(int code);
    const struct known_error *errors;
    const char *explanation;
};

/* `result` is what a call of the library returned: negative for an error. */
static inline enum driver_status translate(void *fs, int32_t result)
{
    struct adapter_base *base = fs;
    if (G_LIKELY(result >= 0)) {
        return DRIVER_OK;
    }
    const struct known_error *error = base->errors;
    while (error->code != 0 && error->code != result) {
        error++;
    }
    base->explanation = error->words ? error->words : base->describe(result);
    return error->code != 0 ? error->status : DRIVER_FAILED;
}

static inline const char *adapter_explain(const void *fs)
{
    return ((const struct adapter_base *)fs)->explanation;
}

/* Defines a member of struct plain_fs that makes one call. `call` may use `adapter` and `path`. */
#define FORWARD(name, call)                                                                        \
    static enum driver_status name(void *fs)                                                       \
    {                                                                                              \
        struct adapter *adapter = fs;                                                              \
        return translate(adapter, call);                                                           \
    }
#define FORWARD_PATH(name, call)                                                                   \
    static enum driver_status name(void *fs, const char *path)                                     \
    {                                                                                              \
        struct adapter *adapter = fs;                                                              \
        return translate(adapter, call);                                                           \
    }

#endif
