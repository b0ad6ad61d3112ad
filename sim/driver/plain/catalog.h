/* Which files there are: their names, their directories and their handles. */
#ifndef SIM_DRIVER_PLAIN_CATALOG_H
#define SIM_DRIVER_PLAIN_CATALOG_H

#include "sim/driver/plain/layouts/layout.h"

#define CATALOG_MAX_LONG_NAME 1024U

#define PART_NAMED (PART_NAMED_SYNCED - PART_SYNCED) /* what a long name adds to a main part */

static inline bool catalog_has_definition(const struct plain_file *file)
{
    return file->main_part == PART_DEFINITION || file->main_part >= PART_NAMED_SYNCED;
}

/* With real names a long one is the name itself, and needs no definition. */
static inline const char *catalog_long_name(const struct plain_volume *v,
                                            const struct driver_name *name)
{
    return v->calls->real_names ? NULL : name->long_name;
}

static inline struct plain_file *catalog_child(const struct plain_file *directory, uint16_t number)
{
    return g_hash_table_lookup(directory->children, GUINT_TO_POINTER(number));
}

/* ---- catalog.c: the entries in RAM ---- */

void catalog_init(struct plain_volume *v, bool empty);
void catalog_clear(struct plain_volume *v);

enum driver_status catalog_get(struct plain_volume *v, driver_file handle,
                               struct plain_file **file);

plain_part catalog_main_part(const struct plain_volume *v,
                             const struct driver_properties *properties, bool named);

/* A new file is either entered, and so given a handle, or freed. Withdrawing frees it too. */
struct plain_file *catalog_new_file(struct plain_file *parent, uint16_t number);
void catalog_free_file(struct plain_volume *v, struct plain_file *file);
void catalog_enter(struct plain_volume *v, struct plain_file *file);
void catalog_withdraw(struct plain_volume *v, struct plain_file *file);

/* DRIVER_LIMIT if the directory can have no other file. */
enum driver_status catalog_check_bounds(struct plain_volume *v, const struct plain_file *directory);

/* Gives a name's directory, and its number as plain_take_number() does. */
enum driver_status catalog_take_number(struct plain_volume *v, const struct driver_name *name,
                                       struct plain_file **directory, uint16_t *number);

/* ---- definition.c ---- */

const struct layout *definition_layout(enum plain_layout layout);

enum driver_status definition_write(struct plain_volume *v, const struct plain_file *file);

/* DRIVER_NOT_FOUND if it was never completed. */
enum driver_status definition_read(struct plain_volume *v, struct plain_file *file);

/* ---- lookup.c: listing and lookup ---- */

/* Both enter the files that they find and note the litter. No directory is listed twice. */
enum driver_status catalog_list(struct plain_volume *v, struct plain_file *directory);
enum driver_status catalog_list_all(struct plain_volume *v);

/* Succeeds with a `*file` of NULL if there is none. */
enum driver_status catalog_find(struct plain_volume *v, const struct driver_name *name,
                                struct plain_file **file);

enum driver_status catalog_lookup(struct plain_volume *v, const struct driver_name *name,
                                  driver_file *handle);

/* Finds and removes any litter beside a file. */
enum driver_status catalog_sweep_beside(struct plain_volume *v, const struct plain_file *file);

enum driver_status catalog_count(struct plain_volume *v, uint32_t *count);
char *catalog_name_stray(const struct plain_volume *v, GHashTable *handles);

/* ---- changes.c: creating, removing and renaming ---- */

enum driver_status catalog_create(struct plain_volume *v, const struct driver_name *name,
                                  const struct driver_properties *properties, driver_file *handle);
enum driver_status catalog_remove(struct plain_volume *v, struct plain_file *file);
enum driver_status catalog_rename(struct plain_volume *v, struct plain_file *file,
                                  const struct driver_name *to, driver_file *handle);

/* ---- move.c: renaming and truncating, by the file system's own call or by copying ---- */

/* Of main parts, which are closed. `to` exists already if `replaces`, and no longer after
 * DRIVER_PARTIAL. */
enum driver_status plain_move(struct plain_volume *v, const struct plain_file *from,
                              const struct plain_file *to, bool replaces);

enum driver_status plain_cut_short(struct plain_volume *v, struct plain_slot *slot, uint32_t size);

#endif
