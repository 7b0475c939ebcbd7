"""Models from tables, back to tables, and edited."""

import pickle

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from conftest import FIXTURES, command, grid, read_csv

import tierflow as tf


def files(folder):
    return {path.name: path.read_text() for path in folder.iterdir() if path.suffix in (".csv", ".toml")}


def test_tables_give_the_flows_worked_out_by_hand(bridge):
    edges = tf.Model.from_tables(*bridge).solve(gap=1e-12).edges
    assert edges[["level", "id", "from"]].values.tolist() == [
        ["road", "bridge", "1"],
        ["road", "detour", "1"],
    ]
    assert edges["flow"].tolist() == pytest.approx([500, 500])
    free = tf.Model.from_tables(bridge[0].assign(capacity=None), bridge[1], gamma=2.0).solve()
    assert free.edges["flow"][0] == pytest.approx(1000 / (1 + np.exp(-2.5)))


@pytest.mark.parametrize(
    "demand",
    [
        tf.Matrix([[0, 1000], [0, 0]], [1, 2]),
        pd.DataFrame([[1000, np.nan], [0, 0]], index=[1, 2], columns=["2", "1"]),
        pd.Series([1000.0], pd.MultiIndex.from_tuples([(1, 2)])),
        pd.DataFrame({"Origin": [1.0], "dest": pd.Categorical(["2"]), "trips": pd.array([1000], "Int32")}),
        pd.DataFrame({"origin": [1], "destination": [2], "trips": [1000]}).set_index("origin"),
    ],
)
def test_demand_in_any_shape(bridge, demand):
    model = tf.Model.from_tables(bridge[0].set_index("id"), demand)
    assert model.demand().values.tolist() == [["1", "2", 1000.0]]
    assert model.demand_matrix().to_frame().loc["1", "2"] == 1000


@pytest.mark.parametrize("name", ["format-1", "crossing", "park-and-ride", "town"])
def test_any_model_survives_its_tables_and_a_pickle(name, town, tmp_path):
    model = town if name == "town" else tf.read_model(FIXTURES / name)
    copies = {"tables": tf.Model(**model.to_dict()), "pickle": pickle.loads(pickle.dumps(model))}
    model.write(tmp_path / "own")
    for kind, copy in copies.items():
        copy.write(tmp_path / kind)
        assert files(tmp_path / kind) == files(tmp_path / "own")
    assert copies["pickle"].import_log == model.import_log


def test_ids_stay_as_they_are_spelt():
    ids = ["007", "7", "7.0", "1E5", " a", "=b", "'=c", "Total", "e\u0301", "NA"]
    edges = pd.DataFrame({"id": ids, "from": ids, "to": ids[1:] + ids[:1], "time": 1.0, "code": "007"})
    model = tf.Model.from_tables(edges, tf.Matrix(np.ones((10, 10)), ids))
    copy = pickle.loads(pickle.dumps(model))
    assert copy.solve().edges["id"].tolist() == copy.edges()["from"].tolist() == ids
    assert set(copy.edges()["code"]) == {"007"}


def test_geodataframes_in_any_projection(bridge):
    lines = [shapely.LineString([(10, 50), (10.01, 50.0 + bend), (10.02, 50)]) for bend in (0, 0.01)]
    edges = geopandas.GeoDataFrame(bridge[0], geometry=lines, crs=4326).to_crs(32632)
    nodes = geopandas.GeoDataFrame({"id": [1, 2]}, geometry=shapely.points([10, 10.02], 50), crs=4326)
    model = tf.Model.from_tables(edges, bridge[1], nodes=nodes.to_crs(3857))
    assert model.nodes()["lon"].tolist() == pytest.approx([10, 10.02])
    links = model.solve().geo("links")
    assert links.crs == "EPSG:4326"
    assert shapely.equals_exact(links.geometry.to_numpy(), lines, 1e-6).all()


@pytest.mark.filterwarnings("ignore:9 main roads leave the map")
def test_a_city_from_frames_and_a_dict_is_that_of_the_command_line(town, inputs, tmp_path):
    (tmp_path / "city.toml").write_text("[demand]\nreturning = 0.5\n")
    osm, gtfs = inputs / "town.osm", inputs / "gtfs"
    flags = "--osm", osm, "--gtfs", gtfs, "--zones", inputs / "zones.csv", "--config", tmp_path / "city.toml"
    command("import", "city", *flags, "--out", tmp_path / "theirs")
    zones = read_csv(inputs / "zones.csv").rename(columns={"jobs": "EMP30"})
    settings = {"gtfs": gtfs, "config": {"demand": {"returning": 0.5}}, "columns": {"jobs": "EMP30"}}
    model = tf.import_city(osm, zones=zones, **settings)
    model.write(tmp_path / "ours")
    assert files(tmp_path / "ours") == files(tmp_path / "theirs")

    points = geopandas.points_from_xy(zones.pop("lon"), zones.pop("lat"), crs=4326).to_crs(3857)
    projected = tf.import_city(osm, zones=geopandas.GeoDataFrame(zones, geometry=points), **settings)
    assert projected.solve().summary["primal"] == pytest.approx(model.solve().summary["primal"], rel=1e-6)


