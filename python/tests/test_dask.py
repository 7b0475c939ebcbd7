"""Both kinds of job give the single machine's result, also when a worker dies."""

import os
import pickle
import signal

import numpy as np
import pandas as pd
import pytest
from conftest import FIXTURES, grid, read_csv

import tierflow as tf

SCENARIOS = [{"change": [{"id": f"e{edge}", "capacity_factor": 0.5}]} for edge in range(6)]


def worker_ids(client):
    """The process ids of the test's own two workers; one that was killed is restarted."""
    client.wait_for_workers(2, timeout=60)
    return sorted(client.run(os.getpid).values())


def assert_close(spread, alone):
    assert spread.converged and spread.summary["primal"] == pytest.approx(alone.summary["primal"], rel=1e-9)
    np.testing.assert_allclose(spread.edges["flow"], alone.edges["flow"], rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("where", ["here", "cluster"])
def test_many_scenarios_in_order_and_a_bad_one_loses_no_other(where, request, tmp_path):
    client = request.getfixturevalue("client") if where == "cluster" else None
    model = grid(5)
    demand = model.demand_matrix()
    evening = tf.Matrix(demand.values.T, demand.zones)
    variants = [
        SCENARIOS[0],
        {"close": [{"id": "nowhere"}]},
        None,
        evening,
        lambda m: m.with_edges(fixed=1.0),
    ]
    with pytest.warns(tf.TierflowWarning, match="scenario 1: failed: .*nowhere"):
        results = tf.solve_many(model, variants, client=client, out=tmp_path)
    assert isinstance(results.pop(1), tf.TierflowError)
    models = [
        model.with_scenario(SCENARIOS[0]),
        model,
        model.with_demand(evening),
        model.with_edges(fixed=1.0),
    ]
    for folder, result, expected in zip("0234", results, models, strict=True):
        pd.testing.assert_frame_equal(result.edges, expected.solve().edges, check_exact=True)
        pd.testing.assert_frame_equal(
            result.edges, read_csv(tmp_path / folder / "edges.csv"), check_exact=True
        )
    with pytest.raises(tf.TierflowError, match="nowhere"):
        tf.solve_many(model, variants, client=client, errors="raise")


def test_a_small_result_makes_the_rest_when_asked(town, today):
    [small] = tf.solve_many(town, [None], keep=["zones"], skims=True)
    small = pickle.loads(pickle.dumps(small))
    assert small.zones.equals(today.zones) and small.converged and callable(small._source)
    assert small.skims.equals(today.skims)


def test_scenarios_start_warm_on_workers(client):
    model = grid(5)
    base = model.solve()
    [warm] = tf.solve_many(model, SCENARIOS[:1], client=client, warm_start=base)
    assert warm.edges.equals(model.solve(scenario=SCENARIOS[0], warm_start=base).edges)


@pytest.mark.parametrize("name", ["town", "format-1", "park-and-ride"])
def test_one_solve_over_workers(client, town, name):
    model = town if name == "town" else tf.read_model(FIXTURES / name)
    spread = model.solve(client=client, gap=1e-12)
    assert_close(spread, model.solve(gap=1e-12))
    assert not any("tierflow" in name for names in client.run(plugins).values() for name in names)


def plugins(dask_worker):
    return list(dask_worker.plugins)


def test_gamma_0_is_solved_here_with_a_warning(client):
    with pytest.warns(tf.TierflowWarning, match="client was not used"):
        assert grid(3, gamma=0.0).solve(client=client).converged


def test_a_worker_dies_during_one_solve(client):
    model, victims = grid(9), worker_ids(client)[:1]
    undisturbed = model.solve(client=client, gap=1e-12)

    def kill(now):
        if now.iteration == 2 and victims:
            os.kill(victims.pop(), signal.SIGKILL)

    disturbed = model.solve(client=client, gap=1e-12, progress=kill)
    assert not victims and disturbed.edges.equals(undisturbed.edges)
    assert_close(disturbed, model.solve(gap=1e-12))


def test_a_worker_dies_during_many(client, tmp_path):
    model, marker = grid(5), tmp_path / "died"
    worker_ids(client)

    def die_once(model):
        if not marker.exists():
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return model

    results = tf.solve_many(model, [*SCENARIOS[:3], die_once, *SCENARIOS[3:]], client=client)
    assert marker.exists()
    for found, expected in zip(
        results, tf.solve_many(model, [*SCENARIOS[:3], None, *SCENARIOS[3:]]), strict=True
    ):
        assert found.edges.equals(expected.edges)
