/*
 * Every change takes effect by one step: an item is logged, a new segment is completed, or an old
 * one is removed. What a step makes obsolete is litter, which goes before the next change.
 *
 * A ring logs no eviction. It holds the newest `keep` of the records in its segments, and the older
 * ones, which are all in the first segment, are hidden.
 *
 * The in-place layout is the same, but an update overwrites its item unless it has outgrown it.
 */
#include "sim/driver/plain/layouts/layout.h"

#include "sim/driver/plain/layouts/segment.h"

#define SEGMENTS_PER_PARTITION 64
#define SEGMENTS_PER_RING      8
#define MIN_SEGMENT_BYTES      1024U
#define MAX_SEGMENT_BYTES      (256U << 10)
#define MAX_SEGMENT_RECORDS    4096U      /* bounds the work of a call */
#define MAX_SEGMENT_NUMBER     (1U << 24) /* keeps a queue's numbers short, and from wrapping */
#define USUAL_ITEM_OVERHEAD    5U

#define SEGMENT_RAM ((ptrdiff_t)sizeof(struct segment))

struct record_file {
    GArray *segments; /* struct segment, in order of base; until it is loaded, only their ids */
    uint64_t stored;  /* records, the hidden ones too */
    uint16_t last_id;
    bool loaded;
};

/* Its state, and the name and length by which firmware would know it. */
#define FILE_RAM ((ptrdiff_t)(sizeof(struct record_file) + 2 * sizeof(uint32_t)))

static guint segments(const struct plain_file *file)
{
    return file->records->segments->len;
}

static struct segment *segment_of(const struct plain_file *file, guint at)
{
    return &g_array_index(file->records->segments, struct segment, at);
}

static uint64_t hidden(const struct plain_file *file, guint at)
{
    uint64_t keep = file->properties.keep;
    uint64_t stored = file->records->stored;
    return at == 0 && file->properties.type == DRIVER_RING && stored > keep ? stored - keep : 0;
}

/* ---- The run of segments ---- */

static void records_init(struct plain_volume *v, struct plain_file *file)
{
    file->records = g_new0(struct record_file, 1);
    file->records->segments = g_array_new(FALSE, FALSE, sizeof(struct segment));
    plain_account(v, FILE_RAM);
}

static bool records_note(struct plain_file *file, plain_part part)
{
    if (part >= 0) {
        struct segment segment = {.id = (uint16_t)part};
        g_array_append_val(file->records->segments, segment);
    }
    return part >= 0;
}

static void records_clear(struct plain_volume *v, struct plain_file *file)
{
    for (guint i = 0; i < segments(file); i++) {
        segment_drop_index(v, segment_of(file, i));
    }
    plain_account(v, -FILE_RAM - (file->records->loaded ? SEGMENT_RAM * segments(file) : 0));
    g_array_unref(file->records->segments);
    g_clear_pointer(&file->records, g_free);
}

static enum driver_status records_discard(struct plain_volume *v, struct plain_file *file)
{
    for (guint i = 0; i < segments(file); i++) {
        PLAIN_TRY(plain_discard(v, file, segment_of(file, i)->id));
    }
    return DRIVER_OK;
}

static void forget_segment(struct plain_volume *v, struct plain_file *file, guint at)
{
    file->records->stored -= segment_of(file, at)->count;
    segment_drop_index(v, segment_of(file, at));
    g_array_remove_index(file->records->segments, at);
    plain_account(v, -SEGMENT_RAM);
}

static enum driver_status discard_segment(struct plain_volume *v, struct plain_file *file, guint at)
{
    uint16_t id = segment_of(file, at)->id;
    forget_segment(v, file, at);
    return plain_discard(v, file, id);
}

static enum driver_status rotate(struct plain_volume *v, struct plain_file *file)
{
    while (segments(file) > 0 && hidden(file, 0) >= segment_of(file, 0)->count) {
        PLAIN_TRY(discard_segment(v, file, 0));
    }
    return DRIVER_OK;
}

/* Ids go round, so the next is nearly always free and is never that of fresh litter. */
static enum driver_status take_id(struct plain_volume *v, struct plain_file *file, uint16_t *id)
{
    if (segments(file) >= PLAIN_SEGMENT_IDS) {
        return plain_fail(v, DRIVER_LIMIT, "a record file can have at most %u segments",
                          PLAIN_SEGMENT_IDS);
    }
    for (bool taken = true; taken;) {
        *id = file->records->last_id = (file->records->last_id + 1) % PLAIN_SEGMENT_IDS;
        taken = false;
        for (guint i = 0; i < segments(file) && !taken; i++) {
            taken = segment_of(file, i)->id == *id;
        }
    }
    return DRIVER_OK;
}

