"""Run under strace: does random things to the files in a folder, and prints the bytes written."""

import fcntl
import os
import random
import sys
import threading

rng = random.Random(int(sys.argv[1]))
top = os.path.realpath(sys.argv[2])
held = []
written = 0


def name():
    path = os.path.join(top, rng.choice(["", "d", "e"]), rng.choice(["a", "b", 'c ,"<é>']))
    return rng.choice([path, os.path.relpath(path)])


def count(size):
    global written
    written += size


def data():
    return b"x" * rng.randrange(1, 700)


def open_one():
    flags = rng.choice([os.O_RDWR, os.O_RDWR, os.O_WRONLY, os.O_RDONLY])
    for flag, share in ((os.O_CREAT, .7), (os.O_APPEND, .3), (os.O_TRUNC, .2), (os.O_EXCL, .1)):
        flags |= flag * (rng.random() < share)
    held.append(os.open(name(), flags))
    os.fstat(held[-1])


def in_child():
    fd, size = rng.choice(held), len(data())
    if os.fork() == 0:
        try:
            os.chdir("/")
            os.write(fd, b"y" * size)
            os.close(fd)
        except OSError:
            os._exit(1)
        os._exit(0)
    count(size * (os.wait()[1] == 0))


def in_thread():
    thread = threading.Thread(target=attempt, args=[rng.choice(ACTS[:4])])
    thread.start()
    thread.join()


def rename(old, new):
    os.stat(old)
    os.rename(old, new)


def swap_folders():
    for old, new in ("d", "f"), ("e", "d"), ("f", "e"):
        os.rename(os.path.join(top, old), os.path.join(top, new))


ACTS = [
    open_one,
    lambda: count(os.write(rng.choice(held), data())),
    lambda: os.chdir(os.path.join(top, rng.choice(["", ".."]))),
    lambda: os.close(held.pop(rng.randrange(len(held)))),
    open_one,
    lambda: count(os.writev(rng.choice(held), [data(), data()])),
    lambda: count(os.pwrite(rng.choice(held), data(), rng.randrange(2000))),
    lambda: count(os.sendfile(rng.choice(held), rng.choice(held), 0, 100)),
    lambda: count(os.copy_file_range(rng.choice(held), rng.choice(held), 100)),
    lambda: os.read(rng.choice(held), 300),
    lambda: os.lseek(rng.choice(held), rng.choice([0, 0, 50, -9]), rng.randrange(3)),
    lambda: held.append(os.dup(rng.choice(held))),
    lambda: os.dup2(rng.choice(held), rng.choice(held)),
    lambda: fcntl.fcntl(rng.choice(held), fcntl.F_SETFL, rng.choice([0, os.O_APPEND])),
    lambda: os.ftruncate(rng.choice(held), rng.randrange(2000)),
    lambda: rng.random() < .3 and os.unlink(name()),
    lambda: rename(name(), name()),
    lambda: rng.random() < .2 and swap_folders(),
    in_child,
    in_thread,
]


def attempt(act):
    try:
        act()
    except (OSError, IndexError, ValueError):
        pass


for folder in "de":
    for entry in os.scandir(os.path.join(top, folder)):
        os.stat(entry.path)
for _ in range(300):
    attempt(rng.choice(ACTS))
print(written)
