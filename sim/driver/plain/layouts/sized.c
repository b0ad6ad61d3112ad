#include <string.h>

#include "sim/driver/plain/layouts/layout.h"
#include "sim/driver/plain/parts/stream.h"

#define PROBE_BYTES 8U

GByteArray *sized_pack(struct plain_volume *v, const void *data, uint32_t size, uint32_t room)
{
    uint32_t head = stream_number_bytes(size);
    uint32_t total = MAX(head + size, room);
    uint8_t *bytes = g_malloc0(total);
    stream_encode_number(bytes, size);
    if (size > 0) {
        memcpy(bytes + head, data, size);
    }
    v->has_buffer = true;
    return g_byte_array_new_take(bytes, total);
}

enum driver_status sized_read(struct plain_volume *v, struct plain_slot *slot, uint32_t offset,
                              uint32_t room, void *data, uint32_t *size)
{
    struct stream stream;
    stream_init(&stream, v, slot, offset);
    stream.end = MIN(slot->size, offset + room);
    uint64_t whole = stream_get_number(&stream);
    PLAIN_TRY(stream.status);
    if (stream.ended || whole > stream.end - stream.offset) {
        return plain_fail(v, DRIVER_NOT_FOUND, "the record is cut short");
    }
    stream_get(&stream, data, MIN(*size, whole));
    *size = (uint32_t)whole;
    return stream.status;
}

enum driver_status sized_overwrite(struct plain_volume *v, struct plain_slot *slot, uint32_t offset,
                                   const GByteArray *bytes, uint32_t fresh)
{
    const struct plain_file *file = slot->file;
    plain_part part = slot->part;
    enum driver_status status = plain_put(v, slot, offset, bytes->data, bytes->len);
    status = status == DRIVER_OK ? plain_commit(v, slot) : status;
    if (status != DRIVER_NO_SPACE || v->calls->syncs_atomically) {
        return status;
    }
    uint8_t found[PROBE_BYTES];
    PLAIN_TRY(plain_open(v, file, part, OPEN_EXISTING, &slot));
    uint32_t size = MIN(MIN(PROBE_BYTES, bytes->len - fresh), slot->size - offset - fresh);
    PLAIN_TRY(plain_get(v, slot, offset + fresh, found, size));
    return memcmp(found, bytes->data + fresh, size) != 0
               ? status
               : plain_fail(v, DRIVER_LIMIT,
                            "space ran out while a record was being overwritten, which only "
                            "fs.records=segments can undo");
}
