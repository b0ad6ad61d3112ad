#include "sim/engine/engine.h"

#include <string.h>

/* The heap holds the `pending - 1` events that follow `first`. */
struct queued_event {
    struct event event;
    int64_t rank; /* orders events of equal time */
};

void engine_init(struct engine *engine)
{
    *engine = (struct engine){0};
}

void engine_clear(struct engine *engine)
{
    g_free(engine->heap);
    engine_init(engine);
}

void engine_copy(struct engine *copy, const struct engine *engine)
{
    *copy = *engine;
    copy->heap = g_new(struct queued_event, engine->heap_capacity);
    if (engine->pending > 1) {
        memcpy(copy->heap, engine->heap, (engine->pending - 1) * sizeof *engine->heap);
    }
}

static bool precedes(const struct queued_event *a, const struct queued_event *b)
{
    if (a->event.time_ns != b->event.time_ns) {
        return a->event.time_ns < b->event.time_ns;
    }
    return a->rank < b->rank;
}

void engine_insert(struct engine *engine, uint64_t time_ns, uint32_t actor)
{
    struct queued_event added = {{time_ns, actor}, (int64_t)++engine->scheduled};

    /* A displaced first event precedes all that is in the heap, so it takes the lowest rank yet. */
    if (time_ns < engine->first.time_ns) {
        struct event earliest = added.event;
        added = (struct queued_event){engine->first, -added.rank};
        engine->first = earliest;
    }

    size_t hole = engine->pending++ - 1;
    if (hole == engine->heap_capacity) {
        engine->heap_capacity = 2 * hole + 8;
        engine->heap = g_renew(struct queued_event, engine->heap, engine->heap_capacity);
    }
    for (; hole > 0 && precedes(&added, &engine->heap[(hole - 1) / 2]); hole = (hole - 1) / 2) {
        engine->heap[hole] = engine->heap[(hole - 1) / 2];
    }
    engine->heap[hole] = added;
}

void engine_refill(struct engine *engine)
{
    struct queued_event *heap = engine->heap;
    size_t last = engine->pending - 1;
    size_t hole = 0;

    engine->first = heap[0].event;
    for (size_t child = 1; child < last; child = 2 * hole + 1) {
        child += child + 1 < last && precedes(&heap[child + 1], &heap[child]);
        if (precedes(&heap[last], &heap[child])) {
            break;
        }
        heap[hole] = heap[child];
        hole = child;
    }
    heap[hole] = heap[last];
}
