/*
 * A second copy of oncefs and its driver, with bugs that can be switched on. The sources are
 * untouched: each bug is a macro that changes what one file's calls to another do.
 */
#include "tests/crash/oncefs/planted.h"

#include "sim/device/faults/faults.h"

enum bug planted_bug;

#define ONCEFS_ONE_UNIT
#define oncefs_abort         planted_abort
#define oncefs_begin         planted_begin
#define oncefs_commit        planted_commit
#define oncefs_dir_read      planted_dir_read
#define oncefs_file_open     planted_file_open
#define oncefs_file_read     planted_file_read
#define oncefs_file_size     planted_file_size
#define oncefs_file_truncate planted_file_truncate
#define oncefs_file_write    planted_file_write
#define oncefs_find_fault    planted_find_fault
#define oncefs_format        planted_format
#define oncefs_leave_counts  planted_leave_counts
#define oncefs_maintain      planted_maintain
#define oncefs_max_record    planted_max_record
#define oncefs_mkdir         planted_mkdir
#define oncefs_mount         planted_mount
#define oncefs_record_add    planted_record_add
#define oncefs_record_delete planted_record_delete
#define oncefs_record_read   planted_record_read
#define oncefs_record_span   planted_record_span
#define oncefs_record_update planted_record_update
#define oncefs_remove        planted_remove
#define oncefs_rename        planted_rename
#define oncefs_ring_open     planted_ring_open
#define oncefs_room          planted_room
#define oncefs_strerror      planted_strerror
#define oncefs_suits         planted_suits
#define oncefs_unmount       planted_unmount
#define oncefs_driver        planted_driver

/* NOLINTBEGIN(bugprone-suspicious-include) */
#include "fs/oncefs/port.c"

static void program_unchecked(struct oncefs *fs, uint32_t size)
{
    once_program(fs, size);
    const struct device *device = fs->flash->context;
    if (planted_bug == IGNORES_FAILED_PROGRAMS && fs->error == ONCE_WORN && !device->faults->off) {
        fs->error = 0;
    }
}

#define once_program program_unchecked
#include "fs/oncefs/entry.c"
#undef once_program

#include "fs/oncefs/block.c"
#include "fs/oncefs/table.c"

#define once_check(fs, cursor, data, size)                                                         \
    (once_check(fs, cursor, data, size) && planted_bug != READS_UNCHECKED)
#include "fs/oncefs/index.c"
#undef once_check

static void find_block_carelessly(struct oncefs *fs, unsigned logical)
{
    if (planted_bug == COLLECTS_THE_WINDOW && fs->window_opened) {
        fs->window_opened = UINT32_MAX;
    }
    if (planted_bug == COLLECTS_UNCOMMITTED_ENTRIES) {
        fs->pin = 0;
    }
    once_find_block(fs, logical);
}

#define once_find_block find_block_carelessly
#include "fs/oncefs/collect.c"
#undef once_find_block

static void heal_if_it_shows(struct oncefs *fs)
{
    uint32_t tail = once_address(fs, fs->tail.block, fs->tail.at);
    if (planted_bug == TRUSTS_A_BLANK_TAIL &&
        once_is_blank(fs, tail, ONCE_BLOCK_SIZE(fs) - fs->tail.at)) {
        fs->torn = false;
    }
    once_heal(fs);
}

#define once_heal heal_if_it_shows
#include "fs/oncefs/log.c"
#undef once_heal

#include "fs/oncefs/flush.c"

#define once_log_phase(fs, kind)                                                                   \
    (planted_bug == NEVER_OPENS ? (void)((fs)->phase = ONCE_WRITING) : once_log_phase(fs, kind))
#include "fs/oncefs/call.c"
#undef once_log_phase

#define once_reserve(fs, tag)                                                                      \
    ((tag)->more &= planted_bug != COMMITS_EACH_ENTRY, once_reserve(fs, tag))
#include "fs/oncefs/file.c"
#undef once_reserve

static enum once_verdict load_hopefully(struct oncefs *fs, struct oncefs_cursor *cursor, void *data,
                                        uint32_t size)
{
    enum once_verdict verdict = once_load(fs, cursor, data, size);
    return planted_bug == REPLAYS_TORN_ENTRIES && verdict == ONCE_BAD ? ONCE_GOOD : verdict;
}

static bool is_blank_but_for_seals(struct oncefs *fs, uint32_t address, uint32_t size)
{
    bool seal = address % ONCE_BLOCK_SIZE(fs) == ONCE_DATA_START(fs) - size;
    return !(planted_bug == IGNORES_THE_SEAL && seal) && once_is_blank(fs, address, size);
}

#define once_load     load_hopefully
#define once_is_blank is_blank_but_for_seals
#include "fs/oncefs/mount.c"
#undef once_load
#undef once_is_blank

#include "fs/oncefs/names.c"
#include "fs/oncefs/records.c"
#include "fs/oncefs/strerror.c"

#include "sim/driver/adapters/oncefs/adapter.c"
#include "sim/driver/adapters/oncefs/inside.c"
/* NOLINTEND(bugprone-suspicious-include) */
