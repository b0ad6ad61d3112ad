#include "entry.h"

#define POLYNOMIAL  0xEDB88320UL
#define CRC_BYTES   4
#define TAG_BITS    16
#define KIND_SHIFT  11
#define LENGTH_MASK 0x7FFU
#define NO_FLIP     UINT16_MAX
#define SCRATCH     16

/* The bytes of a tag that a continued entry's CRC also covers. */
#define CONTEXT_BYTES offsetof(struct oncefs_tag, length)

static uint32_t crc_step(uint32_t crc)
{
    return crc >> 1 ^ (crc & 1 ? POLYNOMIAL : 0);
}

uint32_t once_crc(uint32_t crc, const void *data, uint32_t size)
{
    /* The usual table of 256 is the sum of one for each half of a byte. */
    static const uint32_t halves[32] = {
        0x00000000, 0x77073096, 0xEE0E612C, 0x990951BA, 0x076DC419, 0x706AF48F, 0xE963A535,
        0x9E6495A3, 0x0EDB8832, 0x79DCB8A4, 0xE0D5E91E, 0x97D2D988, 0x09B64C2B, 0x7EB17CBD,
        0xE7B82D07, 0x90BF1D91, 0x00000000, 0x1DB71064, 0x3B6E20C8, 0x26D930AC, 0x76DC4190,
        0x6B6B51F4, 0x4DB26158, 0x5005713C, 0xEDB88320, 0xF00F9344, 0xD6D6A3E8, 0xCB61B38C,
        0x9B64C2B0, 0x86D3D2D4, 0xA00AE278, 0xBDBDF21C};
    for (const uint8_t *byte = data; size > 0; size--) {
        crc ^= *byte++;
        crc = crc >> 8 ^ halves[crc & 15] ^ halves[16 + (crc >> 4 & 15)];
    }
    return crc;
}

/* So that an entry is taken neither for one of another geometry nor for that of another key. */
static uint32_t crc_seed(const struct oncefs *fs, const struct oncefs_tag *continued)
{
    uint32_t seed = ~(fs->block_size << 8 | fs->flash->word_size) ^ (uint32_t)fs->blocks << 16;
    return continued ? once_crc(seed, continued, CONTEXT_BYTES) : seed;
}

uint32_t once_keys(const struct oncefs_tag *tag)
{
    return tag->kind == ONCE_BYTES ? tag->length : 1;
}

bool once_appends(const struct oncefs_tag *tag)
{
    return tag->kind == ONCE_BYTES ? tag->was == 0 : tag->kind <= ONCE_RING;
}

void once_seek(struct oncefs_cursor *cursor, unsigned block, uint32_t at)
{
    cursor->tag.kind = ONCE_HEADER;
    cursor->tag.head = 2;
    cursor->at = at;
    cursor->block = (uint16_t)block;
    cursor->flip = NO_FLIP;
}

static uint32_t footprint(const struct oncefs *fs, const struct oncefs_tag *tag, uint32_t head)
{
    return once_align(fs, head + tag->length + CRC_BYTES) +
           (tag->kind == ONCE_CLOSE ? fs->mark_size : 0);
}

void once_advance(const struct oncefs *fs, struct oncefs_cursor *cursor)
{
    cursor->at += footprint(fs, &cursor->tag, cursor->tag.head);
    cursor->tag.key += once_keys(&cursor->tag);
}

/* ---- Reading ---- */

static void pull(struct oncefs *fs, const struct oncefs_cursor *cursor, uint32_t offset,
                 uint8_t *data, uint32_t size)
{
    once_read(fs, once_address(fs, cursor->block, cursor->at + offset), data, size);
    uint32_t wrong = (uint32_t)(cursor->flip >> 3) - offset;
    if (wrong < size) {
        data[wrong] ^= (uint8_t)(1U << (cursor->flip & 7));
    }
}

void once_fetch(struct oncefs *fs, const struct oncefs_cursor *cursor, uint32_t from, void *data,
                uint32_t size)
{
    pull(fs, cursor, cursor->tag.head + from, data, size);
}

/* Reads the tag, and begins `*crc` if there is one. */
static bool parse(struct oncefs *fs, struct oncefs_cursor *cursor, uint32_t *crc)
{
    struct oncefs_tag *tag = &cursor->tag;
    uint8_t bytes[ONCE_MAX_OVERHEAD];
    uint32_t fields[3] = {0, 0, 0};
    uint32_t left = fs->block_size - cursor->at;
    uint32_t head = 2;
    if (left < ONCE_MIN_OVERHEAD) {
        return false;
    }
    pull(fs, cursor, 0, bytes, head);

    /* Every real tag has three zeros or more, so one flipped bit never looks like the other. */
    unsigned word = bytes[0] | (unsigned)bytes[1] << 8;
    unsigned zeros = word ^ UINT16_MAX;
    unsigned kind = word >> KIND_SHIFT & 15;
    if ((zeros & (zeros - 1)) == 0 || fs->error) {
        return false;
    }
    uint32_t body_end = head + (word & LENGTH_MASK);
    tag->more = bytes[1] >> 7;
    if (kind != ONCE_NEXT || tag->kind == ONCE_HEADER) {
        for (unsigned field = 0, shift = 0;
             kind < ONCE_COMMIT && field < 3 && shift < 32 && head < ONCE_MIN(left, body_end);
             head++) {
            pull(fs, cursor, head, &bytes[head], 1);
            fields[field] |= (uint32_t)(bytes[head] & 0x7F) << shift;
            shift = bytes[head] & 0x80 ? shift + 7 : 0;
            field += shift == 0;
        }
        tag->kind = (uint8_t)kind;
        tag->file = (uint16_t)fields[0];
        tag->key = fields[1];
        tag->was = fields[2];
    }
    cursor->tag.head = (uint16_t)head;
    tag->length = (uint16_t)(body_end - head);
    if (crc) {
        *crc = once_crc(crc_seed(fs, kind == ONCE_NEXT ? tag : NULL), bytes, head);
    }
    return footprint(fs, tag, head) <= left;
}