static enum driver_status insert_segment(struct plain_volume *v, struct plain_file *file, guint at,
                                         const struct segment_recipe *recipe)
{
    struct segment segment;
    uint16_t id = 0;
    PLAIN_TRY(plain_sweep(v));
    PLAIN_TRY(take_id(v, file, &id));
    PLAIN_TRY(segment_write(v, file, id, recipe, &segment));
    g_array_insert_val(file->records->segments, at, segment);
    file->records->stored += segment.count;
    plain_account(v, SEGMENT_RAM);
    return DRIVER_OK;
}

/* ---- Loading ---- */

static int by_base_and_age(const void *left, const void *right)
{
    const struct segment *a = left;
    const struct segment *b = right;
    if (a->base != b->base) {
        return a->base < b->base ? -1 : 1;
    }
    return (int32_t)(a->generation - b->generation);
}

/* Of a segment and the next: a cut may have left both ends of a compaction, or of a split. */
static enum driver_status settle(struct plain_volume *v, struct plain_file *file, guint at)
{
    struct segment *segment = segment_of(file, at);
    uint64_t room = segment_of(file, at + 1)->base - segment->base;
    if (room == 0) {
        return discard_segment(v, file, at);
    }
    if (segment->end > room) {
        uint32_t position = 0;
        PLAIN_TRY(segment_index(v, file, segment));
        segment_find(segment, (uint32_t)room, &position);
        file->records->stored -= segment->count - position;
        segment_shadow(v, segment, position);
    }
    return segment->count == 0 ? discard_segment(v, file, at) : DRIVER_OK;
}

static enum driver_status records_load(struct plain_volume *v, struct plain_file *file)
{
    struct record_file *records = file->records;
    if (records->loaded) {
        return DRIVER_OK;
    }
    records->loaded = true;
    plain_account(v, SEGMENT_RAM * segments(file));
    for (guint i = segments(file); i-- > 0;) {
        struct segment *segment = segment_of(file, i);
        records->last_id = MAX(records->last_id, segment->id);
        PLAIN_TRY(segment_scan(v, file, segment->id, segment));
        segment_drop_index(v, segment);
        records->stored += segment->count;
        if (segment->count == 0) {
            PLAIN_TRY(discard_segment(v, file, i));
        }
    }
    g_array_sort(records->segments, by_base_and_age);
    for (guint i = segments(file); i > 1; i--) {
        PLAIN_TRY(settle(v, file, i - 2));
    }
    return rotate(v, file);
}

/* ---- Finding a record ---- */

struct place {
    guint at;
    uint32_t position;
    struct segment_record record;
};

static enum driver_status find(struct plain_volume *v, struct plain_file *file, uint32_t number,
                               struct place *place)
{
    if (segments(file) > 0) {
        uint64_t first = segment_of(file, 0)->base;
        uint64_t wanted = first + (uint32_t)(number - first);
        place->at = 0;
        for (guint high = segments(file); high - place->at > 1;) {
            guint middle = place->at + (high - place->at) / 2;
            *(segment_of(file, middle)->base <= wanted ? &place->at : &high) = middle;
        }
        struct segment *segment = segment_of(file, place->at);
        if (wanted - segment->base < segment->end) {
            PLAIN_TRY(segment_index(v, file, segment));
            if (segment_find(segment, (uint32_t)(wanted - segment->base), &place->position) &&
                place->position >= hidden(file, place->at)) {
                place->record = segment_at(segment, place->position);
                return DRIVER_OK;
            }
        }
    }
    return layout_no_record(v);
}

static enum driver_status records_span(struct plain_volume *v, struct plain_file *file,
                                       struct driver_span *span)
{
    *span = (struct driver_span){0, 0};
    if (segments(file) > 0) {
        struct segment *head = segment_of(file, 0);
        const struct segment *tail = segment_of(file, segments(file) - 1);
        PLAIN_TRY(segment_index(v, file, head));
        span->first = (uint32_t)head->base + segment_at(head, (uint32_t)hidden(file, 0)).number;
        span->end = (uint32_t)tail->base + tail->end;
    }
    return DRIVER_OK;
}

/* Finds a record, and opens the segment that holds it. */
static enum driver_status open_record(struct plain_volume *v, struct plain_file *file,
                                      uint32_t number, struct segment_record *record,
                                      struct plain_slot **slot)
{
    struct place place = {0};
    PLAIN_TRY(find(v, file, number, &place));
    *record = place.record;
    return plain_open(v, file, segment_of(file, place.at)->id, OPEN_EXISTING, slot);
}

