#include "sim/workload/deque.h"

#include <glib.h>
#include <string.h>

void deque_grow(struct deque *deque, size_t item_size)
{
    uint32_t old = deque->capacity;
    deque->capacity = old ? 2 * old : 1;
    deque->items = g_realloc_n(deque->items, deque->capacity, item_size);
    deque->head = old ? deque->head & (old - 1) : 0;
    /* The items that had wrapped to the front now follow the rest. */
    memcpy(deque->items + old * item_size, deque->items, deque->head * item_size);
}

static void move_item(struct deque *deque, uint32_t to, uint32_t from, size_t item_size)
{
    memcpy(deque_at(deque, to, item_size), deque_at(deque, from, item_size), item_size);
}

void *deque_insert(struct deque *deque, uint32_t index, size_t item_size)
{
    deque_push(deque, item_size);
    if (index < deque->length / 2) {
        deque->head--;
        for (uint32_t i = 0; i < index; i++) {
            move_item(deque, i, i + 1, item_size);
        }
    } else {
        for (uint32_t i = deque->length - 1; i > index; i--) {
            move_item(deque, i, i - 1, item_size);
        }
    }
    return deque_at(deque, index, item_size);
}

void deque_remove(struct deque *deque, uint32_t index, size_t item_size)
{
    if (index < deque->length / 2) {
        for (uint32_t i = index; i > 0; i--) {
            move_item(deque, i, i - 1, item_size);
        }
        deque->head++;
    } else {
        for (uint32_t i = index; i + 1 < deque->length; i++) {
            move_item(deque, i, i + 1, item_size);
        }
    }
    deque->length--;
}

void *copy_bytes(const void *bytes, size_t size)
{
    return size ? memcpy(g_malloc(size), bytes, size) : NULL;
}

void deque_unshare(struct deque *deque, size_t item_size)
{
    deque->items = copy_bytes(deque->items, deque->capacity * item_size);
}
