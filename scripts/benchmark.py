"""Times tierflow and its baselines in one run, and prints the table of docs/performance.md.

    pip install -r scripts/requirements-benchmark.txt
    python scripts/benchmark.py --data DATA [--tap-b PATH/TO/tap] [--released PATH] [--only GROUP]...

DATA holds `tntp/` and `cities/porto-alegre/`. Leave the machine otherwise idle.
"""

from __future__ import annotations

import argparse
import csv
import json
import subprocess
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import bench_congested
import bench_import
import bench_region
import bench_wardrop
from bench_aequilibrae import time_bfw
from tile_city import porto_alegre, tile

ROOT = Path(__file__).resolve().parent.parent
RELEASE = ROOT / "target" / "release"
TIERFLOW = RELEASE / "tierflow"
BARCELONA, CHICAGO, BERLIN = bench_wardrop.NETWORKS
REGION_COPIES, REGION_ZONES = 10, 5000
# A timing is the best of five, or of as many as begin within this many seconds.
REPEATS, REPEAT_SECONDS = 5, 15.0
ONE, TWO = ("--threads", 1), ("--threads", 2)


class Row(NamedTuple):
    work: str
    ours: str
    baseline: str = ""
    ratio: str = ""


def seconds(value: float) -> str:
    return f"{value * 1000:.3g} ms" if value < 0.9995 else f"{value:.3g} s"


def faster(work: str, ours: float, baseline: float) -> Row:
    ratio = baseline / ours
    if ratio < 1:
        return costs(work, ours, baseline)
    return Row(work, seconds(ours), seconds(baseline), f"{ratio:.{0 if ratio >= 20 else 2}f} times faster")


def costs(work: str, ours: float, baseline: float, unit: str = "times as long") -> Row:
    return Row(work, seconds(ours), seconds(baseline), f"{ours / baseline:.2f} {unit}")


def call(*command: object) -> str:
    return subprocess.run([*map(str, command)], check=True, capture_output=True, text=True).stdout


@dataclass(frozen=True, order=True)
class Solved:
    seconds: float
    writing: float
    sweeps: int
    sweep_seconds: float
    megabytes: float
    folder: Path

    def row(self, work: str) -> Row:
        return Row(work, f"{seconds(self.seconds)}, {self.sweeps} sweeps, {self.megabytes:.0f} MB")


def read_table(path: Path) -> list[dict[str, str]]:
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


class Bench:
    def __init__(self, data: Path, tap_b: Path | None, released: Path | None, scratch: Path) -> None:
        self.data, self.tap_b, self.released, self.scratch = data, tap_b, released, scratch

    def folder(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self.scratch))

    def file(self, text: str) -> Path:
        path = self.folder() / "settings.toml"
        path.write_text(text)
        return path

    def imported(self, *arguments: object) -> Path:
        model = self.folder() / "model"
        call(TIERFLOW, "import", *arguments, "--out", model)
        return model

    def tntp(self, network: bench_wardrop.Network, gamma: float) -> Path:
        files = network.file(self.data, "net"), network.file(self.data, "trips")
        weights = "--distance-weight", network.distance_weight, "--toll-weight", network.toll_weight
        return self.imported("tntp", *files, *weights, "--gamma", gamma, "--branch-penalty")

    def city(self, config: str) -> Path:
        return self.imported("city", *porto_alegre(self.data).flags(), "--config", self.file(config))

    def solve_once(self, model: Path, *flags: object) -> Solved:
        """Fails unless the solve converges."""
        out = self.folder() / "results"
        usage = bench_import.measure([TIERFLOW, "solve", model, *flags, "--out", out])
        summary = json.loads((out / "summary.json").read_text())
        first, *_, last = read_table(out / "history.csv")
        spent, swept = (float(last[column]) - float(first[column]) for column in ("seconds", "sweeps"))
        times = summary["seconds"]
        return Solved(times["solve"], times["write"], summary["sweeps"], spent / swept, usage.megabytes, out)

    def race(self, *solves: Sequence[object]) -> list[Solved]:
        """Solves each (model, flags...) in turn, so that all see the machine at the same speed."""
        runs: list[list[Solved]] = [[] for _ in solves]
        for _ in range(REPEATS):
            for (model, *flags), done in zip(solves, runs, strict=True):
                if sum(run.seconds for run in done) < REPEAT_SECONDS:
                    done.append(self.solve_once(Path(str(model)), *flags))
        return [min(done) for done in runs]

    def solve(self, model: Path, *flags: object) -> Solved:
        return self.race((model, *flags))[0]

    def level(self, *arguments: object) -> dict[str, float]:
        lines = call(RELEASE / "examples" / "time_level", self.porto_alegre, *arguments).splitlines()
        return {name: float(value) for name, value in map(str.split, lines)}

    @cached_property
    def porto_alegre(self) -> Path:
        return self.city("")

    @cached_property
    def road(self) -> dict[str, float]:
        return self.level("road", "--dijkstra")


