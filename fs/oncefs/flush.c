#include "flush.h"

/* Runs of one file: enough to fill a leaf, and enough to be worth preferring. */
#define MANY_RUNS 14U
#define SOME_RUNS 4U

bool once_table_is_full(const struct oncefs *fs, unsigned spare)
{
    /* A checkpoint must fit in the garbage of an average block. */
    uint32_t most = (once_slack(fs) - once_align(fs, 2 * sizeof fs->work + ONCE_MIN_OVERHEAD) -
                     fs->flash->word_size) /
                    sizeof *fs->table;

    /* An entry adds up to four items, and committing each pending one can split another. */
    uint32_t pending = fs->work.items - fs->kept.items;
    return fs->work.items + spare + (pending ? pending + 8 : 4) >
           ONCE_MIN(most, ONCEFS_TABLE_ITEMS);
}

/* Pending items can go only into a tree that has all the committed ones. */
static unsigned flushable(const struct oncefs *fs)
{
    return fs->kept.items ? fs->kept.items : fs->work.items;
}

/*
 * Runs are seldom touched again, and those of one file share a leaf, so the file that has most goes
 * first. Other items go at random: the idle ones then stay out, and the busy ones come back.
 */
static unsigned pick(const struct oncefs *fs, unsigned *index)
{
    unsigned count = flushable(fs);
    unsigned most = 0;
    *index = count ? fs->crc % count : 0;
    for (unsigned i = 0, first = 0, runs = 0; i < count; i++) {
        const struct oncefs_item *item = &fs->table[i];
        if (item->file != fs->table[first].file) {
            first = i;
            runs = 0;
        }
        runs += (item->count & ~ONCE_GROWS) != 1;
        if (runs > most) {
            most = runs;
            *index = runs < SOME_RUNS ? *index : first + fs->crc % (i - first + 1);
        }
    }
    return most;
}

bool once_flush_is_due(const struct oncefs *fs)
{
    unsigned index = 0;
    return fs->work.items >= MANY_RUNS &&
           (once_table_is_full(fs, 2) || pick(fs, &index) >= MANY_RUNS);
}

static ONCE_APART unsigned pick_target(const struct oncefs *fs)
{
    unsigned index = 0;
    pick(fs, &index);

    /* The nodes under a hole take space that nothing is charged for. */
    for (unsigned i = 0; once_slack(fs) < fs->block_size / 3 && i < flushable(fs); i++) {
        index = fs->table[i].count == 0 ? i : index;
    }
    return index;
}

/* Lays table items over the leaf, from its first on, and notes in `done` which it took. */
static ONCE_APART unsigned merge(struct oncefs *fs, struct oncefs_tag *done)
{
    unsigned length = fs->node_items;
    while (done->file > 0 && length > 0 && !once_before(&fs->table[done->file - 1], fs->node)) {
        done->file--;
    }
    for (unsigned i = done->file; i < flushable(fs) && length <= ONCE_MAX_CHILDREN; i++) {
        struct oncefs_item item = fs->table[i];
        item.count &= (uint16_t)~ONCE_GROWS;
        if (!once_before(&item, &fs->node_limit)) {
            break;
        }
        if (item.file == fs->node_limit.file && once_end(&item) > fs->node_limit.key) {
            done->key = fs->node_limit.key;
            once_end_at(&item, done->key);
        }
        done->was += done->key == 0;
        length = once_overlay(fs, fs->node, 0, length, length, &item);
    }
    return length;
}

/* How many children, from `index` on, lie wholly under what is left of a hole. */
static unsigned buried(struct oncefs *fs, struct oncefs_tag *done, unsigned index)
{
    const struct oncefs_item *hole = &fs->table[done->file + done->was];
    unsigned i = index;
    for (; done->key != 0 && hole->count == 0 && i < fs->node_items; i++) {
        const struct oncefs_item *next =
            i + 1 < fs->node_items ? &fs->node[i + 1] : &fs->node_limit;
        if (fs->node[i].key != done->key || next->file != hole->file || next->key >= hole->place) {
            break;
        }
        done->key = next->key;
    }
    return i - index;
}

/* Writes the items as one node or two, and returns how many. `made` receives their own items. */
static ONCE_APART unsigned write_nodes(struct oncefs *fs, unsigned level, unsigned length,
                                       struct oncefs_item *made)
{
    unsigned count = 0;
    for (unsigned first = 0, size = 0; first < length; first += size) {
        /* Most files grow at their end, so the first of two gets more. */
        size = length - first > ONCE_MAX_CHILDREN ? length * 2 / 3 : length - first;
        const struct oncefs_item *items = &fs->node[first];
        const struct oncefs_tag tag = {
            items->key, level, items->file, (uint16_t)ONCE_NODE_LENGTH(size), ONCE_NODE, true, 0};
        made[count++] =
            (struct oncefs_item){tag.key, once_address(fs, fs->head, fs->tail.at), tag.file, 1};
        once_log_start(fs, &tag);
        once_add(fs, &fs->serial, sizeof fs->serial);
        once_add(fs, items, size * sizeof *items);
        once_log_finish(fs, NULL);
    }
    return count;
}

static ONCE_APART void make_room_for_level(struct oncefs *fs)
{
    const struct oncefs_tag two_nodes_and_root = {
        .kind = ONCE_CHECKPOINT,
        .length =
            (uint16_t)(ONCE_NODE_LENGTH(ONCEFS_NODE_ITEMS + 1) + 50 + 2 * fs->flash->word_size)};
    once_make_room(fs, &two_nodes_and_root);
}

/*
 * Making room needs the node buffer, so each level is found from the root again. Until the last
 * entry names the new root, the old tree and the table are unchanged.
 */
void once_flush(struct oncefs *fs)
{
    struct oncefs_tag done = {.kind = ONCE_FLUSH, .length = sizeof(struct oncefs_item)};
    struct oncefs_item made[2];
    unsigned target = pick_target(fs);
    unsigned count = 0;
    done.file = (uint16_t)target;
    for (unsigned level = 0; !fs->error; level++) {
        make_room_for_level(fs);
        unsigned index = once_descend(fs, &fs->work, &fs->table[target], level);
        unsigned length = fs->node_items;
        for (unsigned i = 0; i < length; i++) {
            if (level > 0 || once_is_run(&fs->node[i])) {
                once_settle(fs, &fs->node[i], fs->node_serial);
            }
        }
        if (level == 0) {
            length = merge(fs, &done);
        } else {
            unsigned drop = length ? 1 + buried(fs, &done, index + 1) : 0;
            length = once_splice(fs->node, length, index, drop, count);
            memcpy(&fs->node[index], made, count * sizeof *made);
        }

        bool top = level + 1 >= fs->work.root.count;
        bool collapses = top && level > 0 && length == 1;
        made[0] = fs->node[0];
        count = collapses ? 1 : write_nodes(fs, level, length, made);
        if (top && count < 2) {
            made[0].count = (uint16_t)(count ? level + !collapses : 0);
            once_log(fs, &done, made);
            return;
        }
    }
}
