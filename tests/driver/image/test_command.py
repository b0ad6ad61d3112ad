"""`flashlab image`, as a user runs it."""

import json
import os
import random
import subprocess

from support import FLASHLAB, TESTS, CliTest

UNIT = 4096
SMALL = ["--device", "w25q64jv", "--set", "device.units=16"]
TREE = {
    "etc": None,
    "etc/empty": b"",
    "etc/wi-fi é 100%.cfg": b"ssid=lab\n",
    "firmware.bin": random.Random(1).randbytes(20_000),
    "void": None,
    "www": None,
    "www/js": None,
    "www/js/placeholder": b"alert(1)",
}


class ImageTest(CliTest):
    def tree(self, name, files=TREE):
        (self.folder / name).mkdir()
        for path, data in sorted(files.items(), reverse=name == "reversed"):
            place = self.folder / name / path
            (place if data is None else place.parent).mkdir(parents=True, exist_ok=True)
            if data is not None:
                place.write_bytes(data)
        return name

    def read(self, name):
        top = self.folder / name
        return {
            str(path.relative_to(top)): None if path.is_dir() else path.read_bytes()
            for path in top.rglob("*")
        }

    def image(self, *options, name="in"):
        self.flashlab("image", "create", self.tree(name), f"{name}.bin", *SMALL, *options)
        return (self.folder / f"{name}.bin").read_bytes()

    def dump(self, data):
        (self.folder / "dump").write_bytes(data)
        return "dump"

    def listing(self, *arguments, status=0):
        return json.loads(self.flashlab("image", "ls", "--json", *arguments, status=status).stdout)


