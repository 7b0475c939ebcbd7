//! What other tools write, and values that cannot be true.

use super::*;

const HEAD: &str = "link_id,from_node_id,to_node_id,length,free_speed";
const METRIC: (&str, &str) = ("config.csv", "long_length,speed\nkm,kph\n");

/// Rows of the links 1-2, 2-3 and 2-4, a kilometre each, with further columns.
fn table(columns: &str, cells: [&str; 3]) -> String {
    let [a, b, c] = cells;
    format!("{HEAD},{columns}\na,1,2,1,60,{a}\nb,2,3,1,60,{b}\nc,2,4,1,60,{c}\n")
}

fn with_links(links: &str) -> Import {
    import(&[METRIC, ("link.csv", links)])
}

/// Each edge as `ID FROM-TO`, with its `road` if it has one.
fn arcs(import: &Import) -> Vec<String> {
    let describe = |edge: &Edge| {
        format!("{} {}-{} {}", edge.id(), edge.from(), edge.to(), edge.attribute("road").unwrap_or_default())
    };
    road(import).edges().iter().map(|edge| describe(edge).trim().to_owned()).collect()
}

fn capacities(import: &Import) -> Vec<f64> {
    road(import).edges().iter().map(|edge| edge.capacity().unwrap_or(0.0)).collect()
}

#[test]
fn every_way_to_say_two_way_gives_one_road() {
    let expected = ["a 1-2 a", "a:reverse 2-1 a", "b 2-3", "c 2-4"];
    for column in ["directed", "dir_flag", "direction"] {
        let import = with_links(&table(column, ["0", "1", "1"]));
        assert_eq!(arcs(&import), expected);
        assert_eq!(warns(&import, "fill in `directed`"), column != "directed");
    }
    let same_id = format!("{HEAD},directed\na,1,2,1,60,0\na,2,1,1,60,1\nb,2,3,1,60,1\nc,2,4,1,60,1\n");
    assert_eq!(arcs(&with_links(&same_id)), expected);
    assert_eq!(arcs(&with_links(&table("direction", ["1", "1", "-1"])))[2], "c 4-2");
    assert_eq!(
        arcs(&with_links(&table("directed,dir_flag", ["1,0", "1,0", "1,-1"]))),
        ["a 1-2", "b 2-3", "c 2-4"]
    );
    assert!(warns(&with_links(&table("name", ["", "", ""])), "--direction two-way"));
}

#[test]
fn two_way_rows_that_come_in_pairs_are_one_direction_each() {
    let links = table("directed", ["0", "0", "0"]) + "d,2,1,1,60,0\ne,3,2,1,60,0\n";
    let import = with_links(&links);
    assert_eq!(arcs(&import), ["a 1-2", "b 2-3", "c 2-4", "d 2-1", "e 3-2"]);
    assert!(warns(&import, "--direction as-listed"));
    let believed =
        import_with(&[METRIC, ("link.csv", &links)], |gmns, _| gmns.direction("as-listed")).unwrap();
    assert_eq!(arcs(&believed).len(), 10);
    let parallel = table("directed", ["0", "0", "0"]) + "detour,2,1,1.4,60,0\n";
    assert_eq!(arcs(&with_links(&parallel)).len(), 8);
}

#[test]
fn a_capacity_that_no_lane_has_is_that_of_the_link_or_is_named() {
    let whole = table("lanes,capacity", ["4,7200", "3,6900", "1,1000"]);
    assert_eq!(capacities(&with_links(&whole)), [7200.0, 6900.0, 1000.0]);
    assert!(warns(&with_links(&whole), "--capacity-per lane"));
    let told = import_with(&[METRIC, ("link.csv", &whole)], |gmns, _| gmns.capacity_per("lane")).unwrap();
    assert_eq!(capacities(&told), [28_800.0, 20_700.0, 1000.0]);

    let by_type = table("lanes,capacity,facility_type", ["2,2000,main", "1,1000,main", "3,3000,main"]);
    assert_eq!(capacities(&with_links(&by_type)), [2000.0, 1000.0, 3000.0]);
    let slip = with_links(&table("lanes,capacity", ["2,1800", "2,4000", "3,1800"]));
    assert!(
        capacities(&slip) == [3600.0, 8000.0, 5400.0]
            && warns(&slip, "4000 cars per lane and hour on link `b`")
    );
    assert!(warns(
        &with_links(&table("lanes,capacity", ["2,18000", "1,18000", "2,18000"])),
        "check that it is per hour"
    ));
}

