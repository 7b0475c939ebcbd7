"""Times Porto Alegre with three purposes and return trips, against the default model of one purpose.

    cargo build --release -p tierflow
    python scripts/bench_region.py --data DATA

DATA holds `cities/porto-alegre`. Both models make the same number of trips, and are solved in turns.
"""

from __future__ import annotations

import argparse
import json
import tempfile
from pathlib import Path

from bench_import import REPEATS, Row, Usage, measure, print_rows
from tile_city import porto_alegre

PURPOSES = """
[demand]
returning = 0.4

[[purposes]]
name = "work"
trip_rate = 0.07
attractions = { jobs = 1.0 }
gamma = 14.0

[[purposes]]
name = "school"
trip_rate = 0.03
attractions = { schools = 1.0 }
gamma = 8.0
car = 28.0

[[purposes]]
name = "other"
trip_rate = 0.05
gamma = 10.0
returning = 0.5
"""


def solve(tierflow: Path, model: Path) -> Usage:
    """The seconds of the solve alone, and the peak memory of the whole program."""
    results = model.with_suffix(".results")
    usage = measure([tierflow, "solve", model, "--out", results])
    return usage._replace(seconds=json.loads((results / "summary.json").read_text())["seconds"]["solve"])


def rows(tierflow: Path, data: Path) -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        plain, region, config = (Path(folder) / name for name in ("plain", "region", "purposes.toml"))
        config.write_text(PURPOSES)
        command = [tierflow, "import", "city", *porto_alegre(data).flags()]
        measure([*command, "--out", plain])
        measure([*command, "--config", config, "--out", region])
        rounds = [(solve(tierflow, plain), solve(tierflow, region)) for _ in range(REPEATS)]
    one, three = map(min, zip(*rounds, strict=True))
    work = "Porto Alegre with three purposes and return trips, against one purpose"
    return [
        Row(f"{work}: solve", three.seconds, one.seconds, "s"),
        Row(f"{work}: peak memory", three.megabytes, one.megabytes, "MB"),
    ]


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