class Image(ImageTest):
    def test_create_and_get_give_the_same_tree(self):
        for name, options, shape in (
            ("plain", [], ["tffs", "2-4", True]),
            ("tuned", ["--fs", "tffs-tuned", "--set", "fs.fanout=7-14"],
             ["tffs-tuned", "7-14", True]),
            ("tiny", ["--set", "device.unit_size=512", "--set", "device.units=300", "--set",
                      "fs.spare_pointers=false"], ["tffs", "2-4", False]),
        ):
            self.image(*options, name=name)
            self.flashlab("image", "get", f"{name}.bin", f"{name}.out")
            self.assertEqual(self.read(f"{name}.out"), TREE)
            found = self.listing(f"{name}.bin")
            self.assertEqual([found["fs"], found["fs.fanout"], found["fs.spare_pointers"]], shape)
            self.assertEqual([file["long_name"] for file in found["files"]], list(TREE))
            self.assertEqual([file["name"] for file in found["files"]], [1, 1, 2, 2, 3, 4, 1, 1])
        self.assertEqual(self.image(name="reversed"), (self.folder / "plain.bin").read_bytes())
        self.assertIn("State        sound\n", self.flashlab("image", "check", "plain.bin").stdout)
        self.flashlab("image", "get", "plain.bin", "part", "www/js/", "etc/empty")
        self.assertEqual(
            set(self.read("part")), {"etc", "etc/empty", "www", "www/js", "www/js/placeholder"})

    def test_what_cannot_be_stored_leaves_no_image(self):
        (self.folder / self.tree("link") / "etc/up").symlink_to("..")
        os.mkfifo(self.folder / self.tree("pipe") / "fifo")
        for folder, options, phrase in (
            ("link", [], "link/etc/up: a symbolic link"),
            ("pipe", [], "pipe/fifo: only regular files"),
            (self.tree("long", {"a" * 200 + "/" + "b" * 55: b""}), [], "256 bytes"),
            (self.tree("odd", {"a\033[2J": b""}), [], "odd/a%1B[2J: the name"),
            (self.tree("big", {"big": bytes(16 * UNIT)}), [], "big/big does not fit"),
            ("missing", [], "missing: No such file"),
            (".", [], "inside the folder"),
            (self.tree("fine"), ["--fs", "fat"], "not for fat"),
            ("fine", ["--device", "stm32l476", "--fs", "tffs"], "unsupported"),
            ("fine", ["--device", "sd-card", "--set", "device.units=64"], "not for fat"),
            ("big", ["--fs", "oncefs"], "big/big does not fit"),
            ("fine", ["--set", "workload.size=1"], "workload.size"),
            ("fine", ["--offset", "1"], "does not take --offset"),
        ):
            self.refused(["image", "create", folder, "new", *SMALL, *options], phrase)
            self.assertEqual(list(self.folder.glob("new*")), [])
        self.refused(["image", "create", "fine", self.dump(b"mine"), *SMALL], "--overwrite")
        self.flashlab("image", "create", "fine", "dump", *SMALL, "--overwrite")
        self.refused(["image", "get", "dump", "out", "et"], 'no "et"')

    def test_a_partition_is_found_among_other_data(self):
        image = self.image()
        other = random.Random(2).randbytes(3 * UNIT)
        self.assertEqual(self.listing(self.dump(other + image + other))["offset"], 3 * UNIT)
        self.refused(["image", "ls", self.dump(image + image)], "--offset: 0x0, 0x10000")
        self.assertEqual(self.listing("dump", "--offset", "0x10000")["problems"], [])
        self.assertEqual(self.listing("dump", "--offset", "0")["problems"], [])
        self.refused(["image", "ls", "dump", "--offset", "1MiB"], "past its end")

    def test_what_is_no_volume_is_named(self):
        image = self.image()
        swapped = bytearray(image)
        swapped[::2], swapped[1::2] = image[1::2], image[::2]
        for data, phrase in (
            (b"", "empty"),
            (b"\xff" * UNIT, "blank"),
            ((TESTS / "fs/riffs/format-1.img").read_bytes(), "no TFFS volume"),
            (image[:8 * UNIT], "truncated"),
            (image.replace(b"TFFS\1", b"TFFS\2"), "version 2"),
            (swapped, "swab"),
            (b":020000040800F2\n", "objcopy"),
        ):
            done = self.flashlab("image", "get", self.dump(data), "out", status=1)
            self.assertIn(phrase, done.stderr)
        self.assertFalse((self.folder / "out").exists())

    def test_what_damage_spares_is_saved(self):
        image = self.image()
        done = self.flashlab("image", "get", self.dump(image[:-UNIT - 9]), "cut", status=1)
        self.assertIn("truncated", done.stderr)
        self.assertEqual(self.read("cut"), TREE)

        whole = TREE["firmware.bin"]
        at = image.index(whole[10_000:10_016]) // UNIT * UNIT
        wiped = image[:at] + b"\xff" * UNIT + image[at + UNIT:]
        done = self.flashlab("image", "get", self.dump(wiped), "wiped", status=1)
        self.assertRegex(done.stderr, r"firmware.bin.partial: \d+ of its 20000 bytes are lost")
        saved = self.read("wiped")
        partial = saved.pop("firmware.bin.partial")
        self.assertEqual({**saved, "firmware.bin": whole}, TREE)
        self.assertTrue(all(byte in (0, true) for byte, true in zip(partial, whole)))
        self.assertEqual(partial[:1000] + partial[-100:], whole[:1000] + whole[-100:])
        self.assertEqual((self.folder / "dump").read_bytes(), wiped)

    def test_hostile_names_stay_inside_the_folder_and_stay_text(self):
        image = self.image()
        image = image.replace(b"www/js/placeholder", b"www/js/../../../up")
        image = image.replace(b"firmware.bin", b"/x\0\033[2J\xff\xc2\x9b\n.")
        done = self.flashlab("image", "ls", self.dump(image), status=1)
        self.assertTrue(done.stdout.replace("\n", "").isprintable())
        self.flashlab("image", "get", "dump", "deep/out", status=1)
        saved = self.read("deep")
        self.assertTrue(all(path.startswith("out") for path in saved))
        self.assertEqual(saved["out/www/js/..%2F..%2F..%2Fup"], b"alert(1)")
        self.assertEqual(saved["out/%2Fx%00%1B[2J%FF%C2%9B%0A."], TREE["firmware.bin"])

    def test_nothing_in_the_folder_is_followed_or_silently_replaced(self):
        self.image()
        self.tree("outside", {"kept": b"kept"})
        for name, link, target in (("a", "www", "../outside"), ("b", "firmware.bin", "../new")):
            (self.folder / self.tree(name, {}) / link).symlink_to(target)
            self.refused(["image", "get", "in.bin", name, "--overwrite"], "symbolic link")
            self.assertEqual(os.listdir(self.folder / name), [link])
        os.link(self.folder / "outside/kept", self.folder / self.tree("c", {}) / "firmware.bin")
        self.refused(["image", "get", "in.bin", "c"], "c/firmware.bin", "--overwrite")
        self.assertEqual(self.read("c"), {"firmware.bin": b"kept"})
        self.flashlab("image", "get", "in.bin", "c", "--overwrite")
        self.assertEqual((self.read("c"), self.read("outside")), (TREE, {"kept": b"kept"}))
        os.replace(self.folder / "in.bin", self.folder / "c/firmware.bin")
        self.refused(["image", "get", "c/firmware.bin", "c", "--overwrite"], "the image itself")

    def test_the_records_of_the_stored_version_1_image(self):
        sample = TESTS / "fs/tffs/format-1.img"
        self.flashlab("image", "get", sample, "out")
        files = [file for file in self.listing(sample)["files"] if file["records"]]
        self.assertEqual({file["type"] for file in files}, {"records", "cyclic"})
        for file in files:
            saved = json.loads((self.folder / "out" / file["path"]).read_text())
            records = [bytes.fromhex(record["hex"]) for record in saved["records"]]
            self.assertEqual(
                (saved["format"], saved.get("keep"), len(records), sum(map(len, records))),
                ("flashlab-records/1", file["keep"], file["records"], file["bytes"]))
            self.assertTrue(all(record in sample.read_bytes() for record in records))


