/* Record files and rings, as runs of segments. Calls without a comment are as in struct driver. */
#ifndef SIM_DRIVER_PLAIN_RECORDS_H
#define SIM_DRIVER_PLAIN_RECORDS_H

#include "sim/driver/plain/volume.h"

/* Give a file its `records`, tell it of each segment in a listing, and take them away. */
void records_init(struct plain_volume *v, struct plain_file *file);
void records_note_segment(struct plain_file *file, uint16_t id);
void records_clear(struct plain_volume *v, struct plain_file *file);

/* Reads the segments that were listed, unless it has. Every call below but the next needs it. */
enum driver_status records_load(struct plain_volume *v, struct plain_file *file);

/* Makes litter of every segment. */
enum driver_status records_discard(struct plain_volume *v, struct plain_file *file);

enum driver_status records_span(struct plain_volume *v, struct plain_file *file,
                                struct driver_span *span);
enum driver_status records_add(struct plain_volume *v, struct plain_file *file, const void *data,
                               uint32_t size);
enum driver_status records_read(struct plain_volume *v, struct plain_file *file, uint32_t number,
                                void *data, uint32_t *size);
enum driver_status records_update(struct plain_volume *v, struct plain_file *file, uint32_t number,
                                  const void *data, uint32_t size);
enum driver_status records_delete(struct plain_volume *v, struct plain_file *file, uint32_t number);

#endif
