/*
 * The physical limit: payload goes round the device, back to back, with no metadata. Nothing can be
 * found again, so every call that writes no payload is free. A card is another matter: see
 * raw_card.h.
 */
#include "sim/driver/adapters/adapters.h"
#include "sim/driver/adapters/raw_card.h"
#include "sim/driver/adapters/raw_pages.h"

#include <string.h>

struct raw {
    struct raw_card *card; /* NULL, or all the state that there is */
    struct flash flash;
    uint32_t address;  /* of the next program */
    uint32_t unit_end; /* of the unit being filled */
    bool used;         /* the units ahead need erasing; those of a new device do not */

    /* Where a word may be programmed only so often, its bytes gather here until it is whole. */
    uint8_t *word;
    uint32_t word_fill;
    uint32_t word_size;

    bool paged;     /* `flash` is raw_pages_new()'s, and a word is a page */
    uint32_t scale; /* the bytes for which one address of `flash` stands */
};

static enum driver_status enter_next_unit(struct raw *raw)
{
    const struct flash *flash = &raw->flash;
    if (raw->address == flash->units * flash->unit_size) {
        raw->address = 0;
        raw->used = true;
    }
    raw->unit_end = raw->address + flash->unit_size;
    if (raw->used && flash->erase(flash->context, raw->address / flash->unit_size)) {
        return DRIVER_FAILED;
    }
    return DRIVER_OK;
}

static enum driver_status program_in_unit(struct raw *raw, const void *data, uint32_t size)
{
    uint32_t address = raw->address;
    raw->address += size;
    int err = raw->flash.program(raw->flash.context, address, data, size, FLASH_PAYLOAD);
    return err ? DRIVER_FAILED : DRIVER_OK;
}

static enum driver_status program(struct raw *raw, const uint8_t *data, uint32_t size)
{
    size /= raw->scale;
    while (size > 0) {
        if (raw->address == raw->unit_end && enter_next_unit(raw)) {
            return DRIVER_FAILED;
        }
        uint32_t part = MIN(size, raw->unit_end - raw->address);
        if (program_in_unit(raw, data, part)) {
            return DRIVER_FAILED;
        }
        data += (size_t)part * raw->scale;
        size -= part;
    }
    return DRIVER_OK;
}

static enum driver_status program_whole_words(struct raw *raw, const uint8_t *data, uint32_t size)
{
    uint32_t word_size = raw->word_size;
    if (raw->word_fill > 0) {
        uint32_t part = MIN(size, word_size - raw->word_fill);
        memcpy(raw->word + raw->word_fill, data, part);
        raw->word_fill += part;
        data += part;
        size -= part;
        if (raw->word_fill < word_size) {
            return DRIVER_OK;
        }
        if (program(raw, raw->word, word_size)) {
            return DRIVER_FAILED;
        }
    }
    raw->word_fill = size % word_size;
    memcpy(raw->word, data + size - raw->word_fill, raw->word_fill);
    return program(raw, data, size - raw->word_fill);
}

static enum driver_status store(struct raw *raw, const void *data, uint32_t size)
{
    return raw->word ? program_whole_words(raw, data, size) : program(raw, data, size);
}

/* Never on a card, which has no unit to fill. */
static bool fits_in_unit(const struct raw *raw, uint32_t size)
{
    return !raw->word && size < raw->unit_end - raw->address;
}

static void *raw_new(const struct volume_setup *setup)
{
    struct raw *raw = g_new0(struct raw, 1);
    if (setup->card) {
        raw->card = raw_card_new(setup->card);
        return raw;
    }
    raw->paged = !setup->flash;
    raw->flash = raw->paged ? raw_pages_new(setup) : *setup->flash;
    raw->word_size = setup->spec->word_size;
    raw->scale = raw->paged ? raw->word_size : 1;
    raw->word = raw->paged || setup->spec->programs_per_word ? g_malloc(raw->word_size) : NULL;
    return raw;
}

static void raw_free(void *fs)
{
    struct raw *raw = fs;
    g_clear_pointer(&raw->card, raw_card_free);
    if (raw->paged) {
        g_free(raw->flash.context);
    }
    g_free(raw->word);
    g_free(raw);
}

static size_t raw_ram_bytes(const void *fs)
{
    const struct raw *raw = fs;
    if (raw->card) {
        return raw_card_ram_bytes(raw->card);
    }
    return sizeof raw->address + sizeof raw->unit_end + sizeof raw->used +
           (raw->word ? raw->word_size + sizeof raw->word_fill : 0);
}

static uint32_t raw_leveling_horizon(G_GNUC_UNUSED const uint64_t *options)
{
    return 1;
}

static const char *raw_explain(G_GNUC_UNUSED const void *fs)
{
    return "the flash failed";
}

static enum driver_status raw_format(G_GNUC_UNUSED void *fs)
{
    return DRIVER_OK;
}

static enum driver_status raw_mount(void *fs)
{
    struct raw *raw = fs;
    raw->used = true;
    return DRIVER_OK;
}