def oracle_rows(bench: Bench) -> Iterator[Row]:
    road, plain = bench.road, bench.road["loading"]
    yield faster(
        "Porto Alegre road loading, against one petgraph Dijkstra search per origin (a pass)",
        plain,
        road["dijkstra"],
    )
    yield costs("The same, against as many vector multiply-adds on data in cache", plain, road["floor"])
    yield costs("Hessian product on the roads", road["product"], plain, "road loadings")
    yield costs("Transit loading", bench.level("transit")["loading"], plain, "road loadings")
    for gamma in (0.05, 0.02):
        wide = bench.level("road", "--gamma", gamma)
        if not wide["wide"]:
            raise RuntimeError(f"gamma {gamma} needed no wide numbers")
        yield costs(f"Road loading in wide numbers, gamma {gamma}", wide["loading"], plain, "road loadings")


def city_rows(bench: Bench) -> Iterator[Row]:
    city, gravity = bench.porto_alegre, bench.city('demand.model = "gravity"')
    balanced = bench.city('demand.constraint = "doubly"')
    one, two, fixed, doubly = bench.race((city, *ONE), (city, *TWO), (gravity, *TWO), (balanced, *TWO))
    work = f"All of Porto Alegre (destinations, 3 modes, routes) to 1e-8, {one.sweeps} sweeps"
    yield costs(work, one.seconds, bench.road["dijkstra"], "passes")
    if (one.folder / "edges.csv").read_bytes() != (two.folder / "edges.csv").read_bytes():
        raise RuntimeError("the results differ between 1 and 2 threads")
    yield faster(f"The same on two threads, same bits, {two.megabytes:.0f} MB", two.seconds, one.seconds)
    yield costs("Writing its default results, against its solve, two threads", two.writing, two.seconds)
    yield costs("Its solve, against one with fixed demand, two threads", two.seconds, fixed.seconds)
    yield costs("The same, doubly constrained", doubly.seconds, fixed.seconds)
    streets = [
        edge for edge in read_table(one.folder / "links.csv") if edge["level"] == "road" and edge["capacity"]
    ]
    busiest = max(streets, key=lambda edge: float(edge["flow"]))
    halved = (
        "--scenario",
        bench.file(f'[[change]]\nlevel = "road"\nid = "{busiest["id"]}"\ncapacity_factor = 0.5'),
    )
    cold, warm = bench.race((city, *ONE, *halved), (city, *ONE, *halved, "--warm-start", one.folder))
    work = f"Its busiest street's capacity halved: warm ({warm.sweeps} sweeps) against cold ({cold.sweeps})"
    yield faster(work, warm.seconds, cold.seconds)


def method_rows(bench: Bench) -> Iterator[Row]:
    chicago = bench.tntp(CHICAGO, 0.5)
    models = {
        "Chicago Sketch (gamma 0.5)": chicago,
        "Barcelona (gamma 0.2)": bench.tntp(BARCELONA, 0.2),
        "Porto Alegre": bench.porto_alegre,
    }
    for name, model in models.items():
        auto, slow = bench.race((model, *ONE), (model, *ONE, "--method", "accelerated"))
        work = f"`auto` ({auto.sweeps} sweeps) against `accelerated` ({slow.sweeps}) to 1e-8: {name}"
        yield faster(work, auto.seconds, slow.seconds)
    files = CHICAGO.file(bench.data, "net"), CHICAGO.file(bench.data, "trips")
    theirs = time_bfw(*files, 1e-4, 2, CHICAGO.distance_weight, CHICAGO.toll_weight)
    work = "Chicago Sketch (gamma 0.5) to 1e-8, against AequilibraE's bfw to 1e-4 (a different route model: Wardrop), two threads each"
    yield faster(work, bench.solve(chicago, *TWO).seconds, theirs.seconds)
    yield bench.solve(bench.tntp(BERLIN, 0.5), *TWO).row("Berlin Center (gamma 0.5) to 1e-8, two threads")


def wardrop_rows(bench: Bench) -> Iterator[Row]:
    for row in bench_wardrop.rows(TIERFLOW, bench.data, bench.tap_b):
        yield faster(row.work, row.seconds, row.baseline_seconds)
    solved = bench.solve(bench.city("road.gamma = 0.0"), "--gap", 1e-6, *TWO)
    yield solved.row("All of Porto Alegre with the roads at gamma 0, to 1e-6, two threads")


