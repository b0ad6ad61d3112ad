#include "sim/workload/trace/formats/strace/processes.h"

#include <string.h>

/* These keep memory bounded, and time in proportion to the log. */
#define MAX_WEIGHT        (48U << 20)
#define PROCESS_WEIGHT    512
#define DESCRIPTOR_WEIGHT 128
#define EARLY_WEIGHT      64
#define PARENT_WEIGHT     32
#define FREE_COPIES       10000000
#define COPIES_PER_LINE   100
#define MAX_UNHEARD       1024 /* children, in a log that may turn out to have no -f */

struct slot {
    struct description *description;
    bool close_on_exec;
};

/* A process that was heard from before the call that made it returned. */
struct early {
    uint64_t line;
    uint32_t parent; /* as guessed */
};

struct descriptors {
    unsigned references;
    GTree *slots; /* number -> struct slot */
};

static void weigh(struct processes *processes, size_t bytes)
{
    if ((processes->weight += bytes) > MAX_WEIGHT) {
        source_fail(processes->files->paths.source,
                    "too many processes and descriptors are open at once; trace close() and exits "
                    "too");
    }
}

/* ---- Descriptors ---- */

static int compare_numbers(const void *a, const void *b)
{
    return (GPOINTER_TO_SIZE(a) > GPOINTER_TO_SIZE(b)) -
           (GPOINTER_TO_SIZE(a) < GPOINTER_TO_SIZE(b));
}

static struct descriptors *new_descriptors(void)
{
    struct descriptors *descriptors = g_new(struct descriptors, 1);
    *descriptors = (struct descriptors){1, g_tree_new(compare_numbers)};
    return descriptors;
}

static void set_slot(struct processes *processes, struct descriptors *descriptors, void *number,
                     struct slot slot)
{
    struct slot *old = g_tree_lookup(descriptors->slots, number);
    if (old) {
        g_tree_remove(descriptors->slots, number);
        files_release(processes->files, old->description);
        processes->weight -= DESCRIPTOR_WEIGHT;
        g_free(old);
    }
    if (slot.description) {
        struct slot *copy = g_new(struct slot, 1);
        *copy = slot;
        g_tree_insert(descriptors->slots, number, copy);
        weigh(processes, DESCRIPTOR_WEIGHT);
    } else if (g_hash_table_lookup(processes->latest, number) == descriptors) {
        g_hash_table_remove(processes->latest, number);
    }
}

static gboolean add_number(void *number, G_GNUC_UNUSED void *slot, void *numbers)
{
    g_ptr_array_add(numbers, number);
    return FALSE;
}

static GPtrArray *list_numbers(struct processes *processes, const struct descriptors *descriptors)
{
    struct source *source = processes->files->paths.source;
    GPtrArray *numbers = g_ptr_array_new();
    g_tree_foreach(descriptors->slots, add_number, numbers);
    if ((processes->copied += numbers->len) > FREE_COPIES + COPIES_PER_LINE * source->line.number) {
        source_fail(source,
                    "too many descriptors pass through fork() and exec(); trace close() too");
    }
    return numbers;
}

static struct descriptors *copy_descriptors(struct processes *processes,
                                            const struct descriptors *original)
{
    struct descriptors *copy = new_descriptors();
    g_autoptr(GPtrArray) numbers = list_numbers(processes, original);
    for (guint i = 0; i < numbers->len; i++) {
        const struct slot *slot = g_tree_lookup(original->slots, numbers->pdata[i]);
        slot->description->references++;
        set_slot(processes, copy, numbers->pdata[i], *slot);
    }
    return copy;
}

static void release_descriptors(struct processes *processes, struct descriptors *descriptors)
{
    if (--descriptors->references == 0) {
        g_autoptr(GPtrArray) numbers = list_numbers(processes, descriptors);
        for (guint i = 0; i < numbers->len; i++) {
            set_slot(processes, descriptors, numbers->pdata[i], (struct slot){0});
        }
        g_tree_destroy(descriptors->slots);
        g_free(descriptors);
    }
}

/* Where the log hides who shares with whom, the latest descriptor of that number is the best bet.
 */
struct description *process_descriptor(const struct processes *processes,
                                       const struct process *process, int64_t number)
{
    void *key = GSIZE_TO_POINTER((gsize)number);
    const struct slot *slot = g_tree_lookup(process->descriptors->slots, key);
    const struct descriptors *other =
        slot || !processes->orphans ? NULL : g_hash_table_lookup(processes->latest, key);
    slot = other ? g_tree_lookup(other->slots, key) : slot;
    return slot ? slot->description : NULL;
}

