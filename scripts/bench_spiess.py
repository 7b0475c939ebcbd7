"""Spiess's gradient method of adjusting a matrix to counts: the baseline of bench_calibrate.py.

Each step multiplies every cell by 1 - length * gradient, where the gradient is the sum of the counts' errors
along the cell's route, and the length is the one that would be best if routes stayed as they are. tierflow
assigns the matrix at gamma 0, and a cell's route is its cheapest at those costs.
"""

from __future__ import annotations

import csv
import shutil
import subprocess
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

Vector = NDArray[np.float64]


def read_table(path: Path) -> list[dict[str, str]]:
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


class Spiess:
    """Works on a copy of a model that has one level, `road`, with counts on the edges `counted`."""

    def __init__(self, tierflow: Path, model: Path, counted: Sequence[str], scratch: Path) -> None:
        self.tierflow, self.model, self.out = tierflow, scratch / "model", scratch / "out"
        shutil.copytree(model, self.model)
        self.cells = read_table(model / "demand.csv")
        self.start = np.array([float(cell["trips"]) for cell in self.cells])
        edges, nodes = read_table(model / "road.csv"), read_table(model / "road_nodes.csv")
        # A node that routes may not pass gets a second number, at which they end.
        leaving = {node["id"]: at for at, node in enumerate(nodes)}
        arriving = {n["id"]: at + len(nodes) * (n.get("through") == "0") for at, n in enumerate(nodes)}
        self.size = 2 * len(nodes)
        self.tails = np.array([leaving[edge["from"]] for edge in edges])
        self.heads = np.array([arriving[edge["to"]] for edge in edges])
        numbers = {edge["id"]: at for at, edge in enumerate(edges)}
        self.counted = np.array([numbers[edge] for edge in counted])
        starts = [leaving[cell["origin"]] for cell in self.cells]
        self.origins, self.trees = np.unique(starts, return_inverse=True)
        self.ends = np.array([arriving[cell["destination"]] for cell in self.cells])

    def assign(self, trips: Vector) -> tuple[Vector, Vector]:
        """The flows on the counted edges, and the costs of all."""
        rows = (f"{c['origin']},{c['destination']},{t}\n" for c, t in zip(self.cells, trips, strict=True))
        (self.model / "demand.csv").write_text("origin,destination,trips\n" + "".join(rows))
        command = [self.tierflow, "solve", self.model, "--gap", "1e-5", "--out", self.out]
        subprocess.run([*map(str, command)], check=True, capture_output=True)
        edges = read_table(self.out / "edges.csv")
        flows, costs = (np.array([float(edge[key]) for edge in edges]) for key in ("flow", "cost"))
        return flows[self.counted], costs

    def routes(self, costs: Vector) -> csr_array:
        """1 where a count's edge lies on a cell's route."""
        order = np.argsort(costs)
        _, cheapest = np.unique((self.tails * self.size + self.heads)[order], return_index=True)
        kept, square = order[cheapest], (self.size, self.size)
        graph = csr_array((costs[kept] + 1e-9, (self.tails[kept], self.heads[kept])), shape=square)
        _, before = dijkstra(graph, indices=self.origins, return_predecessors=True)
        keys = self.tails[self.counted] * self.size + self.heads[self.counted]
        by_key = np.argsort(keys)
        cells, nodes = np.arange(len(self.cells)), self.ends
        counts, users = [], []
        while len(cells):
            previous = before[self.trees[cells], nodes].astype(np.int64)
            cells, nodes, previous = (part[previous >= 0] for part in (cells, nodes, previous))
            key = previous * self.size + nodes
            found = by_key[np.searchsorted(keys, key, sorter=by_key).clip(max=len(keys) - 1)]
            counts.append(found[keys[found] == key])
            users.append(cells[keys[found] == key])
            nodes = previous
        rows, columns = np.concatenate(counts), np.concatenate(users)
        return csr_array((np.ones(len(rows)), (rows, columns)), shape=(len(keys), len(self.cells)))

    def steps(self, counts: Vector, fitted: NDArray[np.bool_]) -> Iterator[Vector]:
        """The flows on all counted edges after each step. The matrix is first scaled to the fitted counts."""
        flows, _ = self.assign(self.start)
        trips = self.start * counts[fitted].sum() / flows[fitted].sum()
        while True:
            flows, costs = self.assign(trips)
            yield flows
            routes, errors = self.routes(costs), (flows - counts) * fitted
            gradient = routes.T @ errors
            change = routes @ (trips * gradient) * fitted
            length = min(change @ errors / (change @ change), 1 / gradient.max())
            trips = (trips * (1 - length * gradient)).clip(min=0)
