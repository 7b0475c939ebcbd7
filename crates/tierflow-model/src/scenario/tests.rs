use super::levels::graphs;
use super::*;
use crate::{
    ChoiceLevel, ChoiceOption, Demand, DestinationLevel, Edge, GraphLevel, Level, Node, VehicleClass, Zone,
    price_waiting,
};

/// Streets west to east along the equator, 0.01° (1.112 km) each, with turns; and a lane to the north.
fn road() -> GraphLevel {
    let mut road = GraphLevel::new("road", 0.2).with_occupancy(1.2);
    for (id, name, ways, from, to) in [
        ("high1", "High Street", "7;8", (0.0, 0.0), (0.01, 0.0)),
        ("high2", "High Street", "78", (0.01, 0.0), (0.02, 0.0)),
        ("lane", "Mill Lane", "9", (0.02, 0.0), (0.02, 0.01)),
        ("back", "Mill Lane", "9", (0.02, 0.01), (0.02, 0.0)),
    ] {
        let [tail, head] = [0, 1].map(|end| format!("{id}/{end}"));
        road.add_node(Node::new(&tail).with_position(from.0, from.1));
        road.add_node(Node::new(&head).with_position(to.0, to.1));
        let edge =
            Edge::new(id, tail, head).with_time(2.0).with_capacity(1000.0).with_attribute("kind", "street");
        road.add_edge(
            edge.with_attribute("name", name).with_attribute("osm_way", ways).with_attribute("length", "1.1"),
        );
    }
    for (from, to) in [("high1", "high2"), ("high2", "lane"), ("lane", "back")] {
        let turn = Edge::new(format!("{from}>{to}"), format!("{from}/1"), format!("{to}/0"));
        road.add_edge(turn.with_attribute("kind", "turn"));
    }
    road.add_edge(Edge::new("out", "home", "high1/0").with_attribute("kind", "connector"));
    road.add_edge(Edge::new("in", "lane/1", "work").with_attribute("kind", "connector"));
    road
}

/// Two lines between the same stops, each every 20 minutes.
fn transit() -> GraphLevel {
    let mut level = GraphLevel::new("transit", 1.0);
    for (line, name) in [("r1", "1 - Harbour"), ("r2", "2 - Castle")] {
        let edge = |kind: &str, from: &str, to: &str, call: &str, stop: &str| {
            let columns = [
                ("kind", kind),
                ("line", line),
                ("line_name", name),
                ("pattern", line),
                ("call", call),
                ("stop", stop),
            ];
            columns
                .iter()
                .fold(Edge::new(format!("{kind}/{line}"), from, to), |edge, (k, v)| edge.with_attribute(k, v))
        };
        let (on, off) = (format!("{line}/1"), format!("{line}/2"));
        let board = edge("board", "home", &on, "1", "A").with_attribute("headway", "20");
        level.add_edge(board.with_attribute("wait_weight", "2").with_attribute("timed_headway", "30"));
        level.add_edge(edge("ride", &on, &off, "1", "A").with_time(9.0).with_capacity(240.0));
        level.add_edge(edge("alight", &off, "work", "2", "B"));
    }
    price_waiting(level).unwrap()
}

fn commute(trips: f64) -> Demand {
    let mut demand = Demand::new();
    demand.add("home", "work", trips);
    demand.add("work", "home", trips / 2.0);
    demand
}

fn city(destination_choice: bool) -> Model {
    let mut walk = GraphLevel::new("walk", 1.0);
    walk.add_edge(Edge::new("in", "home", "work").with_time(40.0).with_attribute("osm_way", "7;70"));
    walk.add_edge(Edge::new("lift", "home", "work").sharing("road", "high2"));
    let options = ["road", "transit", "walk"].map(|level| ChoiceOption::new(level, level).with_fixed(1.0));
    let mode = options.into_iter().fold(ChoiceLevel::new("mode", 6.0), ChoiceLevel::with_option);
    let zones = vec![Zone::new("home", 100.0, 10.0), Zone::new("work", 50.0, 90.0)];
    let first = match destination_choice {
        true => Model::builder().level(DestinationLevel::new("destination", 10.0, "mode", zones)),
        false => Model::builder().demand(commute(100.0)),
    };
    let trucks = VehicleClass::new("truck", "road", commute(10.0));
    first.level(mode).level(road()).level(transit()).level(walk).class(trucks).build().unwrap()
}

