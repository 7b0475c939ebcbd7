//! A zone is its user's id.

use super::*;

/// Nodes 1 to 6 in a row, a minute apart, with these cells in further columns.
fn row_of_nodes(columns: &str, cells: [&str; 6], files: &[(&str, &str)]) -> Import {
    let nodes: String = (1..)
        .zip(cells)
        .map(|(node, cell)| format!("{node},{},0,{cell}\n", 0.009 * f64::from(node)))
        .collect();
    let links: String = (1..6).map(|node| format!("{node},{node},{},0,1,60,900,1\n", node + 1)).collect();
    let nodes = format!("node_id,x_coord,y_coord,{columns}\n{nodes}");
    let links = format!("link_id,from_node_id,to_node_id,directed,length,free_speed,capacity,lanes\n{links}");
    let usual = [
        ("config.csv", "long_length,speed\nkm,kph\n"),
        ("node.csv", &nodes),
        ("link.csv", &links),
        ("demand.csv", "o_zone_id,d_zone_id,volume\n1,2,100\n"),
    ];
    import(&[&usual, files].concat())
}

/// The least minutes from zone 1 to zone 2, and the zones of the demand.
fn outcome(import: &Import) -> (f64, String) {
    let level = road(import);
    let mut minutes = vec![f64::INFINITY; level.nodes().len()];
    let start = level.find_zone("1").unwrap();
    minutes[start] = 0.0;
    for _ in level.nodes() {
        for (at, edge) in level.edges().iter().enumerate() {
            let (from, to) = level.ends(at);
            if from == start || level.nodes()[from].is_through() {
                minutes[to] = minutes[to].min(minutes[from] + edge.time());
            }
        }
    }
    (minutes[level.find_zone("2").unwrap()], import.model().demand().zones().join(" "))
}

#[test]
fn zones_keep_their_ids_wherever_their_nodes_are_and_though_they_have_no_trips() {
    let import = row_of_nodes("zone_id", ["2", "", "7", "", "", "1"], &[]);
    assert_eq!(outcome(&import), (5.0, "1 2 7".into()));
    assert_eq!(road(&import).find_zone("1"), road(&import).find_node("6"));
    assert_eq!(import.log().warnings(), [""; 0]);
    let scratch = tempfile::tempdir().unwrap();
    export_gmns(import.model(), None, scratch.path()).unwrap();
    assert_eq!(outcome(&Gmns::new(scratch.path()).import().unwrap()), outcome(&import));
    assert_eq!(outcome(&row_of_nodes("zone_id", ["0", "0", "1", "0", "0", "2"], &[])), (3.0, "1 2".into()));
}

#[test]
fn the_table_of_zones_may_name_their_nodes() {
    let with = |table| row_of_nodes("zone_id", [""; 6], &[("zone.csv", table)]);
    assert_eq!(outcome(&with("zone_id,activity_nodes\n1,3\n2,6\n")), (3.0, "1 2".into()));
    assert_eq!(outcome(&with("zone_id,activity_nodes\n1,1;3;\n2,5;6\n")), (2.0, "1 2".into()));
    let unplaced = with("zone_id,x_coord,y_coord\n1,0.027,0\n2,0.054,0\n");
    assert!(warns(&unplaced, "taken for node ids") && warns(&unplaced, "zone.csv"));
    assert!(warns(&row_of_nodes("zone_id", [""; 6], &[]), "taken for node ids"));
}

#[test]
fn one_rule_serves_all_zones_of_several_nodes() {
    let any = row_of_nodes("zone_id", ["1", "1", "1", "2", "2", "3"], &[]);
    assert!(outcome(&any) == (1.0, "1 2 3".into()) && warns(&any, "any of their nodes"));
    let namesakes = row_of_nodes("zone_id", ["1", "2", "2", "2", "1", "1"], &[]);
    assert!(warns(&namesakes, "the node that has the zone's id"));
    assert_eq!(road(&namesakes).find_zone("2"), road(&namesakes).find_node("2"));
}

#[test]
fn centroids_are_known_by_any_mark_and_cannot_be_passed() {
    let marked = row_of_nodes("zone_id,is_centroid", ["1,1", "1,0", "3,1", "2,0", "2,1", "2,0"], &[]);
    assert_eq!(outcome(&marked).0, f64::INFINITY);
    let several =
        row_of_nodes("zone_id,node_type", ["1,centroid", "1,centroid", ",", ",", "2,centroid", ","], &[]);
    assert_eq!(outcome(&several), (3.0, "1 2".into()));
    let unnamed = row_of_nodes("is_centroid", ["1", "true", "0", "0", "0", "1"], &[]);
    assert!(outcome(&unnamed) == (1.0, "1 2 6".into()) && unnamed.log().warnings().is_empty());

    let links = "link_id,from_node_id,to_node_id,length,facility_type\na,1,2,1,centroid_connector\nb,2,3,1,local\nc,3,4,1,external_connector\n";
    let nodes = "node_id,x_coord,y_coord,zone_id\n1,0,0,1\n2,0.009,0,\n3,0.018,0,3\n4,0.027,0,\n";
    let typed = import(&[("link.csv", links), ("node.csv", nodes)]);
    assert_eq!(
        road(&typed).nodes().iter().map(|node| node.is_through()).collect::<Vec<_>>(),
        [false, true, true, false]
    );
    assert_eq!(typed.model().demand().zones(), ["1", "3", "4"]);
}
