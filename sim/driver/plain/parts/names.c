/* The names of plain files: 8.3 ones made of numbers, or the workload's own. */
#include <inttypes.h>
#include <string.h>

#include "sim/driver/plain/parts/volume.h"

#define STEM_LENGTH  8
#define LOOSE_DIGITS 11                                /* the whole name of a single record */
#define LOOSE_ORIGIN (16 * UINT64_C(3656158440062976)) /* so that it starts with G or later */
#define SAFE_LETTERS G_CSET_a_2_z G_CSET_A_2_Z G_CSET_DIGITS "._-"
#define PART_MARK    '~'
#define FLAT_MARK    "!" /* follows the name of an emulated directory */

static const char digits[] = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ";
static const char extensions[PART_END - PART_DEFINITION][4] = {"DEF", "BIN", "BUF", "DIR",
                                                               "BIL", "BUL", "DIL"};

static void append_digits(GString *text, uint64_t value, size_t length, uint32_t base)
{
    g_string_set_size(text, text->len + length);
    for (size_t i = 1; i <= length; i++, value /= base) {
        text->str[text->len - i] = digits[value % base];
    }
}

static bool parse_digits(const char *text, size_t length, uint32_t base, uint64_t *value)
{
    for (size_t i = 0; i < length; i++) {
        const char *digit = memchr(digits, text[i], base);
        if (!digit) {
            return false;
        }
        *value = *value * base + (uint32_t)(digit - digits);
    }
    return true;
}

/* ---- 8.3 names ---- */

static void append_short_name(GString *path, const struct plain_volume *v,
                              const struct plain_file *file, plain_part part)
{
    if (v->calls->make_directory && file->parent->parent) {
        append_short_name(path, v, file->parent, file->parent->main_part);
        g_string_append_c(path, '/');
    }
    uint64_t stem = (uint32_t)file->parent->id << 16 | file->number;
    if (part < 0) {
        append_digits(path, LOOSE_ORIGIN + (stem << 32 | plain_record_of(part)), LOOSE_DIGITS, 36);
        g_string_insert_c(path, (gssize)path->len - 3, '.');
        return;
    }
    append_digits(path, stem, STEM_LENGTH, 16);
    g_string_append_c(path, '.');
    if (part < PART_DEFINITION) {
        append_digits(path, (uint64_t)part, 3, 36);
    } else {
        g_string_append(path, extensions[part - PART_DEFINITION]);
    }
}

static bool parse_short_name(const char *name, uint32_t *stem, plain_part *part)
{
    const char *extension = name + STEM_LENGTH + 1;
    uint64_t value = 0;
    if (strlen(name) != PLAIN_MAX_NAME || name[STEM_LENGTH] != '.') {
        return false;
    }
    if (name[0] > 'F') {
        bool ok =
            parse_digits(name, STEM_LENGTH, 36, &value) && parse_digits(extension, 3, 36, &value);
        *stem = (uint32_t)((value - LOOSE_ORIGIN) >> 32);
        *part = plain_record_part((uint32_t)(value - LOOSE_ORIGIN));
        return ok && *stem >> 16 <= PLAIN_LOOSE_IDS;
    }
    if (!parse_digits(name, STEM_LENGTH, 16, &value)) {
        return false;
    }
    *stem = (uint32_t)value;
    for (*part = PART_DEFINITION; *part < PART_END; ++*part) {
        if (g_str_equal(extension, extensions[*part - PART_DEFINITION])) {
            return true;
        }
    }
    value = 0;
    bool ok = parse_digits(extension, 3, 36, &value);
    *part = (plain_part)value;
    return ok && *part < PLAIN_SEGMENT_IDS;
}

/* ---- Real names ---- */

void plain_names_init(struct plain_volume *v)
{
    v->names = g_ptr_array_new_with_free_func(g_free);
    v->numbers = g_hash_table_new(g_str_hash, g_str_equal);
    v->free_numbers = g_array_new(FALSE, FALSE, sizeof(uint16_t));
    g_ptr_array_add(v->names, g_strdup("")); /* the root */
}

void plain_names_clear(struct plain_volume *v)
{
    g_hash_table_unref(v->numbers);
    g_ptr_array_unref(v->names);
    g_array_unref(v->free_numbers);
}

