/*
 * A weak bit's cell holds what it reads as during this boot. So reads need no help, and the rule
 * against setting a bit judges a program by what the file system could have read.
 */
#include "sim/device/faults.h"

#include "sim/device/model.h"

#include <string.h>

#define NEVER        UINT64_MAX
#define FAULT_STREAM (UINT64_MAX - 1) /* apart from those of a workload with the same seed */

/* No file system's header is known here, so the part of a unit that stands for one varies. */
#define MIN_HEADER_BYTES 4U
#define HEADER_DOUBLINGS 7

const char *const fault_model_names[] = {"clean", "torn", "unstable", NULL};

/* ---- Random subsets of bits ---- */

/* Uniform bits would almost never leave a field nearly untouched or nearly done. */
enum density {
    NO_BITS,
    ALL_BITS,
    HALF_OF_BITS,
    FEW_BITS,
    MOST_BITS,
    STRAY_BITS,
    DENSITIES
};

static enum density draw_density(struct faults *faults)
{
    return (enum density)random_below(&faults->random, DENSITIES);
}

static uint8_t draw_bits(struct faults *faults, enum density density)
{
    if (density == NO_BITS || density == ALL_BITS) {
        return density == NO_BITS ? 0 : UINT8_MAX;
    }
    uint64_t bits = random_bits(&faults->random);
    uint8_t few = (uint8_t)(bits & bits >> 8 & bits >> 16);
    switch (density) {
    case FEW_BITS:
        return few;
    case MOST_BITS:
        return (uint8_t)~few;
    case STRAY_BITS:
        return bits >> 58 ? 0 : (uint8_t)(1U << (bits & 7));
    default:
        return (uint8_t)bits;
    }
}

/* ---- Weak bits ---- */

static uint8_t *unit_cells(const struct faults *faults, uint32_t unit)
{
    return faults->device->cells + (size_t)unit * faults->plain.unit_size;
}

static uint8_t *weak_mask(struct faults *faults, uint32_t unit)
{
    if (!faults->weak[unit]) {
        faults->weak[unit] = g_malloc0(faults->plain.unit_size);
    }
    return faults->weak[unit];
}

static void draw_weak_bits(struct faults *faults, uint32_t unit)
{
    const uint8_t *weak = faults->weak[unit];
    uint8_t *cells = unit_cells(faults, unit);
    enum density density = draw_density(faults);
    /* Flipping keeps or nearly keeps the last reading; setting can make all weak bits agree. */
    bool flip = random_below(&faults->random, 2);
    for (uint32_t i = 0; i < faults->plain.unit_size; i++) {
        if (weak[i]) {
            uint8_t bits = draw_bits(faults, density) & weak[i];
            cells[i] = flip ? cells[i] ^ bits : (cells[i] & ~weak[i]) | bits;
        }
    }
}

/* ---- Whole operations ---- */

void faults_note_erased(struct faults *faults, uint32_t unit)
{
    g_clear_pointer(&faults->weak[unit], g_free);
}

static int complete(struct faults *faults, const struct operation *operation)
{
    const struct flash *plain = &faults->plain;
    if (operation->part != ERASE_WHOLE) {
        return operation->part == ERASE_START ? plain->erase_start(plain->context, operation->unit)
                                              : plain->erase_poll(plain->context, 1);
    }
    int refused = operation->erase
                      ? plain->erase(plain->context, operation->unit)
                      : plain->program(plain->context, operation->address, operation->data,
                                       operation->size, operation->content);
    if (refused || operation->unit >= plain->units || !faults->weak[operation->unit]) {
        return refused;
    }
    if (operation->erase) {
        faults_note_erased(faults, operation->unit);
        return 0;
    }
    /* Only the bits that it clears are driven, and so made firm. */
    uint8_t *weak = faults->weak[operation->unit] + operation->address % plain->unit_size;
    for (uint32_t i = 0; i < operation->size; i++) {
        weak[i] &= operation->data[i];
    }
    return 0;
}

static bool breaks_a_rule(const struct faults *faults, const struct operation *operation)
{
    uint32_t unit_size = faults->plain.unit_size;
    const struct background_erase *erase = &faults->device->erase;
    if (operation->unit >= faults->plain.units ||
        (erase->pending && (operation->erase || operation->unit == erase->unit)) ||
        (uint64_t)operation->address % unit_size + operation->size > unit_size) {
        return true;
    }
    for (uint32_t i = 0; i < operation->size; i++) {
        if (operation->data[i] & ~faults->device->cells[operation->address + i]) {
            return true;
        }
    }
    return false;
}

