//! A model of a region on a network of one's own.

use tierflow_model::Level;

use super::*;

/// ```text
/// zone 20 (node 1) -- 2 === 3 -- zone 10 (node 4)      === is a freeway, with a footpath beside it
///                           |
///                           5, the gate
/// ```
const REGION: [(&str, &str); 5] = [
    ("config.csv", "long_length,speed\nkm,kph\n"),
    (
        "node.csv",
        "node_id,x_coord,y_coord,zone_id,is_centroid\n1,0,0,20,1\n2,0.009,0,,0\n3,0.018,0,,0\n4,0.027,0,10,1\n5,0.018,-0.009,,0\n",
    ),
    (
        "link.csv",
        "link_id,from_node_id,to_node_id,directed,length,free_speed,capacity,lanes,facility_type,allowed_uses
west,1,2,0,1,30,,,connector,cp\nmain,2,3,0,1,100,2000,2,freeway,c\neast,3,4,0,1,30,,,connector,cp
south,3,5,0,1,60,900,1,arterial,c\npath,2,3,0,1,,,,path,p\n",
    ),
    ("zones.csv", "id,population,jobs\n10,1000,50\n20,100,900\n"),
    ("gates.csv", "id,lon,lat,inbound,outbound\nS,0.018,-0.012,300,200\n"),
];

fn region(files: &[(&str, &str)], options: impl Fn(Gmns) -> Gmns) -> Result<Import> {
    let files = [&REGION, files].concat();
    import_with(&files, |gmns, folder| {
        options(gmns.zones(folder.join("zones.csv")).externals(folder.join("gates.csv")))
    })
}

#[test]
fn zones_sit_at_their_centroids_and_links_keep_their_ids_and_times() {
    let import = region(&[], |gmns| gmns).unwrap();
    let (model, level) = (import.model(), road(&import));
    assert!(matches!(model.levels()[0], Level::Destination(_)) && model.find_level("mode").is_some());
    assert_eq!([level.find_zone("10"), level.find_zone("20")], [level.find_node("4"), level.find_node("1")]);
    let main = &level.edges()[level.find_edge("main:reverse").unwrap()];
    assert_eq!((main.time(), main.capacity()), (0.6, Some(4000.0 * level.occupancy())));
    assert!(level.gamma() > 0.0 && level.find_edge("turn:west>main").is_some());
    // The gate has no centroid, and joins the nearest node.
    assert!(level.find_edge("connector:S:5>south:reverse").is_some() && warns(&import, "`S`"));

    let walk = model.graph("walk").unwrap();
    let km: f64 = walk.edges().iter().filter_map(|edge| edge.number("length")).sum();
    assert!((km - 2.0 * 3.0).abs() < 0.02, "{km}");
    assert_eq!(walk.nodes()[walk.find_zone("10").unwrap()].position(), Some((0.027, 0.0)));
}

#[test]
fn at_gamma_zero_or_with_the_branch_penalty_junctions_stay_whole() {
    for options in [|gmns: Gmns| gmns.gamma(0.0), |gmns: Gmns| gmns.branch_penalty(true)] {
        assert!(road(&region(&[], options).unwrap()).find_edge("turn:west>main").is_none());
    }
}

#[test]
fn zones_numbered_otherwise_than_the_network_and_unknown_coordinates_are_told_of() {
    let swapped = [("zones.csv", "id,lon,lat,population,jobs\n10,-0.02,0,1000,50\n20,0.027,0,100,900\n")];
    assert!(warns(&region(&swapped, |gmns| gmns).unwrap(), "number the zones alike"));
    let projected = REGION[1].1.replace(",0.0", ",500").replace(",0,0,", ",499000,0,");
    assert!(region(&[("node.csv", &projected)], |gmns| gmns).unwrap_err().to_string().contains("--crs"));
}
