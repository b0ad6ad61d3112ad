"""A policy fixed at compile time acts as it does when chosen at run time, in less code."""

import os
import subprocess
import tempfile
import unittest
from pathlib import Path

SOURCE = Path(os.environ["FLASHLAB_SOURCE"])
POLICIES = {
    "ALLOCATION": "TFFS_ALLOCATION_APPEND",
    "RECLAMATION": "TFFS_RECLAMATION_FIFO",
    "LEVELING": "TFFS_LEVELING_NONE",
}

FIRMWARE = r"""
#include <stdio.h>
#include <string.h>
#include "fs/tffs/tffs.h"

static uint8_t cells[8 * 1024];
static int get(void *c, uint32_t at, void *to, uint32_t n) { return !memcpy(to, cells + at, n); }
static int put(void *c, uint32_t at, const void *from, uint32_t n, enum flash_content k)
{
    return !memcpy(cells + at, from, n);
}
static int erase(void *c, uint32_t unit) { return !memset(cells + unit * 1024, 0xFF, 1024); }

int main(int argc, char **argv)
{
    static struct tffs fs;
    static struct tffs_unit table[TFFS_TABLE_ENTRIES(8)];
    const struct flash flash = {
        .read = get, .program = put, .erase = erase, .units = 8, .unit_size = 1024};
    struct tffs_config config = {
        .flash = &flash, .table = table, .max_children = 4, .spare_pointers = true,
        .wear_threshold = 8};
    if (argc > 1) {
        config.allocation = TFFS_ALLOCATION_APPEND;
        config.reclamation = TFFS_RECLAMATION_FIFO;
        config.leveling = TFFS_LEVELING_NONE;
    }
    const struct tffs_properties ring = {TFFS_CYCLIC, TFFS_ROOT, 1, 0, 40};
    tffs_file file;
    int error = tffs_format(&fs, &config);
    error = error ? error : tffs_create(&fs, &ring, NULL, TFFS_ATOMIC, &file);
    for (int i = 0; i < 2000 && !error; i++) {
        error = tffs_add_record(&fs, file, &i, sizeof i, TFFS_ATOMIC);
    }
    fwrite(cells, 1, sizeof cells, stdout);
    return -error;
}
"""


class FixedPolicies(unittest.TestCase):
    def build(self, name, *options):
        program = self.folder / name
        sources = sorted((SOURCE / "fs/tffs").glob("*.c"))
        command = ["cc", "-std=c99", "-Os", f"-I{SOURCE}", *options, "-o", program]
        subprocess.run([*command, self.folder / "main.c", *sources], check=True)
        return program

    def test_same_flash_in_less_code(self):
        with tempfile.TemporaryDirectory() as folder:
            self.folder = Path(folder)
            (self.folder / "main.c").write_text(FIRMWARE)
            free = self.build("free")
            fixed = self.build("fixed", *(f"-DTFFS_FIXED_{k}={v}" for k, v in POLICIES.items()))

            chosen = subprocess.check_output([free, "chosen"])
            self.assertEqual(subprocess.check_output([fixed, "chosen"]), chosen)
            self.assertNotEqual(subprocess.check_output([free]), chosen)
            self.assertEqual(subprocess.run([fixed], capture_output=True).returncode, 1)

            rows = subprocess.check_output(["size", free, fixed], text=True).splitlines()[1:]
            free_bytes, fixed_bytes = (int(row.split()[0]) for row in rows)
            self.assertLess(fixed_bytes, free_bytes - 500)
