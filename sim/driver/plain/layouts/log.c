/* A ring in a log store, which may keep more than the ring does. */
#include "sim/driver/plain/layouts/layout.h"

struct log_records {
    uint64_t first;
    uint64_t end;
    bool loaded;
};

static void init(struct plain_volume *v, struct plain_file *file)
{
    file->log = g_new0(struct log_records, 1);
    plain_account(v, sizeof *file->log);
}

static void clear(struct plain_volume *v, struct plain_file *file)
{
    plain_account(v, -(ptrdiff_t)sizeof *file->log);
    g_free(file->log);
}

static bool note(G_GNUC_UNUSED struct plain_file *file, G_GNUC_UNUSED plain_part part)
{
    return false;
}

static enum driver_status refuse(struct plain_volume *v, G_GNUC_UNUSED struct plain_file *file)
{
    return plain_fail(v, DRIVER_LIMIT,
                      "a log can only be appended to, and lose its oldest entries");
}

/* Moves `*number` on to the oldest entry that is not below it. */
static enum driver_status seek(struct plain_volume *v, uint64_t *number, bool *found)
{
    enum driver_status status = v->calls->log_read(v->fs, number, NULL, &(uint32_t){0});
    *found = status == DRIVER_OK;
    return status == DRIVER_NOT_FOUND ? DRIVER_OK : plain_pass(v, status);
}

static enum driver_status load(struct plain_volume *v, struct plain_file *file)
{
    struct log_records *log = file->log;
    bool found = false;
    if (log->loaded) {
        return DRIVER_OK;
    }
    PLAIN_TRY(seek(v, &log->first, &found));
    log->loaded = true;
    log->first = found ? log->first : 0;
    log->end = log->first + found;

    /* Steps that double until one passes the newest entry, and then halve. */
    for (uint64_t step = found, rising = true; step > 0; step = rising ? 2 * step : step / 2) {
        uint64_t number = log->end + step - 1;
        PLAIN_TRY(seek(v, &number, &found));
        log->end = found ? number + 1 : log->end;
        rising = rising && found && step < UINT32_MAX;
    }
    log->first = MAX(log->first, log->end - MIN(log->end, file->properties.keep));
    return DRIVER_OK;
}

static enum driver_status span(G_GNUC_UNUSED struct plain_volume *v, struct plain_file *file,
                               struct driver_span *found)
{
    *found = (struct driver_span){(uint32_t)file->log->first, (uint32_t)file->log->end};
    return DRIVER_OK;
}

static enum driver_status add(struct plain_volume *v, struct plain_file *file, const void *data,
                              uint32_t size)
{
    struct log_records *log = file->log;
    PLAIN_TRY(plain_pass(v, v->calls->log_append(v->fs, log->end, data, size)));
    if (++log->end - log->first <= file->properties.keep) {
        return DRIVER_OK;
    }
    return plain_pass(v, v->calls->log_drop(v->fs, ++log->first)) == DRIVER_OK ? DRIVER_OK
                                                                               : DRIVER_FAILED;
}

static enum driver_status read_record(struct plain_volume *v, struct plain_file *file,
                                      uint32_t number, void *data, uint32_t *size)
{
    uint64_t wanted = file->log->first + (uint32_t)(number - file->log->first);
    uint64_t found = wanted;
    if (wanted >= file->log->end) {
        return layout_no_record(v);
    }
    PLAIN_TRY(plain_pass(v, v->calls->log_read(v->fs, &found, data, size)));
    return found == wanted ? DRIVER_OK : layout_no_record(v);
}

static enum driver_status update(struct plain_volume *v, struct plain_file *file,
                                 G_GNUC_UNUSED uint32_t number, G_GNUC_UNUSED const void *data,
                                 G_GNUC_UNUSED uint32_t size)
{
    return refuse(v, file);
}

static enum driver_status delete_record(struct plain_volume *v, struct plain_file *file,
                                        G_GNUC_UNUSED uint32_t number)
{
    return refuse(v, file);
}

const struct layout log_layout = {init, clear, note,        refuse, load,
                                  span, add,   read_record, update, delete_record};