static enum driver_status raw_begin(void *fs, driver_transaction *transaction)
{
    struct raw *raw = fs;
    *transaction = raw->card ? raw_card_begin(raw->card) : 1;
    return DRIVER_OK;
}

static enum driver_status end(struct raw *raw, driver_transaction transaction, bool commit)
{
    if (raw->card) {
        raw_card_end(raw->card, transaction, commit);
    }
    return DRIVER_OK;
}

static enum driver_status raw_commit(void *fs, driver_transaction transaction)
{
    return end(fs, transaction, true);
}

static enum driver_status raw_abort(void *fs, driver_transaction transaction)
{
    return end(fs, transaction, false);
}

static enum driver_status raw_create(void *fs, G_GNUC_UNUSED driver_transaction transaction,
                                     const struct driver_name *name,
                                     const struct driver_properties *properties, driver_file *file)
{
    struct raw *raw = fs;
    *file = name->number;
    if (raw->card) {
        raw_card_create(raw->card, *file, properties);
    }
    return DRIVER_OK;
}

static enum driver_status raw_remove(void *fs, driver_file file)
{
    struct raw *raw = fs;
    if (raw->card) {
        raw_card_remove(raw->card, file);
    }
    return DRIVER_OK;
}

static enum driver_status raw_rename(void *fs, G_GNUC_UNUSED const struct driver_name *from,
                                     driver_file *file, const struct driver_name *to)
{
    struct raw *raw = fs;
    if (raw->card) {
        raw_card_rename(raw->card, *file, to->number);
    }
    *file = to->number;
    return DRIVER_OK;
}

static enum driver_status raw_truncate(void *fs, G_GNUC_UNUSED driver_transaction transaction,
                                       driver_file file, uint32_t size)
{
    struct raw *raw = fs;
    if (raw->card) {
        raw_card_truncate(raw->card, file, size);
    }
    return DRIVER_OK;
}

static enum driver_status raw_close(G_GNUC_UNUSED void *fs,
                                    G_GNUC_UNUSED driver_transaction transaction,
                                    G_GNUC_UNUSED driver_file file)
{
    return DRIVER_OK;
}

/* Serves write and update_record. */
static enum driver_status raw_write(void *fs, driver_transaction transaction, driver_file file,
                                    uint32_t place, const void *data, uint32_t size)
{
    struct raw *raw = fs;
    return raw->card ? raw_card_write(raw->card, transaction, file, place, data, size)
                     : store(raw, data, size);
}

/* Serves read and read_record. */
static enum driver_status raw_read(void *fs, G_GNUC_UNUSED driver_transaction transaction,
                                   driver_file file, uint32_t place, G_GNUC_UNUSED void *data,
                                   uint32_t *size)
{
    struct raw *raw = fs;
    uint32_t wanted = *size;
    *size = 0;
    return raw->card ? raw_card_read(raw->card, file, place, wanted) : DRIVER_OK;
}

/* Out of line, so that the common case saves no registers. */
__attribute__((noinline)) static enum driver_status add_in_parts(struct raw *raw,
                                                                 driver_transaction transaction,
                                                                 driver_file file, const void *data,
                                                                 uint32_t size)
{
    return raw->card ? raw_card_add_record(raw->card, transaction, file, data, size)
                     : store(raw, data, size);
}

static enum driver_status raw_add_record(void *fs, driver_transaction transaction, driver_file file,
                                         const void *data, uint32_t size)
{
    struct raw *raw = fs;
    return fits_in_unit(raw, size) ? program_in_unit(raw, data, size)
                                   : add_in_parts(raw, transaction, file, data, size);
}

static enum driver_status raw_delete_record(void *fs, driver_transaction transaction,
                                            driver_file file, uint32_t number)
{
    struct raw *raw = fs;
    if (raw->card) {
        raw_card_delete_record(raw->card, transaction, file, number);
    }
    return DRIVER_OK;
}

static const struct option_spec no_options[] = {{.key = NULL}};

const struct driver raw_driver = {
    .name = "raw",
    .summary = "Payload written round the device with no metadata: the physical limit",
    .options = no_options,
    .leveling_horizon = raw_leveling_horizon,
    .media = 1 << DEVICE_NOR | 1 << DEVICE_NAND | 1 << DEVICE_CARD,
    .new_state = raw_new,
    .free_state = raw_free,
    .ram_bytes = raw_ram_bytes,
    .explain = raw_explain,
    .format = raw_format,
    .mount = raw_mount,
    .begin = raw_begin,
    .commit = raw_commit,
    .abort = raw_abort,
    .create = raw_create,
    .close = raw_close,
    .remove = raw_remove,
    .rename = raw_rename,
    .truncate = raw_truncate,
    .write = raw_write,
    .read = raw_read,
    .add_record = raw_add_record,
    .read_record = raw_read,
    .update_record = raw_write,
    .delete_record = raw_delete_record,
};