fn apply_to(model: &Model, text: &str) -> Result<(Model, Vec<String>)> {
    Scenario::parse("plan.toml", text)?.apply(model)
}

fn after(text: &str) -> Model {
    apply_to(&city(false), text).unwrap().0
}

fn edge<'a>(model: &'a Model, id: &str) -> &'a Edge {
    graphs(model.levels()).find_map(|(_, level)| Some(&level.edges()[level.find_edge(id)?])).unwrap()
}

#[track_caller]
fn assert_near(value: f64, expected: f64) {
    assert!((value - expected).abs() < 1e-3, "{value} is not {expected}");
}

#[test]
fn selectors_close_what_they_name_and_what_shares_it() {
    for (selector, expected) in [
        ("id = 'lane'", "lane"),
        ("id = ['walk:in', 'high1']", "high1 in"),
        ("osm_way = 7", "high1"),
        ("osm_way = [8, '9']", "high1 lane back"),
        ("osm_way = 7\nlevel = 'walk'", "in"),
        ("street = 'high street'", "high1 high2 lift"),
        ("street = 'High Street'\nosm_way = 8", "high1"),
        ("line = 'r2'", "board/r2 ride/r2 alight/r2"),
        ("line = 1", "board/r1 ride/r1 alight/r1"),
        ("line = 'castle'\nstop = 'A'", "board/r2"),
    ] {
        let model = after(&format!("[[close]]\n{selector}"));
        let edges = graphs(model.levels()).flat_map(|(_, level)| level.edges());
        let closed: Vec<&str> = edges.filter(|edge| edge.is_closed()).map(Edge::id).collect();
        assert_eq!(closed.join(" "), expected, "{selector}");
    }
}

#[test]
fn values_are_set_or_scaled() {
    let model = after(
        "[[change]]\nid = 'high1'\nspeed = 33\ncapacity_factor = 0.5\nlimit = 800\n\
         [[change]]\nid = 'high1'\nlimit_factor = 0.5\ntoll_per_km = 10\n\
         [[change]]\nstreet = 'Mill Lane'\ntime_factor = 3\ncapacity = inf\nfixed = 4\n\
         [[option]]\nname = 'road'\ntoll = 2.5",
    );
    let (high, lane) = (edge(&model, "high1"), edge(&model, "back"));
    assert_near(high.time(), 2.0);
    assert_near(high.fixed(), 11.0);
    assert_eq!((high.capacity(), high.limit()), (Some(500.0), Some(400.0)));
    assert_eq!((lane.time(), lane.capacity(), lane.fixed()), (6.0, None, 4.0));
    assert_eq!(edge(&model, "high2"), edge(&city(false), "high2"));
    let Level::Choice(mode) = &model.levels()[0] else { panic!("the first level is the mode") };
    assert_eq!(mode.options().iter().map(ChoiceOption::fixed).collect::<Vec<_>>(), [3.5, 1.0, 1.0]);
}

#[test]
fn all_who_use_a_link_pay_its_toll_but_not_its_fixed() {
    let model = after("[[change]]\nid = 'high2'\ntoll = 3\n[[change]]\nid = 'high2'\nfixed_factor = 2");
    assert_eq!((edge(&model, "high2").fixed(), edge(&model, "lift").fixed()), (6.0, 3.0));
}

#[test]
fn a_line_is_slowed_on_its_rides_and_charged_on_boarding() {
    let (before, model) = (city(false), after("[[change]]\nline = 'r1'\ntime = 12\ntoll = 3"));
    let rise = |id| {
        (
            edge(&model, id).time() - edge(&before, id).time(),
            edge(&model, id).fixed() - edge(&before, id).fixed(),
        )
    };
    assert_eq!((rise("ride/r1"), rise("alight/r1")), ((3.0, 0.0), (0.0, 0.0)));
    let board = edge(&model, "board/r1");
    assert_near(rise("board/r1").1, 3.0);
    assert_near(board.fixed() - board.number("penalty").unwrap(), 5.0);
}

