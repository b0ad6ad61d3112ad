#include "order.h"

#include "allocate.h"

#define NO_TID 0xFF /* or one from before the window, which is older than any open transaction */

/* A leaf of the TID tree. */
enum {
    MODIFIER, /* the last to commit a change */
    READER,   /* the latest to read */
    WRITER,   /* the one with an uncommitted version */
    RECORD_SIZE
};

/* A TID's place in the window, from 1; 0 for none. */
static unsigned age(const struct tffs *fs, unsigned tid)
{
    return tid == NO_TID ? 0
                         : (uint8_t)((uint8_t)(tid - fs->oldest_tid) % TFFS_MAX_TRANSACTIONS + 1);
}

/* Ending a transaction does not visit its records, so they are brought up to date when read. */
static void read_record(struct tffs *fs, tffs_pointer pointer, uint8_t *record)
{
    memset(record, NO_TID, RECORD_SIZE);
    if (!pointer) {
        return;
    }
    struct tffs_sector sector;
    tffs_sector_find(fs, pointer, &sector);
    tffs_read(fs, sector.address, record, least(sector.size, RECORD_SIZE));
    const unsigned writer = record[WRITER] % TFFS_MAX_TRANSACTIONS;
    if (record[WRITER] != NO_TID && !owner_active(fs, writer)) {
        if (!(fs->aborted >> writer & 1)) {
            record[MODIFIER] = writer;
        }
        record[WRITER] = NO_TID;
    }
}

/* Stores the record of the key that the cursor was sent to, in place of `old`. */
static TFFS_NOINLINE void write_record(struct tffs *fs, struct tffs_tree *tree, uint32_t key,
                                       tffs_pointer old, const uint8_t *record)
{
    const unsigned owner = fs->owner;
    const unsigned claim = fs->claim;
    fs->owner = OWNER_ATOMIC;
    fs->claim = CLAIM_MARGIN;
    if (old) {
        tffs_log_obsolete(fs, old);
    }
    const bool needless = (record[MODIFIER] & record[READER] & record[WRITER]) == NO_TID;
    tffs_tree_put(fs, tree, key,
                  needless ? 0 : tffs_store(fs, record, RECORD_SIZE, LIFETIME_SHORT, FLASH_INDEX));
    tffs_system_publish(fs, TID_TREE, tree->root);
    if (!fs->failure) {
        tffs_outcome_decide(fs, tree, true);
    }
    fs->owner = owner;
    fs->claim = claim;
}

static tffs_pointer find_record(struct tffs *fs, struct tffs_tree *tree, uint32_t key,
                                uint8_t *record)
{
    tffs_system_open(fs, tree, TID_TREE);
    const tffs_pointer pointer = tffs_tree_find(fs, tree, key);
    read_record(fs, pointer, record);
    return pointer;
}

static enum tffs_writer writer_of(const struct tffs *fs, const uint8_t *record)
{
    if (record[WRITER] == NO_TID) {
        return WRITER_NONE;
    }
    return record[WRITER] == fs->owner ? WRITER_SELF : WRITER_OTHER;
}

enum tffs_writer tffs_order_writer(struct tffs *fs, struct tffs_tree *tree, uint32_t key)
{
    uint8_t record[RECORD_SIZE];
    if (!TRANSACTIONS) {
        return WRITER_NONE;
    }
    find_record(fs, tree, key, record);
    return writer_of(fs, record);
}

enum tffs_writer tffs_order_admit(struct tffs *fs, struct tffs_tree *tree, uint32_t key, bool write)
{
    if (!TRANSACTIONS || !fs->active) {
        return WRITER_NONE;
    }
    uint8_t record[RECORD_SIZE];
    const tffs_pointer old = find_record(fs, tree, key, record);
    const enum tffs_writer writer = writer_of(fs, record);
    if (!in_transaction(fs)) {
        if (write && writer == WRITER_OTHER) {
            tffs_fail(fs, TFFS_ERR_BUSY);
        }
        return writer;
    }
    if (writer == WRITER_SELF) {
        return writer;
    }

    const unsigned mine = age(fs, fs->owner);
    const bool version_gone = mine < age(fs, record[MODIFIER]);
    const bool version_unknown =
        writer == WRITER_OTHER && (write || mine > age(fs, record[WRITER]));
    const bool already_read = write && mine < age(fs, record[READER]);
    if (version_gone || version_unknown || already_read) {
        tffs_fail(fs, TFFS_ERR_CONFLICT);
    } else if (write || mine > age(fs, record[READER])) {
        record[write ? WRITER : READER] = fs->owner;
        write_record(fs, tree, key, old, record);
    }
    return writer;
}

void tffs_order_clean(struct tffs *fs, struct tffs_tree *tree)
{
    unsigned ended = 0;
    while (ended < TFFS_MAX_TRANSACTIONS &&
           !owner_active(fs, (uint8_t)(fs->oldest_tid + ended) % TFFS_MAX_TRANSACTIONS)) {
        ended++;
    }
    if (!ended) {
        tffs_fail(fs, TFFS_ERR_BUSY);
    }

    /* Each record is a change of its own, so the log needs no room for them all. */
    for (uint32_t key = 0; !fs->failure;) {
        tffs_system_open(fs, tree, TID_TREE);
        tffs_tree_seek(fs, tree, SEEK_KEY, key);
        if (!tffs_tree_next(fs, tree)) {
            break;
        }
        if (tree->key <= key) {
            tffs_corrupt(fs);
        }
        key = tree->key;

        uint8_t stored[RECORD_SIZE];
        uint8_t record[RECORD_SIZE];
        uint32_t limit;
        read_record(fs, tree->value, record);
        for (unsigned field = 0; field < RECORD_SIZE; field++) {
            if (age(fs, record[field]) <= ended) {
                record[field] = NO_TID;
            }
        }
        const uint32_t address = tffs_sector_address(fs, tree->value, &limit);
        memset(stored, 0, sizeof stored);
        tffs_read(fs, address, stored, least(limit, RECORD_SIZE));
        if (memcmp(stored, record, RECORD_SIZE) != 0) {
            write_record(fs, tree, key, tree->value, record);
        }
    }
    if (!fs->failure) {
        fs->oldest_tid += ended;
    }
}

void tffs_order_reset(struct tffs *fs, struct tffs_tree *tree)
{
    fs->oldest_tid = fs->next_tid;
    if (fs->roots.of[TID_TREE]) {
        tffs_log_append(fs, ENTRY_OBSOLETE_TREE, fs->roots.of[TID_TREE]);
        tffs_system_publish(fs, TID_TREE, 0);
        tffs_outcome_decide(fs, tree, true);
    }
}
