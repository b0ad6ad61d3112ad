/*
 * There is a circular queue for each number of valid pages, with the block that changed longest
 * ago in front. So only the fronts can be the best victim. FIFO keeps every block in queue 0.
 */
#include "sim/device/victims.h"

#include <string.h>

struct victim_node {
    uint32_t previous;
    uint32_t next;
    uint64_t changed;
};

static size_t node_count(const struct victims *victims)
{
    return (size_t)victims->blocks + victims->per_block + 1;
}

void victims_init(struct victims *victims, const struct device_spec *spec)
{
    victims->policy = spec->collection;
    victims->blocks = device_spec_all_units(spec);
    victims->per_block = spec->unit_size / spec->page_size;
    victims->nodes = g_new0(struct victim_node, node_count(victims));
    for (uint32_t head = victims->blocks; head < node_count(victims); head++) {
        victims->nodes[head] = (struct victim_node){head, head, 0};
    }
}

void victims_clear(struct victims *victims)
{
    g_free(victims->nodes);
}

void victims_restore(struct victims *victims, const struct victims *from)
{
    memcpy(victims->nodes, from->nodes, node_count(from) * sizeof *from->nodes);
}

void victims_add(struct victims *victims, uint32_t block, uint32_t valid, uint64_t now)
{
    struct victim_node *nodes = victims->nodes;
    uint32_t head = victims->blocks + (victims->policy == CARD_FIFO ? 0 : valid);

    nodes[block] = (struct victim_node){nodes[head].previous, head, now};
    nodes[nodes[head].previous].next = block;
    nodes[head].previous = block;
}

void victims_remove(struct victims *victims, uint32_t block)
{
    struct victim_node *nodes = victims->nodes;

    nodes[nodes[block].previous].next = nodes[block].next;
    nodes[nodes[block].next].previous = nodes[block].previous;
}

void victims_update(struct victims *victims, uint32_t block, uint32_t valid, uint64_t now)
{
    if (victims->policy != CARD_FIFO) {
        victims_remove(victims, block);
        victims_add(victims, block, valid, now);
    }
}

uint32_t victims_choose(const struct victims *victims, uint64_t now)
{
    uint32_t best = 0;
    double best_score = -1;

    for (uint32_t valid = 0; valid < victims->per_block; valid++) {
        uint32_t block = victims->nodes[victims->blocks + valid].next;
        if (block >= victims->blocks) {
            continue;
        }
        if (valid == 0 || victims->policy != CARD_COST_BENEFIT) {
            return block;
        }
        double age = (double)(now - victims->nodes[block].changed);
        double score = age * (victims->per_block - valid) / valid;
        if (score > best_score) {
            best = block;
            best_score = score;
        }
    }
    return best;
}