#[test]
fn a_headway_changes_capacity_and_the_wait_of_all_lines_on_the_corridor() {
    // Together every 10 minutes; then every 4, with shares of 4/5 and 1/5; then line 2 alone.
    assert_near(edge(&city(false), "board/r2").fixed(), 2.0 * 5.0 + 2_f64.ln());
    let (model, changes) = apply_to(&city(false), "[[headway]]\nline = 'r1'\nminutes = 5").unwrap();
    assert_eq!(changes, ["Ran line r1 every 5.0 minutes instead of 20.0."]);
    assert_near(edge(&model, "board/r1").fixed(), 2.0 * 2.0 + 1.25_f64.ln());
    assert_near(edge(&model, "board/r2").fixed(), 2.0 * 2.0 + 5_f64.ln());
    assert_near(edge(&model, "ride/r1").capacity().unwrap(), 960.0);
    assert_near(edge(&after("[[close]]\nline = 'r1'"), "board/r2").fixed(), 2.0 * 10.0);
    assert_near(edge(&after("[[headway]]\nfactor = 0.5"), "board/r2").fixed(), 2.0 * 2.5 + 2_f64.ln());
    assert_eq!(after("[[headway]]\nline = 'r1'\nfactor = 1"), city(false));
}

#[test]
fn a_new_street_joins_the_turns_at_both_its_junctions() {
    let text = "[[street]]\nname = 'Cut'\npoints = [[0.0101, 0], [0.02, 0.0099]]\nspeed = 60\nlanes = 2";
    let model = after(text);
    let street = edge(&model, "Cut_f");
    assert_near(street.time(), 1.11195 * 2_f64.sqrt());
    assert_eq!(street.capacity(), Some(2400.0));
    let added = &model.graph("road").unwrap().edges()[road().edges().len()..];
    let ids: Vec<&str> = added.iter().map(Edge::id).collect();
    assert_eq!(ids, ["Cut_f", "high1/1>Cut_f0", "Cut_f1>back/0", "Cut_b", "lane/1>Cut_b0", "Cut_b1>high2/0"]);
    assert!(added.iter().all(|edge| edge.fixed() == 0.0));
}

#[test]
fn added_edges_may_bring_new_nodes() {
    let model = after(
        "[[add]]\nid = 'a'\nfrom = 'home'\nto = 'quay'\ntime = 3\ntwo_way = true\n\
         [[add]]\nid = 'b'\nfrom = 'quay'\nto = 'work'\nlink = 'road:lane'",
    );
    assert_eq!((edge(&model, "a_back").from(), edge(&model, "a_back").time()), ("quay", 3.0));
    assert_ne!(edge(&model, "b").kind(), crate::EdgeKind::Priced);
}

#[test]
fn demand_productions_and_classes_are_scaled() {
    let totals = |text| {
        let model = after(text);
        (model.demand().total(), model.classes()[0].demand().total())
    };
    assert_eq!(totals("[[demand]]\nfactor = 2"), (300.0, 30.0));
    assert_eq!(totals("[[demand]]\nfactor = 3\norigin = 'work'"), (250.0, 25.0));
    assert_eq!(totals("[[demand]]\nfactor = 0\nclass = 'truck'\ndestination = 'work'"), (150.0, 5.0));
    let text = "[[demand]]\nfactor = 2\n[[demand]]\nfactor = 3\ndestination = 'home'";
    let model = apply_to(&city(true), text).unwrap().0;
    let Level::Destination(level) = &model.levels()[0] else { panic!("the first level is the destination") };
    assert_eq!(level.zones(), [Zone::new("home", 200.0, 30.0), Zone::new("work", 100.0, 90.0)]);
}