def congested_rows(bench: Bench) -> Iterator[Row]:
    def city(config: str) -> Path:
        """By the released binary if there is one, so that both can read it."""
        model, flags = bench.folder() / "model", porto_alegre(bench.data).flags()
        call(
            bench.released or TIERFLOW,
            "import",
            "city",
            *flags,
            "--config",
            bench.file(config),
            "--out",
            model,
        )
        return model

    group = bench_congested.Congested(TIERFLOW, bench.released, bench.tap_b, bench.data, bench.folder)
    cities = group.city_rows(city(""), city("road.gamma = 0.0"), RELEASE / "examples" / "time_scenarios")
    for rows in group.logit_rows(), cities, group.austin_rows(), group.plain_rows():
        yield from (Row(*row) for row in rows)


def times_and_sizes(rows: Sequence[bench_import.Row]) -> Iterator[Row]:
    for row in rows:
        if row.unit == "s":
            yield faster(row.work, row.value, row.baseline)
        else:
            ours, baseline = (f"{value:.0f} {row.unit}" for value in (row.value, row.baseline))
            yield Row(row.work, ours, baseline, f"{1 / row.ratio:.2f} times as much")


def import_rows(bench: Bench) -> Iterator[Row]:
    return times_and_sizes(bench_import.rows(TIERFLOW, bench.data))


def purpose_rows(bench: Bench) -> Iterator[Row]:
    return times_and_sizes(bench_region.rows(TIERFLOW, bench.data))


def merge_zones(path: Path, count: int) -> None:
    """Keeps `count` evenly spread rows of a zone table; each of the others goes to the nearest of them."""
    zones = read_table(path)
    kept = [zones[i * len(zones) // count] for i in range(count)]
    places = [complex(float(zone["lon"]), float(zone["lat"])) for zone in kept]
    totals = [{"population": 0.0, "jobs": 0.0} for _ in kept]
    for zone in zones:
        here = complex(float(zone["lon"]), float(zone["lat"]))
        distances = [abs(place - here) for place in places]
        total = totals[distances.index(min(distances))]
        for column in total:
            total[column] += 0.0 if zone[column] in ("", "NA") else float(zone[column])
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["id", "lon", "lat", *totals[0]])
        writer.writerows(
            [zone["id"], zone["lon"], zone["lat"], *total.values()]
            for zone, total in zip(kept, totals, strict=True)
        )


def region_rows(bench: Bench) -> Iterator[Row]:
    def size(model: Path, solved: Solved) -> int:
        with (solved.folder / "edges.csv").open() as edges:
            return len(read_table(model / "zones.csv")) * (sum(1 for _ in edges) - 1)

    files = tile(porto_alegre(bench.data), REGION_COPIES, bench.folder())
    merge_zones(files.zones, REGION_ZONES)
    model = bench.imported("city", *files.flags())
    region, city = bench.race((model, *TWO), (bench.porto_alegre, *TWO))
    yield region.row(
        f"A region of {REGION_COPIES} Porto Alegres, {REGION_ZONES:,} zones, to 1e-8, two threads"
    )
    growth = size(model, region) / size(bench.porto_alegre, city)
    work = f"Its time per sweep, against Porto Alegre's times the growth in zones x edges ({growth:.0f})"
    yield costs(work, region.sweep_seconds, growth * city.sweep_seconds)


GROUPS: dict[str, Callable[[Bench], Iterator[Row]]] = {
    "oracle": oracle_rows,
    "city": city_rows,
    "methods": method_rows,
    "wardrop": wardrop_rows,
    "congested": congested_rows,
    "import": import_rows,
    "purposes": purpose_rows,
    "region": region_rows,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--tap-b", type=Path, help="tap-b's binary; without it, its rows are left out")
    parser.add_argument(
        "--released", type=Path, help="an earlier tierflow, for `congested` to be timed against"
    )
    parser.add_argument("--only", action="append", choices=GROUPS)
    arguments = parser.parse_args()
    targets = ["--bins", *(f"--example=time_{name}" for name in ("level", "streets", "scenarios"))]
    subprocess.run(["cargo", "build", "--release", "--workspace", *targets], cwd=ROOT, check=True)
    print("| Work | tierflow | Baseline | Ratio |\n|---|---|---|---|", flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(arguments.data.resolve(), arguments.tap_b, arguments.released, Path(scratch))
        for group in arguments.only or GROUPS:
            for row in GROUPS[group](bench):
                print("|", " | ".join(row), "|", flush=True)


if __name__ == "__main__":
    main()
