#include "extent.h"

#define EXTENT_SIZE 12
#define SHARED      0x80000000UL /* in the length */

#define PUT_GROWTH      2  /* entries: the new one, and half of one that it splits */
#define MIN_LOG         16 /* entries that the maps' pointers always leave room for */
#define COLLECTORS_MAPS 8

/* The log and each map are a count and that many extents, in order and without overlap. */
static uint32_t count_of(const uint8_t *set)
{
    return fl_get32(set + FL_MAP_COUNT);
}

static uint8_t *raw_at(uint8_t *set, uint32_t at)
{
    return set + FL_MAP_ENTRIES + at * EXTENT_SIZE;
}

static struct fl_extent get(uint8_t *set, uint32_t at)
{
    const uint8_t *raw = raw_at(set, at);
    uint32_t length = fl_get32(raw + 8);
    struct fl_extent extent = {fl_get32(raw), fl_get32(raw + 4), length & (SHARED - 1),
                               (length & SHARED) != 0};
    return extent;
}

static uint32_t end_of(struct fl_extent extent)
{
    return extent.offset + extent.length;
}

static struct fl_extent part_from(struct fl_extent extent, uint32_t offset)
{
    extent.location += offset - extent.offset;
    extent.length -= offset - extent.offset;
    extent.offset = offset;
    return extent;
}

static struct fl_extent part_before(struct fl_extent extent, uint32_t end)
{
    extent.length = fl_min(extent.length, end - extent.offset);
    return extent;
}

/* The position of the first extent that ends after `offset`. */
static uint32_t search(uint8_t *set, uint32_t offset)
{
    uint32_t low = 0;
    uint32_t high = count_of(set);
    while (low < high) {
        uint32_t middle = (low + high) / 2;
        if (end_of(get(set, middle)) > offset) {
            high = middle;
        } else {
            low = middle + 1;
        }
    }
    return low;
}

/* Replaces the extents from `first` up to `end` by `count` others. */
static void splice(uint8_t *set, uint32_t first, uint32_t end, const struct fl_extent *extents,
                   uint32_t count)
{
    uint32_t rest = count_of(set) - end;
    memmove(raw_at(set, first + count), raw_at(set, end), (size_t)rest * EXTENT_SIZE);
    fl_put32(set + FL_MAP_COUNT, first + count + rest);
    for (uint32_t i = 0; i < count; i++) {
        uint8_t *raw = raw_at(set, first + i);
        fl_put32(raw, extents[i].offset);
        fl_put32(raw + 4, extents[i].location);
        fl_put32(raw + 8, extents[i].length | (extents[i].shared ? SHARED : 0));
    }
}

/* Lays an extent over a set. It joins the one before it if it can, but not across `barrier`. */
static void overlay(uint8_t *set, struct fl_extent extent, uint32_t barrier)
{
    uint32_t first = search(set, extent.offset);
    uint32_t end = search(set, end_of(extent));
    struct fl_extent parts[3];
    uint32_t count = 0;

    if (first < count_of(set) && get(set, first).offset < extent.offset) {
        parts[count++] = part_before(get(set, first), extent.offset);
    } else if (first > 0) {
        parts[count++] = get(set, --first);
    }
    if (count > 0 && extent.offset != barrier && end_of(parts[0]) == extent.offset &&
        parts[0].location + parts[0].length == extent.location &&
        parts[0].shared == extent.shared) {
        parts[0].length += extent.length;
    } else {
        parts[count++] = extent;
    }
    if (end < count_of(set) && get(set, end).offset < end_of(extent)) {
        parts[count++] = part_from(get(set, end++), end_of(extent));
    }
    splice(set, first, end, parts, count);
}

static bool set_is_sane(const struct flashlight *fs, uint8_t *set, uint32_t capacity)
{
    uint32_t total = fl_total_pages(fs);
    uint32_t end = 0;
    if (count_of(set) > capacity) {
        return false;
    }
    for (uint32_t at = 0; at < count_of(set); at++) {
        struct fl_extent extent = get(set, at);
        if (extent.offset < end || extent.offset >= total || extent.location >= total ||
            extent.length == 0 || extent.length > total - extent.location) {
            return false;
        }
        end = end_of(extent);
    }
    return true;
}

/* ---- The log and the maps of a file ---- */

static uint8_t *log_of(const struct flashlight_inode *file)
{
    return file->page + FL_INODE_LOGGED;
}

