#include "sim/workload/trace/formats/strace/calls.h"

#include <string.h>

#include "sim/workload/trace/formats/strace/arguments.h"

/* The index of the argument that comes `later` after the first path. */
static int after_path(const struct call *call, int later)
{
    return call->rule->at + later;
}

static void give(const struct call *call, int64_t fd, struct description *description,
                 bool close_on_exec)
{
    process_set_descriptor(&call->kernel->processes, call->process, fd, description, close_on_exec);
}

static struct description *new_other(const struct call *call)
{
    return files_open(&call->kernel->files, NULL, (struct opening){0});
}

static struct trace_row sized(enum verb verb, uint64_t size)
{
    return (struct trace_row){.verb = verb, .offset = ROW_EMPTY, .size = size};
}

/* ---- Descriptors ---- */

static void on_open(struct call *call)
{
    struct kernel *kernel = call->kernel;
    const char *flags = call->rule->argument == NONE ? "O_WRONLY|O_CREAT|O_TRUNC"
                                                     : call_argument(call, after_path(call, 1));
    if (!strstr(flags, "O_")) {
        source_fail(kernel->source, "the flags have no names; record without -X raw");
    }
    const struct opening opening = {
        .writable = strstr(flags, "O_WRONLY") || strstr(flags, "O_RDWR"),
        .appends = strstr(flags, "O_APPEND"),
        .synchronous = strstr(flags, "O_SYNC") || strstr(flags, "O_DSYNC"),
        .creates = strstr(flags, "O_CREAT"),
        .exclusive = strstr(flags, "O_CREAT") && strstr(flags, "O_EXCL"),
        .truncates = strstr(flags, "O_TRUNC"),
        .nameless = strstr(flags, "O_TMPFILE")};
    const char *path = call_path(call, 0);
    GString *real = kernel->paths[1];
    enum described described = strace_described(call->parts.result, real);
    if (opening.nameless && path) {
        path = g_string_append(kernel->paths[0], "/(temporary)")->str;
    } else if (described != DESCRIBED_NOT) {
        if (path && described == DESCRIBED_PATH) {
            paths_learn_file(&kernel->files.paths, path, real->str);
        }
        path = described == DESCRIBED_OTHER ? NULL : real->str;
    }
    if (path && strstr(flags, "O_DIRECTORY") && !opening.nameless) {
        paths_mark(&kernel->files.paths, path, MARK_FOLDER, 0);
    }
    struct description *description = files_open(&kernel->files, path, opening);
    kernel->blind.opens_to_write += opening.writable && files_counts(&kernel->files, description);
    give(call, call->result, description, strstr(flags, "O_CLOEXEC"));
}

static void on_close(struct call *call)
{
    give(call, call_number(call, 0), NULL, false);
}

static void on_close_range(struct call *call)
{
    int64_t last = call_has(call, 1, "~") ? INT64_MAX : call_number(call, 1);
    process_close_range(&call->kernel->processes, call->process, call_number(call, 0),
                        last < 0 ? INT64_MAX : last, call_has(call, 2, "CLOEXEC"));
}

static void duplicate(const struct call *call, int64_t fd, bool close_on_exec)
{
    struct description *description = call_descriptor(call, 0);
    if (description) {
        description->references++;
    }
    give(call, fd, description, close_on_exec);
}

static void on_dup(struct call *call)
{
    if (call->result != call_number(call, 0)) {
        duplicate(call, call->result, call_has(call, 2, "O_CLOEXEC"));
    }
}

static void on_fcntl(struct call *call)
{
    struct description *description = NULL;
    if (call_has(call, 1, "F_DUPFD")) {
        duplicate(call, call->result, call_has(call, 1, "CLOEXEC"));
    } else if (call_has(call, 1, "F_SETFD") || call_has(call, 1, "CLEX")) {
        duplicate(call, call_number(call, 0),
                  call_has(call, 2, "FD_CLOEXEC") || call_has(call, 1, "FIOCLEX"));
    } else if (call_has(call, 1, "F_SETFL") && (description = call_descriptor(call, 0))) {
        description->appends = call_has(call, 2, "O_APPEND");
    }
}

