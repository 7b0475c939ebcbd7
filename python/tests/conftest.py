"""What the tests share. Clusters are processes on this machine, bound to the loopback address."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tierflow as tf

ROOT = Path(__file__).resolve().parents[2]
FIXTURES = ROOT / "fixtures"
CLOSURE = {"close": [{"street": "Old Bridge"}]}
IDS = dict.fromkeys(["level", "id", "from", "to", "origin", "destination"], str)


def command(*arguments, check=True):
    """Runs the Rust binary if TIERFLOW_BINARY names it, and else the package's own command."""
    binary = os.environ.get("TIERFLOW_BINARY")
    program = [binary] if binary else [sys.executable, "-m", "tierflow"]
    return subprocess.run([*program, *map(str, arguments)], check=check, capture_output=True, text=True)


def read_csv(path):
    return pd.read_csv(path, dtype=IDS, float_precision="round_trip")


def grid(size, gamma=0.5, trips=6.0, seed=1):
    """A congested grid of two-way streets, with trips between all its nodes."""
    random = np.random.default_rng(seed)
    nodes = np.arange(size * size).reshape(size, size)
    first = np.concatenate([nodes[:, :-1].ravel(), nodes[:-1].ravel()])
    second = np.concatenate([nodes[:, 1:].ravel(), nodes[1:].ravel()])
    edges = pd.DataFrame({"from": np.concatenate([first, second]), "to": np.concatenate([second, first])})
    edges = edges.assign(
        id=[f"e{at}" for at in range(len(edges))],
        time=random.uniform(1.5, 3.0, len(edges)),
        capacity=random.uniform(0.7, 1.3, len(edges)) * size**3,
    )
    demand = tf.Matrix(random.uniform(0, 2 * trips, (size * size,) * 2), nodes.ravel())
    return tf.Model.from_tables(edges, demand, gamma)


def local_cluster(workers=2):
    from distributed import LocalCluster

    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )


@pytest.fixture(scope="session")
def inputs(tmp_path_factory):
    return tmp_path_factory.mktemp("inputs")


@pytest.fixture(scope="session")
def town(inputs):
    return tf.demo(inputs)


@pytest.fixture(scope="session")
def today(town):
    return town.solve(skims=True)


@pytest.fixture(scope="session")
def client():
    from distributed import Client

    with local_cluster() as cluster, Client(cluster, set_as_default=False) as client:
        yield client


@pytest.fixture
def bridge():
    """At gamma 0, 500 of the 1000 trips take the bridge, which then takes as long as the detour."""
    edges = pd.DataFrame(
        {"id": ["bridge", "detour"], "from": 1, "to": 2, "time": [10, 15], "capacity": [1000, None]}
    )
    return edges.assign(b=1.0, power=1), pd.DataFrame({"origin": [1], "destination": [2], "trips": [1000]})