void process_set_descriptor(struct processes *processes, struct process *process, int64_t number,
                            struct description *description, bool close_on_exec)
{
    void *key = GSIZE_TO_POINTER((gsize)number);
    set_slot(processes, process->descriptors, key, (struct slot){description, close_on_exec});
    if (description) {
        g_hash_table_insert(processes->latest, key, process->descriptors);
    }
}

void process_close_range(struct processes *processes, struct process *process, int64_t first,
                         int64_t last, bool on_exec)
{
    g_autoptr(GPtrArray) numbers = list_numbers(processes, process->descriptors);
    for (guint i = 0; i < numbers->len; i++) {
        int64_t number = (int64_t)GPOINTER_TO_SIZE(numbers->pdata[i]);
        struct slot *slot = g_tree_lookup(process->descriptors->slots, numbers->pdata[i]);
        if (number >= first && number <= last && on_exec) {
            slot->close_on_exec = true;
        } else if (number >= first && number <= last) {
            set_slot(processes, process->descriptors, numbers->pdata[i], (struct slot){0});
        }
    }
}

void process_close_on_exit(struct processes *processes, struct process *process)
{
    release_descriptors(processes, process->descriptors);
    process->descriptors = new_descriptors();
    process->heard = false;
    if (processes->plain == process && process->pid) {
        processes->plain = NULL;
    }
}

void processes_exec(struct processes *processes, struct process *process)
{
    g_autoptr(GPtrArray) numbers = list_numbers(processes, process->descriptors);
    for (guint i = 0; i < numbers->len; i++) {
        const struct slot *slot = g_tree_lookup(process->descriptors->slots, numbers->pdata[i]);
        if (slot->close_on_exec) {
            set_slot(processes, process->descriptors, numbers->pdata[i], (struct slot){0});
        }
    }
}

/* ---- Processes ---- */

void processes_init(struct processes *processes, struct files *files)
{
    *processes = (struct processes){.files = files,
                                    .by_pid = g_hash_table_new(NULL, NULL),
                                    .early = g_hash_table_new_full(NULL, NULL, NULL, g_free),
                                    .latest = g_hash_table_new(NULL, NULL),
                                    .parents = g_hash_table_new(NULL, NULL)};
}

void processes_clear(struct processes *processes)
{
    g_hash_table_unref(processes->by_pid);
    g_hash_table_unref(processes->early);
    g_hash_table_unref(processes->latest);
    g_hash_table_unref(processes->parents);
}

static struct process *with_pid(const struct processes *processes, uint32_t pid)
{
    return g_hash_table_lookup(processes->by_pid, GUINT_TO_POINTER(pid));
}

static void free_folder(void *folder)
{
    g_string_free(*(GString **)folder, TRUE);
}

static void stop_forking(struct processes *processes, struct process *process)
{
    if (process->forking) {
        g_queue_delete_link(&processes->forking, process->forking);
        process->forking = NULL;
    }
}

void processes_exit(struct processes *processes, struct process *process)
{
    processes_suspend(processes, process, NULL);
    release_descriptors(processes, process->descriptors);
    g_rc_box_release_full(process->folder, free_folder);
    g_hash_table_remove(processes->by_pid, GUINT_TO_POINTER(process->pid));
    processes->plain = processes->plain == process ? NULL : processes->plain;
    processes->weight -= process->weight;
    g_free(process);
}

static int compare_processes(const void *a, const void *b)
{
    return compare_numbers(GUINT_TO_POINTER(((const struct process *)a)->pid),
                           GUINT_TO_POINTER(((const struct process *)b)->pid));
}

void processes_end_all(struct processes *processes)
{
    g_autoptr(GList) all =
        g_list_sort(g_hash_table_get_values(processes->by_pid), compare_processes);
    for (const GList *entry = all; entry; entry = entry->next) {
        processes_exit(processes, entry->data);
    }
    processes->weight -= (size_t)g_hash_table_size(processes->early) * EARLY_WEIGHT;
    g_hash_table_remove_all(processes->early);
    processes->begun = false;
    processes->copied = 0;
}

