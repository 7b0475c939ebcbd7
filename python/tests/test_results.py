"""Results in memory are the command line's files."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from conftest import CLOSURE, command, read_csv

import tierflow as tf


def assert_same_numbers(table, path):
    written = read_csv(path)
    assert list(table.columns) == list(written.columns)
    for column in table.select_dtypes("number"):
        np.testing.assert_array_equal(table[column], written[column], f"{path.name}: {column}")


def test_every_table_is_that_of_the_command_line(town, tmp_path):
    street = town.edges().dropna(subset="capacity")["id"].iloc[0]
    counts = pd.DataFrame({"id": [street], "count": [1000]})
    counts.to_csv(tmp_path / "counts.csv", index=False)
    (tmp_path / "closure.toml").write_text('[[close]]\nstreet = "Old Bridge"\n')
    town.write(tmp_path / "model")
    flags = "--skims", "--select-link", f"road:{street}", "--counts", tmp_path / "counts.csv"
    out = tmp_path / "out"
    command(
        "solve",
        tmp_path / "model",
        *flags,
        "--count-factor",
        0.1,
        "--scenario",
        tmp_path / "closure.toml",
        "--out",
        out,
    )

    result = town.solve(
        scenario=CLOSURE, skims=True, select_link=("road", street), counts=counts, count_factor=0.1
    )
    assert set(result.table_names) == {path.stem for path in out.glob("*.csv")}
    for name in set(result.table_names) - {"history"}:
        assert_same_numbers(result.table(name), out / f"{name}.csv")
    pd.testing.assert_frame_equal(result.edges, read_csv(out / "edges.csv"))
    summary = json.loads((out / "summary.json").read_text())
    for key in ("status", "sweeps", "primal", "trips", "options", "counts"):
        assert result.summary[key] == summary[key]
    assert result.model.changes == summary["scenario"]["changes"]


def test_matrices_and_layers_agree_with_the_tables(today):
    for matrix, table, column in [
        (today.trip_matrix(), today.trips, "trips"),
        (today.skim(), today.skims, "cost"),
    ]:
        cells = matrix.to_frame().stack().loc[list(zip(table["origin"], table["destination"], strict=True))]
        np.testing.assert_array_equal(cells, table[column])
    assert np.asarray(today.trip_matrix()).sum() == pytest.approx(today.summary["trips"]["total"])
    zones = today.geo("zones")
    np.testing.assert_array_equal(zones.geometry.x, zones["lon"])
    assert set(today.geo().geom_type) == {"LineString"}
    road = today.edges.query("level == 'road'").set_index("id")
    pd.testing.assert_series_equal(today.flows()["flow"], road["flow"])


def test_a_pickled_result_is_whole(today, tmp_path):
    copy = pickle.loads(pickle.dumps(today))
    assert copy.summary == today.summary
    today.write(tmp_path / "own", formats="parquet")
    copy.write(tmp_path / "copy")
    assert (tmp_path / "own/links.parquet").exists()
    for table in (tmp_path / "own").glob("*.csv"):
        assert table.read_text() == (tmp_path / "copy" / table.name).read_text()


def test_a_comparison_is_that_of_the_command_line(town, today, tmp_path):
    closed = town.solve(scenario=CLOSURE, warm_start=today)
    assert closed.summary["sweeps"] < town.solve(scenario=CLOSURE).summary["sweeps"]
    today.write(tmp_path / "today")
    closed.write(tmp_path / "closed")
    command("compare", tmp_path / "today", tmp_path / "closed", "--out", tmp_path / "change")
    expected = json.loads((tmp_path / "change/comparison.json").read_text())["user_benefit_hours"]
    in_memory = tf.compare(today, closed)
    for change in (in_memory, tf.compare(tmp_path / "today", closed), pickle.loads(pickle.dumps(in_memory))):
        assert change.summary["user_benefit_hours"] == pytest.approx(expected, rel=1e-12) and expected < 0
        assert_same_numbers(change.changes, tmp_path / "change/changes.csv")
    with pytest.raises(tf.TierflowError):
        in_memory.write(tmp_path / "today")


def test_a_notebook_shows_the_report_apart_from_its_own_page(today):
    shown = today._repr_html_()
    assert shown.startswith("<iframe") and shown.count("<") == 2 and "Old Bridge" in shown
    assert "onverged" in repr(today)


def test_what_was_not_asked_for_is_an_error(bridge):
    result = tf.Model.from_tables(*bridge).solve()
    for ask, message in [
        (result.skim, "skims=True"),
        (result.geo, "no coordinates"),
        (lambda: result.skims, "edges"),
    ]:
        with pytest.raises(tf.TierflowError, match=message):
            ask()
