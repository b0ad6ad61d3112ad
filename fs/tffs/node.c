#include "node.h"

#include "allocate.h"
#include "log.h"

/* The head. Its two low-going flags belong to the spare. */
#define HEAD_COUNT     0x0F
#define HEAD_LEAF      0x10
#define HEAD_METADATA  0x20
#define HEAD_COMMITTED 0x40
#define HEAD_ABORTED   0x80

/* The spare's first byte: an action above the index of the entry that it acts on. */
#define SPARE_INDEX   0x0F
#define SPARE_REPLACE 0x00
#define SPARE_INSERT  0x10
#define SPARE_REMOVE  0x20
#define SPARE_UNUSED  0xFF

#define AT_SPARE       1
#define AT_SPARE_CHILD 2

static void make_gap(const struct tffs *fs, struct tffs_node *node, uint8_t at)
{
    uint8_t *start = node_entry(fs, node, at);
    for (uint8_t *byte = node_entry(fs, node, node->count); byte-- > start;) {
        byte[PAIR_SIZE(fs)] = *byte;
    }
    node->count++;
}

static void close_gap(const struct tffs *fs, struct tffs_node *node, uint8_t at, uint8_t entries)
{
    const uint8_t *from = node_entry(fs, node, at + entries);
    const uint8_t *end = node_entry(fs, node, node->count);
    for (uint8_t *to = node_entry(fs, node, at); from < end;) {
        *to++ = *from++;
    }
    node->count -= entries;
}

void tffs_node_apply(const struct tffs *fs, struct tffs_node *node, const struct tffs_edit *edit)
{
    uint8_t at = edit->at;
    if (edit->replace) {
        put_pointer(fs, node_entry(fs, node, at++) + KEY_SIZE, edit->replace);
    }
    if (edit->remove) {
        close_gap(fs, node, at, edit->remove);
    }
    if (edit->insert) {
        make_gap(fs, node, at);
        put32(node_entry(fs, node, at), edit->key);
        put_pointer(fs, node_entry(fs, node, at) + KEY_SIZE, edit->insert);
    }
}

/* Returns false if the spare makes no sense. */
static bool follow_spare(const struct tffs *fs, struct tffs_node *node)
{
    const uint8_t action = node->bytes[AT_SPARE] & ~SPARE_INDEX;
    const uint8_t at = node->bytes[AT_SPARE] & SPARE_INDEX;
    const tffs_pointer child = get_pointer(fs, node->bytes + AT_SPARE_CHILD);
    if (action == SPARE_REMOVE && at < node->count) {
        close_gap(fs, node, at, 1);
        return true;
    }
    if (action == SPARE_INSERT && at <= node->count && node->count < MAX_CHILDREN(fs)) {
        make_gap(fs, node, at);
        put32(node_entry(fs, node, at), get32(node->bytes + AT_SPARE_CHILD + POINTER_SIZE(fs)));
    } else if (action != SPARE_REPLACE || at >= node->count) {
        return false;
    }
    put_pointer(fs, node_entry(fs, node, at) + KEY_SIZE, child);
    if (node->bytes[0] & HEAD_COMMITTED) {
        node->new_child = child;
    }
    return true;
}

void tffs_node_load(struct tffs *fs, struct tffs_node *node, tffs_pointer pointer, bool committed)
{
    /* One read of the most that it could be costs less than two to learn what it is. */
    uint32_t size;
    const uint32_t address = tffs_sector_address(fs, pointer, &size);
    size = least(size, NODE_SIZE(fs));
    tffs_read(fs, address, node->bytes, size);

    const uint8_t head = node->bytes[0];
    node->pointer = pointer;
    node->count = head & HEAD_COUNT;
    node->leaf = head & HEAD_LEAF;
    node->metadata = 0;
    node->new_child = 0;
    node->spare_free = false;

    const uint8_t *end = node_entry(fs, node, node->count);
    if (head & HEAD_METADATA) {
        node->metadata = get_pointer(fs, end);
        end += POINTER_SIZE(fs);
    }
    bool sound = end <= node->bytes + size && node->count <= MAX_CHILDREN(fs);
    if (sound && SPARE_POINTERS(fs) && head & HEAD_ABORTED) {
        if (node->bytes[AT_SPARE] == SPARE_UNUSED) {
            node->spare_free = true;
        } else if (!committed || !(head & HEAD_COMMITTED)) {
            sound = follow_spare(fs, node);
        }
    }
    if (!sound || !(node->count || node->leaf)) {
        tffs_fail(fs, TFFS_ERR_CORRUPT);
    }
    if (fs->error) {
        node->pointer = 0;
        node->count = 0;
        node->leaf = true;
    }
}

uint8_t tffs_node_rank(const struct tffs *fs, struct tffs_node *node, uint32_t key)
{
    uint8_t rank = !node->leaf;
    while (rank < node->count && !precedes(key, node_key(fs, node, rank))) {
        rank++;
    }
    return rank;
}

tffs_pointer tffs_node_write(struct tffs *fs, struct tffs_node *node, uint8_t count,
                             tffs_pointer metadata)
{
    uint8_t *end = node_entry(fs, node, count);
    node->pointer = 0;
    node->bytes[0] =
        (uint8_t)(HEAD_COMMITTED | HEAD_ABORTED | (node->leaf ? HEAD_LEAF : 0) | count);
    memset(node->bytes + AT_SPARE, 0xFF, NODE_HEADER_SIZE(fs) - 1U);
    if (metadata) {
        node->bytes[0] |= HEAD_METADATA;
        put_pointer(fs, end, metadata);
        end += POINTER_SIZE(fs);
    }
    return tffs_store(fs, node->bytes, (uint32_t)(end - node->bytes), LIFETIME_NODE, FLASH_INDEX);
}

bool tffs_node_use_spare(struct tffs *fs, struct tffs_node *node, const struct tffs_edit *edit,
                         bool is_new)
{
    if (!node->spare_free || !!edit->replace + !!edit->insert + edit->remove != 1) {
        return false;
    }
    uint8_t *spare = node->bytes + AT_SPARE;
    uint8_t size = 1;
    if (edit->remove) {
        *spare = SPARE_REMOVE | edit->at;
    } else {
        *spare = (edit->insert ? SPARE_INSERT : SPARE_REPLACE) | edit->at;
        put_pointer(fs, spare + size, edit->replace | edit->insert);
        size += POINTER_SIZE(fs);
        if (edit->insert) {
            put32(spare + size, edit->key);
            size += KEY_SIZE;
        }
    }
    /* Logged first, so that recovery aborts the spare however little of it landed. */
    if (!is_new) {
        tffs_log_append(fs, ENTRY_SPARE, node->pointer);
    }
    uint32_t limit;
    tffs_program(fs, tffs_sector_address(fs, node->pointer, &limit) + AT_SPARE, spare, size,
                 FLASH_FIELD);
    node->pointer = 0;
    return true;
}

void tffs_node_end_spare(struct tffs *fs, tffs_pointer pointer, bool commit)
{
    if (!SPARE_POINTERS(fs)) {
        return;
    }
    uint8_t bytes[2];
    uint32_t limit;
    const uint32_t address = tffs_sector_address(fs, pointer, &limit);
    if (limit < sizeof bytes) {
        tffs_fail(fs, TFFS_ERR_CORRUPT);
        return;
    }
    tffs_read(fs, address, bytes, sizeof bytes);
    if (!commit || bytes[AT_SPARE] != SPARE_UNUSED) {
        tffs_clear_flags(fs, address, bytes[0], commit ? HEAD_COMMITTED : HEAD_ABORTED);
    }
}