static enum driver_status records_read(struct plain_volume *v, struct plain_file *file,
                                       uint32_t number, void *data, uint32_t *size)
{
    struct segment_record record = {0};
    struct plain_slot *slot = NULL;
    PLAIN_TRY(open_record(v, file, number, &record, &slot));
    PLAIN_TRY(plain_get(v, slot, record.offset, data, MIN(*size, record.size)));
    *size = record.size;
    return DRIVER_OK;
}

/* ---- Changes ---- */

/* A power of two, which suits pages, clusters and erase units alike. */
static uint32_t segment_bytes(const struct plain_volume *v, const struct plain_file *file,
                              uint64_t item_bytes)
{
    uint64_t bytes = v->partition_bytes / SEGMENTS_PER_PARTITION;
    if (file->properties.type == DRIVER_RING) {
        bytes = MIN(bytes, file->properties.keep * item_bytes / SEGMENTS_PER_RING);
    }
    bytes = MIN(CLAMP(bytes, MIN_SEGMENT_BYTES, MAX_SEGMENT_BYTES), v->max_file_size / 2);
    return 1U << (g_bit_storage(bytes) - 1);
}

static uint64_t live_bytes(const struct segment *segment)
{
    return segment->payload + (uint64_t)segment->count * USUAL_ITEM_OVERHEAD;
}

static struct segment_recipe compaction(const struct plain_file *file, guint at,
                                        const struct segment_change *change)
{
    const struct segment *segment = segment_of(file, at);
    return (struct segment_recipe){segment,        (uint32_t)hidden(file, at),
                                   segment->count, change,
                                   segment->base,  segment->generation + 1};
}

static enum driver_status compact(struct plain_volume *v, struct plain_file *file, guint at,
                                  const struct segment_change *change)
{
    PLAIN_TRY(segment_index(v, file, segment_of(file, at)));
    const struct segment_recipe recipe = compaction(file, at, change);
    PLAIN_TRY(insert_segment(v, file, at + 1, &recipe));
    PLAIN_TRY(discard_segment(v, file, at));
    return plain_tidy(v);
}

/* Moves the newer half of a segment's records to one of their own, which shadows them. */
static enum driver_status split(struct plain_volume *v, struct plain_file *file, guint at)
{
    struct segment_recipe recipe = compaction(file, at, NULL);
    recipe.first += (recipe.end - recipe.first) / 2;
    recipe.base += segment_at(recipe.from, recipe.first).number;
    PLAIN_TRY(insert_segment(v, file, at + 1, &recipe));
    file->records->stored -= recipe.end - recipe.first;
    segment_shadow(v, segment_of(file, at), recipe.first);
    return DRIVER_OK;
}

static enum driver_status change_record(struct plain_volume *v, struct plain_file *file, guint at,
                                        struct segment_change change, bool may_wait);

/* A segment that would stay near the largest size of file is split instead, until it is not. */
static enum driver_status rewrite(struct plain_volume *v, struct plain_file *file, guint at,
                                  struct segment_change change)
{
    PLAIN_TRY(segment_index(v, file, segment_of(file, at)));
    const struct segment_recipe recipe = compaction(file, at, &change);
    if (recipe.end - recipe.first < 2 || change.size == SEGMENT_DELETION ||
        segment_recipe_bytes(&recipe) <= v->max_file_size / 4 * 3) {
        return compact(v, file, at, &change);
    }
    PLAIN_TRY(split(v, file, at));
    uint32_t moved = (uint32_t)(segment_of(file, at + 1)->base - segment_of(file, at)->base);
    if (change.number < moved) {
        return rewrite(v, file, at, change);
    }
    change.number -= moved;
    return change_record(v, file, at + 1, change, false);
}

static enum driver_status append(struct plain_volume *v, struct plain_file *file, guint at,
                                 const struct segment_change *change)
{
    struct segment *segment = segment_of(file, at);
    uint32_t count = segment->count;
    PLAIN_TRY(plain_sweep(v));
    enum driver_status status = segment_append(v, file, segment, change);
    file->records->stored += (uint64_t)segment->count - count;
    return status;
}

/* With `may_wait`, garbage is no reason to compact. Short of space, either way will do. */
static enum driver_status change_record(struct plain_volume *v, struct plain_file *file, guint at,
                                        struct segment_change change, bool may_wait)
{
    const struct segment *segment = segment_of(file, at);
    uint64_t item_bytes = segment_change_bytes(segment, &change);
    uint64_t live = live_bytes(segment);
    if (segment->torn || segment->shadowed || segment->size + item_bytes > v->max_file_size) {
        return rewrite(v, file, at, change);
    }
    if (!may_wait && segment->size > live + MAX(live, segment_bytes(v, file, item_bytes) / 2)) {
        guint before = segments(file);
        enum driver_status status = rewrite(v, file, at, change);
        return status == DRIVER_NO_SPACE && segments(file) == before ? append(v, file, at, &change)
                                                                     : status;
    }
    enum driver_status status = append(v, file, at, &change);
    bool shrinks = change.size == SEGMENT_DELETION || segment->size > live + live / 4 + item_bytes;
    return status == DRIVER_NO_SPACE && shrinks ? rewrite(v, file, at, change) : status;
}

