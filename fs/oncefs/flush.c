#include "flush.h"

/* Fewer runs of one file are not worth a path. */
#define FEW_RUNS   4U
#define PATH_ROOM  700U /* for a flush, in a small tree */
#define ONE_CALL   18U  /* the room in the table that a rename can need */
#define MANY_HOLES 3U

bool once_table_is_full(const struct oncefs *fs, unsigned spare)
{
    /* An entry adds up to four items, and committing each pending one can split another. */
    uint32_t pending = fs->work.items - fs->kept.items;
    uint32_t items = fs->work.items + spare + (pending ? pending + 8 : 4);

    /* In small blocks, a checkpoint and a flush must also fit in what garbage there is. */
    uint32_t rest = 2 * sizeof fs->work + ONCE_MIN_OVERHEAD + 2 * ONCE_WORD(fs);
    return items > ONCEFS_TABLE_ITEMS ||
           (ONCE_RESERVE(fs) / 4 * 3 < sizeof fs->table + ONCE_MIN_OVERHEAD + 2 * sizeof fs->work &&
            items > ONE_CALL &&
            items * sizeof *fs->table + rest + PATH_ROOM / ONCE_BLOCKS(fs) > once_slack(fs));
}

/* Pending items can go only into a tree that has all the committed ones. */
static unsigned flushable(const struct oncefs *fs)
{
    return fs->kept.items ? fs->kept.items : fs->work.items;
}

/*
 * Runs are seldom touched again, and those of one file share a leaf. Returns how many the file with
 * most has, and finds its oldest: the first, or in a ring the one after the newest.
 */
static unsigned find_runs(const struct oncefs *fs, unsigned *index)
{
    unsigned most = 0;
    unsigned runs = 0;
    unsigned oldest = 0;
    for (unsigned i = 0; i < flushable(fs); i++) {
        const struct oncefs_item *item = &fs->table[i];
        runs = i > 0 && item->file == item[-1].file ? runs : 0;
        if ((item->count & ~ONCE_GROWS) > 1) {
            oldest = runs++ == 0 || item[-1].count & ONCE_GROWS ? i : oldest;
        }
        if (runs > most) {
            most = runs;
            *index = oldest;
        }
    }
    return most;
}

/*
 * Three flushes in sixteen take a hole, since the nodes under it hold space that nothing is charged
 * for. One takes any item: the idle ones then stay out, and the busy ones come back.
 */
static ONCE_APART unsigned pick_target(const struct oncefs *fs)
{
    uint32_t dice = once_crc(fs->serial, &fs->tail.at, sizeof fs->tail.at);
    unsigned any = dice % flushable(fs);
    unsigned index = any;
    unsigned holes = 0;
    for (unsigned i = 0; i < flushable(fs); i++) {
        if (fs->table[i].count == 0 && (holes++ == 0 || i <= any)) {
            index = i;
        }
    }
    if (holes > MANY_HOLES || dice >> 28 < 3 ||
        (holes && once_slack(fs) < ONCE_BLOCK_SIZE(fs) / 3)) {
        return index;
    }
    return dice >> 28 < 4 || find_runs(fs, &index) < FEW_RUNS ? any : index;
}

/* A flush under way. */
struct climb {
    struct oncefs_tag done;     /* its last entry */
    struct oncefs_item made[2]; /* the nodes just written */
    uint8_t count;              /* of those */
    uint8_t target;             /* the table item that leads the way */
    uint8_t level;
};

/* Lays table items over the leaf, from its first on, and notes in `done` which it took. */
static unsigned merge(struct oncefs *fs, struct oncefs_tag *done)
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
        } else {
            done->was++;
        }
        length = once_overlay(fs->node, ONCE_IN_NODE, length, &item);
    }
    return length;
}

/* Puts the new nodes in place of the old child, and of those after it that lie under a hole. */
static unsigned adopt(struct oncefs *fs, struct climb *climb, unsigned index)
{
    struct oncefs_tag *done = &climb->done;
    const struct oncefs_item *hole = &fs->table[done->file + done->was];
    unsigned length = fs->node_items;
    unsigned end = index + (length > 0);
    for (fs->node[length] = fs->node_limit; end < length && done->key != 0 && hole->count == 0;
         end++) {
        const struct oncefs_item *next = &fs->node[end + 1];
        if (next[-1].key != done->key || next->file != hole->file || next->key >= hole->place) {
            break;
        }
        done->key = next->key;
    }
    length = index + once_splice(&fs->node[index], length - index, end - index, climb->count);
    memcpy(&fs->node[index], climb->made, climb->count * sizeof *fs->node);
    return length;
}

/* Rewrites one node as none, one or two. True if that was the root. */
static ONCE_APART bool climb_level(struct oncefs *fs, struct climb *climb)
{
    unsigned level = climb->level++;
    unsigned index = once_descend(fs, &fs->work, &fs->table[climb->target], level);
    for (struct oncefs_item *item = fs->node; item < fs->node + fs->node_items; item++) {
        if (level > 0 || item->key < ONCE_BASE) {
            once_settle(fs, item, fs->node_serial);
        }
    }
    unsigned length = level ? adopt(fs, climb, index) : merge(fs, &climb->done);
    bool top = level + 1 >= fs->work.root.count;
    struct oncefs_item *made = climb->made;
    *made = fs->node[0];
    if (top && length <= (level > 0)) {
        made->count = (uint16_t)(length * level); /* an only child becomes the root */
        return true;
    }
    climb->count = length > ONCE_MAX_CHILDREN ? 2 : length > 0;
    for (const struct oncefs_item *items = fs->node; length > 0; made++) {
        /* Most files grow at their end, so the first of two gets more. */
        unsigned size = length > ONCE_MAX_CHILDREN ? ONCE_MAX_CHILDREN * 3 / 4 : length;
        const struct oncefs_tag tag = {
            items->key, level, items->file, (uint16_t)ONCE_NODE_LENGTH(size), ONCE_NODE, true, 0};
        *made = *items;
        made->place = once_address(fs, fs->head, fs->tail.at);
        made->count = (uint16_t)(level + 1);
        once_log_start(fs, &tag);
        once_add(fs, &fs->serial, sizeof fs->serial);
        once_add(fs, items, size * sizeof *items);
        once_log_finish(fs, NULL);
        items += size;
        length -= size;
    }
    return top && made == climb->made + 1;
}

/*
 * Making room needs the node buffer, so each level is found from the root again. Until the last
 * entry names the new root, the old tree and the table are unchanged.
 */
int once_flush(struct oncefs *fs)
{
    struct climb climb = {
        .done = {.kind = ONCE_FLUSH, .more = true, .length = sizeof(struct oncefs_item)}};
    climb.target = (uint8_t)pick_target(fs);
    climb.done.file = climb.target;
    do {
        once_make_room(fs, &climb.done,
                       ONCE_NODE_LENGTH(ONCEFS_NODE_ITEMS) + 48 + 2 * ONCE_WORD(fs));
    } while (!fs->error && !climb_level(fs, &climb));
    once_log(fs, &climb.done, climb.made);
    return ONCEFS_MORE;
}