@pytest.mark.filterwarnings("ignore::tierflow.TierflowWarning")
def test_networks_are_those_of_the_command_line(tmp_path):
    net, trips = FIXTURES / "tntp/net.tntp", FIXTURES / "tntp/trips.tntp"
    cases = {
        "tntp": (tf.import_tntp(net, trips, gamma=0.5, branch_penalty=True), net, trips),
        "gmns": (tf.import_gmns(FIXTURES / "gmns", gamma=0.5, branch_penalty=True), FIXTURES / "gmns"),
    }
    for kind, (model, *given) in cases.items():
        command("import", kind, *given, "--gamma", 0.5, "--branch-penalty", "--out", tmp_path / kind)
        model.write(tmp_path / "ours")
        assert files(tmp_path / "ours") == files(tmp_path / kind)
    model.export_gmns(tmp_path / "exported")
    command("export", "gmns", tmp_path / "gmns", "--out", tmp_path / "theirs")
    assert files(tmp_path / "exported") == files(tmp_path / "theirs")


def test_edits_make_another_model():
    model = grid(3)
    edges = model.edges()
    by_id = pd.Series([5.0, np.nan], pd.Index(["e3", "e1"]))
    edited = model.with_edges(time=edges["time"] * 2, capacity=by_id, fixed=0.5).with_gamma({"road": 0.25})
    expected = edges.assign(time=edges["time"] * 2, fixed=0.5)
    expected.loc[[3, 1], "capacity"] = [5.0, np.nan]
    columns = ["time", "capacity", "fixed"]
    pd.testing.assert_frame_equal(edited.edges()[columns], expected[columns])
    assert edited.to_dict()["levels"][0]["gamma"] == 0.25
    pd.testing.assert_frame_equal(model.edges(), edges)
    assert model.with_scenario({"change": [{"id": "e0", "capacity": np.inf}]}).edges()["capacity"].isna()[0]


def test_zones_options_and_classes_can_be_edited():
    model = tf.read_model(FIXTURES / "format-1")
    lorries = model.demand("lorry").assign(trips=7.0)
    edited = (
        model.with_zones(productions=10.0).with_options(fixed={"transit": 2}).with_demand(lorries, "lorry")
    )
    assert set(edited.zones()["productions"]) == {10.0}
    assert edited.zones()["attractions"].equals(model.zones()["attractions"])
    assert [option["fixed"] for option in edited.to_dict()["levels"][1]["options"]] == [4.0, 2.0]
    assert edited.check()["trips"] == pytest.approx(10 * len(model.zones()) + 7 * len(lorries))


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda e, d: tf.Model.from_tables(e.assign(time=[1, "slow"]), d), "<road edges>, row 2: `slow`"),
        (lambda e, d: tf.Model.from_tables(e.drop(columns="from"), d), "`from`"),
        (lambda e, d: tf.Model.from_tables(e, d.assign(trips=np.nan)), "<demand>, row 1"),
        (lambda e, d: tf.Model.from_tables(e, d, rutes="all"), "^model dict: .*rutes"),
        (lambda e, d: tf.Model.from_tables(e, tf.Matrix([[0, -1], [0, 0]], [1, 2])), "`1` to `2` are -1"),
        (lambda e, d: tf.Model.from_tables(e, pd.DataFrame(np.ones((2, 2)))), "without zone ids"),
        (lambda e, d: tf.Matrix(np.ones((2, 3)), [1, 2]), "shape"),
        (lambda e, d: tf.Model.from_tables(e, d).with_edges(time={"ferry": 1}), "no `ferry`"),
        (lambda e, d: tf.Model.from_tables(e, d).with_edges(time=e["time"][1:]), "ids or row numbers"),
        (lambda e, d: tf.Model.from_tables(e, d).with_edges(time=[1, 2, 3]), "needs 2"),
        (lambda e, d: tf.Model.from_tables(e, d).with_edges(time=np.nan), "edge `bridge`"),
        (lambda e, d: tf.Model.from_tables(e, d).edges("rail"), "name one of road"),
    ],
)
def test_mistakes_say_where_they_are(bridge, mistake, message):
    with pytest.raises(tf.TierflowError, match=message):
        mistake(*bridge)
