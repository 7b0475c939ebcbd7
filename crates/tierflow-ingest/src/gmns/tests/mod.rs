//! Small networks of our own.

mod dialects;
mod region;
mod turns;
mod zones;

use crate::{Gmns, Import, Importer, export_gmns};
use std::collections::BTreeSet;
use tierflow_model::{Edge, GraphLevel, Result};

/// On the equator, 0.009 degrees are a kilometre.
///
/// ```text
///       4
///       |  c
/// 1 --- 2 --- 3
///    a     b
/// ```
const NODES: &str = "node_id,x_coord,y_coord,zone_id\n1,0,0,1\n2,0.009,0,\n3,0.018,0,3\n4,0.009,0.009,4\n";
const LINKS: &str = "link_id,from_node_id,to_node_id,directed,length,free_speed,capacity,lanes,allowed_uses
a,1,2,TRUE,1,60,900,2,
b,2,3,,1,30,900,NaN,bike;auto
c,2,4,0,1,60,900,1,
path,1,3,1,2,5,0,0,
busway,1,3,1,2,50,900,1,\"bus, bike\"
";
const MOVEMENTS: &str = "mvmt_id,node_id,ib_link_id,ob_link_id,penalty\n";

fn import_with(files: &[(&str, &str)], options: impl Fn(Gmns, &std::path::Path) -> Gmns) -> Result<Import> {
    let scratch = tempfile::tempdir().unwrap();
    let usual =
        [("node.csv", NODES), ("link.csv", LINKS), ("demand.csv", "o_zone_id,d_zone_id,volume\n1,3,10\n")];
    usual
        .iter()
        .chain(files)
        .for_each(|(name, text)| std::fs::write(scratch.path().join(name), text).unwrap());
    options(Gmns::new(scratch.path()), scratch.path()).import()
}

fn import(files: &[(&str, &str)]) -> Import {
    import_with(files, |gmns, _| gmns).unwrap()
}

fn road(import: &Import) -> &GraphLevel {
    import.model().graph("road").unwrap()
}

fn warns(import: &Import, words: &str) -> bool {
    import.log().warnings().iter().any(|warning| warning.contains(words))
}

/// The free-flow minutes of every route that repeats no edge, with its links.
fn routes(level: &GraphLevel, from: &str, to: &str) -> BTreeSet<String> {
    let (mut found, mut open) = (BTreeSet::new(), vec![(from, Vec::<&Edge>::new())]);
    while let Some((node, path)) = open.pop() {
        if node == to {
            let links =
                path.iter().filter(|edge| edge.attribute("kind") == Some("street")).map(|edge| edge.id());
            let minutes: f64 = path.iter().map(|edge| edge.time()).sum();
            found.insert(format!("{} = {minutes}", links.collect::<Vec<_>>().join(" ")));
        } else if path.is_empty() || level.nodes()[level.find_node(node).unwrap()].is_through() {
            let next = level.edges().iter().filter(|edge| edge.from() == node && !path.contains(edge));
            open.extend(next.map(|edge| (edge.to(), [path.as_slice(), &[edge]].concat())));
        }
    }
    found
}

#[test]
fn links_get_times_capacities_and_directions() {
    let import = import(&[]);
    let edges = road(&import)
        .edges()
        .iter()
        .map(|edge| (edge.id(), edge.from(), edge.time(), edge.capacity().unwrap()));
    let expected = [
        ("a", "1", 1.0, 1800.0),
        ("b", "2", 2.0, 900.0),
        ("c", "2", 1.0, 900.0),
        ("c:reverse", "4", 1.0, 900.0),
    ];
    assert_eq!(edges.collect::<Vec<_>>(), expected);
    assert_eq!(import.log().dropped_counts().values().collect::<Vec<_>>(), [&1, &1]);
}

#[test]
fn movements_ban_and_delay_turns() {
    assert_eq!(
        routes(road(&import(&[])), "1", "3"),
        ["a b = 3", "a c c:reverse b = 5"].map(String::from).into()
    );
    let movements = format!("{MOVEMENTS}1,2,a,c,30\n2,2,a,c,45\n3,3,a,b,\n");
    let import = import(&[("movement.csv", &movements)]);
    assert_eq!(routes(road(&import), "1", "3"), ["a c c:reverse b = 5.5".to_owned()].into());
    assert!(import.log().warnings().iter().any(|warning| warning.contains("movement.csv, line 4")));
}

#[test]
fn trips_start_and_end_at_a_junction_but_do_not_dodge_its_bans() {
    let movements = format!("{MOVEMENTS}1,2,a,c,\n2,2,c,c,\n");
    let import =
        import(&[("movement.csv", &movements), ("demand.csv", "orig_taz,dest_taz,total\n1,2,5\n2,3,5\n")]);
    assert!(
        routes(road(&import), "1", "2").contains("a = 1")
            && routes(road(&import), "2", "3").contains("b = 2")
    );
    assert!(routes(road(&import), "1", "3").is_empty());
}

