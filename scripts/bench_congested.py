"""Times congested networks and warm solves, beside a released binary. `benchmark.py` runs it as `congested`.

Both binaries solve the same model folder, in turns, and are charged `seconds.solve`. A run that reaches its
limit on time is reported with the gap that it had by then.
"""

from __future__ import annotations

import csv
import gzip
import json
import statistics
import subprocess
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import bench_wardrop
from bench_wardrop import Network

AUSTIN = Network("Austin", "Austin/Austin")
ALL_NODES = Network("Austin with 7,388 zones", "AustinAllNodes/Austin")
SIOUX_FALLS = Network("Sioux Falls", "SiouxFalls/SiouxFalls")
BARCELONA, CHICAGO, _ = bench_wardrop.NETWORKS
GAMMA = 0.2
# The released binary gets this many times our time, which is as much as any target needs to be shown.
PATIENCE = 10
# No solve takes longer than this, in seconds.
MOST_SECONDS = 180.0
# A solve is repeated for about this many seconds, up to `ROUNDS` times, and its median counts.
REPEATING = 3.0
ROUNDS = 5
SCENARIOS = 20
# The exit status of a solve that stopped short of its gap.
STOPPED_SHORT = 3

Row = tuple[str, str, str, str]


@dataclass(frozen=True)
class Run:
    seconds: float
    sweeps: int
    gap: float
    converged: bool
    edges: bytes

    def __str__(self) -> str:
        done = f"{self.seconds:.3g} s, {self.sweeps:,} sweeps"
        return done if self.converged else f"gap {self.gap:.0e} after {done}"


def median(runs: list[Run]) -> Run:
    return sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]


def against(work: str, ours: Run, theirs: Run | None) -> Row:
    if theirs is None or not ours.converged:
        return work, str(ours), str(theirs or ""), ""
    if theirs.converged and theirs.seconds < ours.seconds:
        return beside(work, ours, theirs)
    bound = "" if theirs.converged else "over "
    return work, str(ours), str(theirs), f"{bound}{theirs.seconds / ours.seconds:.3g} times faster"


def beside(work: str, ours: Run, other: Run) -> Row:
    ratio = f"{ours.seconds / other.seconds:.2f} times as long" if ours.converged else ""
    return work, str(ours), str(other), ratio


