/* The C file interface, over the page interface. */
#include "file.h"

static int8_t conclude(T_FILE *fp, int error)
{
    if (error) {
        fp->error = (int8_t)error;
    }
    return error ? T_EOF : 0;
}

static uint32_t stream_size(const T_FILE *fp)
{
    return (uint32_t)tefs_size(&fp->file);
}

static int parse_mode(T_FILE *fp, const char *mode, enum opening *opening)
{
    if (!mode || (mode[0] != 'r' && mode[0] != 'w' && mode[0] != 'a')) {
        return TEFS_ERR_INVALID;
    }
    fp->readable = mode[0] == 'r';
    fp->writable = !fp->readable;
    fp->appending = mode[0] == 'a';
    *opening = fp->readable ? OPEN_EXISTING : fp->appending ? OPEN_OR_CREATE : OPEN_REPLACING;
    for (const char *flag = mode + 1; *flag; flag++) {
        if (*flag == '+') {
            fp->readable = fp->writable = true;
        } else if (*flag == 'x' && mode[0] == 'w') {
            *opening = OPEN_NEW;
        } else if (*flag != 'b') {
            return TEFS_ERR_INVALID;
        }
    }
    return 0;
}

T_FILE *t_fopen(struct tefs *fs, T_FILE *fp, const char *file_name, const char *mode)
{
    if (tefs_file_is_open(fs, &fp->file)) {
        conclude(fp, TEFS_ERR_BUSY);
        return NULL;
    }
    *fp = (T_FILE){.error = 0};
    enum opening opening = OPEN_EXISTING;
    if (conclude(fp, parse_mode(fp, mode, &opening)) ||
        conclude(fp, tefs_file_open(fs, &fp->file, file_name, opening))) {
        return NULL;
    }
    if (tefs_size(&fp->file) > UINT32_MAX) {
        tefs_close(&fp->file);
        conclude(fp, TEFS_ERR_LIMIT);
        return NULL;
    }
    if (fp->appending && !fp->readable) {
        fp->position = stream_size(fp);
    }
    return fp;
}

int8_t t_fclose(T_FILE *fp)
{
    return conclude(fp, tefs_close(&fp->file));
}

int8_t t_fflush(T_FILE *fp)
{
    return conclude(fp, tefs_flush(&fp->file));
}

int8_t t_remove(struct tefs *fs, const char *file_name)
{
    return tefs_remove(fs, file_name) ? T_EOF : 0;
}

/* Whether a transfer of `count` items has anything to do, and may. */
static bool may_transfer(T_FILE *fp, bool allowed, size_t size, size_t count)
{
    return size && count && !conclude(fp, file_status(&fp->file)) &&
           !conclude(fp, allowed && count <= SIZE_MAX / size ? 0 : TEFS_ERR_INVALID);
}

/* How many of `left` bytes from the position lie in its page, and before `end`. */
static uint32_t next_part(const T_FILE *fp, size_t left, uint32_t end)
{
    const struct tefs *fs = fp->file.fs;
    const uint32_t room = PAGE_BYTES(fs) - low_bits(fp->position, fs->page_bits);
    const uint32_t part = fp->position < end ? least(room, end - fp->position) : 0;
    return left < part ? (uint32_t)left : part;
}

size_t t_fread(void *ptr, size_t size, size_t count, T_FILE *fp)
{
    if (!may_transfer(fp, fp->readable, size, count)) {
        return 0;
    }
    const unsigned bits = fp->file.fs->page_bits;
    size_t done = 0;
    while (done < size * count) {
        const uint32_t part = next_part(fp, size * count - done, stream_size(fp));
        if (!part) {
            fp->at_end = true;
            break;
        }
        if (conclude(fp, tefs_read(&fp->file, fp->position >> bits, low_bits(fp->position, bits),
                                   (uint8_t *)ptr + done, part))) {
            break;
        }
        fp->position += part;
        done += part;
    }
    return done / size;
}

/* Makes the file reach the position. */
static int fill_gap(T_FILE *fp)
{
    struct tefs_file *file = &fp->file;
    if (stream_size(fp) < fp->position && fp->position >= tefs_max_file_size(file->fs)) {
        return TEFS_ERR_LIMIT;
    }
    while (stream_size(fp) < fp->position) {
        const uint32_t part =
            least(PAGE_BYTES(file->fs) - file->end_byte, fp->position - stream_size(fp));
        uint8_t *bytes = NULL;
        const int error = tefs_data_change(file, file->end_page, file->end_byte, part, &bytes);
        if (error) {
            return error;
        }
        memset(bytes, 0, part);
    }
    return 0;
}

size_t t_fwrite(const void *ptr, size_t size, size_t count, T_FILE *fp)
{
    if (!may_transfer(fp, fp->writable, size, count)) {
        return 0;
    }
    if (fp->appending) {
        fp->position = stream_size(fp);
    }
    if (conclude(fp, fill_gap(fp))) {
        return 0;
    }
    const unsigned bits = fp->file.fs->page_bits;
    size_t done = 0;
    while (done < size * count) {
        const uint32_t part = next_part(fp, size * count - done, UINT32_MAX);
        const int error =
            part ? tefs_write(&fp->file, fp->position >> bits, low_bits(fp->position, bits),
                              (const uint8_t *)ptr + done, part)
                 : TEFS_ERR_LIMIT;
        if (conclude(fp, error)) {
            break;
        }
        fp->position += part;
        done += part;
    }
    return done / size;
}

int8_t t_feof(T_FILE *fp)
{
    return (int8_t)fp->at_end;
}

int8_t t_fseek(T_FILE *fp, uint32_t offset, int8_t whence)
{
    if (conclude(fp, file_status(&fp->file))) {
        return T_EOF;
    }
    uint32_t target = offset;
    if (whence != T_SEEK_SET) {
        const uint32_t origin = whence == T_SEEK_CUR ? fp->position : stream_size(fp);
        const bool backwards = offset > INT32_MAX;
        target += origin;
        if ((whence != T_SEEK_CUR && whence != T_SEEK_END) || backwards != (target < origin)) {
            return conclude(fp, TEFS_ERR_INVALID);
        }
    }
    fp->position = target;
    fp->at_end = false;
    return 0;
}

uint32_t t_ftell(T_FILE *fp)
{
    return fp->position;
}

int8_t t_fgetpos(T_FILE *fp, t_fpos_t *pos)
{
    *pos = fp->position;
    return conclude(fp, file_status(&fp->file));
}

int8_t t_fsetpos(T_FILE *fp, const t_fpos_t *pos)
{
    return t_fseek(fp, *pos, T_SEEK_SET);
}

void t_rewind(T_FILE *fp)
{
    fp->error = 0;
    t_fseek(fp, 0, T_SEEK_SET);
}