static void on_other(struct call *call)
{
    give(call, call->result, new_other(call), false);
}

/* With -s0 the pair is only "[...]". */
static void on_pair(struct call *call)
{
    const char *text = call_argument(call, call->rule->argument);
    const char *second = strstr(text, ", ");
    int64_t fd = 0;
    if (*text && strace_number(text + 1, &fd)) {
        give(call, fd, new_other(call), false);
    }
    if (second && strace_number(second + 2, &fd)) {
        give(call, fd, new_other(call), false);
    }
}

/* ---- Contents ---- */

/* `place` is the argument with the offset, if there is one that is not NULL or -1. */
static void transfer(const struct call *call, enum verb verb, int fd, int place)
{
    struct kernel *kernel = call->kernel;
    struct description *description = call_descriptor(call, fd);
    struct trace_row row = sized(verb, call_bytes(call, call->result));
    bool writes = verb == VERB_WRITE;
    bool placed = place != NONE && !call_has(call, place, "NULL") && call_number(call, place) != -1;
    kernel->blind.unknown_writes += writes && !description && call_number(call, fd) > 2 &&
                                    !strchr(call_argument(call, fd), '<');
    if (!description || row.size == 0) {
        return;
    }
    row.offset = placed ? call_bytes(call, call_number(call, place)) : description->position;
    row.at_end = !placed && description->at_end;
    description->at_end &= writes || placed;
    kernel->blind.any_write |=
        writes && !kernel->blind.any_write && files_counts(&kernel->files, description);
    kernel->blind.unseen_opens +=
        writes && !description->writable && files_counts(&kernel->files, description);
    description->writable |= writes;
    if (!placed && description->position != ROW_EMPTY) {
        description->position = MIN(description->position + row.size, (uint64_t)MAX_BYTES);
    }
    /* Linux appends under O_APPEND even if the call gives an offset. */
    if (writes && (description->appends || call_has(call, 4, "RWF_APPEND"))) {
        row = sized(VERB_APPEND, row.size);
        row.end = placed ? NULL : &description->position;
    } else if (writes && row.offset == ROW_EMPTY) {
        row.verb = VERB_APPEND;
    }
    files_act(&kernel->files, description, row);
    if (writes && (description->synchronous || call_has(call, 4, "SYNC"))) {
        files_act(&kernel->files, description, sized(VERB_SYNC, ROW_EMPTY));
    }
}

static void on_read(struct call *call)
{
    transfer(call, VERB_READ, 0, call->rule->argument);
}

static void on_write(struct call *call)
{
    transfer(call, VERB_WRITE, 0, call->rule->argument);
}

static void on_sendfile(struct call *call)
{
    transfer(call, VERB_READ, 1, 2);
    transfer(call, VERB_WRITE, 0, NONE);
}

static void on_splice(struct call *call)
{
    transfer(call, VERB_READ, 0, 1);
    transfer(call, VERB_WRITE, 2, 3);
}

static void on_seek(struct call *call)
{
    struct description *description = call_descriptor(call, 0);
    int result = call->rule->argument;
    int64_t position = result == NONE ? call->result : call_number(call, result);
    int64_t offset = call_number(call, 1);
    int whence = result == NONE ? 2 : result + 1;
    /* In a folder or a device, a position may be any number. */
    if (!description || position < 0 || position > MAX_BYTES || offset < -MAX_BYTES) {
        return;
    }
    bool from_end = call_has(call, whence, "SEEK_END");
    description->at_end =
        from_end ? offset == 0 : description->at_end && description->position == (uint64_t)position;
    description->position = (uint64_t)position;
    if (from_end && offset <= position && (description->shown || description->writable)) {
        files_act(&call->kernel->files, description,
                  sized(VERB_EXISTING, (uint64_t)(position - offset)));
    }
}

static void on_fsync(struct call *call)
{
    files_act(&call->kernel->files, call_descriptor(call, 0), sized(VERB_SYNC, ROW_EMPTY));
}

