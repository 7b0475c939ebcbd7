"""Calibration, sensitivities and design give the command line's results."""

import json
import pickle

import pandas as pd
import pytest
from conftest import command, grid, read_csv

import tierflow as tf


@pytest.fixture(scope="module")
def observed():
    """A model, and counts from one with a third more trips."""
    model = grid(4)
    demand = model.demand_matrix()
    flows = model.with_demand(tf.Matrix(demand.values * 4 / 3, demand.zones)).solve().flows()["flow"]
    return model, flows[::2].round().rename("count").reset_index()


def test_a_calibration_is_the_command_lines(observed, tmp_path):
    model, counts = observed
    fitted = tf.calibrate(model, counts=counts)
    errors = fitted.summary["counts"]
    assert errors["held_out"]["rmse"] < 0.1 * errors["before"]["rmse"]
    model.write(tmp_path / "model")
    counts.to_csv(tmp_path / "counts.csv", index=False)
    command("calibrate", tmp_path / "model", "--counts", tmp_path / "counts.csv", "--out", tmp_path / "out")
    assert fitted.result.edges.equals(read_csv(tmp_path / "out/edges.csv"))
    assert fitted.model.solve().edges.equals(fitted.result.edges)

    copy = pickle.loads(pickle.dumps(fitted))
    assert copy.parameters.equals(fitted.parameters) and copy.html() == fitted.html()
    copy.write(tmp_path / "copy")
    assert (tmp_path / "copy/fit.csv").read_text() == (tmp_path / "out/fit.csv").read_text()


def test_folds_on_workers_give_the_same_bits(observed, client):
    model, counts = observed
    here, there = (tf.calibrate(model, counts=counts, client=where) for where in (None, client))
    assert here.fit["held_out"].notna().all()
    pd.testing.assert_frame_equal(here.fit, there.fit, check_exact=True)


def test_a_calibration_needs_observations_and_obeys_the_clock(observed):
    model, counts = observed
    with pytest.raises(tf.TierflowError, match="nothing to calibrate to"):
        tf.calibrate(model)
    with pytest.warns(tf.TierflowWarning, match="stopped"):
        assert not tf.calibrate(model, counts=counts, max_seconds=0).complete


def test_the_best_toll_is_the_marginal_cost(bridge, tmp_path):
    """With x trips on the bridge, its marginal cost 10 + x/50 meets the detour's 15 at x = 250."""
    model = tf.Model.from_tables(*bridge)
    found = tf.design(model, {"toll": [{"id": "bridge", "max": 10}]})
    assert found.choices["value"].tolist() == pytest.approx([2.5], rel=1e-3)
    assert model.solve(scenario=found.scenario).flows()["flow"].tolist() == pytest.approx(
        [250, 750], rel=1e-3
    )
    pickle.loads(pickle.dumps(found)).write(tmp_path)
    assert json.loads((tmp_path / "design.json").read_text())["best"] == found.summary["best"]
    assert found.summary["best"] == pytest.approx(250 * 12.5 + 750 * 15)
    with pytest.raises(tf.TierflowError, match="nowhere"):
        tf.design(model, {"toll": [{"id": "nowhere"}]})


def test_sensitivities_survive_a_pickle(bridge):
    """A toll of a minute leaves every cost at 15, and brings in a minute from each of 500 trips."""
    result = tf.Model.from_tables(*bridge).solve(sensitivity=True, gap=1e-12)
    for found in result, pickle.loads(pickle.dumps(result)):
        assert found.sensitivity.set_index("id")["per_toll"]["bridge"] == pytest.approx(-500, rel=1e-3)