static uint16_t number_of_path(struct plain_volume *v, const char *path, size_t length)
{
    g_autofree char *copy = g_strndup(path, length);
    uint16_t number = (uint16_t)GPOINTER_TO_UINT(g_hash_table_lookup(v->numbers, copy));
    if (number != 0 || length == 0) {
        return number;
    }
    if (v->free_numbers->len > 0) {
        number = g_array_index(v->free_numbers, uint16_t, v->free_numbers->len - 1);
        g_array_set_size(v->free_numbers, v->free_numbers->len - 1);
    } else if (v->names->len <= UINT16_MAX) {
        number = (uint16_t)v->names->len;
        g_ptr_array_add(v->names, NULL);
    } else {
        return 0;
    }
    v->names->pdata[number] = g_steal_pointer(&copy);
    g_hash_table_insert(v->numbers, v->names->pdata[number], GUINT_TO_POINTER(number));
    return number;
}

static GString *start_path_in(const struct plain_volume *v, const struct plain_file *directory)
{
    GString *path = g_string_new(v->names->pdata[directory->number]);
    return g_string_append(path, !directory->parent         ? ""
                                 : v->calls->make_directory ? "/"
                                                            : FLAT_MARK);
}

uint16_t plain_take_number(struct plain_volume *v, const struct plain_file *directory,
                           const struct driver_name *name)
{
    if (!v->calls->real_names) {
        return name->number;
    }
    g_autoptr(GString) path = start_path_in(v, directory);
    for (const char *c = name->label ? name->label : ""; *c; c++) {
        /* FAT drops a dot at the end, and "." and ".." are taken. */
        bool safe = strchr(SAFE_LETTERS, *c) && (*c != '.' || c[1]);
        g_string_append_printf(path, safe ? "%c" : "%%%02X", (unsigned char)*c);
    }
    if (!name->label || name->serial) {
        g_string_append_printf(path, "-%" PRIu64, name->label ? name->serial : name->number);
    }
    return number_of_path(v, path->str, path->len);
}

void plain_give_back_number(struct plain_volume *v, uint16_t number)
{
    if (v->calls->real_names && number != 0) {
        g_hash_table_remove(v->numbers, v->names->pdata[number]);
        g_clear_pointer(&v->names->pdata[number], g_free);
        g_array_append_val(v->free_numbers, number);
    }
}

static void append_real_name(GString *path, const struct plain_volume *v,
                             const struct plain_file *file, plain_part part)
{
    g_string_append(path, v->names->pdata[file->number]);
    if (part < 0) {
        g_string_append_printf(path, "%c%" PRIu32, PART_MARK, plain_record_of(part));
    } else if (part < PART_DEFINITION) {
        g_string_append_printf(path, "%cs%" PRId64, PART_MARK, part);
    } else if (part == PART_DEFINITION) {
        g_string_append_printf(path, "%cdef", PART_MARK);
    }
}

static bool parse_real_part(const char *suffix, plain_part *part)
{
    bool segment = *suffix == 's';
    guint64 number = 0;
    if (g_str_equal(suffix, "def")) {
        *part = PART_DEFINITION;
        return true;
    }
    bool ok = g_ascii_string_to_unsigned(
        suffix + segment, 10, 0, segment ? PLAIN_SEGMENT_IDS - 1 : UINT32_MAX, &number, NULL);
    *part = segment ? (plain_part)number : plain_record_part((uint32_t)number);
    return ok;
}

/* An emulated directory's id is its number. */
static bool parse_real_name(struct plain_volume *v, const struct plain_file *directory,
                            const char *name, bool is_directory, uint32_t *stem, plain_part *part)
{
    const char *mark = strchr(name, PART_MARK);
    *part = is_directory ? PART_DIRECTORY : PART_SYNCED;
    if (mark == name || (mark && !parse_real_part(mark + 1, part))) {
        return false;
    }
    g_autoptr(GString) path = start_path_in(v, directory);
    g_string_append_len(path, name, mark ? mark - name : -1);
    const char *slash = v->calls->make_directory ? NULL : g_strrstr(path->str, FLAT_MARK);
    uint32_t id = slash ? number_of_path(v, path->str, (size_t)(slash - path->str)) : 0;
    *stem = id << 16 | number_of_path(v, path->str, path->len);
    return (uint16_t)*stem != 0 && (id != 0) == (slash != NULL);
}

/* ---- Either ---- */

char *plain_path(const struct plain_volume *v, const struct plain_file *file, plain_part part)
{
    GString *path = g_string_new(NULL);
    if (file->parent) {
        (v->calls->real_names ? append_real_name : append_short_name)(path, v, file, part);
    }
    return g_string_free(path, FALSE);
}

bool plain_parse_name(struct plain_volume *v, const struct plain_file *directory, const char *name,
                      bool is_directory, uint32_t *stem, plain_part *part)
{
    bool ok = v->calls->real_names ? parse_real_name(v, directory, name, is_directory, stem, part)
                                   : parse_short_name(name, stem, part);
    return ok && is_directory == (*part == PART_DIRECTORY || *part == PART_NAMED_DIRECTORY);
}