static void on_sync(struct call *call)
{
    struct trace_row row = sized(VERB_SYNC, ROW_EMPTY);
    row.file = "";
    if (call->kernel->files.paths.base) {
        source_emit(call->kernel->source, row);
    }
}

static void on_ftruncate(struct call *call)
{
    files_act(&call->kernel->files, call_descriptor(call, 0),
              sized(VERB_TRUNCATE, call_bytes(call, call_number(call, 1))));
}

static void on_truncate(struct call *call)
{
    const char *path = call_path(call, 0);
    if (path) {
        files_act_on_path(&call->kernel->files, path,
                          sized(VERB_TRUNCATE, call_bytes(call, call_number(call, 1))));
    }
}

/* Its other modes keep the size, or move bytes about as no driver can. */
static void on_fallocate(struct call *call)
{
    bool grows = !call_has(call, 1, "FALLOC_FL_") ||
                 g_str_equal(call_argument(call, 1), "FALLOC_FL_ZERO_RANGE");
    files_act(
        &call->kernel->files, call_descriptor(call, 0),
        sized(grows ? VERB_RESERVE : VERB_UNMODELLED,
              call_bytes(call, call_number(call, 2)) + call_bytes(call, call_number(call, 3))));
}

/* What it shows of a file's type and size is worth more than the lookup itself. */
static void on_stat(struct call *call)
{
    struct files *files = &call->kernel->files;
    bool by_descriptor =
        *call_argument(call, 0) != '"' && (!call->rule->at || *call_argument(call, 1) != '"' ||
                                           g_str_equal(call_argument(call, 1), "\"\""));
    if (by_descriptor && !g_ascii_isdigit(*call_argument(call, 0))) {
        return;
    }
    const char *status = call_argument(call, call->rule->argument);
    struct description *description = by_descriptor ? call_descriptor(call, 0) : NULL;
    const char *path = by_descriptor
                           ? (description && description->file ? description->file->path : NULL)
                           : call_path(call, 0);
    const char *type = strstr(status, "S_IF");
    const char *size = strstr(status, "_size=");
    int64_t value = 0;
    if (!path || !type || g_str_has_prefix(type, "S_IFLNK")) {
        return;
    }
    if (!g_str_has_prefix(type, "S_IFREG")) {
        paths_mark(&files->paths, path,
                   g_str_has_prefix(type, "S_IFDIR") ? MARK_FOLDER : MARK_SPECIAL, 0);
    } else if (size && strace_number(size + strlen("_size="), &value)) {
        const struct trace_row row = sized(VERB_EXISTING, call_bytes(call, value));
        if (by_descriptor) {
            files_act(files, description, row);
        } else {
            files_act_on_path(files, path, row);
            files_act_on_path(files, path, sized(VERB_STAT, ROW_EMPTY));
        }
    }
}

static void on_access(G_GNUC_UNUSED struct call *call)
{
}

static void on_mmap(struct call *call)
{
    if (call_has(call, 2, "PROT_WRITE") && call_has(call, 3, "MAP_SHARED") &&
        !call_has(call, 3, "MAP_ANON")) {
        struct files *files = &call->kernel->files;
        const struct description *description = call_descriptor(call, 4);
        if (description && description->file) {
            paths_mark(&files->paths, description->file->path, MARK_CHANGED, 0);
        }
        call->kernel->blind.mappings += files_counts(files, description);
    }
}

static void on_queue(struct call *call)
{
    call->kernel->blind.queues++;
}

/* ---- Names ---- */

static void on_remove(struct call *call)
{
    const char *path = call_path(call, 0);
    if (path) {
        files_remove(&call->kernel->files, path,
                     call->rule->argument == NONE || call_has(call, 2, "AT_REMOVEDIR"));
    }
}

static void on_rename(struct call *call)
{
    const char *from = call_path(call, 0);
    const char *to = call_path(call, 1);
    if (from && to) {
        (call_has(call, 4, "RENAME_EXCHANGE") ? files_exchange : files_rename)(&call->kernel->files,
                                                                               from, to);
    }
}