class Oncefs(ImageTest):
    def shape(self, *arguments, status=0):
        found = self.listing(*arguments, status=status)
        return [found[key] for key in ("fs", "offset", "units", "unit_size", "word_size")]

    def test_create_and_get_give_the_same_tree_and_geometry(self):
        for name, device, keys, shape in (
            ("ecc", "stm32l476", ["units=24"], [24, 2048, 8]),
            ("wide", "stm32h7", ["units=2"], [2, 131072, 32]),
            ("zeros", "stm32l0", ["units=515"], [32, 2048, 4]),
            ("odd", "nrf52840", ["unit_size=3KiB"], [16, 3072, 4]),
        ):
            self.image("--device", device, *(f"--set=device.{key}" for key in keys), name=name)
            self.flashlab("image", "get", f"{name}.bin", f"{name}.out")
            self.assertEqual(self.read(f"{name}.out"), TREE)
            self.assertEqual(self.shape(f"{name}.bin"), ["oncefs", 0, *shape])
        again = self.image("--device=stm32l476", "--set=device.units=24", name="reversed")
        self.assertEqual(again, (self.folder / "ecc.bin").read_bytes())
        self.assertIn("State        sound\n", self.flashlab("image", "check", "ecc.bin").stdout)

    def test_a_long_path_is_kept_and_no_name_is_changed(self):
        for number, name in enumerate(("a" * 200 + "/" + "b" * 200, "c" * 255, "...")):
            folder = self.tree(f"in{number}", {name: b"data"})
            done = subprocess.run([FLASHLAB, "image", "create", folder, f"{folder}.bin", *SMALL,
                                   "--fs=oncefs"], cwd=self.folder, capture_output=True, text=True)
            if number and done.returncode:
                self.assertIn(f"{folder}/{name}: the name", done.stderr)
                self.assertFalse((self.folder / f"{folder}.bin").exists())
            else:
                self.assertEqual(self.listing(f"{folder}.bin")["files"][-1]["path"], name)

    def test_a_partition_is_found_among_other_data(self):
        other = random.Random(2).randbytes(3 * UNIT + 1)
        self.flashlab("image", "create", self.tree("none", {}), "none.bin", *SMALL, "--fs=oncefs")
        image = self.image("--fs=oncefs")
        for volume in image, (self.folder / "none.bin").read_bytes():
            self.assertEqual(self.shape(self.dump(other + volume + other)),
                             ["oncefs", len(other), 16, UNIT, 1])
        self.assertIn("starts at that offset",
                      self.flashlab("image", "ls", self.dump(other + image), "--offset=7",
                                    status=1).stderr)
        tffs = self.image(name="tffs")
        for first, fs in (image, "oncefs"), (tffs, "tffs"):
            self.refused(["image", "ls", self.dump(first + image)], "--offset: 0x0, 0x10000")
            self.assertEqual(self.listing("dump", "--offset=0")["fs"], fs)
            self.assertEqual(self.shape("dump", "--offset=64KiB"), ["oncefs", 65536, 16, UNIT, 1])

    def test_what_is_left_of_an_earlier_tffs_is_passed_over(self):
        self.flashlab("image", "create", self.tree("none", {}), "none.bin", *SMALL, "--fs=oncefs",
                      "--set=device.units=8")
        mixed = bytearray(self.image())
        new = (self.folder / "none.bin").read_bytes()
        for at in range(0, len(new), UNIT):
            if new[at:at + UNIT].strip(b"\xff"):
                mixed[at:at + UNIT] = new[at:at + UNIT]
        self.assertEqual(self.shape(self.dump(mixed)), ["oncefs", 0, 8, UNIT, 1])

    def test_damage_is_found_and_the_rest_is_saved(self):
        image = self.image("--fs=oncefs")
        whole = TREE["firmware.bin"]
        at = next(found for start in range(10_000, 11_000, 16)
                  if (found := image.find(whole[start:start + 16])) > 0)
        damaged = image[:at] + bytes(16) + image[at + 16:]
        done = self.flashlab("image", "get", self.dump(damaged), "out", status=1)
        self.assertRegex(done.stderr, r"firmware.bin.partial: \d+ of its 20000 bytes are lost")
        saved = self.read("out")
        partial = saved.pop("firmware.bin.partial")
        self.assertEqual({**saved, "firmware.bin": whole}, TREE)
        self.assertTrue(all(byte in (0, true) for byte, true in zip(partial, whole)))
        self.assertEqual(partial[:7000] + partial[-6000:], whole[:7000] + whole[-6000:])
        self.assertEqual((self.folder / "dump").read_bytes(), damaged)

        swapped = bytearray(image)
        swapped[::2], swapped[1::2] = image[1::2], image[::2]
        for data, phrase in (image[:-9], "truncated"), (swapped, "swab"):
            self.assertIn(phrase, self.flashlab("image", "check", self.dump(data), status=1).stderr)

    def test_the_image_of_a_run(self):
        self.flashlab("run", "logger", "--device=stm32l476", "--set=device.units=128",
                      "--until=30000calls", "--save-image=run.bin")
        self.assertEqual(self.shape("run.bin"), ["oncefs", 0, 128, 2048, 8])
        self.assertIn("cyclic", [file["type"] for file in self.listing("run.bin")["files"]])
