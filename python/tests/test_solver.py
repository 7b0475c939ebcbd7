"""The warm solver and the derivative."""

import numpy as np
import pytest
from conftest import FIXTURES, grid

import tierflow as tf


def test_a_warm_solve_is_shorter_and_finds_the_same_flows():
    model, solver = grid(6), tf.Solver(gap=1e-12)
    solver.solve(model)
    demand = model.demand_matrix()
    grown = model.with_demand(tf.Matrix(demand.values * 1.01, demand.zones))
    warm, cold = solver.solve(grown), grown.solve(gap=1e-12)
    assert warm.summary["sweeps"] < cold.summary["sweeps"]
    np.testing.assert_allclose(warm.flows()["flow"], cold.flows()["flow"], rtol=1e-4)


def slope(measure, edit, step=1e-3):
    after, before = (measure(edit(change).solve(gap=1e-14)) for change in (step, -step))
    return (after - before) / (2 * step)


@pytest.mark.filterwarnings("ignore:stopped at")
def test_the_gradient_matches_solving_again():
    model, solver = tf.read_model(FIXTURES / "crossing"), tf.Solver(gap=1e-14)
    rows = len(solver.solve(model).trips)
    gradient = solver.gradient(
        flow={"road": {"old": 2.0}},
        options={"mode": {"transit": 0.5}},
        trips={"trips_car": np.arange(1, rows + 1)},
        accuracy=1e-7,
    )

    def measure(result):
        by_pair = result.trips["trips_car"].fillna(0) @ np.arange(1, rows + 1)
        return (
            2 * result.flows()["flow"]["old"] + 0.5 * result.summary["options"]["mode"]["transit"] + by_pair
        )

    demand = model.demand()
    cases = [
        (gradient.edges()["capacity"]["old"], lambda x: model.with_edges(capacity={"old": 1000 + x})),
        (gradient.edges()["time"]["new"], lambda x: model.with_edges(time={"new": 9 + x})),
        (gradient.options()["car"], lambda x: model.with_options(fixed={"car": 3 + x})),
        (gradient.gamma["mode"], lambda x: model.with_gamma({"mode": 6 + x})),
        (
            gradient.demand()["gradient"].sum(),
            lambda x: model.with_demand(demand.assign(trips=demand["trips"] + x)),
        ),
    ]
    for found, edit in cases:
        assert found == pytest.approx(slope(measure, edit), rel=1e-3) and found != 0


@pytest.mark.filterwarnings("ignore:stopped at")
def test_the_gradient_in_trip_ends(town):
    solver = tf.Solver(gap=1e-12)
    solver.solve(town)
    zone = town.zones().iloc[3]
    gradient = solver.gradient(options={"mode": {"car": 1}}, accuracy=1e-6).zones()
    expected = slope(
        lambda result: result.summary["options"]["mode"]["car"],
        lambda x: town.with_zones(productions={zone["id"]: zone["productions"] + x}),
        step=1.0,
    )
    assert gradient["productions"][zone["id"]] == pytest.approx(expected, rel=1e-3)


def test_a_gradient_needs_an_equilibrium():
    with pytest.raises(tf.TierflowError, match="call `solve` first"):
        tf.Solver().gradient(revenue=1.0)
