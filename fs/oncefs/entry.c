#include "entry.h"

#define POLYNOMIAL  0xEDB88320UL
#define SCATTER     UINT32_C(0x9E3779B1) /* so that no wrong geometry passes for a wrong bit */
#define CRC_BYTES   4
#define TAG_BITS    16
#define KIND_SHIFT  11
#define LENGTH_MASK 0x7FFU
#define NO_FLIP     UINT16_MAX

/* The bytes of a tag that a continued entry's CRC also covers. */
#define CONTEXT_BYTES offsetof(struct oncefs_tag, length)

static uint32_t crc_step(uint32_t crc)
{
    return crc >> 1 ^ (crc & 1 ? POLYNOMIAL : 0);
}

uint32_t once_crc(uint32_t crc, const void *data, uint32_t size)
{
    static const uint32_t four_steps[16] = {0x00000000, 0x1DB71064, 0x3B6E20C8, 0x26D930AC,
                                            0x76DC4190, 0x6B6B51F4, 0x4DB26158, 0x5005713C,
                                            0xEDB88320, 0xF00F9344, 0xD6D6A3E8, 0xCB61B38C,
                                            0x9B64C2B0, 0x86D3D2D4, 0xA00AE278, 0xBDBDF21C};
    for (const uint8_t *byte = data; size > 0; size--) {
        crc ^= *byte++;
        crc = crc >> 4 ^ four_steps[crc & 15];
        crc = crc >> 4 ^ four_steps[crc & 15];
    }
    return crc;
}

/* So that an entry is taken neither for one of another geometry nor for that of another key. */
static ONCE_APART uint32_t crc_seed(const struct oncefs *fs, const struct oncefs_tag *tag)
{
    uint32_t seed =
        (uint32_t)(ONCE_BLOCK_SIZE(fs) * SCATTER + ONCE_BLOCKS(fs) * 256UL + ONCE_WORD(fs)) *
        SCATTER;
    return once_crc(seed, tag, tag->head == 2 && tag->kind < ONCE_COMMIT ? CONTEXT_BYTES : 0);
}

ONCE_APART uint32_t once_keys(const struct oncefs_tag *tag)
{
    return tag->kind == ONCE_BYTES ? tag->length : 1;
}

ONCE_APART bool once_appends(const struct oncefs_tag *tag)
{
    return tag->kind == ONCE_BYTES ? tag->was == 0 : tag->kind <= ONCE_RING;
}

ONCE_APART void once_seek(struct oncefs_cursor *cursor, unsigned block, uint32_t at)
{
    cursor->tag.kind = ONCE_HEADER;
    cursor->tag.head = 0;
    cursor->at = at;
    cursor->block = (uint16_t)block;
}

static ONCE_APART uint32_t footprint(const struct oncefs *fs, const struct oncefs_tag *tag,
                                     uint32_t head)
{
    return ONCE_ALIGN(fs, head + tag->length + CRC_BYTES) +
           (tag->kind == ONCE_CLOSE ? ONCE_MARK_SIZE(fs) : 0);
}

void once_advance(const struct oncefs *fs, struct oncefs_cursor *cursor)
{
    cursor->at += footprint(fs, &cursor->tag, cursor->tag.head);
    cursor->tag.key += once_keys(&cursor->tag);
}

/* ---- Reading ---- */

/* `from` counts from the payload, and wraps round for the bytes before it. */
void once_fetch(struct oncefs *fs, const struct oncefs_cursor *cursor, uint32_t from, void *data,
                uint32_t size)
{
    from += cursor->tag.head;
    once_read(fs, once_address(fs, cursor->block, cursor->at + from), data, size);
    uint32_t wrong = (uint32_t)(cursor->flip >> 3) - from;
    if (wrong < size) {
        ((uint8_t *)data)[wrong] ^= (uint8_t)(1U << (cursor->flip & 7));
    }
}

/* The end of the log leaves `head` at 0. */
static bool parse(struct oncefs *fs, struct oncefs_cursor *cursor)
{
    struct oncefs_tag *tag = &cursor->tag;
    uint32_t left = ONCE_BLOCK_SIZE(fs) - cursor->at;
    uint16_t word = UINT16_MAX;
    tag->head = 0;
    if (left >= ONCE_MIN_OVERHEAD && !fs->error) {
        once_fetch(fs, cursor, 0, &word, sizeof word);
    }

    /* Every real tag has three zeros or more, so one flipped bit never looks like the other. */
    unsigned zeros = word ^ UINT16_MAX;
    unsigned kind = word >> KIND_SHIFT & 15;
    if ((zeros & (zeros - 1)) == 0) {
        return false;
    }
    tag->head = sizeof word;
    tag->length = word & LENGTH_MASK;
    tag->more = word >> 15;
    tag->kind = kind == ONCE_NEXT ? tag->kind : (uint8_t)kind;
    if (footprint(fs, tag, sizeof word) > left) {
        return false;
    }
    for (unsigned field = kind - 1 < ONCE_COMMIT - 1 ? 3 : 0; field > 0; field--) {
        uint8_t byte = 0x80;
        tag->file = (uint16_t)tag->key;
        tag->key = tag->was;
        tag->was = 0;
        for (; byte & 0x80 && tag->length > 0; tag->head++, tag->length--) {
            once_fetch(fs, cursor, 0, &byte, 1);
            tag->was = tag->was << 7 | (byte & 0x7FU);
        }
    }
    return true;
}

ONCE_APART bool once_peek(struct oncefs *fs, struct oncefs_cursor *cursor)
{
    cursor->flip = NO_FLIP;
    return parse(fs, cursor);
}

