#include "control.h"

/* A torn pointer could name any block, so each change of state is one bit of its own. */
#define SLOT_PENDING 0x8000U
#define SLOT_LINKED  0x4000U
#define SLOT_BLOCK   0x3FFFU

static uint32_t slot_address(const struct rtfs *fs, uint16_t control, uint32_t slot)
{
    return block_body(fs, control) + RTFS_MAX_NAME + slot * WORD;
}

void rtfs_slots_start(const struct rtfs *fs, struct rtfs_slots *slots, uint16_t control,
                      uint16_t first)
{
    slots->address = slot_address(fs, control, 0);
    slots->count =
        type_of(fs, control) == TYPE_DCB ? fs->geometry.max_entries : fs->geometry.max_blocks;
    slots->next = slots->chunk_start = slots->chunk_end = first;
}

static uint16_t peek(struct rtfs *fs, struct rtfs_slots *slots)
{
    if (slots->next >= slots->count) {
        return ERASED;
    }
    if (slots->next == slots->chunk_end) {
        uint32_t count = least(SLOT_CHUNK, (uint32_t)slots->count - slots->next);
        rtfs_fetch(fs, slots->address + (uint32_t)slots->next * WORD, slots->chunk, count * WORD);
        slots->chunk_start = slots->next;
        slots->chunk_end = (uint16_t)(slots->next + count);
    }
    return get16(slots->chunk + (slots->next - slots->chunk_start) * WORD);
}

uint16_t rtfs_slots_next(struct rtfs *fs, struct rtfs_slots *slots, uint16_t control)
{
    for (uint16_t word; (word = peek(fs, slots)) != ERASED;) {
        slots->next++;
        if ((word & ~SLOT_BLOCK) == SLOT_LINKED) {
            uint16_t block = word & SLOT_BLOCK;
            enum block_type type = type_of(fs, block);
            if (type != TYPE_NONE && (type == TYPE_DB) == (type_of(fs, control) == TYPE_FCB)) {
                return block;
            }
            rtfs_fail(fs, RTFS_ERR_CORRUPT);
            break;
        }
    }
    return NO_BLOCK;
}

void rtfs_control_name(struct rtfs *fs, uint16_t control, char *name)
{
    rtfs_fetch(fs, block_body(fs, control), name, RTFS_MAX_NAME);
}

void rtfs_control_make(struct rtfs *fs, uint16_t control, enum block_type type, const char *name)
{
    uint16_t sector = rtfs_sector_take(fs, control);
    rtfs_program(fs, sector_body(fs, sector), name, RTFS_MAX_NAME, FLASH_INDEX);
    rtfs_sector_commit(fs, sector, control, type);
}

void rtfs_control_link(struct rtfs *fs, uint16_t control, uint16_t slot, uint16_t block)
{
    uint32_t address = slot_address(fs, control, slot);
    rtfs_program_word(fs, address, SLOT_PENDING | SLOT_LINKED | block, FLASH_FIELD);
    rtfs_program_word(fs, address, SLOT_LINKED | block, FLASH_FIELD);
}

void rtfs_control_unlink(struct rtfs *fs, uint16_t control, uint16_t slot, uint16_t block)
{
    rtfs_program_word(fs, slot_address(fs, control, slot), block, FLASH_FIELD);
}

/* A cut may leave both sectors valid. They name the same blocks, so mount keeps either. */
void rtfs_control_compact(struct rtfs *fs, uint16_t control)
{
    uint16_t sector = rtfs_sector_take(fs, control);
    uint32_t to = sector_body(fs, sector);
    char name[RTFS_MAX_NAME];
    rtfs_control_name(fs, control, name);
    rtfs_program(fs, to, name, sizeof name, FLASH_INDEX);
    to += sizeof name;

    struct rtfs_slots slots;
    rtfs_slots_start(fs, &slots, control, 0);
    uint8_t kept[SLOT_CHUNK * WORD];
    uint32_t size = 0;
    uint16_t block;
    do {
        block = rtfs_slots_next(fs, &slots, control);
        if (block != NO_BLOCK) {
            put16(kept + size, SLOT_LINKED | block);
            size += WORD;
        }
        if (size == sizeof kept || (block == NO_BLOCK && size > 0)) {
            rtfs_program(fs, to, kept, size, FLASH_INDEX);
            to += size;
            size = 0;
        }
    } while (block != NO_BLOCK);
    rtfs_sector_commit(fs, sector, control, type_of(fs, control));
}
