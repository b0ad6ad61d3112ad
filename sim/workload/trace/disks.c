#include "sim/workload/trace/disks.h"

#define DISK_SHIFT 54         /* an address is a disk's number above an offset */
#define MAX_RUNS   (1U << 20) /* once merged; as many more may wait */
#define MIN_BATCH  4096

struct run {
    uint64_t start;
    uint64_t end; /* once finished, where `start` is packed instead */
};

struct disks {
    GArray *runs;
    guint merged; /* those before it are in order, and apart */
    uint64_t grain;
    uint64_t touched_bytes;
    uint64_t top;
};

static struct run *run_at(const struct disks *disks, guint index)
{
    return &g_array_index(disks->runs, struct run, index);
}

struct disks *disks_new(void)
{
    struct disks *disks = g_new0(struct disks, 1);
    disks->runs = g_array_new(FALSE, FALSE, sizeof(struct run));
    disks->grain = DISKS_FINEST_GRAIN;
    return disks;
}

void disks_free(struct disks *disks)
{
    g_array_unref(disks->runs);
    g_free(disks);
}

static int compare_runs(const void *a, const void *b)
{
    uint64_t first = ((const struct run *)a)->start;
    uint64_t second = ((const struct run *)b)->start;
    return (first > second) - (first < second);
}

/* Rounds the sorted runs out to whole grains, and joins those that meet. */
static void join(struct disks *disks)
{
    uint64_t mask = disks->grain - 1;
    guint kept = 0;
    for (guint i = 0; i < disks->runs->len; i++) {
        struct run run = {run_at(disks, i)->start & ~mask, (run_at(disks, i)->end + mask) & ~mask};
        if (kept > 0 && run.start <= run_at(disks, kept - 1)->end) {
            run_at(disks, kept - 1)->end = MAX(run_at(disks, kept - 1)->end, run.end);
        } else {
            *run_at(disks, kept++) = run;
        }
    }
    g_array_set_size(disks->runs, disks->merged = kept);
}

static void merge(struct disks *disks)
{
    g_array_sort(disks->runs, compare_runs);
    for (join(disks); disks->merged > MAX_RUNS; join(disks)) {
        disks->grain *= 2;
    }
}

void disks_touch(struct disks *disks, uint32_t disk, uint64_t offset, uint64_t size)
{
    uint64_t start = (uint64_t)disk << DISK_SHIFT | offset;
    const struct run run = {start, start + size};
    g_array_append_val(disks->runs, run);
    if (disks->runs->len >= MAX(2 * disks->merged, MIN_BATCH)) {
        merge(disks);
    }
}

void disks_finish(struct disks *disks)
{
    merge(disks);
    for (guint i = 0; i < disks->runs->len; i++) {
        struct run *run = run_at(disks, i);
        uint64_t size = run->end - run->start;
        bool alone = run->start >> DISK_SHIFT == run_at(disks, 0)->start >> DISK_SHIFT;
        disks->top = alone ? run->end & ((UINT64_C(1) << DISK_SHIFT) - 1) : UINT64_MAX;
        run->end = disks->touched_bytes;
        disks->touched_bytes += size;
    }
}

uint64_t disks_grain(const struct disks *disks)
{
    return disks->grain;
}

uint64_t disks_touched_bytes(const struct disks *disks)
{
    return disks->touched_bytes;
}

uint64_t disks_top(const struct disks *disks)
{
    return disks->top;
}

uint64_t disks_pack(const struct disks *disks, uint32_t disk, uint64_t offset)
{
    uint64_t address = (uint64_t)disk << DISK_SHIFT | offset;
    guint low = 0;
    for (guint high = disks->runs->len; high - low > 1;) {
        guint middle = low + (high - low) / 2;
        if (run_at(disks, middle)->start <= address) {
            low = middle;
        } else {
            high = middle;
        }
    }
    return run_at(disks, low)->end + (address - run_at(disks, low)->start);
}