#[test]
fn a_column_of_zeros_is_not_given() {
    let links = table("lanes,capacity,VDF_fftt", ["2,0,0", "1,0,0", "1,0,0"]);
    let import = with_links(&links);
    assert!(warns(&import, "`capacity` is 0 on every link") && warns(&import, "--lane-capacity"));
    assert!(capacities(&import) == [0.0; 3] && road(&import).edges().iter().all(|edge| edge.time() == 1.0));
    let given = import_with(&[METRIC, ("link.csv", &links)], |gmns, _| gmns.lane_capacity(900.0)).unwrap();
    assert_eq!(capacities(&given), [1800.0, 900.0, 900.0]);
}

#[test]
fn uses_may_be_letters_words_or_codes_of_a_table() {
    let open = |cells, files: &[(&str, &str)]| {
        let links = table("allowed_uses", cells);
        let import = import(&[&[METRIC, ("link.csv", &links)], files].concat());
        assert!(!warns(&import, "Unknown uses"));
        road(&import).edges().iter().map(Edge::id).collect::<String>()
    };
    assert_eq!(open(["cpbt", "c", "pb"], &[]), "ab");
    assert_eq!(open(["p", "p;b", "w"], &[]), "ab");
    assert_eq!(open(["\"['auto', 'bike']\"", "all", "bike|walk"], &[]), "ab");
    assert_eq!(open(["xy", "x", "y"], &[("use_group.csv", "mode,description\nx,car\ny,pedestrian\n")]), "ab");
    assert_eq!(
        open(
            ["k", "mixed", "slow"],
            &[
                ("use_definition.csv", "use,mode_id\ncar,k\n"),
                ("use_group.csv", "use_group,uses\nmixed,\"slow,sov\"\nslow,walk\n")
            ]
        ),
        "ab"
    );
}

#[test]
fn an_optional_table_that_makes_no_sense_is_a_warning() {
    for name in ["use_group.csv", "geometry.csv", "movement.csv", "zone.csv"] {
        let import = import(&[(name, "what,ever\n1,2\n")]);
        assert!(warns(&import, name) && road(&import).edges().len() == 4, "{name}");
    }
    let import = import(&[("config.csv", "long_length,crs\nfurlong,the usual\n")]);
    assert!(
        warns(&import, "config.csv, line 2: unknown unit of length") && warns(&import, "`crs` is undeclared")
    );
}

#[test]
fn lengths_are_measured_in_any_coordinate_system() {
    let links = ("link.csv", "link_id,from_node_id,to_node_id,free_speed\na,1,3,60\n");
    let km = |crs: &str, nodes: &str| {
        let (config, nodes) =
            (format!("speed,crs\nkph,{crs}\n"), format!("node_id,x_coord,y_coord\n{nodes}"));
        let import = import(&[links, ("config.csv", &config), ("node.csv", &nodes)]);
        (road(&import).edges()[0].time(), road(&import).nodes()[0].position().unwrap())
    };
    for crs in ["4326", "EPSG:6318", "EPSG:7844", "6668.0"] {
        assert!((km(crs, "1,10,60\n3,10,60.1\n").0 - 11.12).abs() < 0.005, "{crs}");
    }
    // The central meridian of UTM zone 32 is 9° E, where the scale is 0.9996.
    let (minutes, (lon, lat)) = km("EPSG:32632", "1,500000,0\n3,500000,9996\n");
    assert!((minutes - 10.0).abs() < 0.06 && (lon - 9.0).abs() < 1e-6 && lat.abs() < 1e-6);
    assert!((km("EPSG:32632", "1,10,60\n3,10,60.1\n").0 - 11.12).abs() < 0.005);
}

#[test]
fn impossible_speeds_lengths_and_positions_are_named() {
    let links = table("lanes", ["1", "1", "1"]);
    assert!(warns(&with_links(&links.replace("b,2,3,1,60", "b,2,3,1,600")), "600.0 km/h on link `b`"));
    assert!(warns(
        &with_links(&links.replace("b,2,3,1,", "b,2,3,1000,")),
        "1000.00 km against 1.00 on link `b`"
    ));
    let nodes = "node_id,x_coord,y_coord\n1,0,0\n2,30.009,1\n3,30.018,1\n4,30.009,1.009\n";
    let import = import(&[METRIC, ("link.csv", &links), ("node.csv", nodes)]);
    assert!(warns(&import, "lie at 0, 0") && road(&import).nodes()[0].position().is_none());
}

#[test]
fn columns_of_other_names_can_be_mapped_and_a_toll_may_be_negative() {
    let links = table("CAP_HR,toll", ["700,-1", "800,", "900,2"]);
    let with = |mapping: &str| {
        let columns = tierflow_files::ColumnNames::parse([mapping]).unwrap();
        import_with(&[METRIC, ("link.csv", &links)], |gmns, _| gmns.columns(&columns).toll_weight(0.5))
    };
    let import = with("capacity=CAP_HR").unwrap();
    assert_eq!((capacities(&import), road(&import).edges()[0].fixed()), (vec![700.0, 800.0, 900.0], -0.5));
    assert!(with("capacity=CAP_DAY").is_err());
}
