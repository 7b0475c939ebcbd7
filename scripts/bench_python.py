"""Times the installed Python package, alone and on Dask, and prints rows of docs/performance.md.

    pip install '.[dask]' -r scripts/requirements-benchmark.txt
    python scripts/bench_python.py --data DATA [--only GROUP]... [--binary target/release/tierflow]

The region has fewer zones and a looser gap than that of benchmark.py, unless they are given. `--small` tries the
script itself, on the demo town. Clusters are processes on this machine. Leave it otherwise idle.
"""

from __future__ import annotations

import argparse
import json
import statistics
import sys
import tempfile
import time
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple, TypeVar

from distributed import Client, LocalCluster, get_task_stream

import tierflow as tf
from bench_aequilibrae import time_bfw
from bench_wardrop import CHICAGO, Network
from benchmark import REGION_COPIES, Row, call, costs, faster, merge_zones, seconds
from tile_city import City, porto_alegre, tile

T = TypeVar("T")
REPEATS, SCENARIOS = 3, 20


def timed(work: Callable[[], T]) -> tuple[float, T]:
    start = time.perf_counter()
    found = work()
    return time.perf_counter() - start, found


@contextmanager
def workers(count: int) -> Iterator[Client]:
    """One-thread workers that have imported the package."""
    private = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(
            n_workers=count,
            threads_per_worker=1,
            memory_limit=0,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs=private,
        ) as cluster,
        Client(cluster) as client,
    ):
        client.run(lambda: str(tf.Model))
        yield client


def imported(city: City) -> tf.Model:
    return tf.import_city(
        city.osm, gtfs=city.feeds, zones=city.zones, date="2019-05-15", window="13:00-15:00"
    )


class Bench:
    def __init__(self, arguments: argparse.Namespace, scratch: Path) -> None:
        self.arguments, self.scratch = arguments, scratch
        self.name = "The demo town" if arguments.small else "Porto Alegre"

    @cached_property
    def city(self) -> tf.Model:
        return tf.demo() if self.arguments.small else imported(porto_alegre(self.arguments.data))

    def region(self) -> tf.Model:
        if self.arguments.small:
            return self.city
        files = tile(porto_alegre(self.arguments.data), REGION_COPIES, self.scratch / "region")
        merge_zones(files.zones, self.arguments.region_zones)
        return imported(files)


def overhead_rows(bench: Bench) -> Iterator[Row]:
    model, out = bench.scratch / "model", bench.scratch / "out"
    bench.city.write(model)
    program = [bench.arguments.binary] if bench.arguments.binary else [sys.executable, "-m", "tierflow"]
    ours, theirs = [], []
    for _ in range(REPEATS):
        call(*program, "solve", model, "--threads", 2, "--out", out)
        theirs.append(json.loads((out / "summary.json").read_text())["seconds"]["solve"])
        ours.append(timed(lambda: bench.city.solve(threads=2))[0])
    work = f"{bench.name}: the whole call `model.solve()`, against the command line's `seconds.solve`, two threads"
    yield costs(work, min(ours), min(theirs))


def aequilibrae_rows(bench: Bench) -> Iterator[Row]:
    network = Network("Sioux Falls", "SiouxFalls/SiouxFalls") if bench.arguments.small else CHICAGO
    net, trips = (network.file(bench.arguments.data, kind) for kind in ("net", "trips"))
    source = tf.import_tntp(
        net, trips, distance_weight=network.distance_weight, toll_weight=network.toll_weight
    )
    edges, nodes, demand = source.edges(), source.nodes(), source.demand()

    def assign() -> float:
        result = tf.Model.from_tables(edges, demand, nodes=nodes).solve(gap=1e-6, threads=2)
        _ = result.edges
        return float(result.summary["primal"])

    ours, objective = min(timed(assign) for _ in range(5))
    theirs = time_bfw(net, trips, 1e-6, 2, network.distance_weight, network.toll_weight)
    if abs(objective / theirs.objective - 1) > 1e-5:
        raise RuntimeError(f"the objectives differ: {objective} and {theirs.objective}")
    work = f"{network.name} from DataFrames to a DataFrame of flows at 1e-6, against AequilibraE's assignment alone"
    yield faster(f"{work}, two threads each", ours, theirs.seconds)