static uint32_t log_capacity(const struct flashlight *fs, const struct flashlight_inode *file)
{
    return (fs->page_size - FL_INODE_LOG - 8 * fl_extent_maps(file)) / EXTENT_SIZE;
}

static uint32_t map_capacity(const struct flashlight *fs)
{
    return (fs->page_size - FL_MAP_ENTRIES) / EXTENT_SIZE;
}

static uint32_t max_maps(const struct flashlight *fs)
{
    return (fs->page_size - FL_INODE_LOG - MIN_LOG * EXTENT_SIZE) / 8;
}

/* Where a map's range starts; FL_NONE after the last. */
static uint32_t range_start(const struct flashlight *fs, const struct flashlight_inode *file,
                            uint32_t map)
{
    if (map >= fl_extent_maps(file)) {
        return map == 0 ? 0 : FL_NONE;
    }
    return fl_get32(fl_extent_map_pointer(fs, file, map) + 4);
}

static uint32_t map_for(const struct flashlight *fs, const struct flashlight_inode *file,
                        uint32_t offset)
{
    uint32_t low = 0;
    for (uint32_t high = fl_extent_maps(file); high > low + 1;) {
        uint32_t middle = (low + high) / 2;
        if (range_start(fs, file, middle) <= offset) {
            low = middle;
        } else {
            high = middle;
        }
    }
    return low;
}

bool fl_extents_are_sane(const struct flashlight *fs, const struct flashlight_inode *file)
{
    if (fl_extent_maps(file) > max_maps(fs) || range_start(fs, file, 0) != 0) {
        return false;
    }
    for (uint32_t map = 0; map < fl_extent_maps(file); map++) {
        if (range_start(fs, file, map) >= range_start(fs, file, map + 1)) {
            return false;
        }
    }
    return set_is_sane(fs, log_of(file), log_capacity(fs, file));
}

static struct fl_tag map_tag(const struct flashlight *fs, const struct flashlight_inode *file,
                             uint32_t map)
{
    return fl_tag(FL_EXTENT_MAP, file->key, range_start(fs, file, map));
}

int fl_extent_load_map(struct flashlight *fs, const struct flashlight_inode *file, uint32_t map)
{
    int err = fl_page_expect(fs, fl_get32(fl_extent_map_pointer(fs, file, map)), fs->scratch,
                             map_tag(fs, file, map));
    if (!err && !set_is_sane(fs, fs->scratch, map_capacity(fs) - PUT_GROWTH)) {
        return FLASHLIGHT_ERR_CORRUPT;
    }
    return err;
}

int fl_extent_find(struct flashlight *fs, const struct flashlight_inode *file, uint32_t offset,
                   struct fl_extent *run)
{
    uint8_t *log = log_of(file);
    uint32_t at = search(log, offset);
    uint32_t logged_from = at < count_of(log) ? get(log, at).offset : FL_NONE;
    if (logged_from <= offset) {
        *run = part_from(get(log, at), offset);
        return 0;
    }
    if (fl_extent_maps(file) == 0) {
        return FLASHLIGHT_ERR_CORRUPT;
    }
    uint32_t map = map_for(fs, file, offset);
    int err = fl_extent_load_map(fs, file, map);
    if (err) {
        return err;
    }
    at = search(fs->scratch, offset);
    if (at == count_of(fs->scratch) || get(fs->scratch, at).offset > offset) {
        return FLASHLIGHT_ERR_CORRUPT;
    }
    *run = part_before(part_from(get(fs->scratch, at), offset),
                       fl_min(logged_from, range_start(fs, file, map + 1)));
    return 0;
}

void fl_extent_put(struct flashlight *fs, struct flashlight_inode *file, struct fl_extent extent)
{
    overlay(log_of(file), extent, range_start(fs, file, map_for(fs, file, extent.offset)));
    fl_inode_touch(fs, file);
}

/* ---- Migration ---- */

static void insert_map(const struct flashlight *fs, struct flashlight_inode *file, uint32_t map,
                       uint32_t start)
{
    uint32_t maps = fl_extent_maps(file);
    uint8_t *last = fl_extent_map_pointer(fs, file, maps);
    memmove(last, last + 8, (size_t)8 * (maps - map));
    fl_put32(fl_extent_map_pointer(fs, file, map), FL_NONE);
    fl_put32(fl_extent_map_pointer(fs, file, map) + 4, start);
    fl_put16(file->page + FL_INODE_MAPS, maps + 1);
}

