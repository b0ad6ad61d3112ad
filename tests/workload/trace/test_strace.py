"""What the lines of a strace log come to. test_recorded.py has logs of real programs."""

from trace_support import TraceTest

NEW = 'open("/d/a", O_RDWR|O_CREAT|O_EXCL, 0644) = 3\n'
WRITE = 'write(3, "x"..., 10) = 10\n'


class Calls(TraceTest):
    def assert_steps(self, log, steps, *keys):
        self.assertEqual(self.steps(log, "rate=1", *keys), steps.split("; "))

    def test_a_descriptor_keeps_its_position_through_dup_and_fork(self):
        self.assert_steps(
            "7 " + NEW + "7 dup(3) = 4\n7 " + WRITE + '7 write(4, "x", 5) = 5\n7 fork() = 8\n8 '
            + WRITE + '8 close(3) = 0\n7 pwrite64(3, "x", 1, 2) = 1\n7 ' + WRITE,
            "create a; write a 0 10; write a 10 5; write a 15 10; write a 2 1; write a 25 10; "
            "close a")

    def test_append_truncate_and_sync_flags(self):
        self.assert_steps('open("/d/a", O_WRONLY|O_APPEND|O_DSYNC) = 3\n' + WRITE
                          + 'open("/d/a", O_WRONLY|O_TRUNC) = 3\n' + WRITE,
                          "existing a 0; open a; append a 10; sync a; open a; truncate a 0; "
                          "close a; write a 0 10; close a")

    def test_only_what_a_call_did_counts(self):
        self.assert_steps(NEW + 'write(3, "x"..., 99) = 7\nunlink("/d/a") = -1 EPERM (No)\n'
                          'write(3, "x", 1) = -1 ENOSPC (No space left on device)\n'
                          'write(3, "x", 1) = ? ERESTARTSYS (To be restarted)\n' + WRITE,
                          "create a; write a 0 7; write a 7 10; close a")

    def test_a_child_that_is_heard_first_gets_its_own_parent(self):
        self.assert_steps(
            '1 fork() = 2\n1 creat("/d/a", 0644) = 3\n2 creat("/d/b", 0644) = 3\n'
            "1 vfork( <unfinished ...>\n2 vfork( <unfinished ...>\n4 " + WRITE
            + '3 write(3, "x", 1 <unfinished ...>\n2 <... vfork resumed>) = 4\n'
            "1 <... vfork resumed>) = 3\n3 <... write resumed>) = 1\n",
            "existing a 0; existing b 0; open a; truncate a 0; open b; truncate b 0; "
            "write b 0 10; write a 0 1; close a; close b")

    def test_a_child_that_has_ended_is_not_made_again(self):
        self.assert_steps(
            "1 " + NEW + "1 fork() = 2\n1 vfork( <unfinished ...>\n2 vfork( <unfinished ...>\n"
            "4 +++ exited with 0 +++\n3 +++ exited with 0 +++\n2 <... vfork resumed>) = 4\n"
            '1 <... vfork resumed>) = 3\n2 exit(0) = ?\n1 close(3) = 0\n'
            '1 mkdir("/d/e", 0777) = 0\n',
            "create a; close a; mkdir e")

    def test_lines_with_no_pid_go_to_the_child_once_its_parent_has_ended(self):
        self.assert_steps(NEW + "fork() = 2\n[pid 2] getpid() = 2\n[pid 1] exit_group(0) = ?\n"
                          + WRITE, "create a; write a 0 10; close a")

    def test_exec_closes_what_is_marked(self):
        self.assert_steps(NEW + 'fcntl(3, F_SETFD, FD_CLOEXEC) = 0\nexecve("/b", [], NULL) = 0\n'
                          + WRITE, "create a; close a")
        self.assertIn("does not show their file (record with -y): 1", self.told)

    def test_a_file_lives_on_without_its_name(self):
        self.assert_steps(NEW + 'unlink("/d/a") = 0\n' + WRITE,
                          "create a; delete a; create (deleted 1); write (deleted 1) 0 10; "
                          "close (deleted 1); delete (deleted 1)")
        self.assert_steps('open("/d", O_RDWR|O_TMPFILE, 0600) = 3\n' + WRITE
                          + 'linkat(AT_FDCWD, "/proc/self/fd/3", AT_FDCWD, "/d/a", 0) = 0\n'
                          + WRITE,
                          "create (deleted 1); write (deleted 1) 0 10; rename (deleted 1) a; "
                          "write a 10 10; close a")

    def test_space_that_is_set_aside_is_filled_only_if_it_stays_empty(self):
        self.assert_steps(NEW + "fallocate(3, 0, 0, 25) = 0\n" + WRITE * 2,
                          "create a; write a 0 10; write a 10 10; close a; truncate a 25")
        self.assertIn("filled by writing: 1; bytes in them: 5", self.told)

    def test_a_write_after_a_seek_to_the_end_is_an_append_in_every_loop(self):
        self.assert_steps('open("/d/a", O_WRONLY) = 3\n_llseek(3, 0, [70], SEEK_END) = 0\n' + WRITE,
                          "existing a 70; open a; append a 10; close a")
        self.assert_steps(NEW + "lseek(3, 0, SEEK_END) = 0\nftruncate(3, 25) = 0\n" + WRITE,
                          "create a; write a 0 10; close a; truncate a 25")

    def test_the_root_chooses_the_files(self):
        log = (NEW + 'open("/d/r", O_RDONLY) = 4\nread(4, "x"..., 99) = 8\n'
               'creat("/dev/null", 0) = 5\nwrite(5, "x", 1) = 1\n'
               'mknod("/d/p", S_IFIFO|0600) = 0\nopen("/d/p", O_WRONLY) = 6\nwrite(6, "x", 1) = 1\n'
               'mkdir("/e", 0777) = 0\n')
        self.assert_steps(log, "existing d/; create d/a; mkdir e; close d/a")
        self.assert_steps(log, "existing r 8; create a; open r; read r 0 8; close a; close r",
                          "root=/d/")
        self.refused(["trace", "log", "--set=workload.root=/f"], "no operation", "under /f")

    def test_the_working_folder(self):
        log = ('mkdir("x", 0777) = 0\nchdir("x") = 0\ncreat("../y/../x/a", 0) = 3\n'
               'rmdir("/d/z") = 0\n')
        steps = "existing z/; mkdir x; create x/a; delete z; close x/a"
        self.assert_steps(log, steps, "cwd=/d")
        self.assert_steps(log + 'getcwd("/d/x", 99) = 5\n', steps)
        self.assertNotIn("workload.cwd", self.told)
        self.steps(log, "rate=1")
        self.assertIn("never the same file (workload.cwd)", self.told)
        self.refused(["trace", "log", "--set=workload.root=/d"], "set workload.cwd")

    def test_a_folder_behind_a_link_has_one_name(self):
        self.assert_steps('mkdir("/var/run/x", 0777) = 0\n'
                          'open("/var/run/x/a", O_RDWR|O_CREAT, 0644) = 3</run/x/a>\n'
                          'rename("/var/run/x/a", "/var/run/x/b") = 0\n'
                          'write(3</run/x/b>, "x", 1) = 1\n',
                          "mkdir x; create x/a; rename x/a x/b; write x/b 0 1; close x/b")

    def test_descriptors_from_before_the_log(self):
        self.assert_steps('write(3</d/a\\76\\n>, "x", 4) = 4\n'
                          'write(4<TCP:[1.1.1.1:1->2.2.2.2:2]>, "x", 1) = 1\n'
                          'write(1</dev/pts/0<char 136:0>>, "x", 1) = 1\n',
                          "existing a>%0A 0; open a>%0A; append a>%0A 4; close a>%0A")
        self.assertIn("O_SYNC is missed and a plain write is taken to append: 1", self.told)

    def test_what_the_log_cannot_show_is_warned_of(self):
        self.steps(NEW + "mmap(NULL, 9, PROT_READ|PROT_WRITE, MAP_SHARED, 3, 0) = 0x7f00\n"
                   "mmap(NULL, 9, PROT_READ|PROT_WRITE, MAP_PRIVATE, 3, 0) = 0x7f00\n"
                   "io_uring_enter(4, 1, 1, 0, NULL, 0) = 1\nvfork() = 9\n", "rate=1")
        for phrase in "wear is understated: 1", "are not replayed: 1", "strace-log-merge): 1":
            self.assertIn(phrase, self.told)

    def test_a_filtered_log_is_noticed(self):
        self.steps(NEW + "fstat(3, {st_mode=S_IFREG|0644, st_size=9, ...}) = 0\n", "rate=1")
        self.assertRegex(self.told, "a log that has no write.*: 1;.* do not add up to.*: 1")
        self.steps(NEW + WRITE + "fstat(3, {st_mode=S_IFREG, st_size=10}) = 0\n", "rate=1")
        self.assertNotRegex(self.told, "no write|add up")


