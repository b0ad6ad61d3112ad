/*
 * Every call, in and out of transactions, against a model: on drawn geometries, mostly near full,
 * with aborts, idle time and power cuts. `-m slow` draws many more.
 */
#include "tests/fs/oncefs/rig.h"

#define FILES       10
#define MAX_RECORDS 96
#define MAX_BYTES   60000
#define STEPS       700
#define SEEDS       18
#define SLOW_SEEDS  3000

struct record {
    uint32_t number;
    uint32_t seed;
    uint32_t size;
};

struct file {
    bool exists;
    uint8_t type;
    uint32_t keep;
    uint32_t count; /* of records or bytes */
    struct record records[MAX_RECORDS + 1];
    GBytes *bytes;
};

struct world {
    struct file files[FILES];
};

struct test {
    struct rig *rig;
    struct world now;
    struct world committed;
    bool in_transaction;
    uint32_t most; /* bytes in a write */
    uint32_t seeds;
};

static void copy_world(struct world *to, const struct world *from)
{
    for (unsigned i = 0; i < FILES; i++) {
        GBytes *bytes = from->files[i].bytes ? g_bytes_ref(from->files[i].bytes) : NULL;
        g_bytes_unref(to->files[i].bytes);
        to->files[i] = from->files[i];
        to->files[i].bytes = bytes;
    }
}

static const char *path_of(unsigned index)
{
    static const char *const paths[FILES] = {"a",   "b",   "settings", "d/a",   "d/log",
                                             "d/x", "d/y", "d/e/deep", "d/e/a", "z"};
    return paths[index];
}

static uint32_t end_of(const struct file *file)
{
    return file->count ? file->records[file->count - 1].number + 1 : 0;
}

static bool holds_records(struct rig *rig, const struct oncefs_file *opened,
                          const struct file *file)
{
    struct oncefs_span span;
    uint8_t found[2048];
    assert_ok(oncefs_record_span(rig->fs, opened, &span));
    bool same =
        span.end == end_of(file) && span.first == (file->count ? file->records[0].number : 0);
    for (uint32_t number = span.first, i = 0; same && number != span.end; number++) {
        const struct record *record = &file->records[i];
        int32_t size = oncefs_record_read(rig->fs, opened, number, found, sizeof found);
        same = record->number != number
                   ? size == ONCEFS_ERR_NOENT
                   : size == (int32_t)record->size &&
                         memcmp(found, pattern(record->seed, record->size), record->size) == 0;
        i += record->number == number;
    }
    return same;
}

static bool holds(struct rig *rig, const struct world *world)
{
    static uint8_t found[MAX_BYTES + 1];
    bool same = true;
    for (unsigned i = 0; same && i < FILES; i++) {
        const struct file *file = &world->files[i];
        struct oncefs_file opened;
        int result = oncefs_file_open(rig->fs, &opened, path_of(i), 0);
        if (result == ONCEFS_ERR_NOENT || !file->exists || opened.type != file->type) {
            same = result == ONCEFS_ERR_NOENT && !file->exists;
        } else if (file->type == ONCEFS_TYPE_REG) {
            uint32_t size = 0;
            for (int32_t part = 1; part > 0; size += (uint32_t)part) {
                uint32_t wanted = 1 + rig_below(rig, 3000);
                part = oncefs_file_read(rig->fs, &opened, found + size,
                                        MIN(wanted, sizeof found - size));
                assert_ok(part);
            }
            same = size == file->count &&
                   (size == 0 || memcmp(found, g_bytes_get_data(file->bytes, NULL), size) == 0);
        } else {
            same = opened.keep == file->keep && holds_records(rig, &opened, file);
        }
    }
    return same;
}

/* ---- Calls: each changes `now` as if it had succeeded ---- */

static int create(struct test *test, unsigned index)
{
    struct rig *rig = test->rig;
    struct file *file = &test->now.files[index];
    struct oncefs_file opened;
    file->exists = true;
    file->type = (uint8_t)rig_below(rig, 3);
    file->count = 0;
    file->keep = file->type == ONCEFS_TYPE_RING ? 1 + rig_below(rig, 1U << rig_below(rig, 7)) : 0;
    return file->keep
               ? oncefs_ring_open(rig->fs, &opened, path_of(index), ONCEFS_O_CREAT, file->keep)
               : oncefs_file_open(rig->fs, &opened, path_of(index), ONCEFS_O_CREAT | file->type);
}

