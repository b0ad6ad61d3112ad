#include "sim/workload/trace/tape.h"

#include "sim/base/text/spool.h"

/* A step is a byte with its kind and a bit for each number that is not 0, and then those. */
#define KIND_MASK      0x0fU
#define FIRST_NUMBER   0x10U
#define NUMBERS        3
#define MAX_STEP_BYTES (1 + NUMBERS * 10)

struct tape {
    struct spool *spool;
};

struct tape *tape_new(void)
{
    struct tape *tape = g_new(struct tape, 1);
    tape->spool = spool_new();
    return tape;
}

void tape_free(struct tape *tape)
{
    spool_free(tape->spool);
    g_free(tape);
}

void tape_add(struct tape *tape, struct step step)
{
    const uint64_t numbers[NUMBERS] = {step.file, step.offset, step.size};
    uint8_t bytes[MAX_STEP_BYTES] = {(uint8_t)step.kind};
    guint size = 1;
    for (size_t i = 0; i < NUMBERS; i++) {
        for (uint64_t rest = numbers[i]; rest > 0; rest >>= 7) {
            bytes[0] |= (uint8_t)(FIRST_NUMBER << i);
            bytes[size++] = (uint8_t)((rest & 0x7f) | (rest > 0x7f ? 0x80 : 0));
        }
    }
    spool_add(tape->spool, bytes, size);
}

void tape_finish(struct tape *tape)
{
    tape_add(tape, (struct step){.kind = STEP_END});
}

bool tape_is_sound(const struct tape *tape, GError **error)
{
    return spool_is_sound(tape->spool, error);
}

/* Moves the window to the next step. Past the end of the tape it keeps stale bytes. */
static bool slide(const struct tape *tape, struct tape_reader *reader, GError **error)
{
    reader->position += reader->used;
    reader->used = 0;
    reader->filled = TAPE_WINDOW_BYTES;
    return spool_read(tape->spool, reader->position, reader->window,
                      MIN(TAPE_WINDOW_BYTES, spool_size(tape->spool) - reader->position), error);
}

bool tape_read(const struct tape *tape, struct tape_reader *reader, struct step *step,
               GError **error)
{
    if (reader->used + MAX_STEP_BYTES > reader->filled && !slide(tape, reader, error)) {
        return false;
    }
    const uint8_t *at = reader->window + reader->used;
    unsigned head = *at++;
    uint64_t numbers[NUMBERS] = {0};
    for (size_t i = 0; i < NUMBERS; i++) {
        bool more = head & (FIRST_NUMBER << i);
        for (unsigned shift = 0; more; shift += 7) {
            more = *at & 0x80;
            numbers[i] |= (uint64_t)(*at++ & 0x7f) << shift;
        }
    }
    reader->used = (uint32_t)(at - reader->window);
    *step = (struct step){(enum step_kind)(head & KIND_MASK), (uint32_t)numbers[0], numbers[1],
                          numbers[2]};
    if (step->kind == STEP_END) {
        reader->filled = reader->position == 0 ? reader->filled : 0;
        reader->position = 0;
        reader->used = 0;
    }
    return true;
}
