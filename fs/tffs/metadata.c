#include "metadata.h"

#include "allocate.h"
#include "log.h"

#define BUCKET 0 /* in place of the file type; pointers to records follow */

enum {
    META_TYPE = 0,
    META_GUID = 1,
    META_PARENT = 3,
    META_NAME = 5,
    META_ATTRIBUTES = 7,
    META_RING_RECORDS = 9,
    META_HASH = 13,
    META_NAME_SIZE = 15,
    META_LONG_NAME = 16
};

void tffs_long_name_parse(struct tffs *fs, struct tffs_long_name *name, const char *text)
{
    uint16_t size = 0;
    uint16_t hash = 0;
    while (LONG_NAMES && text && size <= TFFS_MAX_LONG_NAME && text[size]) {
        hash = (uint16_t)(hash * 31U + (uint8_t)text[size++]);
    }
    if (text && (!size || size > TFFS_MAX_LONG_NAME)) {
        tffs_fail(fs, TFFS_ERR_INVALID);
    }
    name->text = text;
    name->hash = hash;
    name->size = (uint8_t)size;
}

tffs_pointer tffs_metadata_write(struct tffs *fs, const struct tffs_properties *properties,
                                 tffs_file guid, const struct tffs_long_name *name)
{
    uint8_t bytes[META_LONG_NAME];
    bytes[META_TYPE] = (uint8_t)properties->type;
    put16(bytes + META_GUID, guid);
    put16(bytes + META_PARENT, properties->parent);
    put16(bytes + META_NAME, properties->name);
    put16(bytes + META_ATTRIBUTES, properties->attributes);
    put32(bytes + META_RING_RECORDS, properties->ring_records);
    put16(bytes + META_HASH, name->hash);
    bytes[META_NAME_SIZE] = name->size;

    uint32_t address;
    const tffs_pointer pointer =
        tffs_allocate(fs, sizeof bytes + name->size, LIFETIME_LONG, &address);
    tffs_program(fs, address, bytes, sizeof bytes, FLASH_INDEX);
    if (LONG_NAMES && name->size) {
        tffs_program(fs, address + sizeof bytes, name->text, name->size, FLASH_INDEX);
    }
    return pointer;
}

uint32_t tffs_metadata_read(struct tffs *fs, tffs_pointer pointer, struct tffs_metadata *metadata)
{
    uint8_t bytes[META_LONG_NAME] = {0};
    uint32_t limit;
    const uint32_t address = tffs_sector_address(fs, pointer, &limit);
    tffs_read(fs, address, bytes, least(limit, sizeof bytes));
    if (limit < sizeof bytes + bytes[META_NAME_SIZE] || bytes[META_TYPE] < TFFS_DIRECTORY ||
        bytes[META_TYPE] > TFFS_CYCLIC) {
        tffs_corrupt(fs);
        memset(bytes, 0, sizeof bytes);
    }
    metadata->properties.type = (enum tffs_type)bytes[META_TYPE];
    metadata->properties.parent = get16(bytes + META_PARENT);
    metadata->properties.name = get16(bytes + META_NAME);
    metadata->properties.attributes = get16(bytes + META_ATTRIBUTES);
    metadata->properties.ring_records = get32(bytes + META_RING_RECORDS);
    metadata->guid = get16(bytes + META_GUID);
    metadata->hash = get16(bytes + META_HASH);
    metadata->name_size = bytes[META_NAME_SIZE];
    return address + sizeof bytes;
}

bool tffs_metadata_named(struct tffs *fs, tffs_pointer pointer, struct tffs_metadata *metadata,
                         const struct tffs_long_name *name)
{
    const uint32_t address = tffs_metadata_read(fs, pointer, metadata);
    if (metadata->name_size != name->size || metadata->hash != name->hash) {
        return false;
    }
    uint8_t part[16];
    for (unsigned done = 0; done < name->size; done += sizeof part) {
        const uint8_t size = (uint8_t)least(name->size - done, sizeof part);
        tffs_read(fs, address + done, part, size);
        if (memcmp(part, name->text + done, size) != 0) {
            return false;
        }
    }
    return true;
}

tffs_pointer tffs_bucket_get(struct tffs *fs, tffs_pointer leaf, unsigned index)
{
    if (!leaf) {
        return 0;
    }
    struct tffs_sector sector;
    tffs_sector_find(fs, leaf, &sector);
    if (tffs_read_byte(fs, sector.address) != BUCKET) {
        return index || fs->failure ? 0 : leaf;
    }
    const uint32_t at = 1 + (uint32_t)index * POINTER_SIZE(fs);
    uint8_t bytes[4] = {0};
    if (at + POINTER_SIZE(fs) <= sector.size && index < TFFS_MAX_FILES) {
        tffs_read(fs, sector.address + at, bytes, POINTER_SIZE(fs));
    }
    return fs->failure ? 0 : get_pointer(fs, bytes);
}

static uint32_t program_pointer(struct tffs *fs, uint32_t address, tffs_pointer pointer)
{
    uint8_t bytes[4];
    put32(bytes, pointer);
    tffs_program(fs, address, bytes, POINTER_SIZE(fs), FLASH_INDEX);
    return address + POINTER_SIZE(fs);
}

tffs_pointer tffs_bucket_toggle(struct tffs *fs, tffs_pointer leaf, tffs_pointer record)
{
    unsigned count = 0;
    bool adding = true;
    tffs_pointer other = 0;
    for (tffs_pointer member; (member = tffs_bucket_get(fs, leaf, count)) != 0; count++) {
        if (member == record) {
            adding = false;
        } else {
            other = member;
        }
    }
    if (count > 1) {
        tffs_log_obsolete(fs, leaf);
    }
    const unsigned left = adding ? count + 1 : count - 1;
    if (left <= 1) {
        return adding ? record : other;
    }

    const uint8_t type = BUCKET;
    uint32_t address;
    const tffs_pointer bucket =
        tffs_allocate(fs, 1 + (uint32_t)left * POINTER_SIZE(fs), LIFETIME_LONG, &address);
    tffs_program(fs, address++, &type, 1, FLASH_INDEX);
    for (unsigned index = 0; index < count; index++) {
        const tffs_pointer member = tffs_bucket_get(fs, leaf, index);
        if (member != record) {
            address = program_pointer(fs, address, member);
        }
    }
    if (adding) {
        program_pointer(fs, address, record);
    }
    return bucket;
}