def scenario_rows(bench: Bench) -> Iterator[Row]:
    base = bench.city.solve(gap=1e-6)
    streets = base.links.query("level == 'road' and capacity > 0").nlargest(SCENARIOS, "flow")["id"]
    scenarios = [{"change": [{"level": "road", "id": street, "capacity_factor": 0.5}]} for street in streets]

    def run(count: int) -> tuple[float, list[tf.Result]]:
        with workers(count) as client:
            return timed(
                lambda: tf.solve_many(
                    bench.city, scenarios, client=client, errors="raise", gap=1e-6, warm_start=base
                )
            )

    (one, first), (two, second) = run(1), run(2)
    if not all(a.edges.equals(b.edges) for a, b in zip(first, second, strict=True)):
        raise RuntimeError("the results differ between 1 and 2 workers")
    work = f"{bench.name}: {SCENARIOS} one-street scenarios to 1e-6 from the base"
    yield faster(f"{work}, two one-thread workers against one", two, one)


class Spread(NamedTuple):
    seconds: float
    sweeps: int
    # Medians over the sweeps: the slowest worker's time, and the rest of the time until the next sweep.
    loading: float
    serial: float
    part_bytes: int
    primal: float


def spread(model: tf.Model, count: int, gap: float) -> Spread:
    with workers(count) as client, get_task_stream(client) as stream:
        spent, result = timed(lambda: model.solve(client=client, gap=gap))
    spans: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for task in stream.data:
        computed = next(step for step in task["startstops"] if step["action"] == "compute")
        spans[task["key"].rsplit("-", 1)[0]].append((computed["start"], computed["stop"]))
    # The first tasks only prepare.
    sweeps = sorted((min(parts)[0], max(stop - start for start, stop in parts)) for parts in spans.values())[
        1:
    ]
    between = [after[0] - start - loading for (start, loading), after in pairwise(sweeps)]
    loading, size = (
        statistics.median(sweep[1] for sweep in sweeps),
        max(task["nbytes"] for task in stream.data),
    )
    return Spread(spent, len(sweeps), loading, statistics.median(between), size, result.summary["primal"])


def region_rows(bench: Bench) -> Iterator[Row]:
    model, gap = bench.region(), bench.arguments.region_gap
    zones, one, two = len(model.zones()), spread(model, 1, gap), spread(model, 2, gap)
    if abs(one.primal / two.primal - 1) > 10 * gap:
        raise RuntimeError("the results differ between 1 and 2 workers")
    name = bench.name if bench.arguments.small else f"A region of {REGION_COPIES} Porto Alegres"
    work = f"{name}, {zones:,} zones, to {gap:g} in {two.sweeps} sweeps: two one-thread workers against one"
    yield faster(work, two.seconds, one.seconds)
    yield faster("One sweep of it", two.loading + two.serial, one.loading + one.serial)
    yield Row("Bytes per sweep and worker, each way", f"{two.part_bytes / 1e6:.3g} MB")
    work = "Serial time per sweep (the method, Dask, sending and summing): two workers, and one"
    yield Row(work, seconds(two.serial), seconds(one.serial))
    # A worker's time is `repeated + divided / workers`.
    repeated = min(max(2 * two.loading - one.loading, 0.0), one.loading)
    yield Row("Time per sweep that every worker repeats, inferred from the two", seconds(repeated))


GROUPS: dict[str, Callable[[Bench], Iterator[Row]]] = {
    "overhead": overhead_rows,
    "aequilibrae": aequilibrae_rows,
    "scenarios": scenario_rows,
    "region": region_rows,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--only", action="append", choices=GROUPS)
    parser.add_argument(
        "--binary", type=Path, help="the command line to compare with; by default the package's"
    )
    parser.add_argument("--region-zones", type=int, default=2000)
    parser.add_argument("--region-gap", type=float, default=1e-4)
    parser.add_argument("--small", action="store_true")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", tf.TierflowWarning)
    warnings.filterwarnings("error", "(.*: )?stopped at a gap", tf.TierflowWarning)
    print("| Work | tierflow | Baseline | Ratio |\n|---|---|---|---|", flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(arguments, Path(scratch))
        for group in arguments.only or GROUPS:
            for row in GROUPS[group](bench):
                print("|", " | ".join(row), "|", flush=True)


if __name__ == "__main__":
    main()
