/*
 * All the RAM of a volume. It is here so that firmware can declare one; the members are private.
 * Items, views and headers go to flash as they are, so none has padding.
 */
#ifndef ONCEFS_STATE_H
#define ONCEFS_STATE_H

#include <stdbool.h>
#include <stdint.h>

#include "../flash.h"
#include "geometry.h"

#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "oncefs needs a little-endian processor"
#endif

#define ONCEFS_TABLE_ITEMS 38
#define ONCEFS_MAX_ERASED  3
#define ONCEFS_NODE_ITEMS  14

/* Keys of one file, and where they are. See table.h. */
struct oncefs_item {
    uint32_t key;
    uint32_t place;
    uint16_t file;
    uint16_t count;
};

/* The volume as one reader sees it: a tree, under the first `items` of the table. */
struct oncefs_view {
    uint32_t items;
    uint32_t used;           /* the sum of all charges */
    struct oncefs_item root; /* its count is the tree's depth */
};

/* What an entry says of itself. See entry.h. */
struct oncefs_tag {
    uint32_t key;
    uint32_t was;
    uint16_t file;
    uint16_t length;
    uint8_t kind;
    uint8_t more;
    uint16_t head; /* the bytes before the payload, once read or begun */
};

/* A position in a block. */
struct oncefs_cursor {
    struct oncefs_tag tag;
    uint32_t at;
    uint16_t block; /* physical */
    uint16_t flip;  /* a bit of the entry that reads wrong */
};

/* A block's header. See block.h. */
struct oncefs_header {
    uint32_t serial;
    uint32_t opened; /* the serial of its last compaction */
    uint32_t erases;
    uint32_t start; /* where the copies end and the log begins */
    uint16_t logical;
    uint16_t head;     /* the logical block at the head of the log */
    uint16_t before;   /* the physical block of the header before this one */
    uint16_t previous; /* the logical block before this one in the log */
    uint16_t window;   /* blocks back to the last checkpoint */
    uint16_t version;
    uint16_t links[ONCE_MAX_SLOTS + ONCE_MAX_BITS]; /* the spares, and then the map's */
};

/* What the values of a record file or ring say. */
struct oncefs_extent {
    uint32_t end;  /* the key after the newest record's */
    uint32_t base; /* the number in key 0 */
};

/* The busiest members come first, where the shortest instructions reach them. */
struct oncefs {
    uint8_t fill; /* of `buffer` */
    uint8_t content;
    uint8_t job;
    uint8_t spares;
    uint8_t erased; /* spares, from the front */
    uint8_t erase_unit;
    uint8_t node_items;
    uint8_t leaf_of; /* enum once_leaf */
    uint8_t retries;
    uint8_t renewals;
    uint8_t phase;
    uint8_t spent;   /* erases in this call */
    uint8_t cooling; /* a bit for each entry to go before a flush that is not urgent */
    uint8_t undone;  /* minus the error that undid the transaction */
    bool erasing;
    bool torn;   /* the head may hold part of an entry */
    bool behind; /* idle time has not kept up */
    bool transaction;
    bool wear_due;
    bool choosy; /* the last victim was nearly all garbage */
    bool unreadable;
    bool read_checked;
    bool wrapped; /* the ring of `extent` has */

    uint16_t root; /* the physical block with the newest header */
    uint16_t head;
    uint16_t window;
    uint16_t found_in; /* the physical block of `found` */
    uint16_t hand;
    uint16_t tried;
    uint16_t victim;
    uint16_t need;     /* the room that an entry waits for, or 0 */
    uint16_t measured; /* the file of `extent`, or 0 */

    int error;
    const struct flash *flash;
    uint32_t serial;
    uint32_t pin; /* blocks opened since hold uncommitted entries; or 0 */
    uint32_t out; /* where `buffer` goes */
    uint32_t crc; /* of the entry being written */
    uint32_t read_place;
    struct oncefs_cursor tail;

    /* A checkpoint as it is stored. */
    struct oncefs_view kept, work;
    struct oncefs_item table[ONCEFS_TABLE_ITEMS];

    /* A node as it is stored. */
    uint32_t node_serial;
    struct oncefs_item node[ONCEFS_NODE_ITEMS];

    struct oncefs_item node_limit;
    struct oncefs_cursor read, from, to;
    struct oncefs_header found;
    uint32_t head_opened;
    uint32_t window_opened;
    uint32_t chain; /* where the last entry that names its file is */
    uint32_t checkpoint;
    uint32_t written; /* in this mount */
    int32_t best_gain;
    uint32_t erases[ONCEFS_MAX_ERASED]; /* of the erased spares */
    struct oncefs_extent extent;
    uint16_t spare[ONCE_MAX_SLOTS];

    /* What is being programmed. No entry is checked meanwhile, so a check works here too. */
    union {
        uint8_t bytes[ONCEFS_MAX_WORD];
        struct {
            uint8_t scratch[ONCEFS_MAX_WORD - sizeof(struct oncefs_tag)];
            struct oncefs_tag context;
        } check;
    } buffer;

#if !ONCE_FIXED
    uint32_t block_size;
    uint32_t reserve;
    uint16_t blocks; /* logical */
    uint16_t data_start;
    uint16_t wear_threshold;
    uint8_t word;
    uint8_t group;
    uint8_t slots;
    uint8_t map_bits;
#endif
};

#endif
