/* A segment: one plain file that logs the changes to a range of a file's records. */
#ifndef SIM_DRIVER_PLAIN_LAYOUTS_SEGMENT_H
#define SIM_DRIVER_PLAIN_LAYOUTS_SEGMENT_H

#include "sim/driver/plain/parts/volume.h"

#define SEGMENT_DELETION UINT32_MAX /* as a size */
#define SEGMENT_MIXED    UINT32_MAX /* as a stride */

struct segment_record {
    uint32_t number; /* counted from the segment's base */
    uint32_t offset; /* of its payload */
    uint32_t size : 31;
    uint32_t numbered : 1; /* its item gives its number */
};

/*
 * One that holds only additions of one size has a `stride`, from which its records' places follow.
 * Any other is scanned for an `index` when one of its records is first wanted.
 */
struct segment {
    uint64_t base; /* numbers never wrap here: the driver interface sees their low 32 bits */
    GArray *index; /* struct segment_record, in order; or NULL */
    uint32_t generation;
    uint32_t size; /* of its sound items */
    uint32_t payload;
    uint32_t count;
    uint32_t end; /* its newest record's number, plus 1 */
    uint32_t stride;
    uint16_t id;
    uint8_t header_size;
    bool torn : 1;     /* something follows its sound items, so no more can */
    bool shadowed : 1; /* it still logs records that have moved to the next segment */
};

/* Adds, replaces or deletes one record. */
struct segment_change {
    uint32_t number;
    uint32_t size;
    const void *data;
};

/* A new segment: the records of `from` at positions [first, end), and then `change`. */
struct segment_recipe {
    const struct segment *from; /* indexed, or NULL */
    uint32_t first;
    uint32_t end;
    const struct segment_change *change; /* or NULL; it is numbered as in `from` */
    uint64_t base;
    uint32_t generation;
};

/* Reads and indexes the segment `id`. Its `count` is 0 if it was never completed. */
enum driver_status segment_scan(struct plain_volume *v, const struct plain_file *file, uint16_t id,
                                struct segment *segment);

/* Makes it "indexed": fit for the four calls that follow. */
enum driver_status segment_index(struct plain_volume *v, const struct plain_file *file,
                                 struct segment *segment);
struct segment_record segment_at(const struct segment *segment, uint32_t position);

/* The position of the first record that is not below `number`, and whether it is that one. */
bool segment_find(const struct segment *segment, uint32_t number, uint32_t *position);

/* Forgets the records from `position` on, which the next segment holds. */
void segment_shadow(struct plain_volume *v, struct segment *segment, uint32_t position);

uint64_t segment_recipe_bytes(const struct segment_recipe *recipe);

/* Writes and syncs the segment `id`. After DRIVER_NO_SPACE it is gone, or is litter. */
enum driver_status segment_write(struct plain_volume *v, const struct plain_file *file, uint16_t id,
                                 const struct segment_recipe *recipe, struct segment *segment);

/* Logs and syncs a change. Any but an addition needs the segment indexed. */
enum driver_status segment_append(struct plain_volume *v, const struct plain_file *file,
                                  struct segment *segment, const struct segment_change *change);
uint64_t segment_change_bytes(const struct segment *segment, const struct segment_change *change);

/* Gives a record new bytes of the same size, where it lies. */
enum driver_status segment_overwrite(struct plain_volume *v, const struct plain_file *file,
                                     const struct segment *segment, struct segment_record record,
                                     const void *data);

void segment_drop_index(struct plain_volume *v, struct segment *segment);

#endif
