"""Measures how well `tierflow calibrate` predicts and what it costs, and prints a Markdown table.

    pip install -r scripts/requirements-benchmark.txt
    python scripts/bench_calibrate.py --data DATA [--only GROUP]... [--seeds N]

DATA holds `regions/roanoke`, `regions/bristol` and `cities/porto-alegre`. The agency's flows are read only to
be compared with.
"""

from __future__ import annotations

import argparse
import csv
import json
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bench_import import measure
from bench_spiess import Spiess, Vector, read_table
from tile_city import porto_alegre

ROOT = Path(__file__).resolve().parent.parent
SPIESS_STEPS = 25
# What the known models have in place of the defaults: (text of model.toml, its replacement, parameter, value).
CHANGES = (
    ("gamma = 12.0", "gamma = 15.0", "destination.gamma", 15.0),
    ("gamma = 8.0", "gamma = 6.0", "mode.gamma", 6.0),
    ("fixed = 20.0", "fixed = 14.0", "mode.car", 14.0),
    ('level = "transit", fixed = 0.0', 'level = "transit", fixed = -4.0', "mode.transit", -4.0),
)
RATE = 1.2

Row = tuple[str, str]


class Run(NamedTuple):
    account: dict[str, Any]
    folder: Path
    seconds: float
    megabytes: float


def write_table(path: Path, header: Sequence[str], rows: Iterable[Iterable[object]]) -> Path:
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([header, *rows])
    return path


def column(rows: Sequence[dict[str, str]], name: str) -> Vector:
    return np.array([float(row[name]) for row in rows])


def rmse(modelled: Vector, observed: Vector) -> float:
    return float(np.sqrt(np.mean((modelled - observed) ** 2)) / observed.mean())


