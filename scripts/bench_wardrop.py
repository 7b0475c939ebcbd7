"""Times tierflow's Wardrop equilibrium against tap-b and AequilibraE, and prints a Markdown table.

    python scripts/bench_wardrop.py --data DATA [--tap-b PATH/TO/tap]

DATA holds `tntp/Barcelona`, `tntp/ChicagoSketch` and `tntp/BerlinCenter`. tap-b should be its serial
build, with -O3 and without DEBUG_MODE. It is charged only the time that it reports itself, which leaves
out its start and its gap computations; tierflow is charged `seconds.solve`, which includes both.
"""

from __future__ import annotations

import argparse
import json
import re
import subprocess
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from bench_aequilibrae import time_bfw

# A timing is the best of five, or of as many as begin within this many seconds.
REPEAT_SECONDS = 4.0


@dataclass(frozen=True)
class Network:
    name: str
    stem: str
    distance_weight: float = 0.0
    toll_weight: float = 0.0

    def file(self, data: Path, kind: str) -> Path:
        return data / "tntp" / f"{self.stem}_{kind}.tntp"


CHICAGO = Network("Chicago Sketch", "ChicagoSketch/ChicagoSketch", 0.04, 0.02)
NETWORKS = (
    Network("Barcelona", "Barcelona/Barcelona"),
    CHICAGO,
    Network("Berlin Center", "BerlinCenter/berlin-center"),
)


class Timing(NamedTuple):
    seconds: float
    objective: float


class Row(NamedTuple):
    work: str
    seconds: float
    baseline_seconds: float

    @property
    def ratio(self) -> float:
        return self.baseline_seconds / self.seconds


def best(run: Callable[[], Timing]) -> Timing:
    timings = [run()]
    while len(timings) < 5 and sum(timing.seconds for timing in timings) < REPEAT_SECONDS:
        timings.append(run())
    return min(timings)


def time_tierflow(tierflow: Path, data: Path, network: Network, gap: float, threads: int) -> Timing:
    with tempfile.TemporaryDirectory() as folder:
        model, out = Path(folder, "model"), Path(folder, "out")

        def call(*arguments: object) -> None:
            subprocess.run([tierflow, *map(str, arguments)], check=True, capture_output=True)

        def solve() -> Timing:
            call("solve", model, "--gap", gap, "--threads", threads, "--out", out)
            summary = json.loads((out / "summary.json").read_text())
            return Timing(summary["seconds"]["solve"], summary["primal"])

        weights = ("--distance-weight", network.distance_weight, "--toll-weight", network.toll_weight)
        call(
            "import", "tntp", network.file(data, "net"), network.file(data, "trips"), *weights, "--out", model
        )
        return best(solve)


def time_tap_b(tap_b: Path, data: Path, network: Network, gap: float) -> Timing:
    with tempfile.TemporaryDirectory() as folder:
        weights = f"<DISTANCE FACTOR> {network.distance_weight}\n<TOLL FACTOR> {network.toll_weight}\n"
        for kind in ("net", "trips"):
            Path(folder, f"{kind}.txt").write_text(weights + network.file(data, kind).read_text())
        Path(folder, "parameters.txt").write_text(
            "<NETWORK FILE> net.txt\n<TRIPS FILE> trips.txt\n<FILE PATH> ./\n"
            f"<CONVERGENCE GAP> {gap}\n<NUMBER OF THREADS> 1\n"
        )

        def solve() -> Timing:
            command = [str(tap_b.resolve()), "parameters.txt"]
            log = subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True).stdout
            objective, seconds = re.findall(r"Iteration \d+: gap \S+ obj (\S+), time (\S+),", log)[-1]
            return Timing(float(seconds), float(objective))

        return best(solve)


def compare(work: str, ours: Timing, theirs: Timing, gap: float) -> Row:
    """A race counts only if both solved the same problem."""
    if abs(ours.objective - theirs.objective) > 10 * gap * ours.objective:
        raise RuntimeError(f"{work}: the objectives differ, {ours.objective} against {theirs.objective}")
    return Row(work, ours.seconds, theirs.seconds)


def rows(
    tierflow: Path,
    data: Path,
    tap_b: Path | None = None,
    aequilibrae: bool = True,
    networks: Sequence[Network] = NETWORKS,
) -> list[Row]:
    """One row per comparison. Those with tap-b are left out without its binary."""
    table = []
    if tap_b is not None:
        for network in networks:
            ours = time_tierflow(tierflow, data, network, 1e-10, 1)
            work = f"{network.name}, gamma 0, to 1e-10, against tap-b, one thread each"
            table.append(compare(work, ours, time_tap_b(tap_b, data, network, 1e-10), 1e-10))
    if aequilibrae:
        ours = time_tierflow(tierflow, data, CHICAGO, 1e-6, 2)
        files = CHICAGO.file(data, "net"), CHICAGO.file(data, "trips")
        run = time_bfw(*files, 1e-6, 2, CHICAGO.distance_weight, CHICAGO.toll_weight)
        work = f"{CHICAGO.name}, gamma 0, to 1e-6, against AequilibraE's bfw, two threads each"
        table.append(compare(work, ours, Timing(run.seconds, run.objective), 1e-6))
    return table


def main() -> None:
    parser = argparse.ArgumentParser(description="Time the Wardrop equilibrium against its peers.")
    parser.add_argument("--data", type=Path, required=True, help="the folder that holds tntp/")
    parser.add_argument(
        "--tierflow", type=Path, default=Path(__file__).parents[1] / "target/release/tierflow"
    )
    parser.add_argument("--tap-b", type=Path, help="tap-b's binary")
    parser.add_argument("--no-aequilibrae", action="store_true")
    parser.add_argument("--network", action="append", choices=[network.name for network in NETWORKS])
    args = parser.parse_args()
    chosen = [network for network in NETWORKS if not args.network or network.name in args.network]
    print("| Work | tierflow (s) | Baseline (s) | Ratio |\n|---|---|---|---|")
    for row in rows(args.tierflow, args.data, args.tap_b, not args.no_aequilibrae, chosen):
        print(f"| {row.work} | {row.seconds:.3f} | {row.baseline_seconds:.3f} | {row.ratio:.1f} |")


if __name__ == "__main__":
    main()