static bool is_full(const struct plain_volume *v, const struct plain_file *file,
                    const struct segment *tail, const struct segment_change *change)
{
    uint64_t item_bytes = segment_change_bytes(tail, change);
    uint64_t target = segment_bytes(v, file, item_bytes);
    uint64_t live = live_bytes(tail) + item_bytes;
    return tail->count >= MAX_SEGMENT_RECORDS || tail->end >= MAX_SEGMENT_NUMBER ||
           (tail->size + item_bytes > target && live > target / 2) ||
           (tail->torn && live > target / 4);
}

static enum driver_status records_add(struct plain_volume *v, struct plain_file *file,
                                      const void *data, uint32_t size)
{
    guint count = segments(file);
    const struct segment *tail = count > 0 ? segment_of(file, count - 1) : NULL;
    struct segment_change change = {tail ? tail->end : 0, size, data};
    if (tail && !is_full(v, file, tail, &change)) {
        PLAIN_TRY(change_record(v, file, count - 1, change, false));
    } else {
        const struct segment_recipe recipe = {.change = &change,
                                              .base = tail ? tail->base + tail->end : 0};
        change.number = 0;
        PLAIN_TRY(insert_segment(v, file, count, &recipe));
    }
    PLAIN_TRY(rotate(v, file));
    return plain_tidy(v);
}

static enum driver_status records_update(struct plain_volume *v, struct plain_file *file,
                                         uint32_t number, const void *data, uint32_t size)
{
    struct place place = {0};
    PLAIN_TRY(find(v, file, number, &place));
    return change_record(v, file, place.at,
                         (struct segment_change){place.record.number, size, data}, false);
}

static enum driver_status records_delete(struct plain_volume *v, struct plain_file *file,
                                         uint32_t number)
{
    struct place place = {0};
    PLAIN_TRY(find(v, file, number, &place));

    /* A hidden or shadowed record would come back into view, so those go first. */
    if (hidden(file, 0) > 0) {
        PLAIN_TRY(compact(v, file, 0, NULL));
        PLAIN_TRY(find(v, file, number, &place));
    }
    if (segment_of(file, place.at)->count > 1) {
        /* A queue's oldest segment will soon go whole. */
        return change_record(v, file, place.at,
                             (struct segment_change){place.record.number, SEGMENT_DELETION, NULL},
                             place.at == 0 && place.position == 0);
    }
    if (place.at > 0 && segment_of(file, place.at - 1)->shadowed) {
        PLAIN_TRY(compact(v, file, place.at - 1, NULL));
    }
    PLAIN_TRY(plain_sweep(v));
    PLAIN_TRY(plain_remove_part(v, file, segment_of(file, place.at)->id));
    forget_segment(v, file, place.at);
    return DRIVER_OK;
}

const struct layout segments_layout = {records_init,   records_clear, records_note, records_discard,
                                       records_load,   records_span,  records_add,  records_read,
                                       records_update, records_delete};

/* ---- In place ---- */

static enum driver_status add_sized(struct plain_volume *v, struct plain_file *file,
                                    const void *data, uint32_t size)
{
    g_autoptr(GByteArray) bytes = sized_pack(v, data, size, 0);
    return records_add(v, file, bytes->data, bytes->len);
}

static enum driver_status read_sized(struct plain_volume *v, struct plain_file *file,
                                     uint32_t number, void *data, uint32_t *size)
{
    struct segment_record record = {0};
    struct plain_slot *slot = NULL;
    PLAIN_TRY(open_record(v, file, number, &record, &slot));
    enum driver_status status = sized_read(v, slot, record.offset, record.size, data, size);
    return status == DRIVER_NOT_FOUND ? DRIVER_FAILED : status;
}

static enum driver_status update_sized(struct plain_volume *v, struct plain_file *file,
                                       uint32_t number, const void *data, uint32_t size)
{
    struct place place = {0};
    PLAIN_TRY(find(v, file, number, &place));
    g_autoptr(GByteArray) bytes = sized_pack(v, data, size, place.record.size);
    if (bytes->len > place.record.size) {
        return records_update(v, file, number, bytes->data, bytes->len);
    }
    PLAIN_TRY(plain_tidy(v));
    return segment_overwrite(v, file, segment_of(file, place.at), place.record, bytes->data);
}

const struct layout in_place_layout = {records_init, records_clear, records_note, records_discard,
                                       records_load, records_span,  add_sized,    read_sized,
                                       update_sized, records_delete};