/* No driver has links. Most are made so that the old name can go, which a rename stands for. */
static void on_link(struct call *call)
{
    static const char by_number[] = "\"/proc/self/fd/";
    struct kernel *kernel = call->kernel;
    const char *old = call_argument(call, after_path(call, 0));
    struct description *description = NULL;
    int64_t fd = 0;
    if (g_str_has_prefix(old, by_number) && strace_number(old + strlen(by_number), &fd)) {
        description = process_descriptor(&kernel->processes, call->process, fd);
    } else if (call->rule->at && g_str_equal(old, "\"\"")) {
        description = call_descriptor(call, 0);
    }
    struct open_file *file = description ? description->file : NULL;
    g_autofree char *from = g_strdup(file ? file->path : call_path(call, 0));
    const char *to = call_path(call, 1);
    if (to && file && file->nameless) {
        files_name(&kernel->files, file, to);
    } else if (to && from) {
        files_rename(&kernel->files, from, to);
        kernel->blind.links += paths_place(&kernel->files.paths, to) != NULL;
    }
}

static void on_mkdir(struct call *call)
{
    const char *path = call_path(call, 0);
    if (path) {
        files_act_on_path(&call->kernel->files, path, sized(VERB_MKDIR, ROW_EMPTY));
        paths_mark(&call->kernel->files.paths, path, MARK_FOLDER, 0);
    }
}

static void on_mknod(struct call *call)
{
    const char *path = call_path(call, 0);
    if (path && !call_has(call, after_path(call, 1), "S_IFREG")) {
        paths_mark(&call->kernel->files.paths, path, MARK_SPECIAL, 0);
    }
}

/* ---- Processes ---- */

static void on_chdir(struct call *call)
{
    const struct description *description =
        call->rule->argument == NONE ? NULL : call_descriptor(call, 0);
    const char *path = description && description->file ? description->file->path : NULL;
    path = call->rule->argument == NONE ? call_path(call, 0) : path;
    g_string_assign(*call->process->folder, path ? path : "/(unknown)");
}

static void on_getcwd(struct call *call)
{
    GString *real = call->kernel->paths[0];
    if (strace_string(call_argument(call, 0), real) && *real->str == '/') {
        call_folder(call, real->str);
    }
}

static void on_fork(struct call *call)
{
    const char *flags = "";
    for (size_t i = 0; i < call->parts.count; i++) {
        flags = strstr(call->parts.arguments[i], "flags=") ? call->parts.arguments[i] : flags;
    }
    if (call->result > 0 && call->result <= INT32_MAX) {
        processes_fork(&call->kernel->processes, call->process, (uint32_t)call->result, flags);
    }
}

static void on_exec(struct call *call)
{
    processes_exec(&call->kernel->processes, call->process);
}

static void on_exit_call(struct call *call)
{
    process_close_on_exit(&call->kernel->processes, call->process);
}

