/* The RAM of a mounted volume. The caller allocates it; its fields are private. */
#ifndef TFFS_STATE_H
#define TFFS_STATE_H

#include <stdbool.h>
#include <stdint.h>

#include "../flash.h"

/* The most levels that a tree may have. A call that needs more fails with TFFS_ERR_LIMIT. */
#define TFFS_MAX_DEPTH 14

#define TFFS_CACHED_ROOTS 3
#define TFFS_CLASSES      3 /* of data that an allocation policy may keep apart */
#define TFFS_SYSTEM_TREES 3

typedef uint32_t tffs_pointer; /* a logical pointer to a sector; 0 is none */
typedef uint32_t tffs_offset;  /* a place in an erase unit */
typedef uint16_t tffs_unit_id; /* a logical or physical erase-unit number */

/* One logical erase unit. */
struct tffs_unit {
    tffs_unit_id physical;
    uint8_t obsolete; /* an estimate, in 256ths of a unit; 0 only if nothing is obsolete */
    uint8_t room;     /* its class, and its erased room rounded down; no room while it is open */
};

/* A unit that is being filled, known exactly so that an allocation need not read it. */
struct tffs_open_unit {
    tffs_offset filled; /* bytes of sectors */
    uint16_t slot;      /* the lowest blank descriptor */
    uint16_t slots;     /* the length of the descriptor array */
    uint16_t slots_left;
    tffs_unit_id unit;
};

/* The room left in a pack: the addresses where its data ends and its table starts. */
struct tffs_fill {
    uint32_t data;
    uint32_t table;
};

/* A reclamation in progress. */
struct tffs_move {
    tffs_offset filled; /* bytes of the copy, the whole of its last sector included */
    tffs_offset done;   /* bytes of that sector that have been copied */
    uint32_t erases;    /* of the target */
    uint16_t slots;     /* the length of the copy's descriptor array */
    tffs_unit_id unit;  /* none if there is no reclamation */
    tffs_unit_id target;
    uint8_t activity;
};

/* The configuration, and what follows from it. */
struct tffs_shape {
    struct flash flash;
    uint32_t pointer_mask;
    uint32_t descriptor_mask;
    uint32_t log_end;
    uint32_t log_limit; /* the last place for an entry that leaves the spare slots free */
    unsigned data_units;
    unsigned slot_mask;
    unsigned fitting_slots; /* the descriptors that a unit could hold if it held nothing else */
    unsigned pointer_size;
    unsigned pair_size;
    unsigned entry_size;
    unsigned descriptor_size;
    unsigned node_header_size;
    unsigned node_size; /* the largest */
    unsigned node_cost; /* the room that it takes */
    unsigned max_children;
    unsigned pack_size; /* the largest */
    uint16_t wear_threshold;
    uint8_t sector_bits;
    uint8_t quantum_bits; /* of a 256th of a unit, rounded up */
    bool spare_pointers;
    bool packs;
    bool flag_commit;
    bool split_writes;
    bool avoid_copies;
    uint8_t allocation;
    uint8_t reclamation;
    uint8_t leveling;
};

struct tffs {
    struct tffs_shape shape;
    struct tffs_unit *table;

    /* Space */
    struct tffs_open_unit open[TFFS_CLASSES];
    uint32_t erased_room; /* that tree nodes could use, over all units */
    uint32_t stamp;       /* counts the units filled so far: the volume's only clock */
    tffs_unit_id hand;    /* where the search for a victim starts */
    tffs_unit_id leveling_hand;
    struct tffs_move move;

    /* Maintenance */
    uint8_t last_class; /* that needed a search for room */
    bool maintained;    /* since the mount */
    bool leveling_due;
    bool erasing; /* the spare, in the background */
    bool rested;  /* nothing has happened since it last found no work */

    /* What avoiding copies goes by */
    tffs_unit_id draining; /* holds the records that a long queue will drop next */
    uint16_t copied_share; /* of the costlier victims of late, in 65536ths of a unit */
    uint32_t burst;        /* bytes of extents written since maintenance last looked */

    /* The pack that the last call added a record to, which the next can do without a search. */
    struct {
        struct tffs_fill fill;
        uint16_t file;
        uint8_t records; /* that it may still take; 0 if there is no such pack */
    } appending;

    /* The log */
    tffs_unit_id log_unit;
    tffs_offset log_tail;
    tffs_offset log_floor;    /* no open transaction has an entry below this */
    tffs_offset erase_marker; /* the newest, which names the spare unit */

    /* The GUID, long-name and TID trees */
    tffs_pointer roots[TFFS_SYSTEM_TREES];
    tffs_pointer committed_roots[TFFS_SYSTEM_TREES];
    uint16_t next_guid;
    uint8_t name_depth; /* of the deepest such tree or directory seen; it sizes the reserve */

    /* Transactions. Bit n of a mask is the TID that is n modulo the window. */
    uint32_t active;
    uint32_t aborted;
    uint16_t delayed; /* tree changes that open transactions will make at commit */
    uint8_t next_tid;
    uint8_t oldest_tid;
    struct {
        uint16_t file;
        tffs_offset entry; /* the log entry with its new root, or 0 if the root has not moved */
    } root_cache[TFFS_CACHED_ROOTS];

    /* The call in progress */
    int8_t error;
    uint8_t owner; /* of the log entries that it writes */
    uint8_t claim; /* on the reserve: an enum tffs_claim */
    bool wrote;

    bool mounted;
    bool tail_suspect; /* nothing has been logged since the mount */
};

#endif
