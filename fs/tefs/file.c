#include "file.h"

bool tefs_file_is_open(const struct tefs *fs, const struct tefs_file *file)
{
    const struct tefs_file *open = fs->open_files;
    while (open && open != file) {
        open = open->next;
    }
    return open != NULL;
}

/* As tefs_directory_find, but an open file is TEFS_ERR_BUSY. */
static int find_closed(struct tefs *fs, const char *name, struct search *search)
{
    const int error = tefs_directory_find(fs, name, search);
    for (const struct tefs_file *open = fs->open_files; open && !error; open = open->next) {
        if (open->slot == search->slot) {
            return TEFS_ERR_BUSY;
        }
    }
    return error;
}

static int load_or_create(struct tefs *fs, struct tefs_file *file, const char *name,
                          enum opening opening)
{
    struct search search;
    const int error = find_closed(fs, name, &search);
    if (error == TEFS_ERR_NOT_FOUND && opening != OPEN_EXISTING) {
        return tefs_directory_create(fs, &search, file);
    }
    if (error) {
        return error;
    }
    if (opening == OPEN_NEW) {
        return TEFS_ERR_EXISTS;
    }
    if (opening == OPEN_REPLACING) {
        search.vacancy = least(search.vacancy, search.slot);
        return tefs_directory_remove(fs, search.slot) ? fs->error
                                                      : tefs_directory_create(fs, &search, file);
    }
    tefs_index_decode(fs, file, tefs_directory_entry(fs, search.slot) + ENTRY_TREE);
    file->slot = search.slot;
    tefs_index_find(file, 0);
    return fs->error;
}

int tefs_file_open(struct tefs *fs, struct tefs_file *file, const char *name, enum opening opening)
{
    if (tefs_file_is_open(fs, file)) {
        return TEFS_ERR_BUSY;
    }
    const int error = load_or_create(fs, file, name, opening);
    if (error) {
        file->fs = NULL;
        return error;
    }
    file->next = fs->open_files;
    fs->open_files = file;
    return 0;
}

int tefs_open(struct tefs *fs, struct tefs_file *file, const char *name)
{
    return tefs_file_open(fs, file, name, OPEN_OR_CREATE);
}

int tefs_remove(struct tefs *fs, const char *name)
{
    struct search search;
    const int error = find_closed(fs, name, &search);
    return error ? error : tefs_directory_remove(fs, search.slot);
}

int tefs_flush(struct tefs_file *file)
{
    if (file_status(file)) {
        return file_status(file);
    }
    if (file->grown) {
        /* Fetching the entry writes the last data, so the size never runs ahead of it. */
        tefs_index_encode(file, tefs_directory_amend(file->fs, file->slot) + ENTRY_TREE);
        file->grown = false;
    }
    return tefs_buffer_flush(file->fs);
}

int tefs_close(struct tefs_file *file)
{
    if (!file->fs) {
        return TEFS_ERR_INVALID;
    }
    struct tefs_file **link = &file->fs->open_files;
    while (*link && *link != file) {
        link = &(*link)->next;
    }
    int error = TEFS_ERR_INVALID; /* a later mount has forgotten it */
    if (*link) {
        error = tefs_flush(file);
        *link = file->next;
    }
    file->fs = NULL;
    return error;
}

uint64_t tefs_size(const struct tefs_file *file)
{
    return file->fs ? ((uint64_t)file->end_page << file->fs->page_bits) + file->end_byte : 0;
}

static int vet_range(const struct tefs_file *file, uint32_t offset, uint32_t size)
{
    if (file_status(file)) {
        return file_status(file);
    }
    const uint32_t page_size = PAGE_BYTES(file->fs);
    return offset < page_size && size <= page_size - offset ? 0 : TEFS_ERR_INVALID;
}

int tefs_read(struct tefs_file *file, uint32_t page, uint32_t offset, void *data, uint32_t size)
{
    const int error = vet_range(file, offset, size);
    if (error || is_past_end(file, page, offset + size)) {
        return error ? error : TEFS_ERR_INVALID;
    }
    if (size) {
        memcpy(data, tefs_data_read(file, page) + offset, size);
    }
    return file->fs->error;
}

int tefs_write(struct tefs_file *file, uint32_t page, uint32_t offset, const void *data,
               uint32_t size)
{
    int error = vet_range(file, offset, size);
    if (error || is_past_end(file, page, offset)) {
        return error ? error : TEFS_ERR_INVALID;
    }
    if (!size) {
        return 0;
    }
    const bool grows = is_past_end(file, page, offset + size);
    uint8_t *bytes = NULL;
    error = tefs_data_change(file, page, offset, size, &bytes);
    if (error) {
        return error;
    }
    memcpy(bytes, data, size);

    const enum tefs_size_updates updates = file->fs->config.size_updates;
    const bool due =
        updates == TEFS_SIZE_ON_WRITE || (updates == TEFS_SIZE_ON_PAGE && !file->end_byte);
    return grows && due ? tefs_flush(file) : 0;
}

/* Where the user's bytes start in an entry, or an error. */
static int32_t user_offset(const struct tefs_file *file, uint32_t size)
{
    if (file_status(file)) {
        return file_status(file);
    }
    const struct tefs_layout *layout = &file->fs->layout;
    const uint32_t offset = (uint32_t)ENTRY_NAME + layout->max_name;
    return size <= layout->entry_size - offset ? (int32_t)offset : TEFS_ERR_INVALID;
}

int tefs_read_metadata(struct tefs_file *file, void *data, uint32_t size)
{
    const int32_t offset = user_offset(file, size);
    if (offset < 0) {
        return (int)offset;
    }
    memcpy(data, tefs_directory_entry(file->fs, file->slot) + offset, size);
    return file->fs->error;
}

int tefs_write_metadata(struct tefs_file *file, const void *data, uint32_t size)
{
    const int32_t offset = user_offset(file, size);
    if (offset < 0) {
        return (int)offset;
    }
    memcpy(tefs_directory_amend(file->fs, file->slot) + offset, data, size);
    return file->fs->error;
}