static int change_bytes(struct test *test, struct file *file, struct oncefs_file *opened)
{
    struct rig *rig = test->rig;
    uint32_t choice = rig_below(rig, 8);
    uint32_t offset = choice < 4 ? file->count : rig_below(rig, file->count + 1);
    if (choice == 7) {
        file->count = offset;
        return oncefs_file_truncate(rig->fs, opened, offset);
    }
    uint32_t size = 1 + rig_below(rig, MAX(test->most >> rig_below(rig, 10), 1));
    size = MIN(size, MAX_BYTES - offset);
    const uint8_t *data = pattern(test->seeds++, size);
    uint32_t length = MAX(file->count, offset + size);
    uint8_t *bytes = g_malloc(length + 1);
    if (file->count > 0) {
        memcpy(bytes, g_bytes_get_data(file->bytes, NULL), file->count);
    }
    memcpy(bytes + offset, data, size);
    g_bytes_unref(file->bytes);
    file->bytes = g_bytes_new_take(bytes, length);
    file->count = length;
    opened->position = offset;
    return oncefs_file_write(rig->fs, opened, data, size);
}

static int change_records(struct test *test, struct file *file, const struct oncefs_file *opened)
{
    struct rig *rig = test->rig;
    uint32_t choice = rig_below(rig, 8);
    struct record new = {end_of(file), test->seeds++, rig_below(rig, 4U << rig_below(rig, 7))};
    const uint8_t *data = pattern(new.seed, new.size);
    if (file->count == 0 || (choice < 4 && file->count < MAX_RECORDS)) {
        file->records[file->count++] = new;
        if (file->keep && file->count > file->keep) {
            memmove(file->records, file->records + 1, --file->count * sizeof new);
        }
        return oncefs_record_add(rig->fs, opened, data, new.size);
    }
    uint32_t index = choice % 3 == 0 ? file->count - 1 : rig_below(rig, file->count);
    new.number = file->records[index].number;
    if (choice < 6 || file->keep) {
        file->records[index] = new;
        return oncefs_record_update(rig->fs, opened, new.number, data, new.size);
    }
    memmove(file->records + index, file->records + index + 1, (--file->count - index) * sizeof new);
    return oncefs_record_delete(rig->fs, opened, new.number);
}

static int change(struct test *test, unsigned index)
{
    struct rig *rig = test->rig;
    struct file *file = &test->now.files[index];
    uint32_t choice = rig_below(rig, 60);
    if (!file->exists) {
        return create(test, index);
    }
    if (choice == 0) {
        file->exists = false;
        int result = oncefs_remove(rig->fs, path_of(index));
        g_assert_true(result != ONCEFS_ERR_NOSPC || test->in_transaction);
        return result;
    }
    unsigned other = rig_below(rig, FILES);
    if (choice == 1 && other != index) {
        const struct file replaced = test->now.files[other];
        test->now.files[other] = *file;
        *file = replaced;
        file->exists = false;
        return oncefs_rename(rig->fs, path_of(index), path_of(other));
    }
    struct oncefs_file opened = rig_open(rig, path_of(index), 0);
    return file->type == ONCEFS_TYPE_REG ? change_bytes(test, file, &opened)
                                         : change_records(test, file, &opened);
}

/* ---- Steps ---- */

static void recover(struct test *test, bool may_have_landed)
{
    struct rig *rig = test->rig;
    do {
        faults_boot(rig->faults);
        if (rig_below(rig, 3) == 0) {
            faults_arm(rig->faults, rig_below(rig, 1U << rig_below(rig, 8)));
        }
        assert_ok(oncefs_mount(rig->fs, &rig->config));
    } while (rig->faults->off);
    if (may_have_landed && holds(rig, &test->now)) {
        copy_world(&test->committed, &test->now);
    }
    copy_world(&test->now, &test->committed);
    test->in_transaction = false;

    /* What one boot has shown must stay. */
    g_assert_true(holds(rig, &test->now));
    rig_restart(rig);
    g_assert_true(holds(rig, &test->now));
    rig_check(rig);
}

