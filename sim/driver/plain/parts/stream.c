#include "sim/driver/plain/parts/stream.h"

#include <string.h>

#define CRC_POLYNOMIAL 0xEDB88320U

/* Row n of the table gives what a byte comes to after n more bytes of zeros. */
static const uint32_t *crc_table(void)
{
    static uint32_t table[4 * 256];
    static gsize ready;
    if (g_once_init_enter(&ready)) {
        for (uint32_t at = 0; at < G_N_ELEMENTS(table); at++) {
            table[at] = at < 256 ? at : table[at - 256];
            for (int bit = 0; bit < 8; bit++) {
                table[at] = table[at] >> 1 ^ (table[at] & 1 ? CRC_POLYNOMIAL : 0);
            }
        }
        g_once_init_leave(&ready, 1);
    }
    return table;
}

static void digest(struct stream *stream, const uint8_t *data, uint32_t size)
{
    const uint32_t *table = crc_table();
    uint32_t crc = stream->crc;
    for (; size >= 4; size -= 4, data += 4) {
        crc ^= data[0] | data[1] << 8 | data[2] << 16 | (uint32_t)data[3] << 24;
        crc = table[768 + (crc & 0xFF)] ^ table[512 + (crc >> 8 & 0xFF)] ^
              table[256 + (crc >> 16 & 0xFF)] ^ table[crc >> 24];
    }
    for (uint32_t i = 0; i < size; i++) {
        crc = crc >> 8 ^ table[(crc ^ data[i]) & 0xFF];
    }
    stream->crc = crc;
}

void stream_init(struct stream *stream, struct plain_volume *v, struct plain_slot *slot,
                 uint32_t offset)
{
    memset(stream, 0, offsetof(struct stream, buffer));
    stream->volume = v;
    stream->slot = slot;
    stream->offset = offset;
    stream->end = slot->size;
    v->has_buffer = true;
}

void stream_begin(struct stream *stream, uint32_t salt)
{
    const uint32_t words[] = {GUINT32_TO_LE(salt), GUINT32_TO_LE(stream->offset)};
    stream->crc = UINT32_MAX;
    digest(stream, (const uint8_t *)words, sizeof words);
}

uint32_t stream_number_bytes(uint64_t number)
{
    uint32_t bytes = 1;
    while (number >>= 7) {
        bytes++;
    }
    return bytes;
}

uint32_t stream_encode_number(uint8_t *bytes, uint64_t number)
{
    uint32_t size = 0;
    for (; number > 0x7F; number >>= 7) {
        bytes[size++] = (uint8_t)(number | 0x80);
    }
    bytes[size++] = (uint8_t)number;
    return size;
}

void stream_append_check(GByteArray *item, uint32_t salt, uint32_t offset)
{
    struct stream stream = {.offset = offset};
    stream_begin(&stream, salt);
    digest(&stream, item->data, item->len);
    uint32_t check = GUINT32_TO_LE(~stream.crc);
    g_byte_array_append(item, (const uint8_t *)&check, sizeof check);
}

/* ---- Writing ---- */

static void flush(struct stream *stream)
{
    if (stream->status == DRIVER_OK) {
        stream->status = plain_put(stream->volume, stream->slot, stream->offset - stream->filled,
                                   stream->buffer, stream->filled);
    }
    stream->filled = 0;
}

static void advance(struct stream *stream, uint32_t size)
{
    digest(stream, stream->buffer + stream->filled, size);
    stream->offset += size;
    stream->filled += size;
    if (stream->filled == sizeof stream->buffer) {
        flush(stream);
    }
}

void stream_put(struct stream *stream, const void *data, uint32_t size)
{
    const uint8_t *bytes = data;
    while (size > 0 && stream->status == DRIVER_OK) {
        uint32_t piece = size;
        if (stream->filled == 0 && size >= sizeof stream->buffer) {
            digest(stream, bytes, size);
            stream->status = plain_put(stream->volume, stream->slot, stream->offset, bytes, size);
            stream->offset += size;
        } else {
            piece = MIN(size, PLAIN_BUFFER_BYTES - stream->filled);
            memcpy(stream->buffer + stream->filled, bytes, piece);
            advance(stream, piece);
        }
        bytes += piece;
        size -= piece;
    }
}

void stream_put_number(struct stream *stream, uint64_t number)
{
    uint8_t bytes[STREAM_NUMBER_BYTES];
    stream_put(stream, bytes, stream_encode_number(bytes, number));
}

void stream_copy(struct stream *stream, struct plain_slot *from, uint32_t offset, uint32_t size)
{
    while (size > 0 && stream->status == DRIVER_OK) {
        uint32_t piece = MIN(size, PLAIN_BUFFER_BYTES - stream->filled);
        stream->status =
            plain_get(stream->volume, from, offset, stream->buffer + stream->filled, piece);
        if (stream->status == DRIVER_OK) {
            advance(stream, piece);
        }
        offset += piece;
        size -= piece;
    }
}

void stream_put_check(struct stream *stream)
{
    uint32_t check = GUINT32_TO_LE(~stream->crc);
    stream_put(stream, &check, sizeof check);
}

enum driver_status stream_finish(struct stream *stream)
{
    flush(stream);
    PLAIN_TRY(stream->status);
    return plain_commit(stream->volume, stream->slot);
}

/* ---- Reading ---- */

void stream_get(struct stream *stream, void *data, uint64_t size)
{
    uint8_t *bytes = data;
    stream->ended |= size > stream->end - stream->offset;
    while (size > 0 && !stream->ended) {
        if (stream->taken == stream->filled) {
            stream->taken = 0;
            stream->filled = MIN(PLAIN_BUFFER_BYTES, stream->end - stream->offset);
            stream->status = plain_get(stream->volume, stream->slot, stream->offset, stream->buffer,
                                       stream->filled);
            stream->ended = stream->status != DRIVER_OK;
            continue;
        }
        uint32_t piece = (uint32_t)MIN(size, stream->filled - stream->taken);
        digest(stream, stream->buffer + stream->taken, piece);
        if (bytes) {
            memcpy(bytes, stream->buffer + stream->taken, piece);
            bytes += piece;
        }
        stream->taken += piece;
        stream->offset += piece;
        size -= piece;
    }
}

uint64_t stream_get_number(struct stream *stream)
{
    uint64_t number = 0;
    for (int i = 0; i < STREAM_NUMBER_BYTES; i++) {
        uint8_t byte = 0;
        stream_get(stream, &byte, 1);
        number |= (uint64_t)(byte & 0x7F) << 7 * i;
        if (byte < 0x80) {
            return number;
        }
    }
    stream->ended = true;
    return 0;
}

bool stream_get_check(struct stream *stream)
{
    uint32_t wanted = GUINT32_TO_LE(~stream->crc);
    uint32_t check = 0;
    stream_get(stream, &check, sizeof check);
    stream->ended |= check != wanted;
    return !stream->ended;
}