class Bench:
    def __init__(self, tierflow: Path, data: Path, seeds: int, scratch: Path) -> None:
        self.tierflow, self.data, self.seeds, self.scratch = tierflow, data, seeds, scratch

    def folder(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self.scratch))

    def make(self, *arguments: object) -> Path:
        out = self.folder()
        subprocess.run(
            [*map(str, (self.tierflow, *arguments, "--out", out))], check=True, capture_output=True
        )
        return out

    def config(self, text: str) -> tuple[str, Path]:
        path = self.folder() / "config.toml"
        path.write_text(text)
        return "--config", path

    def calibrate(self, *arguments: object) -> Run:
        out = self.folder()
        usage = measure([self.tierflow, "calibrate", *arguments, "--out", out])
        return Run(json.loads((out / "calibration.json").read_text()), out, usage.seconds, usage.megabytes)

    def cold_seconds(self, model: Path) -> float:
        summaries = (json.loads((self.make("solve", model) / "summary.json").read_text()) for _ in range(3))
        return float(min(summary["seconds"]["solve"] for summary in summaries))

    def roanoke(self) -> Iterator[Row]:
        files = self.data / "regions" / "roanoke"
        inputs = ("--osm", files / "network.osm", "--zones", files / "zones.csv")
        region = ("--externals", files / "externals.csv", *self.config("[demand]\nreturning = 0.5\n"))
        model = self.make("import", "city", *inputs, *region)
        run = self.calibrate(model, "--counts", files / "counts.csv")
        rows, agency = read_table(run.folder / "fit.csv"), read_table(files / "agency.csv")
        counts, folds = column(rows, "observed"), column(rows, "fold")
        if not np.array_equal(counts, column(agency, "count")):
            raise RuntimeError("the agency's flows are for other counts")
        theirs = rmse(column(agency, "agency"), counts)

        def row(work: str, modelled: Vector) -> Row:
            error = rmse(modelled, counts)
            return f"Roanoke: {work}", f"RMSE {error:.1%}, {error / theirs:.2f} of the agency's"

        yield row("the agency's model", column(agency, "agency"))
        for stage in ("before", "after", "held_out"):
            yield row(stage.replace("_", " "), column(rows, stage))
        # The fit to all counts is charged to the folds.
        solves = run.seconds / run.account["folds"] / self.cold_seconds(model)
        yield "Roanoke: time", f"{run.seconds:.0f} s, {solves:.0f} cold solves a fold"

        fixed, by_id = self.make("import", "gmns", files / "gmns"), files / "gmns" / "counts.csv"
        same = read_table(self.calibrate(fixed, "--counts", by_id).folder / "fit.csv")
        if not np.array_equal(folds, column(same, "fold")):
            raise RuntimeError("the folds differ")
        yield row("fixed demand at gamma 0, held out", column(same, "held_out"))
        spiess = Spiess(self.tierflow, fixed, [count["id"] for count in read_table(by_id)], self.folder())
        held = np.zeros((SPIESS_STEPS, len(counts)))
        for fold in np.unique(folds):
            steps = np.array(list(islice(spiess.steps(counts, folds != fold), SPIESS_STEPS)))
            held[:, folds == fold] = steps[:, folds == fold]
        # Choosing the step by the held-out counts favours the baseline.
        best = min(range(SPIESS_STEPS), key=lambda step: rmse(held[step], counts))
        yield row(f"the same by Spiess's method, held out, at its best step ({best})", held[best])

    def bristol(self) -> Iterator[Row]:
        files = self.data / "regions" / "bristol"
        modes = self.config('[mode]\noptions = ["car", "walk", "bike"]\n')
        model = self.make(
            "import", "city", "--osm", files / "network.osm", "--zones", files / "zones.csv", *modes
        )
        run = self.calibrate(model, "--trips", files / "commuters.csv", "--listed-only", "--fit", "behaviour")
        survey = run.account["survey"]
        yield "Bristol: common part", ", ".join(f"{k} {v:.3f}" for k, v in survey["common_part"].items())
        shares = (f"{m['name']} {m['held_out']:.1%} ({m['observed']:.1%})" for m in survey["modes"])
        yield "Bristol: shares held out (observed)", ", ".join(shares)

    def known(self, model: Path) -> tuple[Path, dict[str, float]]:
        """The results of a changed copy of a city, and its parameters."""
        copy = self.folder() / "model"
        shutil.copytree(model, copy)
        text = (copy / "model.toml").read_text()
        for old, new, _, _ in CHANGES:
            text = text.replace(old, new, 1)
        (copy / "model.toml").write_text(text)
        zones = read_table(copy / "zones.csv")
        rows = [(z["id"], RATE * float(z["productions"] or 0), z["attractions"]) for z in zones]
        write_table(copy / "zones.csv", ("id", "productions", "attractions"), rows)
        truth = {name: value for _, _, name, value in CHANGES}
        return self.make("solve", copy), truth | {"destination.trips": sum(row[1] for row in rows)}

    def counts(self, results: Path, number: int, noise: float, seed: int) -> Path:
        """Counts on streets and rides drawn at random, each off by a share with the deviation `noise`."""
        random = np.random.default_rng(seed)
        links = [link for link in read_table(results / "links.csv") if float(link["joint_flow"]) > 50]
        drawn = [links[at] for at in random.choice(len(links), min(number, len(links)), replace=False)]
        flows = np.array([float(link["vehicles"] or link["joint_flow"]) for link in drawn])
        flows *= 1 + noise * random.standard_normal(len(drawn))
        rows = ((link["level"], link["id"], flow) for link, flow in zip(drawn, flows, strict=True))
        return write_table(self.folder() / "counts.csv", ("level", "id", "count"), rows)

    def demo(self) -> Iterator[Row]:
        model = self.make("demo") / "model"
        results, truth = self.known(model)

        def estimates(noise: float, seed: int) -> Iterator[tuple[float, float, float]]:
            run = self.calibrate(model, "--counts", self.counts(results, 120, noise, seed), "--hold-out", 0)
            found = (p for p in run.account["parameters"] if p["name"] in truth)
            return ((p["value"], truth[p["name"]], p["standard_error"]) for p in found)

        worst = max(abs(value / true - 1) for value, true, _ in estimates(0.0, 0))
        yield f"Demo town, exact counts: worst of {len(truth)} parameters", f"{worst:.2%} off"
        held = [
            abs(v - true) <= 1.96 * error for s in range(self.seeds) for v, true, error in estimates(0.05, s)
        ]
        yield f"Demo town, 5% noise, {self.seeds} seeds: 95% intervals", f"{sum(held)} of {len(held)} hold"

    def city(self) -> Iterator[Row]:
        model = self.make("import", "city", *porto_alegre(self.data).flags())
        run = self.calibrate(
            model, "--counts", self.counts(self.known(model)[0], 300, 0.05, 0), "--threads", 2
        )
        errors = (run.account["counts"][stage]["relative_rmse"] for stage in ("before", "held_out"))
        yield "Porto Alegre, 300 counts with 5% noise", "RMSE {:.1%} before, {:.1%} held out".format(*errors)
        yield "Porto Alegre: time on two threads", f"{run.seconds:.0f} s, {run.megabytes:.0f} MB"


GROUPS: dict[str, Callable[[Bench], Iterator[Row]]] = {
    "roanoke": Bench.roanoke,
    "bristol": Bench.bristol,
    "demo": Bench.demo,
    "city": Bench.city,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--tierflow", type=Path, default=ROOT / "target" / "release" / "tierflow")
    parser.add_argument("--only", choices=GROUPS, action="append")
    parser.add_argument("--seeds", type=int, default=40, help="for the intervals in the demo town")
    options = parser.parse_args()
    print("| Work | Result |\n|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(options.tierflow, options.data, options.seeds, Path(scratch))
        for group in options.only or GROUPS:
            for work, result in GROUPS[group](bench):
                print(f"| {work} | {result} |", flush=True)


if __name__ == "__main__":
    main()