class Lines(TraceTest):
    def test_lines_that_flags_and_messages_cut_short(self):
        log = ("1 " + NEW + '1 write(3, ""..., 10 <unfinished ...>\n)    = 10\n1 pipe([...]) = 0\n'
               "1 pause(strace: Process 1 detached\n <detached ...>\n")
        self.assertEqual(self.steps(log, "rate=1"), ["create a", "write a 0 10", "close a"])
        self.refused(["trace", self.save("% time     seconds  usecs/call\n------\n")], "without -c")

    def test_each_form_of_time(self):
        for first, second, third in [
            ("23:59:58 ", "23:59:59 ", "00:00:01 "),
            ("12    1700000000.500000 ", "12    1700000001.500000 ", "12    1700000003.500000 "),
            ("5.250000 ", "6.250000 ", "8.250000 "),
            ("     0.000000 ", "     1.000000 ", "     2.000000 "),
            ("[pid    12]      0.000031 ", "[pid    12]      1.000000 ", "[pid    12]      2.0 "),
            ("12<app> 01:00:00.000000 (+     0.000000) [ 2] [00007f0000000000] ",
             "12<app> 01:00:01.000000 (+     1.000000) ", "12<app> 01:00:03.000000 "),
        ]:
            with self.subTest(first):
                self.assertEqual(self.steps(first + NEW + second + WRITE + third + "close(3) = 0\n",
                                            timed=True),
                                 ["0 create a", "1 write a 0 10", "3 close a"])

    def test_the_period_is_the_whole_log(self):
        self.save(f"1.0 getpid() = 1\n2.0 {NEW}3.0 {WRITE}61.0 +++ exited with 0 +++\n", "log")
        self.assertEqual(self.summary("log")["period_s"], 60)

    def test_a_log_with_no_times_needs_a_rate(self):
        self.save(NEW + "getpid() = 1\n" + WRITE * 2, "log")
        self.assertIsNone(self.summary("log")["period_s"])
        for command in ["run", "log"], ["trace", "log", "--csv"]:
            self.refused(command, "log: the log has no times", "--set workload.rate=")
        self.assertEqual(self.summary("log", "rate=6/h")["period_s"], 1800)
        self.assertIn("workload.rate=auto", self.flashlab("run", "log", "--help").stdout)

    def test_a_last_line_is_left_out_if_it_has_no_result(self):
        self.assertEqual(self.steps(NEW + WRITE[:-4], "rate=1"), ["create a", "close a"])
        self.assertIn("line 2 has no line end, so it is left out", self.told)
        self.assertIn("write a 0 10", self.steps(NEW + WRITE[:-1], "rate=1"))
        self.assertIn("line 2 has no line end, so it may be cut off", self.told)

    def test_a_mistake_is_given_with_its_line_and_cause(self):
        for line, phrase in [
            ("Segmentation fault\n", "record with -o"),
            ('write(2, "hi\\n", 3hi\n', "does not end in"),
            ('write(x, "a", 1) = 1\n', 'argument 1: "x" is not a number'),
            ('pwrite64(3, "a", 1) = 1\n', "too few arguments"),
            ('open("/d/b", 0x241) = 4\n', "-X raw"),
            ('unlink("/d/b"...) = 0\n', "not a whole path"),
            ('chdir("' + "a/" * 3000 + '") = 0\n', "over 4096 bytes"),
            ("ftruncate(3, 5000000000) = 0\n", "under 4 GiB"),
            ("12:00:00 close(3) = 0\n", "time stamp"),
        ]:
            with self.subTest(line):
                self.refused(["trace", self.save(NEW + line + WRITE)], "log.csv:2: ", phrase)