static void conclude(struct test *test, int result)
{
    struct rig *rig = test->rig;
    if (rig->faults->off) {
        recover(test, !test->in_transaction);
    } else if (result < 0) {
        assert_fails(result, result == ONCEFS_ERR_AGAIN ? result : ONCEFS_ERR_NOSPC);
        assert_ok(oncefs_abort(rig->fs));
        test->in_transaction = false;
        copy_world(&test->now, &test->committed);
    } else if (!test->in_transaction) {
        copy_world(&test->committed, &test->now);
    }
}

static void step(struct test *test)
{
    struct rig *rig = test->rig;
    uint32_t choice = rig_below(rig, 100);
    if (choice < 4) {
        faults_arm(rig->faults, rig_below(rig, 1U << rig_below(rig, 9)));
    } else if (choice < 7) {
        g_assert_true(holds(rig, &test->now));
    } else if (choice < 13) {
        for (uint32_t left = rig_below(rig, 200); left > 0 && !rig->faults->off; left--) {
            device_idle(rig->device, rig_below(rig, 20000000));
            int chore = oncefs_maintain(rig->fs);
            g_assert_true(chore >= 0 || rig->faults->off);
        }
        conclude(test, 0);
    } else if (choice < 15) {
        int result = oncefs_unmount(rig->fs);
        g_assert_true(result == 0 || rig->faults->off);
        recover(test, false);
    } else if (choice < 19 && test->in_transaction) {
        conclude(test, ONCEFS_ERR_AGAIN);
    } else if (choice < 27) {
        test->in_transaction = !test->in_transaction;
        conclude(test, test->in_transaction ? oncefs_begin(rig->fs) : oncefs_commit(rig->fs));
    } else {
        unsigned index = rig_below(rig, FILES);
        for (uint32_t left = 1 + rig_below(rig, 6); left > 0; left--) {
            conclude(test, change(test, index));
        }
    }
}

static void play(uint64_t seed)
{
    static const char *const chips[] = {"stm32l476", "w25q64jv", "nrf52840"};
    static const unsigned sizes[] = {256, 1024, 2048, 2048, 3072, 4096, 8192, 32768};
    struct random random;
    random_init(&random, seed, 0);
    unsigned size = sizes[random_below(&random, G_N_ELEMENTS(sizes))];
    unsigned blocks =
        2 + (unsigned)random_below(&random, size > 8192 ? 2 : 2U << random_below(&random, 7));
    const struct shape shape = {chips[seed % 3], blocks * MAX(2048 / size, 1), size,
                                1U << random_below(&random, 6)};
    g_test_message("seed %u: %u units of %u bytes, words of %u", (unsigned)seed, shape.units, size,
                   shape.word_size);
    g_autoptr(Rig) rig = rig_new(shape, (enum fault_model)(seed / 3 % 3), seed);
    g_autofree struct test *test = g_new0(struct test, 1);
    test->rig = rig;
    test->most = MIN(blocks * MAX(size, 2048) / 3, MAX_BYTES);
    rig->config.wear_threshold = 2;
    assert_ok(oncefs_mkdir(rig->fs, "d"));
    assert_ok(oncefs_mkdir(rig->fs, "d/e"));
    for (unsigned i = 0; i < STEPS; i++) {
        step(test);
    }
    recover(test, false);
    static const struct world empty;
    copy_world(&test->now, &empty);
    copy_world(&test->committed, &empty);
}

static void test_model(void)
{
    const char *only = g_getenv("SEED");
    uint64_t first = only ? g_ascii_strtoull(only, NULL, 10) : 1;
    for (uint64_t seed = first; seed < first + (g_test_slow() ? SLOW_SEEDS : SEEDS); seed++) {
        play(seed);
    }
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_test_add_func("/model", test_model);
    return g_test_run();
}
