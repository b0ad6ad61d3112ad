/* The small plain file that holds what a name cannot: a type, a layout and a long name. */
#include <string.h>

#include "sim/driver/plain/catalog.h"
#include "sim/driver/plain/parts/stream.h"

#define FORMAT_VERSION  1
#define DEFINITION_SALT 0x454C4C46U /* "FLLE" */
#define TYPES           4U          /* a definition gives its layout in multiples of this */

/* In the order of enum plain_layout, which is also that of the format. */
static const struct layout *const layouts[] = {&segments_layout, &files_layout, &in_place_layout,
                                               &log_layout};

const struct layout *definition_layout(enum plain_layout layout)
{
    return layouts[layout - PLAIN_SEGMENTS];
}

enum driver_status definition_write(struct plain_volume *v, const struct plain_file *file)
{
    uint32_t length = file->long_name ? (uint32_t)strlen(file->long_name) : 0;
    struct plain_slot *slot = NULL;
    struct stream stream;
    PLAIN_TRY(plain_open(v, file, PART_DEFINITION, OPEN_NEW, &slot));
    stream_init(&stream, v, slot, 0);
    stream_begin(&stream, DEFINITION_SALT);
    stream_put_number(&stream, FORMAT_VERSION);
    uint32_t layout = 0;
    while (file->layout && layouts[layout] != file->layout) {
        layout++;
    }
    stream_put_number(&stream, file->properties.type + TYPES * layout);
    stream_put_number(&stream, file->id != 0 ? file->id : file->properties.keep);
    stream_put_number(&stream, length);
    stream_put(&stream, file->long_name, length);
    stream_put_check(&stream);
    enum driver_status status = stream_finish(&stream);
    if (status == DRIVER_OK) {
        return plain_close_slot(v, slot);
    }
    if (status != DRIVER_FAILED) {
        PLAIN_TRY(plain_discard(v, file, PART_DEFINITION));
    }
    return status;
}

enum driver_status definition_read(struct plain_volume *v, struct plain_file *file)
{
    char name[CATALOG_MAX_LONG_NAME];
    struct plain_slot *slot = NULL;
    struct stream stream;
    PLAIN_TRY(plain_open(v, file, PART_DEFINITION, OPEN_EXISTING, &slot));
    stream_init(&stream, v, slot, 0);
    stream_begin(&stream, DEFINITION_SALT);
    uint64_t version = stream_get_number(&stream);
    uint64_t type = stream_get_number(&stream);
    uint64_t value = stream_get_number(&stream);
    uint64_t length = stream_get_number(&stream);
    stream_get(&stream, length <= sizeof name ? name : NULL, length);
    bool sound = stream_get_check(&stream);
    PLAIN_TRY(stream.status);
    PLAIN_TRY(plain_close_slot(v, slot));
    if (!sound) {
        return DRIVER_NOT_FOUND;
    }
    if (version != FORMAT_VERSION || type / TYPES >= G_N_ELEMENTS(layouts) ||
        (layouts[type / TYPES] == &log_layout && !v->calls->log_read) || length > sizeof name) {
        g_autofree char *path = plain_path(v, file, PART_DEFINITION);
        return plain_fail(v, DRIVER_FAILED, "%s is not in version %d of the emulation's format",
                          path, FORMAT_VERSION);
    }
    file->layout = type % TYPES >= DRIVER_RECORDS ? layouts[type / TYPES] : NULL;
    type %= TYPES;
    file->properties.type = (enum driver_type)type;
    file->properties.keep = type == DRIVER_RING ? (uint32_t)value : 0;
    file->id = type != DRIVER_DIRECTORY ? 0 : v->calls->real_names ? file->number : (uint16_t)value;
    file->long_name = length > 0 ? g_strndup(name, length) : NULL;
    return DRIVER_OK;
}