static const struct rule rules[] = {
    {"open", on_open, false, 0},
    {"openat openat2", on_open, true, 0},
    {"creat", on_open, false, NONE},
    {"close", on_close, false, 0},
    {"close_range", on_close_range, false, 0},
    {"dup dup2 dup3", on_dup, false, 0},
    {"fcntl fcntl64 ioctl", on_fcntl, false, 0},
    {"socket accept accept4 eventfd eventfd2 epoll_create epoll_create1 timerfd_create signalfd "
     "signalfd4 inotify_init inotify_init1 memfd_create pidfd_open",
     on_other, false, 0},
    {"pipe pipe2", on_pair, false, 0},
    {"socketpair", on_pair, false, 3},
    {"read readv", on_read, false, NONE},
    {"pread pread64 preadv preadv2", on_read, false, 3},
    {"write writev", on_write, false, NONE},
    {"pwrite pwrite64 pwritev pwritev2", on_write, false, 3},
    {"sendfile sendfile64", on_sendfile, false, 0},
    {"splice copy_file_range", on_splice, false, 0},
    {"lseek", on_seek, false, NONE},
    {"_llseek llseek", on_seek, false, 2},
    {"fsync fdatasync", on_fsync, false, 0},
    {"sync syncfs", on_sync, false, 0},
    {"ftruncate ftruncate64", on_ftruncate, false, 0},
    {"truncate truncate64", on_truncate, false, 0},
    {"fallocate", on_fallocate, false, 0},
    {"stat stat64 lstat lstat64 fstat fstat64", on_stat, false, 1},
    {"newfstatat fstatat fstatat64", on_stat, true, 2},
    {"statx", on_stat, true, 4},
    {"access", on_access, false, 0},
    {"faccessat faccessat2", on_access, true, 0},
    {"mmap mmap2", on_mmap, false, 0},
    {"io_submit io_uring_enter", on_queue, false, 0},
    {"unlink", on_remove, false, 0},
    {"unlinkat", on_remove, true, 0},
    {"rmdir", on_remove, false, NONE},
    {"rename", on_rename, false, 0},
    {"renameat renameat2", on_rename, true, 0},
    {"link", on_link, false, 0},
    {"linkat", on_link, true, 0},
    {"mkdir", on_mkdir, false, 0},
    {"mkdirat", on_mkdir, true, 0},
    {"mknod", on_mknod, false, 0},
    {"mknodat", on_mknod, true, 0},
    {"chdir", on_chdir, false, NONE},
    {"fchdir", on_chdir, false, 0},
    {"getcwd", on_getcwd, false, 0},
    {"fork vfork clone clone2 clone3", on_fork, false, 0},
    {"execve execveat", on_exec, false, 0},
    {"exit exit_group", on_exit_call, false, 0},
};

void kernel_init(struct kernel *kernel, struct source *source)
{
    *kernel =
        (struct kernel){.source = source,
                        .rules = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL),
                        .paths = {g_string_new(NULL), g_string_new(NULL), g_string_new(NULL)}};
    files_init(&kernel->files, source);
    processes_init(&kernel->processes, &kernel->files);
    for (size_t i = 0; i < G_N_ELEMENTS(rules); i++) {
        g_autofree char **names = g_strsplit(rules[i].names, " ", -1);
        for (char **name = names; *name; name++) {
            g_hash_table_insert(kernel->rules, *name, (void *)&rules[i]);
        }
    }
}

void kernel_clear(struct kernel *kernel)
{
    processes_clear(&kernel->processes);
    files_clear(&kernel->files);
    g_hash_table_unref(kernel->rules);
    for (size_t i = 0; i < G_N_ELEMENTS(kernel->paths); i++) {
        g_string_free(kernel->paths[i], TRUE);
    }
}

/* A lookup that finds nothing shows that a later open made the file. */
static void note_failure(struct call *call)
{
    void (*follow)(struct call *) = call->rule->follow;
    bool looks = follow == on_open || follow == on_stat || follow == on_access ||
                 follow == on_remove || follow == on_rename;
    int index = after_path(call, 0);
    const char *path = NULL;
    if (looks && call_has(call, index, "\"") && strstr(call->parts.result, "ENOENT") &&
        strace_string(call_argument(call, index), call->kernel->paths[0]) &&
        (path = call_path(call, 0))) {
        paths_mark(&call->kernel->files.paths, path, MARK_ABSENT, 0);
    }
}

void kernel_call(struct kernel *kernel, struct process *process, char *text, size_t name_length,
                 bool resumed)
{
    struct call call = {.kernel = kernel, .process = process, .resumed = resumed};
    text[name_length] = '\0';
    if (!(call.rule = g_hash_table_lookup(kernel->rules, text))) {
        return;
    }
    if (!strace_split_call(text + name_length + 1, &call.parts) ||
        !(strace_number(call.parts.result, &call.result) || *call.parts.result == '?')) {
        source_fail(kernel->source,
                    "the call of %s does not end in \") = RESULT\"; if the program's own output is "
                    "mixed in, record with -o",
                    text);
    } else if (call.rule->follow == on_exit_call || call.rule->follow == on_close ||
               (*call.parts.result != '?' && call.result >= 0)) {
        call.rule->follow(&call);
    } else if (call.result < 0) {
        note_failure(&call);
    }
}