/* ---- Torn operations ---- */

static void tear_program(struct faults *faults, const struct operation *operation)
{
    uint32_t word_size = faults->plain.word_size;
    uint32_t lead = operation->address % word_size;
    uint32_t words = (lead + operation->size + word_size - 1) / word_size;

    /* The ends matter most: there a program looks as if it had not begun, or had finished. */
    uint64_t where = random_below(&faults->random, 4);
    uint32_t word = where == 0   ? 0
                    : where == 1 ? words - 1
                                 : (uint32_t)random_below(&faults->random, words);
    uint32_t start = MAX(word * word_size, lead) - lead;
    uint32_t end = MIN((word + 1) * word_size - lead, operation->size);

    const uint8_t *cells = faults->device->cells + operation->address;
    g_autofree uint8_t *data = g_malloc(end);
    enum density cleared = draw_density(faults);
    memcpy(data, operation->data, end);
    for (uint32_t i = start; i < end; i++) {
        data[i] = cells[i] & (data[i] | (uint8_t)~draw_bits(faults, cleared));
    }

    /* Of the bits that it was to clear and that were not firmly 0, some end up weak. */
    g_autofree uint8_t *weak_after = g_malloc0(end);
    uint8_t *weak = NULL;
    if (faults->model == FAULT_UNSTABLE) {
        enum density weakened = random_below(&faults->random, 2) ? ALL_BITS : draw_density(faults);
        weak = weak_mask(faults, operation->unit) + operation->address % faults->plain.unit_size;
        for (uint32_t i = start; i < end; i++) {
            weak_after[i] =
                weak[i] | (cells[i] & ~operation->data[i] & draw_bits(faults, weakened));
        }
    }

    struct operation part = *operation;
    part.data = data;
    part.size = end;
    if (complete(faults, &part) == 0 && weak) {
        memcpy(weak + start, weak_after + start, end - start);
    }
}

/* How far an erase got with some bytes. It first clears bits and then sets them. */
struct decay {
    enum density zeroed;
    enum density erased;
};

static const struct decay looks_untouched = {NO_BITS, NO_BITS};
static const struct decay looks_blank = {NO_BITS, ALL_BITS};

static struct decay draw_decay(struct faults *faults)
{
    struct decay decay;
    decay.zeroed = draw_density(faults);
    decay.erased = draw_density(faults);
    return decay;
}

static void apply_decay(struct faults *faults, uint8_t *cells, uint32_t size, struct decay decay)
{
    for (uint32_t i = 0; i < size; i++) {
        cells[i] &= (uint8_t)~draw_bits(faults, decay.zeroed);
        cells[i] |= draw_bits(faults, decay.erased);
    }
}

static void tear_erase(struct faults *faults, uint32_t unit)
{
    uint32_t size = faults->plain.unit_size;
    uint32_t split = MIN_HEADER_BYTES << random_below(&faults->random, HEADER_DOUBLINGS);
    struct decay rest = draw_decay(faults);
    struct decay head = rest;
    switch (random_below(&faults->random, 8)) {
    case 0:
        head = rest = looks_untouched;
        break;
    case 1:
        head = rest = looks_blank;
        break;
    case 2:
    case 3:
        head = looks_untouched;
        break;
    case 4:
        head = looks_blank;
        break;
    case 5:
        head = draw_decay(faults);
        split = (uint32_t)random_below(&faults->random, size);
        break;
    default:
        break;
    }
    split = split < size ? split : size / 2;

    /* It gives no word its programs back. */
    uint8_t *cells = unit_cells(faults, unit);
    apply_decay(faults, cells, split, head);
    apply_decay(faults, cells + split, size - split, rest);

    if (faults->model == FAULT_UNSTABLE) {
        uint8_t *weak = weak_mask(faults, unit);
        enum density weak_head = random_below(&faults->random, 2) ? NO_BITS : draw_density(faults);
        enum density weak_rest = draw_density(faults);
        for (uint32_t i = 0; i < size; i++) {
            weak[i] |= draw_bits(faults, i < split ? weak_head : weak_rest);
        }
    }
}

