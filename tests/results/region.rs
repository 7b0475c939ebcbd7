//! Zones, gates, money and counts in the outputs.

use super::crossing;
use crate::harness::{Sandbox, assert_close};
use tierflow::model::{Demand, DestinationLevel, Edge, GraphLevel, Matrix, Model, Node, Zone};

fn titles(sandbox: &Sandbox, folder: &str, list: &str, key: &str) -> Vec<String> {
    let page = sandbox.page(folder);
    page.pointer(list)
        .unwrap()
        .as_array()
        .unwrap()
        .iter()
        .map(|item| item[key].as_str().unwrap().into())
        .collect()
}

/// A town between two gates, with two people in a car. Zone `field` has no trips, and no node has its zone's id.
fn town() -> Sandbox {
    let mut road = GraphLevel::new("road", 0.0).with_occupancy(2.0).with_toll("toll", 0.5);
    for (at, zone) in ["west", "town", "east", "field"].into_iter().enumerate() {
        road.add_node(Node::new(at.to_string()).with_zone(zone).with_position(10.0 + at as f64 / 50.0, 50.0));
    }
    for (from, to) in [("0", "1"), ("1", "0"), ("1", "2"), ("2", "3")] {
        let toll = if (from, to) == ("0", "1") { "3" } else { "" };
        road.add_edge(Edge::new(format!("{from}{to}"), from, to).with_time(4.0).with_attribute("toll", toll));
    }
    let gate = |id, people| Zone::new(id, people, 0.0).with_attribute("kind", "gate");
    let purpose = |name, people| {
        let zones = vec![gate("west", people), gate("east", 0.0), Zone::new("town", 0.0, 1.0)];
        DestinationLevel::new(name, 5.0, "road", zones)
    };
    let mut through = Demand::new();
    through.add("west", "east", 40.0);
    let model = Model::builder()
        .level(purpose("inbound", 200.0))
        .level(purpose("outbound", 60.0).with_returning(1.0));
    let sandbox = Sandbox::new();
    let model = model.level(road).matrix(Matrix::new("through", "road", through)).build().unwrap();
    model.write(sandbox.path("model")).unwrap();
    sandbox
}

#[test]
fn gates_purposes_and_tolls_are_reported() {
    let sandbox = town();
    sandbox.run("check model").ok().says(&[
        "at home in 1 gate",
        "100% on their way home",
        "`toll` paid on 1",
        "into road",
    ]);
    sandbox.run("solve model --out out").ok().says(&[
        "outbound",
        "60 trips",
        "360 an hour, worth 24.0 hours",
    ]);
    let gates = sandbox.csv("out/gates.csv");
    let gates: Vec<_> =
        gates.iter().map(|g| (g.text("zone"), g.number("inbound"), g.number("outbound"))).collect();
    assert_eq!(gates, [("west", 120.0, 30.0), ("east", 0.0, 20.0)]);
    // The toll is money, not time.
    assert_close(sandbox.summary("out", "/purposes/0/modes/0/mean_minutes"), 4.0, 1e-5);
    assert_eq!(sandbox.csv("out/links.csv")[0].number("time"), 4.0);
    assert!(titles(&sandbox, "out", "/map/layers", "name").contains(&"Gates".into()));
    let sections = titles(&sandbox, "out", "/sections", "title");
    assert!(
        ["Why people travel", "The busiest gates", "Revenue"]
            .iter()
            .all(|title| sections.contains(&(*title).into()))
    );
}

#[test]
fn every_zone_is_in_every_output_under_its_own_id() {
    let sandbox = town();
    sandbox.run("solve model --skims --out out").ok();
    sandbox.run("compare out out --out same").ok();
    let mut lists = Vec::new();
    for (file, column) in
        [("out/zones.csv", "zone"), ("out/skims.csv", "origin"), ("same/benefit.csv", "zone")]
    {
        lists.push(sandbox.csv(file).iter().map(|row| row.text(column).to_owned()).collect::<Vec<_>>());
    }
    for file in ["out/trips.omx", "out/skims.omx"] {
        lists.push(
            tierflow_omx::Reader::open(sandbox.path(file)).unwrap().lookups().unwrap()[0].ids().to_vec(),
        );
    }
    for mut ids in lists {
        ids.sort();
        ids.dedup();
        assert_eq!(ids, ["east", "field", "town", "west"]);
    }
    let field = sandbox.csv("out/zones.csv").into_iter().find(|row| row.text("zone") == "field").unwrap();
    assert_eq!((field.number("lon"), field.number("trips"), field.text("accessibility")), (10.06, 0.0, ""));
}

#[test]
fn counts_come_in_several_tables_and_those_that_fit_nothing_are_listed() {
    let sandbox = crossing();
    sandbox.write("daily.csv", "id,AADT_2030\nback,4400\nnowhere,70\n");
    sandbox.write("bus.csv", "line,count\n7,12000\n");
    let flags = "--counts daily.csv --counts bus.csv --count-factor 0.1 --column count=AADT_2030";
    sandbox
        .run(&format!("solve model {flags} --out out"))
        .ok()
        .warns(&["daily.csv, line 3"])
        .says(&["r² 1.000"]);
    let (placed, unplaced) = (sandbox.csv("out/counts.csv"), sandbox.csv("out/counts_unplaced.csv"));
    assert_eq!(placed.iter().map(|row| row.number("observed")).collect::<Vec<_>>(), [440.0, 1200.0]);
    assert_eq!(placed[1].number("modelled"), sandbox.edges("out")["transit:board"].number("flow"));
    assert_eq!(unplaced.iter().map(|row| row.number("observed")).collect::<Vec<_>>(), [7.0]);
    assert_eq!(sandbox.summary("out", "/counts_unplaced"), 1.0);
    assert!(titles(&sandbox, "out", "/map/layers", "name").contains(&"Count errors".into()));
    assert!(titles(&sandbox, "out", "/sections", "title").contains(&"Counts that were left out".into()));
    sandbox.run("solve model --counts bus.csv --column count=none --out out").fails(&["count=none"]);
    sandbox.run("solve model --count-factor 0.1 --out out").exits(2);
}
