"""The words that `run` and `compare` begin with, against the figures of --json."""

import json
import re

from support import CliTest

CHIP = ["--device=w25q64jv", "--set=device.units=16", "--set=device.endurance=20"]


class Answer(CliTest):
    def lines(self, *arguments, status=0):
        """The second paragraph of the output, unwrapped, by label."""
        text = self.flashlab(*arguments, status=status).stdout.split("\n\n")[1]
        self.assertLessEqual(max(map(len, text.splitlines())), 80)
        return dict(re.findall(r"^(.+?): +(.*)$", re.sub(r"\n +", " ", text), re.MULTILINE))

    def figures(self, *arguments):
        return json.loads(self.flashlab(*arguments, "--json").stdout)

    def test_the_words_give_the_figures(self):
        arguments = ["run", "settings", *CHIP]
        lines, figures = self.lines(*arguments), self.figures(*arguments)
        days = figures["lifetime_days"]
        self.assertEqual(lines["Lifetime"], f"{days:.3g} days until a unit wears out.")
        self.assertIn(f"{figures['latency_max_us'] / 1000:.3g} ms in ", lines["Worst stall"])
        self.assertRegex(lines["Keeps up"], f"^Yes.* {figures['utilization_pct']:.3g}%")
        self.assertIn(f"{figures['erase_amplification']:.3g} are erased", lines["Bytes"])
        self.assertIn(f"{figures['index_pct']:.0f}% index", lines["Bytes"])
        self.assertIn(f"{figures['energy_mj_per_day'] / 1000:.3g} J a day", lines["Energy"])
        self.assertRegex(lines["Guarantees"], "^All")

    def test_a_long_life_is_qualified(self):
        # `raw` takes 128 records a unit, so these are 3.9, 39 and 39,000 years.
        for interval, fades, endless in (("6s", 0, 0), ("1min", 1, 0), ("1000min", 1, 1)):
            arguments = ["run", "logger", *CHIP, "--fs=raw", "--set=device.endurance=10000"]
            line = self.lines(*arguments, f"--set=workload.interval={interval}")["Lifetime"]
            self.assertRegex(line, r"^3\.?8,?\.?9(00)? years .*\(projected, \+/-0\.[1-9]%\)")
            self.assertEqual("hold data for 20 years" in line, fades, line)
            self.assertEqual("No product lasts" in line, endless, line)

    def test_other_ends_claim_no_lifetime(self):
        for options, label, phrase in (
            (["logger", "--until=1min"], "Lifetime", "Not reached: the run stopped after 1 min"),
            (["logger", "--until=1calls"], "Lifetime", "used 1 of its 20 erases"),
            (["logger", "--until=full"], "Capacity", "% of the partition"),
            (["logger", "--set=workload.ring_share=0.7"], "Lifetime", "until space runs out"),
            (["logger", "--set=workload.static_share=0.99"], "Lifetime", "does not fit"),
            (["riffs-append", "--set=workload.size=1KiB"], "Lifetime", "the workload ended"),
        ):
            lines = self.lines("run", *options, *CHIP)
            self.assertIn(phrase, lines[label])
            self.assertNotRegex(str(lines), r"wears out|\bnan\b|\binf\b")

    def test_an_overload(self):
        lines = self.lines("run", "logger", *CHIP, "--set=workload.interval=10us")
        self.assertRegex(lines["Keeps up"], "^No")
        self.assertIn("grows", lines["Worst stall"])

    def test_no_currents_give_no_energy(self):
        self.assertNotIn("Energy", self.lines("run", "logger", "--until=1s"))

    def test_compare_names_what_its_choice_lacks(self):
        lines = self.lines("compare", "logger", *CHIP, "--fs=riffs")
        self.assertRegex(lines["Choose"], r"^riffs\. It has the best endurance_pct")
        self.assertRegex(lines["Guarantees"], r"^It lacks transactions \(")

    def test_compare_passes_over_what_cannot_keep_up(self):
        arguments = ["compare", "logger", *CHIP, "--until=300calls", "--by=mount_us"]
        arguments.append("--set=workload.interval=200us")
        rows = [row for row in self.figures(*arguments) if row["rank"]]
        self.assertFalse(rows[0]["keeps_up"])
        best = next(row["label"] for row in rows if row["keeps_up"])
        line = self.lines(*arguments)["Choose"]
        self.assertEqual(line, f"{best}. It has the best mount_us of those that keep up.")

    def test_compare_names_a_safer_choice(self):
        lines = self.lines("compare", "logger", *CHIP, "--until=300calls", "--by=reads_per_call")
        self.assertRegex(lines["Guarantees"], "^It lacks")
        self.assertRegex(lines["Safer"], "^tffs")

    def test_compare_with_nothing_to_choose(self):
        lines = self.lines("compare", "logger", *CHIP, "--fs=fat", status=2)
        self.assertEqual(list(lines), ["Choose"])
        self.assertRegex(lines["Choose"], "^Nothing")

    def test_list_fits_long_names(self):
        lines = self.flashlab("list", "workloads").stdout.splitlines()
        self.assertEqual(len({re.match(r"\S+ +", line).end() for line in lines}), 1)