static void cut_operation(struct faults *faults, const struct operation *operation)
{
    if (breaks_a_rule(faults, operation)) {
        /* The device refuses it and says why: a cut does not excuse it. */
        complete(faults, operation);
    } else if (faults->model != FAULT_CLEAN && operation->erase) {
        device_count_erase(faults->device, operation->unit);
        tear_erase(faults, operation->unit);
    } else if (faults->model != FAULT_CLEAN && operation->size > 0) {
        tear_program(faults, operation);
    }
}

static void cut_background_erase(struct faults *faults)
{
    struct device *device = faults->device;
    if (device->erase.left_ns > 0 && faults->model != FAULT_CLEAN) {
        tear_erase(faults, device->erase.unit);
    } else if (device->erase.left_ns > 0 && random_below(&faults->random, 2)) {
        device_finish_erase(device);
    }
    device_abandon_erase(device);
}

void faults_cut(struct faults *faults, const struct operation *operation)
{
    faults->off = true;
    if (operation && operation->part != ERASE_WAIT) {
        cut_operation(faults, operation);
    }
    cut_background_erase(faults);
}

/* ---- The port ---- */

static int attempt(struct faults *faults, const struct operation *operation)
{
    if (!faults->off && faults->watch) {
        faults->watch(faults->context, operation);
    }
    if (!faults->off && faults->operations++ == faults->cut_at) {
        faults_cut(faults, operation);
    }
    return faults->off ? -1 : complete(faults, operation);
}

static int program(void *context, uint32_t address, const void *data, uint32_t size,
                   enum flash_content content)
{
    const struct device *device = context;
    const struct operation operation = {.unit = address / device->port.unit_size,
                                        .address = address,
                                        .size = size,
                                        .data = data,
                                        .content = content};
    return size == 0 ? 0 : attempt(device->faults, &operation);
}

static int erase(void *context, uint32_t unit)
{
    const struct device *device = context;
    return attempt(device->faults, &(struct operation){.erase = true, .unit = unit});
}

static int erase_start(void *context, uint32_t unit)
{
    const struct device *device = context;
    return attempt(device->faults,
                   &(struct operation){.erase = true, .part = ERASE_START, .unit = unit});
}

static int erase_poll(void *context, int wait)
{
    const struct device *device = context;
    const struct operation waiting = {
        .erase = true, .part = ERASE_WAIT, .unit = device->erase.unit};
    if (wait && device->erase.left_ns > 0) {
        return attempt(device->faults, &waiting);
    }
    return device->faults->off ? -1 : device->faults->plain.erase_poll(context, wait);
}

struct faults *faults_new(struct device *device, enum fault_model model, uint64_t seed)
{
    g_assert(!device->faults);
    struct faults *faults = g_new(struct faults, 1);
    *faults = (struct faults){.device = device,
                              .model = model,
                              .plain = device->port,
                              .cut_at = NEVER,
                              .weak = g_new0(uint8_t *, device->port.units)};
    random_init(&faults->random, seed, FAULT_STREAM);
    device->faults = faults;
    device->port.program = program;
    device->port.erase = erase;
    if (device->port.erase_start) {
        device->port.erase_start = erase_start;
        device->port.erase_poll = erase_poll;
    }
    return faults;
}

void faults_free(struct faults *faults)
{
    if (!faults) {
        return;
    }
    faults->device->port = faults->plain;
    faults->device->faults = NULL;
    for (uint32_t unit = 0; unit < faults->plain.units; unit++) {
        g_free(faults->weak[unit]);
    }
    g_free(faults->weak);
    g_free(faults);
}

void faults_arm(struct faults *faults, uint64_t operations)
{
    faults->cut_at = faults->operations + MIN(operations, NEVER - faults->operations);
}

void faults_boot(struct faults *faults)
{
    cut_background_erase(faults);
    faults->off = false;
    faults->operations = 0;
    faults->cut_at = NEVER;
    faults->device->activity = FLASH_SERVING;
    for (uint32_t unit = 0; unit < faults->plain.units; unit++) {
        if (faults->weak[unit]) {
            draw_weak_bits(faults, unit);
        }
    }
}

void faults_restore(struct faults *faults, const struct faults *from)
{
    device_restore(faults->device, from->device);
    faults->off = true;
    for (uint32_t unit = 0; unit < faults->plain.units; unit++) {
        if (from->weak[unit]) {
            memcpy(weak_mask(faults, unit), from->weak[unit], faults->plain.unit_size);
        } else {
            g_clear_pointer(&faults->weak[unit], g_free);
        }
    }
}