@dataclass(frozen=True)
class Congested:
    tierflow: Path
    released: Path | None
    tap_b: Path | None
    data: Path
    folder: Callable[[], Path]

    def model(self, network: Network, gamma: float, factor: float = 1.0) -> Path:
        """The released binary imports it if there is one, so that both can read it."""
        trips, model = network.file(self.data, "trips"), self.folder() / "model"
        if not trips.exists():
            packed, trips = trips.with_suffix(".tntp.gz"), self.folder() / trips.name
            trips.write_bytes(gzip.decompress(packed.read_bytes()))
        command = [self.released or self.tierflow, "import", "tntp", network.file(self.data, "net"), trips]
        command += [
            "--distance-weight",
            str(network.distance_weight),
            "--toll-weight",
            str(network.toll_weight),
        ]
        command += ["--gamma", str(gamma), "--branch-penalty", "--out", model]
        subprocess.run([*map(str, command)], check=True, capture_output=True)
        if factor != 1.0:
            with (model / "demand.csv").open(newline="") as file:
                header, *pairs = csv.reader(file)
            with (model / "demand.csv").open("w", newline="") as file:
                csv.writer(file).writerows(
                    [header, *([*pair[:2], factor * float(pair[2])] for pair in pairs)]
                )
        return model

    def run(self, binary: Path, model: Path, gap: float, threads: int, limit: float = MOST_SECONDS) -> Run:
        out = self.folder() / "results"
        flags = "--gap", gap, "--threads", threads, "--max-seconds", min(limit, MOST_SECONDS), "--out", out
        done = subprocess.run(
            [binary, "solve", model, *map(str, flags)], check=False, capture_output=True, text=True
        )
        if done.returncode not in (0, STOPPED_SHORT):
            raise RuntimeError(done.stderr)
        summary = json.loads((out / "summary.json").read_text())
        reached, edges = summary["relative_gap"], (out / "edges.csv").read_bytes()
        return Run(summary["seconds"]["solve"], summary["sweeps"], reached, done.returncode == 0, edges)

    def ours(self, model: Path, gap: float = 1e-8, threads: int = 1) -> Run:
        return self.run(self.tierflow, model, gap, threads)

    def theirs(self, model: Path, limit: float, gap: float = 1e-8, threads: int = 1) -> Run | None:
        return self.run(self.released, model, gap, threads, max(limit, 5.0)) if self.released else None

    def race(self, model: Path) -> tuple[Run, Run | None]:
        """Our median and the release's, from runs in turns."""
        ours: list[Run] = []
        theirs: list[Run] = []
        while len(ours) < ROUNDS and sum(run.seconds for run in ours) < REPEATING:
            ours.append(self.ours(model))
            if not theirs or theirs[-1].converged:
                theirs += filter(None, [self.theirs(model, PATIENCE * ours[-1].seconds)])
        return median(ours), median(theirs) if theirs else None

    def logit_rows(self) -> Iterator[Row]:
        for network, factor in (AUSTIN, 1), (BARCELONA, 3), (SIOUX_FALLS, 3), (CHICAGO, 3):
            ours, theirs = self.race(self.model(network, GAMMA, factor))
            work = f"{network.name}, demand x {factor}, gamma {GAMMA}, to 1e-8, against the release"
            yield against(work, ours, theirs)
        wardrop, theirs = self.race(self.model(CHICAGO, 0, 3))
        yield beside("The same, against its own solve at gamma 0", ours, wardrop)
        yield against("That solve, against the release", wardrop, theirs)

    def austin_rows(self) -> Iterator[Row]:
        wardrop, released = self.race(self.model(AUSTIN, 0))
        yield against("Austin, gamma 0, to 1e-8, against the release", wardrop, released)
        if self.tap_b is not None:
            ours = bench_wardrop.time_tierflow(self.tierflow, self.data, AUSTIN, 1e-6, 1)
            work = "Austin, gamma 0, to 1e-6, against tap-b, one thread each"
            row = bench_wardrop.compare(
                work, ours, bench_wardrop.time_tap_b(self.tap_b, self.data, AUSTIN, 1e-6), 1e-6
            )
            yield (
                work,
                f"{row.seconds:.3g} s",
                f"{row.baseline_seconds:.3g} s",
                f"{row.ratio:.3g} times faster",
            )
        for gamma in 0, GAMMA:
            work = f"{ALL_NODES.name}, gamma {gamma}, to 1e-6, against Austin at gamma 0"
            run = self.ours(self.model(ALL_NODES, gamma), 1e-6)
            yield beside(work, run, wardrop)
            if released is not None:
                yield beside("The same, against the release's Austin", run, released)

    def plain_rows(self) -> Iterator[Row]:
        """Networks at their own demand, which must be no slower than they were."""
        for network in bench_wardrop.NETWORKS:
            for gamma in 0, GAMMA:
                work = f"{network.name}, gamma {gamma}, to 1e-8, against the release"
                yield against(work, *self.race(self.model(network, gamma)))

    def city_rows(self, city: Path, wardrop: Path, time_scenarios: Path) -> Iterator[Row]:
        rounds = [
            (self.ours(city), self.ours(city, threads=2), self.theirs(city, 60, threads=2))
            for _ in range(ROUNDS)
        ]
        if len({run.edges for runs in rounds for run in runs[:2]}) > 1:
            raise RuntimeError("the results differ between 1 and 2 threads")
        one, two = (median([runs[0] for runs in rounds]), median([runs[1] for runs in rounds]))
        released = [runs[2] for runs in rounds if runs[2] is not None]
        yield against(
            "Porto Alegre, two threads, against the release", two, median(released) if released else None
        )
        gain = statistics.median(runs[0].seconds / runs[1].seconds for runs in rounds)
        yield (
            "The same against one thread, same bits",
            str(two),
            str(one),
            f"{gain:.2f} times faster",
        )
        yield beside(
            "Its roads at gamma 0, to 1e-6, against that, two threads", self.ours(wardrop, 1e-6, 2), two
        )

        command = [str(time_scenarios), str(city), "road", str(SCENARIOS)]
        lines = subprocess.run(command, check=True, capture_output=True, text=True).stdout.splitlines()
        times = {name: float(value) for name, value in map(str.split, lines)}
        for label, results in ("full", "all results"), ("edges", "edges only"):
            warm, cold = times[f"warm_{label}"], times[f"cold_{label}"]
            work = f"Each of {SCENARIOS} one-street scenarios in one process, against a cold solve: {results}"
            yield work, f"{warm:.3g} s", f"{cold:.3g} s", f"{cold / warm:.2f} times faster"
