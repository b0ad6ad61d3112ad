/*
 * Every new byte takes the next position in an endless stream. A file is a list of extents of that
 * stream, and each page of the stream is given a page of the card for as long as it has live bytes.
 */
#include "sim/driver/adapters/raw_card.h"

#include <string.h>

struct page {
    uint64_t number; /* in the stream; first, as the key of `pages` */
    uint32_t place;  /* on the card */
    uint32_t live_bytes;
};

struct extent {
    uint64_t position;
    uint32_t key; /* an offset in a binary file, or a record's number */
    uint32_t size;
};

struct file {
    struct driver_properties properties;
    GArray *extents; /* in the order of their keys */
    guint first;     /* those before it are gone */
};

/* What an abort must undo. The bytes of a removed extent stay live until the commit. */
struct change {
    driver_transaction transaction;
    struct file *file;
    struct extent extent;
    bool added;
};

struct raw_card {
    const struct card *port;
    GHashTable *files; /* driver_file -> struct file */
    GHashTable *pages;
    GQueue freed;    /* places */
    uint32_t *loads; /* the live bytes at each place */
    uint32_t next_place;
    uint64_t end;  /* of the stream */
    uint8_t *tail; /* the stream's last page, which is written once it is whole */
    uint8_t *scratch;
    uint64_t buffered; /* 1 + the page of the stream that `scratch` holds, or 0 */
    GArray *changes;
    driver_transaction last_transaction;
};

/* ---- The stream ---- */

static struct page *page_at(const struct raw_card *card, uint64_t position)
{
    return g_hash_table_lookup(card->pages, &(uint64_t){position / card->port->page_size});
}

/* How many of `size` bytes at `position` lie in its page. */
static uint32_t part_in_page(const struct raw_card *card, uint64_t position, uint32_t size)
{
    return MIN(size, card->port->page_size - (uint32_t)(position % card->port->page_size));
}

/* With none free, one that has dead bytes is shared. That loses data, of which raw keeps none. */
static uint32_t choose_place(struct raw_card *card)
{
    const struct card *port = card->port;
    if (card->freed.length > 0) {
        return GPOINTER_TO_UINT(g_queue_pop_head(&card->freed));
    }
    uint32_t place = 0;
    for (uint32_t tries = 0; tries < port->pages; tries++) {
        place = card->next_place;
        card->next_place = (place + 1) % port->pages;
        if (card->loads[place] < port->page_size) {
            break;
        }
    }
    return place;
}

/* A page starts with all its bytes live, so that the tail is not freed while it fills. */
static void open_page(struct raw_card *card)
{
    uint32_t page_size = card->port->page_size;
    struct page *page = g_new(struct page, 1);
    uint32_t place = choose_place(card);
    card->loads[place] += page_size;
    *page = (struct page){card->end / page_size, place, page_size};
    g_hash_table_add(card->pages, page);
    memset(card->tail, 0, page_size);
}

static void release(struct raw_card *card, struct extent extent)
{
    while (extent.size > 0) {
        struct page *page = page_at(card, extent.position);
        uint32_t part = part_in_page(card, extent.position, extent.size);
        page->live_bytes -= part;
        card->loads[page->place] -= part;
        if (card->loads[page->place] == 0) {
            g_queue_push_tail(&card->freed, GUINT_TO_POINTER(page->place));
        }
        if (page->live_bytes == 0) {
            g_hash_table_remove(card->pages, page);
        }
        extent.position += part;
        extent.size -= part;
    }
}

/* The bytes lie inside the stream, or start at its end. */
static enum driver_status store(struct raw_card *card, uint64_t position, const uint8_t *data,
                                uint32_t size)
{
    const struct card *port = card->port;
    int err = 0;
    while (size > 0 && !err) {
        uint32_t within = (uint32_t)(position % port->page_size);
        uint32_t part = part_in_page(card, position, size);
        bool is_new = position == card->end;
        if (is_new && within == 0) {
            open_page(card);
        }
        const struct page *page = page_at(card, position);
        bool in_tail = page->number == card->end / port->page_size;
        uint8_t *bytes = in_tail ? card->tail : card->scratch;
        if (!in_tail && part < port->page_size) {
            err = port->read(port->context, page->place, bytes);
        }
        card->buffered = in_tail ? card->buffered : page->number + 1;
        memcpy(bytes + within, data, part);
        if (!err && (!is_new || within + part == port->page_size)) {
            err = port->write(port->context, page->place, bytes, FLASH_PAYLOAD);
        }
        card->end += is_new ? part : 0;
        position += part;
        data += part;
        size -= part;
    }
    return err ? DRIVER_FAILED : DRIVER_OK;
}

static enum driver_status fetch(struct raw_card *card, uint64_t position, uint32_t size)
{
    const struct card *port = card->port;
    for (uint32_t part = 0; size > 0; position += part, size -= part) {
        const struct page *page = page_at(card, position);
        part = part_in_page(card, position, size);
        if (page->number != card->end / port->page_size && page->number + 1 != card->buffered) {
            card->buffered = page->number + 1;
            if (port->read(port->context, page->place, card->scratch)) {
                return DRIVER_FAILED;
            }
        }
    }
    return DRIVER_OK;
}

