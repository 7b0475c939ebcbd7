use tierflow_files::table::Table;
use tierflow_files::{Frame, Geometry};
use tierflow_model::{Demand, Edge, GraphLevel, Model, Node, Result, VehicleClass};
use tierflow_solver::{Settings, solve};

use super::Counts;

/// A two-way street a–b–c running east, with a side street north from c, and a divided road 1.1 km to the north
/// whose carriageways are 33 m apart.
fn town() -> Model {
    let mut road = GraphLevel::new("road", 0.0).with_occupancy(1.25);
    #[rustfmt::skip]
    let nodes = [
        ("a", 0.0, 0.0), ("b", 0.01, 0.0), ("c", 0.02, 0.0), ("d", 0.03, 0.0), ("n", 0.02, 0.005),
        ("p", 0.0, 0.01), ("q", 0.01, 0.01), ("r", 0.01, 0.0103), ("s", 0.0, 0.0103),
    ];
    nodes.iter().for_each(|&(id, lon, lat)| road.add_node(Node::new(id).with_position(10.0 + lon, lat)));
    for (id, from, to) in [("1", "a", "b"), ("2", "b", "c"), ("3", "c", "d"), ("4", "c", "n")] {
        road.add_edge(Edge::new(id, from, to).with_time(1.0).with_attribute("road", id));
        road.add_edge(Edge::new(format!("{id}:reverse"), to, from).with_time(1.0).with_attribute("road", id));
    }
    road.add_edge(Edge::new("east", "p", "q"));
    road.add_edge(Edge::new("west", "r", "s"));
    let mut transit = GraphLevel::new("transit", 1.0);
    for (id, line, stop) in [("x", "L1", "S1"), ("y", "L1", "S2"), ("z", "L2", "S2")] {
        let edge = Edge::new(id, stop, line).with_attribute("kind", "board").with_attribute("line", line);
        transit.add_edge(
            edge.with_attribute("stop", stop).with_attribute("stop_name", format!("{stop} Square")),
        );
    }
    let [mut people, mut lorries] = [Demand::new(), Demand::new()];
    people.add("a", "b", 500.0);
    people.add("b", "a", 375.0);
    lorries.add("a", "b", 10.0);
    let lorries = VehicleClass::new("lorry", "road", lorries).with_pce(2.5);
    Model::builder().level(road).level(transit).demand(people).class(lorries).build().unwrap()
}

fn read(text: &str) -> Result<Counts> {
    Counts::from_table(&Table::parse("counts.csv", text.into(), Counts::COLUMNS)?, &town())
}

fn ids(text: &str) -> Vec<String> {
    read(text).unwrap().placed().iter().map(|count| count.id().to_owned()).collect()
}

#[test]
fn a_two_way_link_is_counted_in_both_directions_and_in_vehicles() {
    let (model, counts) = (town(), read("link_id,count\n1,700\n").unwrap());
    let modelled = counts.modelled(&model, &solve(&model, &Settings::default(), &()).unwrap());
    assert!((modelled[0] - (400.0 + 300.0 + 10.0)).abs() < 1e-9, "{modelled:?}");
    assert_eq!(ids("id,count\n1,4\n1:reverse,3\nroad:2,5\n"), ["1", "1:reverse", "2 + 2:reverse"]);
    assert_eq!(ids("id,count,two_way\n1,4,no\n2:reverse,5,yes\n"), ["1", "2:reverse + 2"]);
}

#[test]
fn end_nodes_give_one_direction_unless_two_way() {
    assert_eq!(
        ids("from,to,count,two_way\nb,a,1,\nb,c,1,1\np,q,1,1\n"),
        ["1:reverse", "2 + 2:reverse", "east"]
    );
}

#[test]
fn a_position_takes_the_direction_of_its_bearing_or_both() {
    let rows = "lon,lat,bearing,count\n10.005,0.0001,80,1\n10.005,0.0001,WB,1\n10.005,0.0001,,1\n\
                10.005,0.01,270,1\n10.005,0.01015,,1\n10.01,0,90,1\n";
    let found = ids(rows);
    assert_eq!(found[..4], ["1", "1:reverse", "1 + 1:reverse", "west"]);
    assert!(["east + west", "west + east"].contains(&found[4].as_str()));
    // No street joins at b, so the links on both sides of it are one.
    assert!(["1", "2"].contains(&found[5].as_str()));
}

#[test]
fn a_counters_own_id_is_not_taken_for_a_links() {
    assert_eq!(ids("id,lon,lat,count\n1,10.025,0,5\n"), ["3 + 3:reverse"]);
    assert_eq!(ids("id,from,to,count\n1,c,d,5\n"), ["3"]);
}

#[test]
fn a_layers_points_are_used_and_senseless_ones_beside_ids_are_not() {
    let load = |frame: Frame| Counts::load(frame.with_column("count", vec![5.0]), &town()).unwrap();
    let point = Frame::new("counts").with_geometry(vec![Some(Geometry::point([10.025, 0.0]))]);
    assert_eq!(load(point).placed()[0].id(), "3 + 3:reverse");
    let projected = Frame::new("counts").with_column("x", vec![512_000.0]).with_column("y", vec![4e6]);
    assert_eq!(load(projected.with_column("id", vec!["east".to_owned()])).placed()[0].id(), "east");
}

#[test]
fn boardings_are_of_a_line_a_stop_or_both() {
    let counts = read("line,stop,count\nL1,,1\n,S2 Square,1\nL1,S2,1\nL2,S1,1\nL9,,1\n").unwrap();
    let edges: Vec<&[usize]> = counts.placed().iter().map(|count| count.edges()).collect();
    assert_eq!(edges, [&[0, 1][..], &[1, 2], &[1]]);
    assert!(
        counts.unplaced()[0].reason().contains("that stop") && counts.unplaced()[1].reason().contains("L9")
    );
}

#[test]
fn what_fits_no_link_or_two_is_listed() {
    let rows = "id,from,to,lon,lat,bearing,count\n1,,,,,,5\nnone,,,,,,5\n,q,p,,,,5\n,,,10.02,0,90,5\n\
                ,,,10.005,0,0,5\n,,,11,0,,5\n,,,0,10.005,,5\n";
    let counts = read(rows).unwrap().scaled(0.1).unwrap();
    assert_eq!((counts.placed().len(), counts.placed()[0].observed()), (1, 0.5));
    let reasons = ["`none`", "the other way", "equally", "that direction", "within 150 m", "swapped"];
    assert_eq!(counts.unplaced().len(), reasons.len());
    for (count, words) in counts.unplaced().iter().zip(reasons) {
        assert!(count.reason().contains(words), "{count:?}");
    }
    assert!(counts.warnings()[0].contains("line 3") && counts.warnings()[5].contains("6 of 7"));
}

#[test]
fn bad_tables_are_errors() {
    for (text, words) in [
        ("id,count\nnone,5\n", "no count fits"),
        ("id,count\n1,-5\n", "line 2"),
        ("id,count\n", "no counts"),
        ("name,count\nHigh Street,5\n", "where"),
        ("lon,lat,bearing,count\n10,0,up,5\n", "degrees from north"),
        ("lon,lat,bearing,count\n10,0,999,5\n", "999"),
    ] {
        let error = read(text).unwrap_err().to_string();
        assert!(error.contains(words) && error.contains("counts.csv"), "{error}");
    }
    assert!(read("id,count\n1,5\n").unwrap().scaled(0.0).is_err());
}