#[test]
fn a_zone_of_several_nodes_is_joined_to_each() {
    let nodes = NODES.replace(",3\n", ",east\n").replace(",4\n", ",east\n");
    let import = import(&[("node.csv", &nodes), ("demand.csv", "origin,destination,trips\n1,east,10\n")]);
    assert!(routes(road(&import), "1", "east").is_superset(&["a b = 3", "a c = 2"].map(String::from).into()));
}

#[test]
fn lengths_are_checked_against_the_coordinates() {
    let config = ("config.csv", "short_length,long_length,speed\nfoot,mile,mph\n");
    let links = ("link.csv", "link_id,from_node_id,to_node_id,length,free_speed\na,1,2,3300,30\nb,2,3,,30\n");
    let projected = "node_id,x_coord,y_coord\n1,500000,9000\n2,503300,9000\n3,506600,9000\n";
    for nodes in [NODES, projected] {
        let import = import(&[config, links, ("node.csv", nodes)]);
        assert!(road(&import).edges().iter().all(|edge| (edge.time() - 1.25).abs() < 0.01));
        assert!(warns(&import, "feet were assumed"));
    }
    let forced = import_with(&[config, links], |gmns, _| gmns.length_unit("mi")).unwrap();
    assert!((road(&forced).edges()[0].time() - 6600.0).abs() < 1e-9);
}

#[test]
fn fault_18_the_demand_file_that_is_given_is_the_one_used() {
    let other = [("other.csv", "origin,destination,trips\n4,3,77\n")];
    let given = import_with(&other, |gmns, folder| gmns.demand(folder.join("other.csv"))).unwrap();
    assert_eq!([import(&other).model().demand().total(), given.model().demand().total()], [10.0, 77.0]);
    assert!(import_with(&[], |gmns, folder| gmns.demand(folder.join("absent.csv"))).is_err());
}

#[test]
fn an_export_imports_to_the_same_costs_and_demand() {
    let movements = format!("{MOVEMENTS}1,2,a,c,30\n");
    let first =
        import_with(&[("movement.csv", &movements)], |gmns, _| gmns.gamma(0.5).branch_penalty(true)).unwrap();
    let scratch = tempfile::tempdir().unwrap();
    assert!(export_gmns(first.model(), None, scratch.path()).unwrap().is_empty());
    let second = Gmns::new(scratch.path()).import().unwrap();
    let edges = |import| {
        let key =
            |edge: &Edge| format!("{:?}", (edge.id(), edge.from(), edge.to(), edge.fixed(), edge.cost()));
        road(import).edges().iter().map(key).collect::<Vec<_>>()
    };
    assert_eq!(edges(&first), edges(&second));
    assert_eq!(
        (road(&first).nodes(), first.model().demand()),
        (road(&second).nodes(), second.model().demand())
    );
}

#[test]
fn a_shared_edge_is_exported_as_a_copy_of_its_link_in_vehicles() {
    let mut level = GraphLevel::new("streets", 0.0).with_occupancy(1.25);
    level.add_edge(Edge::new("main", "a", "b").with_time(3.0).with_capacity(1000.0));
    level.add_edge(Edge::new("again", "c", "b").sharing("streets", "main"));
    let model = tierflow_model::Model::builder().level(level).build().unwrap();
    let scratch = tempfile::tempdir().unwrap();
    assert!(export_gmns(&model, None, scratch.path()).unwrap()[0].starts_with("1 edges that share a link"));
    let import = Gmns::new(scratch.path()).import().unwrap();
    let copy = &road(&import).edges()[1];
    assert_eq!((copy.id(), copy.time(), copy.capacity()), ("again", 3.0, Some(800.0)));
}

#[test]
fn faults_name_file_line_and_cause() {
    for (file, text, words) in [
        ("link.csv", LINKS.replace("a,1,2", "a,1,9"), "link.csv, line 2: node `9` is not in node.csv"),
        ("link.csv", LINKS.replace("b,2,3", "a,2,3"), "link.csv, line 3: link `a` is listed twice"),
        ("link.csv", LINKS.replace("TRUE,1", "TRUE,-1"), "link.csv, line 2: `length` is -1"),
        ("link.csv", LINKS.replace("capacity", "capacty"), "did you mean `capacity`"),
        (
            "demand.csv",
            "origin,destination,trips\n1,3,1\n1,8,1\n".into(),
            "line 3: the demand has trips for unknown zones: `8`",
        ),
    ] {
        let error = import_with(&[(file, &text)], |gmns, _| gmns).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}