/* ---- Extents ---- */

static struct file *file_of(const struct raw_card *card, driver_file file)
{
    return g_hash_table_lookup(card->files, GUINT_TO_POINTER(file));
}

static guint extent_count(const struct file *file)
{
    return file->extents->len - file->first;
}

static struct extent *extent_at(const struct file *file, guint index)
{
    return &g_array_index(file->extents, struct extent, file->first + index);
}

static struct extent *last_extent(const struct file *file)
{
    return extent_count(file) > 0 ? extent_at(file, extent_count(file) - 1) : NULL;
}

/* The numbers of records wrap round. */
static bool is_up_to(const struct file *file, guint index, uint32_t key)
{
    uint32_t own = extent_at(file, index)->key;
    return file->properties.type == DRIVER_BINARY ? own <= key : key - own <= INT32_MAX;
}

/* How many extents have that key or an earlier one. Logs ask only about their two ends. */
static guint count_up_to(const struct file *file, uint32_t key)
{
    guint low = 0;
    guint high = extent_count(file);
    if (high == 0 || is_up_to(file, high - 1, key)) {
        return high;
    }
    if (extent_at(file, 0)->key == key) {
        return 1;
    }
    while (low < high) {
        guint middle = low + (high - low) / 2;
        if (is_up_to(file, middle, key)) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

static void insert(struct file *file, struct extent extent)
{
    struct extent *last = file->properties.type == DRIVER_BINARY ? last_extent(file) : NULL;
    if (last && last->position + last->size == extent.position) {
        last->size += extent.size;
    } else {
        g_array_insert_val(file->extents, file->first + count_up_to(file, extent.key), extent);
    }
}

/* Undoes insert(). */
static void take_out(struct file *file, struct extent extent)
{
    guint index = count_up_to(file, extent.key) - 1;
    if (extent_at(file, index)->size > extent.size) {
        extent_at(file, index)->size -= extent.size;
    } else if (index > 0) {
        g_array_remove_index(file->extents, file->first + index);
    } else if (++file->first > extent_count(file)) {
        g_array_remove_range(file->extents, 0, file->first);
        file->first = 0;
    }
}

static enum driver_status add(struct raw_card *card, driver_transaction transaction,
                              struct file *file, uint32_t key, const void *data, uint32_t size)
{
    struct change change = {transaction, file, {card->end, key, size}, true};
    insert(file, change.extent);
    if (transaction != DRIVER_NO_TRANSACTION) {
        g_array_append_val(card->changes, change);
    }
    return store(card, card->end, data, size);
}

static void drop(struct raw_card *card, driver_transaction transaction, struct file *file,
                 guint index)
{
    struct change change = {transaction, file, *extent_at(file, index), false};
    take_out(file, change.extent);
    if (transaction != DRIVER_NO_TRANSACTION) {
        g_array_append_val(card->changes, change);
    } else {
        release(card, change.extent);
    }
}

/* ---- Calls ---- */

static enum driver_status write_bytes(struct raw_card *card, driver_transaction transaction,
                                      struct file *file, uint32_t offset, const uint8_t *data,
                                      uint32_t size)
{
    const struct extent *last = last_extent(file);
    uint32_t length = last ? last->key + last->size : 0;
    while (size > 0 && offset < length) {
        const struct extent *extent = extent_at(file, count_up_to(file, offset) - 1);
        uint32_t skip = offset - extent->key;
        uint32_t part = MIN(size, extent->size - skip);
        if (store(card, extent->position + skip, data, part) != DRIVER_OK) {
            return DRIVER_FAILED;
        }
        offset += part;
        data += part;
        size -= part;
    }
    return size > 0 ? add(card, transaction, file, offset, data, size) : DRIVER_OK;
}

/* A record keeps its place for as long as it fits there. */
static enum driver_status update_record(struct raw_card *card, driver_transaction transaction,
                                        struct file *file, uint32_t number, const void *data,
                                        uint32_t size)
{
    guint index = count_up_to(file, number) - 1;
    if (size <= extent_at(file, index)->size) {
        return store(card, extent_at(file, index)->position, data, size);
    }
    drop(card, transaction, file, index);
    return add(card, transaction, file, number, data, size);
}

enum driver_status raw_card_read(struct raw_card *card, driver_file file, uint32_t place,
                                 uint32_t size)
{
    const struct file *source = file_of(card, file);
    bool binary = source->properties.type == DRIVER_BINARY;
    enum driver_status status = DRIVER_OK;
    for (guint i = count_up_to(source, place) - 1;
         status == DRIVER_OK && size > 0 && i < extent_count(source); i++) {
        const struct extent *extent = extent_at(source, i);
        uint32_t skip = binary ? MIN(place - extent->key, extent->size) : 0;
        uint32_t part = MIN(size, extent->size - skip);
        status = fetch(card, extent->position + skip, part);
        place += part;
        size = binary ? size - part : 0;
    }
    return status;
}

enum driver_status raw_card_write(struct raw_card *card, driver_transaction transaction,
                                  driver_file file, uint32_t place, const void *data, uint32_t size)
{
    struct file *target = file_of(card, file);
    return target->properties.type == DRIVER_BINARY
               ? write_bytes(card, transaction, target, place, data, size)
               : update_record(card, transaction, target, place, data, size);
}

enum driver_status raw_card_add_record(struct raw_card *card, driver_transaction transaction,
                                       driver_file file, const void *data, uint32_t size)
{
    struct file *target = file_of(card, file);
    const struct extent *last = last_extent(target);
    uint32_t number = last ? last->key + 1 : 0;
    if (target->properties.type == DRIVER_RING && extent_count(target) == target->properties.keep) {
        drop(card, transaction, target, 0);
    }
    return add(card, transaction, target, number, data, size);
}

void raw_card_delete_record(struct raw_card *card, driver_transaction transaction, driver_file file,
                            uint32_t number)
{
    struct file *target = file_of(card, file);
    drop(card, transaction, target, count_up_to(target, number) - 1);
}

/* It replaces any file that an aborted transaction made under that name, and left empty. */
void raw_card_create(struct raw_card *card, driver_file file,
                     const struct driver_properties *properties)
{
    struct file *target = g_new(struct file, 1);
    *target = (struct file){*properties, g_array_new(FALSE, FALSE, sizeof(struct extent)), 0};
    g_hash_table_insert(card->files, GUINT_TO_POINTER(file), target);
}

void raw_card_remove(struct raw_card *card, driver_file file)
{
    const struct file *target = file_of(card, file);
    for (guint i = 0; i < extent_count(target); i++) {
        release(card, *extent_at(target, i));
    }
    g_hash_table_remove(card->files, GUINT_TO_POINTER(file));
}

void raw_card_rename(struct raw_card *card, driver_file from, driver_file to)
{
    struct file *moved = file_of(card, from);
    if (file_of(card, to)) {
        raw_card_remove(card, to);
    }
    g_hash_table_steal(card->files, GUINT_TO_POINTER(from));
    g_hash_table_insert(card->files, GUINT_TO_POINTER(to), moved);
}

void raw_card_truncate(struct raw_card *card, driver_file file, uint32_t size)
{
    struct file *target = file_of(card, file);
    for (struct extent *last; (last = last_extent(target)) && last->key + last->size > size;) {
        uint32_t kept = size - MIN(size, last->key);
        struct extent tail = {last->position + kept, last->key + kept, last->size - kept};
        take_out(target, tail);
        release(card, tail);
    }
}

driver_transaction raw_card_begin(struct raw_card *card)
{
    card->last_transaction = card->last_transaction % UINT32_MAX + 1;
    return card->last_transaction;
}

void raw_card_end(struct raw_card *card, driver_transaction transaction, bool commit)
{
    struct change *changes = (struct change *)(void *)card->changes->data;
    for (guint i = card->changes->len; !commit && i-- > 0;) {
        if (changes[i].transaction == transaction) {
            (changes[i].added ? take_out : insert)(changes[i].file, changes[i].extent);
        }
    }
    guint kept = 0;
    for (guint i = 0; i < card->changes->len; i++) {
        if (changes[i].transaction != transaction) {
            changes[kept++] = changes[i];
        } else if (changes[i].added != commit) {
            release(card, changes[i].extent);
        }
    }
    g_array_set_size(card->changes, kept);
}

/* ---- The state ---- */

static void file_free(void *data)
{
    struct file *file = data;
    g_array_unref(file->extents);
    g_free(file);
}

struct raw_card *raw_card_new(const struct card *port)
{
    struct raw_card *card = g_new(struct raw_card, 1);
    *card = (struct raw_card){
        .port = port,
        .files = g_hash_table_new_full(NULL, NULL, NULL, file_free),
        .pages = g_hash_table_new_full(g_int64_hash, g_int64_equal, g_free, NULL),
        .loads = g_new0(uint32_t, port->pages),
        .tail = g_malloc(port->page_size),
        .scratch = g_malloc(port->page_size),
        .changes = g_array_new(FALSE, FALSE, sizeof(struct change)),
    };
    return card;
}

void raw_card_free(struct raw_card *card)
{
    g_hash_table_unref(card->files);
    g_hash_table_unref(card->pages);
    g_queue_clear(&card->freed);
    g_free(card->loads);
    g_free(card->tail);
    g_free(card->scratch);
    g_array_unref(card->changes);
    g_free(card);
}

size_t raw_card_ram_bytes(const struct raw_card *card)
{
    size_t bytes = sizeof *card + (size_t)2 * card->port->page_size +
                   g_hash_table_size(card->pages) * sizeof(struct page) +
                   ((size_t)card->port->pages + card->freed.length) * sizeof(uint32_t);
    GHashTableIter files;
    void *file = NULL;
    g_hash_table_iter_init(&files, card->files);
    while (g_hash_table_iter_next(&files, NULL, &file)) {
        bytes += sizeof(struct file) + extent_count(file) * sizeof(struct extent);
    }
    return bytes;
}
