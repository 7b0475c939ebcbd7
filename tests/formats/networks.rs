//! A network of one's own, from its tables to the results.

use crate::harness::{Sandbox, assert_close, data};

/// Zones 2, 3 and 1 lie at the nodes 1, 2 and 3, on a ring of two-way links.
fn ring() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("g/config.csv", "long_length,speed\nkm,kph\n");
    sandbox.write(
        "g/node.csv",
        "node_id,x_coord,y_coord,zone_id\n1,10,0,2\n2,10.009,0,3\n3,10.018,0,1\n4,10.009,0.005,\n",
    );
    sandbox.write(
        "g/link.csv",
        "link_id,from_node_id,to_node_id,directed,length,free_speed,CAP\na,1,2,0,1,60,900\nb,2,3,0,1,60,900\nc,3,4,0,1.2,60,900\nd,4,1,0,1.2,60,900\n",
    );
    sandbox.write("g/demand.csv", "o_zone_id,d_zone_id,volume\n1,2,100\n2,3,20\n");
    sandbox
}

#[test]
fn results_and_scenarios_name_zones_by_their_ids() {
    let sandbox = ring();
    sandbox.write("grow.toml", "[[demand]]\norigin = \"1\"\nfactor = 2\n");
    sandbox.run("import gmns g --column capacity=CAP --out m").ok();
    sandbox.run("solve m --scenario grow.toml --skims --out r").ok();
    let rows = sandbox.csv("r/trips.csv");
    let trips: Vec<_> =
        rows.iter().map(|row| (row.text("origin"), row.text("destination"), row.number("trips"))).collect();
    assert_eq!(trips, [("1", "2", 200.0), ("2", "3", 20.0)]);
    assert_close(sandbox.edges("r")["road:b:reverse"].number("flow"), 200.0, 1e-6);
}

#[test]
fn with_turns_as_arcs_logit_shares_trips_by_the_times_alone() {
    let sandbox = ring();
    sandbox.write("g/demand.csv", "origin,destination,trips\n1,2,100\n");
    sandbox.run("import gmns g --gamma 0.2 --turns --out m").ok();
    sandbox.run("solve m --out r").ok();
    // The other way round takes 0.4 minutes more, and laps add the same share to both.
    let edges = sandbox.edges("r");
    assert_close(
        edges["road:c"].number("flow") / edges["road:b:reverse"].number("flow"),
        (-2.0f64).exp(),
        1e-6,
    );
}

#[test]
fn a_gate_on_a_network_of_ones_own_carries_its_totals() {
    let sandbox = ring();
    sandbox.write("zones.csv", "id,population,jobs\n2,2000,100\n3,300,900\n");
    sandbox.write("gates.csv", "id,inbound,outbound\n1,300,200\n");
    sandbox.write("c.toml", "[demand]\nreturning = 0.5\n[road]\noccupancy = 1.0\n");
    sandbox.run("import gmns g --zones zones.csv --externals gates.csv --config c.toml --out m").ok();
    sandbox.run("solve m --out r").ok();
    let edges = sandbox.edges("r");
    let flow =
        |ids: [&str; 2]| ids.iter().map(|id| edges[&format!("road:connector:{id}")].number("flow")).sum();
    assert_close(flow(["3:3>b:reverse", "3:3>c"]), 300.0, 1e-6);
    assert_close(flow(["b>>3:3", "c:reverse>>3:3"]), 200.0, 1e-6);
}

#[test]
fn roanoke_as_published_is_the_network_that_was_cleaned_from_it() {
    let Some(roanoke) = data("regions/roanoke") else { return };
    let sandbox = Sandbox::new();
    let [published, cleaned] = ["published", "gmns"].map(|name| {
        sandbox.run_args(&["import", "gmns", &format!("{roanoke}/{name}"), "--out", name]).ok();
        let cells = |file: &str, columns: &[&str]| -> Vec<Vec<String>> {
            let rows = sandbox.csv(&format!("{name}/{file}"));
            rows.iter()
                .map(|row| columns.iter().map(|column| row.text(column).to_owned()).collect())
                .collect()
        };
        [
            cells("road.csv", &["id", "from", "to", "time", "length", "kind"]),
            cells("road_nodes.csv", &["id", "lon", "lat", "through"]),
        ]
    });
    assert!(published == cleaned && cleaned[0].len() == 8850);
}
