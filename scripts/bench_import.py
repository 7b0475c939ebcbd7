"""Times `tierflow import city` against osm2gmns, against its own solve, and at ten times the size.

    cargo build --release -p tierflow -p tierflow-ingest --bins --example time_streets
    python scripts/bench_import.py --data DATA

DATA holds `cities/porto-alegre`. Needs `pip install osm2gmns osmium`. In the first row both sides read the
extract and build directed links with lanes, speeds and capacities in memory, and neither is charged for
starting or writing. The rows on whole imports time the program from start to end.
"""

from __future__ import annotations

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from tile_city import City, porto_alegre, tile

COPIES = 10
REPEATS = 3
ROUNDS = 9

# In a process of its own, as the library logs to standard output and keeps its memory.
OSM2GMNS = """
import sys, time, osm2gmns
start = time.perf_counter()
network = osm2gmns.getNetFromFile(sys.argv[1], mode_types="auto")
osm2gmns.fillLinkAttributesWithDefaultValues(network, default_lanes=True, default_speed=True, default_capacity=True)
open(sys.argv[2], "w").write(str(time.perf_counter() - start))
"""


class Row(NamedTuple):
    work: str
    value: float
    baseline: float
    unit: str

    @property
    def ratio(self) -> float:
        return self.baseline / self.value


class Usage(NamedTuple):
    seconds: float
    megabytes: float


def measure(command: Sequence[object]) -> Usage:
    """The wall time and peak memory of one process."""
    start = time.perf_counter()
    child = subprocess.Popen([*map(str, command)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        raise subprocess.CalledProcessError(child.returncode, child.args)
    return Usage(
        time.perf_counter() - start, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    )


def against_osm2gmns(time_streets: Path, osm: Path, scratch: Path) -> list[Row]:
    def theirs() -> float:
        measure([sys.executable, "-c", OSM2GMNS, osm, scratch / "seconds"])
        return float((scratch / "seconds").read_text())

    def ours(*config: Path) -> float:
        return float(subprocess.check_output([time_streets, osm, *config]))

    config = scratch / "cars.toml"
    config.write_text('mode.options = ["car"]')
    # In turns, so that a slow spell of the machine falls on all three.
    rounds = [(theirs(), ours(), ours(config)) for _ in range(ROUNDS)]
    baseline, streets, whole = map(min, zip(*rounds, strict=True))
    return [
        Row("Porto Alegre's car network read and built, against osm2gmns", streets, baseline, "s"),
        Row("The same with turns, zones and connectors, which osm2gmns leaves out", whole, baseline, "s"),
    ]


def import_city(tierflow: Path, city: City, model: Path) -> Usage:
    return min(measure([tierflow, "import", "city", *city.flags(), "--out", model]) for _ in range(REPEATS))


def rows(tierflow: Path, data: Path) -> list[Row]:
    """`tierflow` is the release binary, with the example `time_streets` built beside it."""
    city = porto_alegre(data)
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        streets = against_osm2gmns(tierflow.parent / "examples" / "time_streets", city.osm, scratch)
        one = import_city(tierflow, city, scratch / "model")
        measure([tierflow, "solve", scratch / "model", "--out", scratch / "results"])
        solve = json.loads((scratch / "results" / "summary.json").read_text())["seconds"]["solve"]
        many = import_city(tierflow, tile(city, COPIES, scratch / "region"), scratch / "region-model")
    growth = f"Import of {COPIES} Porto Alegres, against {COPIES} times that of one"
    return [
        *streets,
        Row("Porto Alegre's whole import, against its solve", one.seconds, solve, "s"),
        Row(f"{growth}: time", many.seconds, COPIES * one.seconds, "s"),
        Row(f"{growth}: peak memory", many.megabytes, COPIES * one.megabytes, "MB"),
    ]


def print_rows(table: Sequence[Row]) -> None:
    print("| Work | tierflow | Baseline | Ratio |\n|---|---|---|---|")
    for row in table:
        print(
            f"| {row.work} | {row.value:.4g} {row.unit} | {row.baseline:.4g} {row.unit} | {row.ratio:.2f} |"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument(
        "--tierflow", type=Path, default=Path(__file__).parent.parent / "target/release/tierflow"
    )
    arguments = parser.parse_args()
    print_rows(rows(arguments.tierflow, arguments.data))


if __name__ == "__main__":
    main()
