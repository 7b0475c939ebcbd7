"""Times AequilibraE's bi-conjugate Frank-Wolfe on a TNTP network.

    python scripts/bench_aequilibrae.py NET TRIPS --gap 1e-4 --threads 2

Needs `pip install aequilibrae`.
"""

from __future__ import annotations

import argparse
import importlib
import os
import re
import time
from dataclasses import dataclass
from pathlib import Path

# AequilibraE refuses a free-flow time of zero, so connectors get this one, in minutes.
LEAST_TIME = 1e-9


@dataclass(frozen=True)
class Run:
    """`seconds` covers the assignment alone: not reading files or preparing the graph."""

    seconds: float
    iterations: int
    gap: float
    objective: float


def split_tntp(path: Path) -> tuple[dict[str, str], str]:
    """A TNTP file's metadata, and the text after it."""
    head, body = path.read_text().split("<END OF METADATA>")
    return {key: value.strip() for key, value in re.findall(r"<([^>]+)>(.*)", head)}, body


def time_bfw(
    net: Path,
    trips: Path,
    gap: float,
    threads: int,
    distance_weight: float = 0.0,
    toll_weight: float = 0.0,
) -> Run:
    """Assigns the trips to a relative gap of `gap`; raises if AequilibraE stops short of it."""
    os.environ.setdefault("AEQ_SHOW_PROGRESS", "FALSE")
    # Imported here so that the other benchmarks run without these packages.
    np, pd = importlib.import_module("numpy"), importlib.import_module("pandas")
    paths = importlib.import_module("aequilibrae.paths")
    matrices = importlib.import_module("aequilibrae.matrix")

    metadata, body = split_tntp(net)
    zones = int(metadata["NUMBER OF ZONES"])
    rows = [line.replace(";", " ").split()[:9] for line in body.splitlines() if line.strip()[:1].isdigit()]
    columns = ["a_node", "b_node", "capacity", "length", "time", "b", "power", "speed", "toll"]
    links = pd.DataFrame(np.array(rows, dtype=float), columns=columns).astype({"a_node": int, "b_node": int})
    links = links.assign(
        link_id=np.arange(1, len(links) + 1),
        direction=1,
        time=links["time"].clip(lower=LEAST_TIME),
        power=links["power"].clip(lower=1.0),
        fixed=distance_weight * links["length"] + toll_weight * links["toll"],
    )
    graph = paths.Graph()
    graph.network = links
    graph.prepare_graph(np.arange(1, zones + 1))
    graph.set_graph("time")
    graph.set_blocked_centroid_flows(int(metadata["FIRST THRU NODE"]) > 1)

    matrix = matrices.AequilibraeMatrix()
    matrix.create_empty(zones=zones, matrix_names=["trips"], memory_only=True)
    matrix.index[:] = np.arange(1, zones + 1)
    cells = matrix.matrix["trips"]
    cells[:, :] = 0.0
    for block in split_tntp(trips)[1].split("Origin")[1:]:
        origin, *entries = re.sub("[:;]", " ", block).split()
        for destination, count in zip(entries[::2], entries[1::2], strict=True):
            cells[int(origin) - 1, int(destination) - 1] = float(count)
    matrix.computational_view(["trips"])

    cars = paths.TrafficClass("car", graph, matrix)
    cars.set_fixed_cost("fixed")
    assignment = paths.TrafficAssignment()
    assignment.set_classes([cars])
    assignment.set_vdf("BPR")
    assignment.set_vdf_parameters({"alpha": "b", "beta": "power"})
    assignment.set_capacity_field("capacity")
    assignment.set_time_field("time")
    assignment.set_algorithm("bfw")
    assignment.set_cores(threads)
    assignment.max_iter = 100_000
    assignment.rgap_target = gap

    start = time.perf_counter()
    assignment.execute()
    seconds = time.perf_counter() - start

    report = assignment.report()
    reached = float(report["rgap"].iloc[-1])
    if not reached <= gap:
        raise RuntimeError(f"AequilibraE stopped at a gap of {reached:.1e}, short of {gap:.1e}")
    flow = assignment.results()["PCE_tot"].reindex(links["link_id"]).fillna(0.0).to_numpy()
    delay = links["b"] * (flow / links["capacity"]) ** links["power"] / (links["power"] + 1.0)
    objective = (flow * (links["fixed"] + links["time"] * (1.0 + delay))).sum()
    return Run(seconds, len(report), reached, float(objective))


def main() -> None:
    parser = argparse.ArgumentParser(description="Time AequilibraE's bfw on a TNTP network.")
    parser.add_argument("net", type=Path)
    parser.add_argument("trips", type=Path)
    parser.add_argument("--gap", type=float, default=1e-4)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--distance-weight", type=float, default=0.0)
    parser.add_argument("--toll-weight", type=float, default=0.0)
    args = parser.parse_args()
    print(time_bfw(args.net, args.trips, args.gap, args.threads, args.distance_weight, args.toll_weight))


if __name__ == "__main__":
    main()
