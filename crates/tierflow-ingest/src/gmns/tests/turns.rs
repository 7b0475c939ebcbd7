//! Turns as arcs.

use super::*;

/// A square of very short two-way links, with a zone at two corners and a dead end.
const SQUARE: [(&str, &str); 2] = [
    (
        "node.csv",
        "node_id,x_coord,y_coord,zone_id\n1,0,0,1\n2,0.0001,0,\n3,0.0001,0.0001,3\n4,0,0.0001,\n5,0.0002,0,\n",
    ),
    (
        "link.csv",
        "link_id,from_node_id,to_node_id,directed,VDF_fftt1\na,1,2,0,0.01\nb,2,3,0,0.01\nc,3,4,0,0.01\nd,4,1,0,5\nspur,2,5,0,0.01\n",
    ),
];

#[test]
fn drivers_turn_back_only_at_dead_ends_and_links_keep_their_ids_and_nodes() {
    let import = import_with(&SQUARE, |gmns, _| gmns.turns(true)).unwrap();
    let level = road(&import);
    let has = |id: &str| level.find_edge(id).is_some();
    assert!(has("turn:a>b") && has("turn:spur>spur:reverse") && !has("turn:a>a:reverse"));
    let back = &level.edges()[level.find_edge("b:reverse").unwrap()];
    assert_eq!(["road", "from_node", "to_node"].map(|key| back.attribute(key).unwrap()), ["b", "3", "2"]);
    assert!(
        routes(level, "1", "3").contains("a b = 0.02")
            && level.edges().iter().all(|edge| edge.fixed() == 0.0)
    );
    assert!(import_with(&SQUARE, |gmns, _| gmns.turns(true).branch_penalty(true)).is_err());
}

#[test]
fn the_weights_of_all_ways_onward_add_up_to_less_than_one_and_long_links_pay_nothing() {
    let import = import_with(&SQUARE, |gmns, _| gmns.turns(true).gamma(0.5)).unwrap();
    let edges = road(&import).edges();
    for link in edges.iter().filter(|edge| edge.attribute("kind") == Some("street")) {
        let turns =
            edges.iter().filter(|turn| turn.from() == link.to() && turn.attribute("kind") == Some("turn"));
        let weight: f64 = turns.clone().map(|turn| (-(link.time() + turn.fixed()) / 0.5).exp()).sum();
        assert!(weight > 0.0 && weight < 0.96, "{}", link.id());
        assert_eq!(turns.map(Edge::fixed).all(|fixed| fixed == 0.0), link.time() == 5.0);
    }
}