/* The CRC runs on through the stored one, which leaves 0 if all is well. */
uint32_t once_check(struct oncefs *fs, const struct oncefs_cursor *cursor, void *data,
                    uint32_t size)
{
    uint32_t crc = crc_seed(fs, &cursor->tag);
    size = ONCE_MIN(size, cursor->tag.length);
    for (int32_t at = -(int32_t)cursor->tag.head, part = 0; at < cursor->tag.length + CRC_BYTES;
         at += part) {
        void *to = fs->buffer.check.scratch;
        part = (at < 0 && size > 0 ? 0 : cursor->tag.length + CRC_BYTES) - at;
        part = ONCE_MIN(part, (int32_t)sizeof fs->buffer.check.scratch);
        if (at == 0 && size > 0) {
            to = data;
            part = (int32_t)size;
        }
        once_fetch(fs, cursor, (uint32_t)at, to, (uint32_t)part);
        crc = once_crc(crc, to, (uint32_t)part);
    }
    return crc;
}

/*
 * A wrong bit leaves a remainder that tells where it is, unless it changed the entry's extent. Only
 * a bit of the first word can do that, so each of those is tried as well.
 */
enum once_verdict once_load(struct oncefs *fs, struct oncefs_cursor *cursor, void *data,
                            uint32_t size)
{
    fs->buffer.check.context = cursor->tag;
    cursor->flip = NO_FLIP;
    for (unsigned tries = 0; tries <= TAG_BITS + 1; tries++) {
        uint32_t crc = parse(fs, cursor) ? once_check(fs, cursor, data, size) : 1;
        unsigned bit = tries - 1;
        if (crc == 0) {
            return tries == 0 ? ONCE_GOOD : ONCE_MENDED;
        }
        if (tries == 0) {
            bit = 8U * (cursor->tag.head + cursor->tag.length + CRC_BYTES);
            if (cursor->tag.head == 0) {
                return ONCE_NONE;
            }
            for (uint32_t remainder = 1; bit > 0 && remainder != crc; bit--) {
                remainder = crc_step(remainder);
            }
        }
        cursor->flip = (uint16_t)bit;
        cursor->tag = fs->buffer.check.context;
    }
    return once_peek(fs, cursor) ? ONCE_BAD : ONCE_NONE;
}

/* ---- Writing ---- */

static uint8_t *put_varint(uint8_t *to, uint32_t value)
{
    for (unsigned shift = 28; shift > 0; shift -= 7) {
        if (value >> shift) {
            *to++ = (uint8_t)(value >> shift | 0x80);
        }
    }
    *to = value & 0x7F;
    return to + 1;
}

/* Puts all that comes before the payload into the buffer. */
uint32_t once_size(struct oncefs *fs, const struct oncefs_cursor *cursor,
                   const struct oncefs_tag *tag)
{
    uint8_t *to = fs->buffer.bytes + 2;
    unsigned kind = tag->kind;
    if (cursor && cursor->tag.kind == kind && once_appends(tag) &&
        memcmp(&cursor->tag, tag, CONTEXT_BYTES) == 0) {
        kind = ONCE_NEXT;
    } else if (kind < ONCE_COMMIT) {
        to = put_varint(put_varint(put_varint(to, tag->file), tag->key), tag->was);
    }
    fs->fill = (uint8_t)(to - fs->buffer.bytes);
    uint16_t word =
        (uint16_t)((tag->length + fs->fill - 2U) | (kind | tag->more << 4U) << KIND_SHIFT);
    memcpy(fs->buffer.bytes, &word, sizeof word);
    return footprint(fs, tag, fs->fill);
}

void once_start(struct oncefs *fs, struct oncefs_cursor *cursor, const struct oncefs_tag *tag)
{
    once_size(fs, cursor, tag);
    cursor->tag = *tag;
    cursor->tag.head = fs->fill;
    fs->crc = once_crc(crc_seed(fs, &cursor->tag), fs->buffer.bytes, fs->fill);
    fs->out = once_address(fs, cursor->block, cursor->at);
}

/* Takes bytes from RAM, or else from the payload at `source`. */
static void feed(struct oncefs *fs, const uint8_t *data, const struct oncefs_cursor *source,
                 uint32_t from, uint32_t size)
{
    while (size > 0 && !fs->error) {
        uint8_t *to = fs->buffer.bytes + fs->fill;
        uint32_t part = ONCE_MIN(size, sizeof fs->buffer - fs->fill);
        if (source) {
            once_fetch(fs, source, from, to, part);
        } else {
            memcpy(to, data + from, part);
        }
        fs->crc = once_crc(fs->crc, to, part);
        fs->fill += (uint8_t)part;
        if (fs->fill == sizeof fs->buffer) {
            once_program(fs, sizeof fs->buffer);
        }
        from += part;
        size -= part;
    }
}

void once_add(struct oncefs *fs, const void *data, uint32_t size)
{
    feed(fs, data, NULL, 0, size);
}

void once_copy(struct oncefs *fs, const struct oncefs_cursor *source, uint32_t from, uint32_t size)
{
    feed(fs, NULL, source, from, size);
}

void once_finish(struct oncefs *fs)
{
    const uint32_t crc = fs->crc;
    once_add(fs, &crc, CRC_BYTES);
    while (fs->fill % ONCE_WORD(fs) != 0) {
        fs->buffer.bytes[fs->fill++] = UINT8_MAX;
    }
    once_program(fs, fs->fill);
}

void once_write(struct oncefs *fs, struct oncefs_cursor *cursor, const struct oncefs_tag *tag,
                const void *payload)
{
    once_start(fs, cursor, tag);
    once_add(fs, payload, tag->length);
    once_finish(fs);
}

void once_mark(struct oncefs *fs)
{
    memset(fs->buffer.bytes, 0, ONCE_MARK_SIZE(fs));
    once_program(fs, ONCE_MARK_SIZE(fs));
}