#[test]
fn mistakes_are_named_with_their_line() {
    for (text, words) in [
        ("", "changes nothing"),
        (
            "[[close]]\nid = 'lane'\n\n[[close]]\nstreet = 'Hihg Street'",
            "line 4: no edge has the street `Hihg Street`\n  help: did you mean `High Street`",
        ),
        ("[[close]]\nosm_way = [7, 12345]", "osm_way `12345`"),
        ("[[close]]\nosm_way = 70", "only on the walk level"),
        ("[[close]]\nid = 'in'", "several levels"),
        ("[[close]]\nid = 'lane'\nstreet = 'High Street'", "matches the other keys"),
        ("[[close]]\nlevel = 'roads'\nid = 'lane'", "one of: road, transit, walk"),
        ("[[close]]", "no edges are chosen"),
        ("[[close]]\nid = []", "selects nothing"),
        ("[[close]]\nid = 'lane'\ntoll = 1", "takes no `toll`"),
        ("[[closed]]\nid = 'lane'", "did you mean `close`"),
        ("[[change]]\nid = 'lane'\ncapcity = 5", "did you mean `capacity`"),
        ("[[change]]\nid = 'lane'", "changes nothing"),
        ("[[change]]\nid = 'lane'\ntime = 1\nspeed = 30", "both `time` and `speed`"),
        ("[[change]]\nid = 'lane'\ncapacity_factor = 0", "above 0"),
        ("[[change]]\nid = 'lane'\ntime = nan", "`time` is NaN"),
        ("[[change]]\nid = 'lane'\ntime = 1\nlimit_factor = 2", "`limit_factor` changes none"),
        ("[[change]]\nid = 'lift'\ntime = 2", "changes none"),
        ("[[headway]]\nline = 'Harbor'\nminutes = 5", "did you mean `1 - Harbour`"),
        ("[[headway]]\nline = 'r1'", "needs `minutes` or `factor`"),
        ("[[add]]\nid = 'a'\nfrom = 'home'\nto = 'wrok'", "did you mean `work`"),
        ("[[add]]\nid = 'lane'\nfrom = 'home'\nto = 'work'", "already has an edge"),
        ("[[street]]\nname = 'Far'\npoints = [[0.01, 0], [1, 1]]", "km from the nearest junction"),
        ("[[street]]\nname = 'Dot'\npoints = [[0.01, 0], [0.0101, 0]]", "same junction"),
        ("[[demand]]\nfactor = 2\norigin = 'hom'", "did you mean `home`"),
        ("[[demand]]\nfactor = 2\nclass = 'trucks'", "did you mean `truck`"),
        ("[[demand]]\nfactor = -1", "at least 0"),
        ("[[option]]\nname = 'raod'\ntoll = 1", "did you mean `road`"),
    ] {
        let message = apply_to(&city(false), text).unwrap_err().to_string();
        assert!(message.starts_with("plan.toml") && message.contains(words), "{text}\n{message}");
    }
}

#[test]
fn a_cordon_chooses_the_edges_that_enter_it_and_an_area_those_inside() {
    let mut placed = road();
    placed.add_node(Node::new("home").with_position(0.0, 0.0));
    placed.add_node(Node::new("work").with_position(0.02, 0.02));
    let model = |road| Model::builder().level(road).demand(commute(1.0)).build().unwrap();
    let tolled = |model: &Model, selector: &str| -> Result<String> {
        let (changed, _) = apply_to(model, &format!("[[change]]\n{selector}\ntoll = 2"))?;
        let edges = changed.graph("road").unwrap().edges().iter().filter(|edge| edge.fixed() == 2.0);
        Ok(edges.map(Edge::id).collect::<Vec<_>>().join(" "))
    };
    let corners = "[[0.005, -1], [1, -1], [1, 0.005], [0.005, 0.005]]";
    for (selector, expected) in [
        ("cordon = { centre = [0.02, 0.01], km = 0.5 }", "lane"),
        (&format!("cordon = {corners}"), "high1 back"),
        (&format!("cordon = {corners}\nstreet = 'Mill Lane'"), "back"),
        (&format!("within = {corners}"), "high2 high1>high2 high2>lane"),
    ] {
        assert_eq!(tolled(&model(placed.clone()), selector).unwrap(), expected);
    }
    for (selector, words) in [
        ("cordon = { centre = [3, 3], km = 1 }", "no edge of `road` enters"),
        ("cordon = { centre = [0, 0], km = 0.1 }", "its start has no position"),
        ("cordon = [[0, 0], [1, 1]]", "three or more"),
        ("cordon = { centre = [0, 0] }", "or a circle"),
    ] {
        let error = tolled(&model(road()), selector).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}

#[test]
fn capacity_is_added_to_the_limit_only_where_there_is_no_other() {
    let model = after(
        "[[change]]\nid = ['lane', 'in']\nlevel = 'road'\nlimit = 50\n[[change]]\nlevel = 'road'\ncapacity_added = 5",
    );
    let sizes = ["lane", "in", "out"].map(|id| (edge(&model, id).capacity(), edge(&model, id).limit()));
    assert_eq!(sizes, [(Some(1005.0), Some(50.0)), (None, Some(55.0)), (None, None)]);
}
