#include "tree.h"

/* True if no slot is dead. */
static bool mark_children(struct rtfs *fs, uint16_t control)
{
    struct rtfs_slots slots;
    uint16_t children = 0;
    rtfs_slots_start(fs, &slots, control, 0);
    for (uint16_t child; (child = rtfs_slots_next(fs, &slots, control)) != NO_BLOCK; children++) {
        bool too_deep =
            type_of(fs, control) == TYPE_DCB && fs->map[control].mark > fs->geometry.max_depth;
        if (too_deep || fs->map[child].mark != UNREACHED) {
            rtfs_fail(fs, RTFS_ERR_CORRUPT);
            break;
        }
        fs->map[child].mark = (uint8_t)(fs->map[control].mark + 1);
    }
    return children == slots.next;
}

/* A mark is one more than its block's depth. A pass for each depth stands in for a stack. */
uint16_t rtfs_tree_mark(struct rtfs *fs)
{
    if (type_of(fs, ROOT_BLOCK) != TYPE_DCB) {
        rtfs_fail(fs, RTFS_ERR_CORRUPT);
    }
    for (uint16_t block = 0; block < fs->geometry.sectors; block++) {
        fs->map[block].mark = block == ROOT_BLOCK ? 1 : UNREACHED;
    }
    uint16_t gapped = NO_BLOCK;
    bool found = true;
    for (uint8_t mark = 1; found && !fs->error; mark++) {
        found = false;
        for (uint16_t block = 0; block < fs->geometry.sectors; block++) {
            if (fs->map[block].mark == mark && type_of(fs, block) != TYPE_DB) {
                found = true;
                if (!mark_children(fs, block) && type_of(fs, block) == TYPE_FCB) {
                    gapped = block;
                }
            }
        }
    }
    return gapped;
}