static int store_map(struct flashlight *fs, struct flashlight_inode *file, uint32_t map)
{
    return fl_area_rewrite_at(fs, fs->scratch, map_tag(fs, file, map),
                              fl_extent_map_pointer(fs, file, map));
}

/* Stores the scratch page as two maps, with the second starting at its extent `cut`. */
static int store_split(struct flashlight *fs, struct flashlight_inode *file, uint32_t map,
                       uint32_t cut)
{
    uint8_t *log = log_of(file);
    uint32_t count = count_of(fs->scratch);
    uint32_t start = get(fs->scratch, cut).offset;

    /* A logged extent may not cross the new border. It hides what it covers, so the border moves.
     */
    uint32_t at = search(log, start);
    if (at < count_of(log)) {
        start = fl_min(start, get(log, at).offset);
    }
    if (start <= range_start(fs, file, map) || start >= range_start(fs, file, map + 1)) {
        return FLASHLIGHT_ERR_CORRUPT;
    }
    uint32_t below = cut;
    while (below > 0 && get(fs->scratch, below - 1).offset >= start) {
        below--;
    }
    if (below > 0) {
        struct fl_extent last = part_before(get(fs->scratch, below - 1), start);
        splice(fs->scratch, below - 1, below, &last, 1);
    }
    fl_put32(fs->scratch + FL_MAP_COUNT, below);
    int err = store_map(fs, file, map);
    if (err) {
        return err;
    }
    fl_put32(fl_scratch_edit(fs) + FL_MAP_COUNT, count);
    splice(fs->scratch, 0, cut, NULL, 0);
    insert_map(fs, file, map + 1, start);
    return store_map(fs, file, map + 1);
}

/* The map whose range has most of the log, and the positions of those entries. */
static uint32_t busiest_map(const struct flashlight *fs, const struct flashlight_inode *file,
                            uint32_t *first, uint32_t *end)
{
    uint8_t *log = log_of(file);
    uint32_t busiest = 0;
    *first = *end = 0;
    for (uint32_t from = 0, to = 0; from < count_of(log); from = to) {
        uint32_t map = map_for(fs, file, get(log, from).offset);
        while (to < count_of(log) && get(log, to).offset < range_start(fs, file, map + 1)) {
            to++;
        }
        if (to - from > *end - *first) {
            busiest = map;
            *first = from;
            *end = to;
        }
    }
    return busiest;
}

static int migrate(struct flashlight *fs, struct flashlight_inode *file)
{
    uint8_t *log = log_of(file);
    uint32_t first, end;
    uint32_t map = busiest_map(fs, file, &first, &end);
    int err = 0;
    if (fl_extent_maps(file) == 0) {
        memset(fs->scratch, 0, fs->page_size);
    } else if ((err = fl_extent_load_map(fs, file, map))) {
        return err;
    }
    uint8_t *set = fl_scratch_edit(fs);
    uint32_t limit = map_capacity(fs) - PUT_GROWTH;
    uint32_t reached = 0;
    uint32_t at = first;
    for (; at < end && count_of(set) <= limit; at++) {
        overlay(set, get(log, at), FL_NONE);
        reached = end_of(get(log, at));
    }
    splice(log, first, at, NULL, 0);
    fl_inode_touch(fs, file);
    if (fl_extent_maps(file) == 0) {
        insert_map(fs, file, 0, 0);
    }
    if (count_of(set) <= limit) {
        return store_map(fs, file, map);
    }
    /* A file that grows at its end leaves full maps behind it. */
    bool growing = map + 1 == fl_extent_maps(file) && search(set, reached) == count_of(set);
    return store_split(fs, file, map, growing ? limit : count_of(set) / 2);
}

int fl_extent_reserve(struct flashlight *fs, struct flashlight_inode *file, bool collecting)
{
    while (count_of(log_of(file)) + PUT_GROWTH > log_capacity(fs, file)) {
        if (fl_extent_maps(file) + (collecting ? 0 : COLLECTORS_MAPS) >= max_maps(fs)) {
            return FLASHLIGHT_ERR_LIMIT;
        }
        int err = migrate(fs, file);
        if (err) {
            return err;
        }
    }
    return 0;
}
