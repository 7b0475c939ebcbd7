//! Zones and demand as planners' programs save them.

use crate::harness::Sandbox;

/// Zones 101 and 102 stand at the nodes 4 and 5, while 1 and 2 are plain nodes.
fn network(zones: [&str; 2]) -> Sandbox {
    let sandbox = Sandbox::new();
    let [first, second] = zones;
    let nodes = format!("1,10.01,50,\n2,10.02,50,\n3,10.03,50,\n4,10,50,{first}\n5,10.04,50,{second}\n");
    let links = [(4, 1), (1, 2), (2, 3), (3, 5)]
        .map(|(from, to)| format!("{from},{from},{to},false,0.72,50,1,900\n"));
    let header = "link_id,from_node_id,to_node_id,directed,length,free_speed,lanes,capacity";
    sandbox
        .write("net/node.csv", format!("node_id,x_coord,y_coord,zone_id\n{nodes}"))
        .write("net/link.csv", format!("{header}\n{}", links.concat()))
        .write("net/config.csv", "long_length,speed\nkm,kph\n");
    sandbox
}

/// The model's pairs, as `ORIGIN>DESTINATION=TRIPS`.
fn demand(sandbox: &Sandbox) -> String {
    let rows = sandbox.csv("m/demand.csv").into_iter().filter(|row| row.number("trips") > 0.0);
    rows.map(|row| format!("{}>{}={} ", row.text("origin"), row.text("destination"), row.text("trips")))
        .collect()
}

#[test]
fn a_lookup_of_zones_beats_one_of_row_numbers() {
    let sandbox = network(["101", "102"]);
    sandbox.fixture("omx-unusual", "omx").run("import gmns net --demand omx/lookups.omx --out m").ok();
    assert_eq!(demand(&sandbox), "101>102=50 ");
}

#[test]
fn a_matrix_without_a_lookup_is_refused_for_zones_that_start_at_0() {
    let sandbox = network(["0", "1"]);
    sandbox
        .fixture("omx-unusual", "omx")
        .run("import gmns net --demand omx/bare.omx --out m")
        .fails(&["no lookup"]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_vast_matrix_of_other_zones_is_refused_within_a_memory_limit() {
    let sandbox = network(["101", "102"]);
    let line = "import gmns net --demand omx/vast.omx --out m --threads 1";
    sandbox.fixture("omx-unusual", "omx").run_limited("ulimit -v 2000000", line).fails(&["unknown zones"]);
}

#[test]
fn ids_that_lost_their_zeros_are_matched_aloud_unless_two_fit() {
    let trips = "row,column,am\n7,8,50\n";
    let sandbox = network(["007", "008"]);
    sandbox
        .write("d.csv", trips)
        .run("import gmns net --demand d.csv --out m")
        .ok()
        .warns(&["`7` for `007`"]);
    assert_eq!(demand(&sandbox), "007>008=50 ");
    network(["007", "07"])
        .write("d.csv", trips)
        .run("import gmns net --demand d.csv --out m")
        .fails(&["`7`"]);
}

#[test]
fn demand_comes_from_a_sheet_or_a_layer_under_the_users_names() {
    let sandbox = network(["1", "2"]);
    sandbox.fixture("layers", "in").run("import gmns net --demand in/zones.xlsx:Trips --out m").ok();
    assert_eq!(demand(&sandbox), "1>2=2.5 2>1=4 ");
    let list = r#"{"features": [{"properties": {"I": 2, "J": 1, "AM": "9"}}]}"#;
    sandbox.write("d.json", list);
    let line =
        "import gmns net --demand d.json --out m --column origin=I --column destination=J --column trips=AM";
    sandbox.run(line).ok();
    assert_eq!(demand(&sandbox), "2>1=9 ");
}