static struct process *add_process(struct processes *processes, uint32_t pid,
                                   const struct process *parent, const char *flags)
{
    struct process *process = g_new0(struct process, 1);
    process->pid = pid;
    if (parent && strstr(flags, "CLONE_FILES")) {
        process->descriptors = parent->descriptors;
        process->descriptors->references++;
    } else {
        process->descriptors =
            parent ? copy_descriptors(processes, parent->descriptors) : new_descriptors();
    }
    if (parent && strstr(flags, "CLONE_FS")) {
        process->folder = g_rc_box_acquire(parent->folder);
    } else {
        process->folder = g_rc_box_new(GString *);
        *process->folder = g_string_new(parent ? (*parent->folder)->str : PATHS_START);
    }
    g_hash_table_insert(processes->by_pid, GUINT_TO_POINTER(pid), process);
    weigh(processes, process->weight = PROCESS_WEIGHT + (*process->folder)->len);
    return process;
}

static bool makes_process(const char *call)
{
    return g_str_has_prefix(call, "clone") || g_str_has_prefix(call, "fork(") ||
           g_str_has_prefix(call, "vfork(");
}

void processes_suspend(struct processes *processes, struct process *process, const char *text)
{
    processes->weight -= process->unfinished ? strlen(process->unfinished) : 0;
    stop_forking(processes, process);
    g_free(process->unfinished);
    process->unfinished = g_strdup(text);
    if (text) {
        weigh(processes, strlen(text));
    }
    if (text && makes_process(text)) {
        g_queue_push_tail(&processes->forking, process);
        process->forking = processes->forking.tail;
    }
}

void processes_fork(struct processes *processes, struct process *parent, uint32_t pid,
                    const char *flags)
{
    struct process *child = with_pid(processes, pid);
    const struct early *early = g_hash_table_lookup(processes->early, GUINT_TO_POINTER(pid));
    if (early) {
        /* A parent with the pid 0 was the only process there was. */
        if (early->parent && early->parent != parent->pid &&
            g_hash_table_insert(processes->parents, GSIZE_TO_POINTER((gsize)early->line),
                                GUINT_TO_POINTER(parent->pid))) {
            processes->corrected = true;
            weigh(processes, PARENT_WEIGHT);
        }
        g_hash_table_remove(processes->early, GUINT_TO_POINTER(pid));
        processes->weight -= EARLY_WEIGHT;
        return;
    }
    if (child == parent) {
        return;
    }
    if (child) {
        processes_exit(processes, child);
    }
    bool surveyed = processes->files->paths.base;
    if (processes->any_pid || (!surveyed && g_hash_table_size(processes->by_pid) < MAX_UNHEARD)) {
        add_process(processes, pid, parent, flags);
    } else {
        processes->unfollowed++;
    }
}

/* Without -o, strace leaves the pid out whenever it follows just one process. */
static struct process *find_plain(struct processes *processes)
{
    GHashTableIter entries;
    void *process = NULL;
    for (g_hash_table_iter_init(&entries, processes->by_pid);
         !processes->plain && g_hash_table_iter_next(&entries, NULL, &process);) {
        if (((struct process *)process)->heard || g_hash_table_size(processes->by_pid) == 1) {
            processes->plain = process;
        }
    }
    return processes->plain ? processes->plain
                            : (processes->plain = add_process(processes, 0, NULL, NULL));
}

static struct process *find_new(struct processes *processes, uint32_t pid, bool resumes)
{
    uint64_t line = processes->files->paths.source->line.number;
    void *known = NULL;
    struct process *parent = g_queue_peek_head(&processes->forking);
    if (g_hash_table_lookup_extended(processes->parents, GSIZE_TO_POINTER((gsize)line), NULL,
                                     &known)) {
        struct process *real = with_pid(processes, GPOINTER_TO_UINT(known));
        parent = real && real->unfinished ? real : parent;
    }
    struct process *first = with_pid(processes, 0);
    if (first && (resumes || !parent)) {
        g_hash_table_remove(processes->by_pid, NULL);
        g_hash_table_insert(processes->by_pid, GUINT_TO_POINTER(first->pid = pid), first);
        return first;
    }
    if (!parent) {
        processes->orphans += processes->begun;
        return add_process(processes, pid, NULL, NULL);
    }
    struct process *child = add_process(processes, pid, parent, parent->unfinished);
    stop_forking(processes, parent);
    struct early *early = g_new(struct early, 1);
    *early = (struct early){line, parent->pid};
    if (g_hash_table_insert(processes->early, GUINT_TO_POINTER(pid), early)) {
        weigh(processes, EARLY_WEIGHT);
    }
    return child;
}

struct process *processes_find(struct processes *processes, uint32_t pid, bool resumes)
{
    struct process *process = pid ? with_pid(processes, pid) : find_plain(processes);
    process = process ? process : find_new(processes, pid, resumes);
    process->heard = processes->begun = true;
    processes->any_pid |= pid != 0;
    return process;
}
