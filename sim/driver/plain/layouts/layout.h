/* The ways to keep a record file or a ring in plain files. */
#ifndef SIM_DRIVER_PLAIN_LAYOUTS_LAYOUT_H
#define SIM_DRIVER_PLAIN_LAYOUTS_LAYOUT_H

#include "sim/driver/plain/parts/volume.h"

/* Calls without a comment are as in struct driver. */
struct layout {
    /* Give a file its state, and take that away. */
    void (*init)(struct plain_volume *v, struct plain_file *file);
    void (*clear)(struct plain_volume *v, struct plain_file *file);

    /* Hears of each part in a listing. False for one that is none of its own. */
    bool (*note)(struct plain_file *file, plain_part part);

    /* Makes litter of every part. */
    enum driver_status (*discard)(struct plain_volume *v, struct plain_file *file);

    /* Reads what it must of the parts that were listed, unless it has. The calls below need it. */
    enum driver_status (*load)(struct plain_volume *v, struct plain_file *file);

    enum driver_status (*span)(struct plain_volume *v, struct plain_file *file,
                               struct driver_span *span);
    enum driver_status (*add)(struct plain_volume *v, struct plain_file *file, const void *data,
                              uint32_t size);
    enum driver_status (*read)(struct plain_volume *v, struct plain_file *file, uint32_t number,
                               void *data, uint32_t *size);
    enum driver_status (*update)(struct plain_volume *v, struct plain_file *file, uint32_t number,
                                 const void *data, uint32_t size);
    enum driver_status (*delete)(struct plain_volume *v, struct plain_file *file, uint32_t number);
};

extern const struct layout segments_layout;
extern const struct layout in_place_layout;
extern const struct layout files_layout;
extern const struct layout log_layout;

static inline enum driver_status layout_no_record(struct plain_volume *v)
{
    g_strlcpy(v->message, "there is no such record", sizeof v->message);
    return DRIVER_NOT_FOUND;
}

/* ---- sized.c: a record after its size, so that stale bytes may follow it ---- */

/* New bytes: the size as a number, the data, and zeros up to `room` if that is more. */
GByteArray *sized_pack(struct plain_volume *v, const void *data, uint32_t size, uint32_t room);

/* Of one that lies in `room` bytes from `offset`. DRIVER_NOT_FOUND if it is not all there. */
enum driver_status sized_read(struct plain_volume *v, struct plain_slot *slot, uint32_t offset,
                              uint32_t room, void *data, uint32_t *size);

/* Overwrites and syncs. `fresh` is an offset from which the bytes are surely new. */
enum driver_status sized_overwrite(struct plain_volume *v, struct plain_slot *slot, uint32_t offset,
                                   const GByteArray *bytes, uint32_t fresh);

#endif