bool once_peek(struct oncefs *fs, struct oncefs_cursor *cursor)
{
    cursor->flip = NO_FLIP;
    return parse(fs, cursor, NULL);
}

/* Takes `crc` on through the payload and the stored CRC, which leaves 0 if all is well. */
static ONCE_APART uint32_t digest(struct oncefs *fs, const struct oncefs_cursor *cursor,
                                  const struct once_part *part, uint32_t crc)
{
    uint8_t scratch[SCRATCH];
    uint32_t length = cursor->tag.length;
    for (uint32_t at = 0, size = 0; at < length + CRC_BYTES; at += size) {
        uint8_t *data = scratch;
        size = ONCE_MIN(SCRATCH, length + CRC_BYTES - at);
        if (part && at < part->from) {
            size = ONCE_MIN(size, part->from - at);
        } else if (part && at == part->from && at < length && part->size > 0) {
            data = part->data;
            size = ONCE_MIN(part->size, length - at);
        }
        once_fetch(fs, cursor, at, data, size);
        crc = once_crc(crc, data, size);
    }
    return crc;
}

/*
 * A wrong bit leaves a remainder that tells where it is, unless it changed the entry's extent. Only
 * a bit of the tag's first word can do that, so each of those is tried as well.
 */
enum once_verdict once_load(struct oncefs *fs, struct oncefs_cursor *cursor,
                            const struct once_part *part)
{
    const struct oncefs_tag before = cursor->tag;
    cursor->flip = NO_FLIP;
    for (unsigned tries = 0; tries <= TAG_BITS + 1; tries++) {
        uint32_t crc = 0;
        cursor->tag.head = 0;
        if (parse(fs, cursor, &crc)) {
            crc = digest(fs, cursor, part, crc);
            if (crc == 0 && !fs->error) {
                return tries == 0 ? ONCE_GOOD : ONCE_MENDED;
            }
        } else if (tries == 0 && cursor->tag.head == 0) {
            return ONCE_NONE;
        }
        unsigned bit = tries - 1;
        if (tries == 0) {
            bit = 8U * (cursor->tag.head + cursor->tag.length + CRC_BYTES);
            for (uint32_t remainder = 1; bit > 0 && remainder != crc; bit--) {
                remainder = crc_step(remainder);
            }
        }
        cursor->flip = (uint16_t)bit;
        cursor->tag = before;
    }
    return once_peek(fs, cursor) ? ONCE_BAD : ONCE_NONE;
}

/* ---- Writing ---- */

static bool continues(const struct oncefs_cursor *cursor, const struct oncefs_tag *tag)
{
    return cursor && cursor->tag.kind == tag->kind && once_appends(tag) &&
           memcmp(&cursor->tag, tag, CONTEXT_BYTES) == 0;
}

/* Returns how many bytes come before the payload. */
static uint32_t encode(const struct oncefs_tag *tag, unsigned kind, uint8_t *bytes)
{
    const uint32_t fields[] = {tag->file, tag->key, tag->was};
    uint32_t head = 2;
    for (unsigned field = 0; kind != ONCE_NEXT && kind < ONCE_COMMIT && field < 3; field++) {
        uint32_t value = fields[field];
        for (; value > 0x7F; value >>= 7) {
            bytes[head++] = (uint8_t)(value | 0x80);
        }
        bytes[head++] = (uint8_t)value;
    }
    uint32_t word = (tag->length + head - 2) | (kind | tag->more << 4U) << KIND_SHIFT;
    bytes[0] = (uint8_t)word;
    bytes[1] = (uint8_t)(word >> 8);
    return head;
}

uint32_t once_size(const struct oncefs *fs, const struct oncefs_cursor *cursor,
                   const struct oncefs_tag *tag)
{
    uint8_t bytes[ONCE_MAX_OVERHEAD];
    return footprint(fs, tag, encode(tag, continues(cursor, tag) ? ONCE_NEXT : tag->kind, bytes));
}

void once_start(struct oncefs *fs, struct oncefs_cursor *cursor, const struct oncefs_tag *tag)
{
    bool continued = continues(cursor, tag);
    fs->fill = (uint8_t)encode(tag, continued ? ONCE_NEXT : tag->kind, fs->buffer);
    fs->crc = once_crc(crc_seed(fs, continued ? tag : NULL), fs->buffer, fs->fill);
    fs->out = once_address(fs, cursor->block, cursor->at);
    cursor->tag = *tag;
    cursor->tag.head = fs->fill;
}

/* Takes bytes from RAM, or else from the payload at `source`. */
static void feed(struct oncefs *fs, const uint8_t *data, const struct oncefs_cursor *source,
                 uint32_t from, uint32_t size)
{
    while (size > 0) {
        uint8_t *to = fs->buffer + fs->fill;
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
    memset(fs->buffer + fs->fill, UINT8_MAX, sizeof fs->buffer - fs->fill);
    once_program(fs, once_align(fs, fs->fill));
    fs->crc = crc;
}

void once_mark(struct oncefs *fs)
{
    memset(fs->buffer, 0, sizeof fs->buffer);
    once_program(fs, fs->mark_size);
}
