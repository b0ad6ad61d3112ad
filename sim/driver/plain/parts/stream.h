/*
 * Checked items in a plain file, written and read through one small buffer. An item is any numbers
 * and bytes, and then their CRC-32. A stream that has failed ignores all that follows.
 */
#ifndef SIM_DRIVER_PLAIN_PARTS_STREAM_H
#define SIM_DRIVER_PLAIN_PARTS_STREAM_H

#include "sim/driver/plain/parts/volume.h"

#define STREAM_CHECK_BYTES  4U
#define STREAM_NUMBER_BYTES 10 /* at most */

struct stream {
    struct plain_volume *volume;
    struct plain_slot *slot;
    enum driver_status status;
    bool ended;      /* a reader ran out of file, or met a wrong check */
    uint32_t offset; /* of the next byte */
    uint32_t end;    /* of what a reader may read: at first the file's */
    uint32_t crc;
    uint32_t filled;
    uint32_t taken;
    uint8_t buffer[PLAIN_BUFFER_BYTES];
};

void stream_init(struct stream *stream, struct plain_volume *v, struct plain_slot *slot,
                 uint32_t offset);

/* The check also covers `salt` and the item's offset, so a stale item elsewhere does not pass. */
void stream_begin(struct stream *stream, uint32_t salt);

uint32_t stream_number_bytes(uint64_t number);
uint32_t stream_encode_number(uint8_t *bytes, uint64_t number); /* returns the same */

/* Completes an item in RAM that will lie at `offset`. */
void stream_append_check(GByteArray *item, uint32_t salt, uint32_t offset);

void stream_put_number(struct stream *stream, uint64_t number);
void stream_put(struct stream *stream, const void *data, uint32_t size);
void stream_copy(struct stream *stream, struct plain_slot *from, uint32_t offset, uint32_t size);
void stream_put_check(struct stream *stream);

/* Writes what is left, and syncs. */
enum driver_status stream_finish(struct stream *stream);

uint64_t stream_get_number(struct stream *stream);
void stream_get(struct stream *stream, void *data, uint64_t size); /* skips if `data` is NULL */
bool stream_get_check(struct stream *stream);

#endif
