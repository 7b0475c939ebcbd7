"""Runs the published design problems, and times sensitivities and designs of a city. Prints Markdown tables.

    python scripts/bench_design.py --data DATA [--only published|city]

DATA holds `tntp/Hearn9`, `tntp/SiouxFalls`, `design/SiouxFalls` and `cities/porto-alegre`. Every published
figure is recomputed here, from the flows of the written scenario solved anew to a gap of 1e-11. The city's
times are given in cold solves of the same run. The exit status is 1 if a mark is missed.
"""

from __future__ import annotations

import argparse
import csv
import json
import subprocess
import sys
import tempfile
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

# Network, the most tolls, and the best total time known, with half a unit of its last digit.
TOLLS = (
    ("Hearn9", 1, 2361.165),
    ("Hearn9", 5, 2253.9185),
    ("SiouxFalls", 10, 7_265_672.5),
    ("SiouxFalls", 76, 7_194_256.5),
)
CAPACITY = 80.74155
CITY_PLANS = {
    "A cordon price": "[[toll]]\ncordon = { centre = [-51.222, -30.033], km = 1.5 }\nsame = true\nmax = 30\n",
    "Buses shared anew": "[[headway]]\nline = {buses}\n[budget]\nadded_vehicles = 0\n",
}


def rows(path: Path) -> list[dict[str, str]]:
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@dataclass(frozen=True)
class Bench:
    tierflow: Path
    data: Path
    work: Path

    def run(self, out: str, *arguments: object) -> Path:
        command = [str(word) for word in (self.tierflow, *arguments, "--out", self.work / out, "--quiet")]
        subprocess.run(command, check=True, capture_output=True)
        return self.work / out

    def design(self, model: Path, plan: str) -> dict[str, Any]:
        (self.work / "plan.toml").write_text(plan, encoding="utf-8")
        out = self.run("design", "design", model, "--plan", self.work / "plan.toml")
        return dict(json.loads((out / "design.json").read_text(encoding="utf-8")))

    def judged(self, model: Path, plan: str) -> tuple[float, int, dict[str, Any]]:
        """The objective of the written scenario, its number of changes, and design.json."""
        found, scenario = self.design(model, plan), self.work / "design" / "scenario.toml"
        again = self.run("again", "solve", model, "--scenario", scenario, "--gap", 1e-11)
        changes = {change["id"]: change for change in tomllib.loads(scenario.read_text("utf-8"))["change"]}
        value = sum(
            float(row["flow"]) * (float(row["cost"]) - changes.get(row["id"], {}).get("toll", 0.0))
            for row in rows(again / "edges.csv")
        )
        for table in tomllib.loads(plan).get("capacity", []):
            added = changes.get(table["id"], {}).get("capacity_added", 0.0)
            value += table["cost"] * added ** table["cost_power"]
        return value, len(changes), found

    def published(self) -> Iterator[bool]:
        print("| Problem | Found | Published | Solves | Seconds |\n|---|---|---|---|---|")
        problems = []
        for name, most, mark in TOLLS:
            files = (self.data / "tntp" / name / f"{name}_{kind}.tntp" for kind in ("net", "trips"))
            plan = f'objective = "total_time"\n[[toll]]\nlevel = "road"\nmax = 100\nat_most = {most}\n'
            problems.append(
                (f"{name}, at most {most} tolls", self.run(name, "import", "tntp", *files), plan, most, mark)
            )
        model = self.data / "design" / "SiouxFalls"
        problems.append(
            ("SiouxFalls, capacity", model, (model / "design.toml").read_text("utf-8"), 10, CAPACITY)
        )
        for title, model, plan, most, mark in problems:
            value, changes, found = self.judged(model, plan)
            print(
                f"| {title} | {value:,.4f} | {mark:,.4f} | {found['solves']} | {found['seconds']:.1f} |",
                flush=True,
            )
            yield value <= mark and changes <= most

    def city(self) -> Iterator[bool]:
        city = self.data / "cities" / "porto-alegre"
        feeds = ("--gtfs", city / "poa_eptc.zip", "--gtfs", city / "poa_trensurb.zip")
        inputs = ("--osm", city / "poa_osm.pbf", *feeds, "--zones", city / "poa_hexgrid.csv")
        model = self.run("city", "import", "city", *inputs, "--date", "2019-05-15", "--window", "13:00-15:00")

        def solve(*flags: str) -> dict[str, Any]:
            summary = self.run("solved", "solve", model, *flags) / "summary.json"
            return dict(json.loads(summary.read_text("utf-8")))

        summary = solve()
        cold, sweeps = summary["seconds"]["solve"], summary["sweeps"]
        print(f"\nA cold solve of Porto Alegre takes {cold:.2f} s and {sweeps} sweeps.\n")
        print(
            "| Work | Cold solves' time | Cold solves' sweeps | Social cost, minutes an hour |\n|---|---|---|---|"
        )
        added = solve("--sensitivity")["seconds"]["solve"] / cold - 1
        print(f"| Sensitivities add | {added:.2f} | | |", flush=True)
        yield added <= 1
        lines = [row["line"] for row in rows(self.work / "solved" / "sensitivity_lines.csv")]
        # The suburban railway's two lines are no buses.
        buses = json.dumps([line for line in lines if not line.startswith("LINHA")])
        for title, plan in CITY_PLANS.items():
            found = self.design(model, plan.replace("{buses}", buses))
            times, change = found["seconds"] / cold, found["best"] - found["base"]
            print(f"| {title} | {times:.1f} | {found['sweeps'] / sweeps:.1f} | {change:+,.0f} |", flush=True)
            yield times < 100 and change < 0


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--tierflow", type=Path, default=Path("target/release/tierflow"))
    parser.add_argument("--only", choices=("published", "city"))
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as work:
        bench = Bench(arguments.tierflow, arguments.data, Path(work))
        groups = {"published": bench.published, "city": bench.city}
        marks = [mark for name, group in groups.items() if arguments.only in (None, name) for mark in group()]
    return 0 if all(marks) else 1


if __name__ == "__main__":
    sys.exit(main())
