//! Truth tables of the tag rules, and files that are whole, cut or damaged.

use std::path::Path;

use tierflow_city::geo::Point;
use tierflow_city::streets::{Access, Rule};

use super::tags::{self, Tags};
use super::values::{duration_minutes, maxspeed_kmh};
use super::*;
use crate::city::testing::Drawing;

/// Applies a rule to tags written as `key=value, key=value`; a bare word is the `highway`.
fn with<T>(text: &str, rule: impl Fn(Tags) -> T) -> T {
    let pairs: Vec<_> = text.split(", ").map(|tag| tag.split_once('=').unwrap_or(("highway", tag))).collect();
    rule(Tags::new(&pairs))
}

/// For cars and then walkers, forward and backward: `x` open, `l` local traffic only, `-` closed.
fn access(tags: Tags) -> String {
    let sides = tags::car_way(tags).ok().flatten().map_or([None; 2], |way| way.sides);
    let car = sides.map(|side| side.map_or('-', |side| if side.local { 'l' } else { 'x' }));
    car.into_iter()
        .chain([' '])
        .chain(tags::foot_way(tags).map(|open| if open { 'x' } else { '-' }))
        .collect()
}

#[test]
fn who_may_use_a_way() {
    let table = "
        xx xx | residential
        xx xx | primary_link
        xx xx | service
        xx -- | trunk
        xx xx | trunk, foot=yes
        xx -- | primary, motorroad=yes, foot=yes
        x- -- | motorway
        x- -- | motorway, access=yes
        xx -- | motorway, oneway=no
        xx -- | motorway_link
        -- xx | service, service=emergency_access
        -- xx | track
        xx xx | track, motor_vehicle=yes
        xx xx | track, access=permissive
        -- xx | track, motor_vehicle=agricultural
        -- xx | footway, access=yes
        ll xx | pedestrian, motor_vehicle=destination
        -- xx | steps, motorcar=yes
        -- -- | construction, access=yes
        -- -- | proposed, foot=yes
        -- -- | cycleway
        -- xx | cycleway, foot=designated
        -- xx | railway=platform
        -- xx | man_made=pier
        -- -- | building=yes, access=yes
        -- -- | residential, access=no
        xx -- | residential, access=no, vehicle=yes
        -- xx | residential, access=yes, motor_vehicle=no
        xx xx | residential, motor_vehicle=no, motorcar=yes
        -- xx | residential, access=no, foot=yes
        -- xx | residential, vehicle=psv
        -x xx | residential, motor_vehicle:forward=no
        -x xx | residential, motorcar=no, motorcar:backward=yes
        xx xx | residential, motorcar=yes, vehicle:forward=no
        ll xx | residential, motor_vehicle=agricultural;destination
        xx xx | residential, motor_vehicle=delivery; yes
        ll -- | residential, access=private
        ll xx | residential, access=customers
        xx xx | residential, access=unknown
        xx -- | primary, foot=use_sidepath
        x- xx | residential, oneway=yes
        x- xx | residential, oneway=true
        -x xx | residential, oneway=-1
        -- xx | residential, oneway=reversible
        xx xx | residential, oneway=alternating
        xx xx | residential, oneway=yes, oneway:vehicle=no
        x- xx | residential, oneway:vehicle=no, oneway:motorcar=1
        -- x- | footway, oneway:foot=yes
        x- xx | tertiary, junction=roundabout
        x- xx | tertiary, junction=circular
        xx xx | tertiary, junction=roundabout, oneway=no
        -- xx | service, area=yes
        xx xx | route=ferry
        -- xx | route=ferry, motor_vehicle=no";
    for (expected, tags) in table.lines().filter_map(|row| row.trim().split_once(" | ")) {
        assert_eq!(with(tags, access), expected, "{tags}");
    }
}

#[test]
fn fault_15_lanes_count_both_directions() {
    for (tags, expected) in [
        ("lanes=4", [2.0, 2.0]),
        ("lanes=3", [1.5, 1.5]),
        ("lanes=1", [1.0, 1.0]),
        ("lanes=4, oneway=yes", [4.0, 0.0]),
        ("lanes=3, oneway=-1", [0.0, 3.0]),
        ("lanes=2, junction=roundabout", [2.0, 0.0]),
        ("lanes=4, lanes:forward=3", [3.0, 1.0]),
        ("lanes=5, lanes:both_ways=1", [2.0, 2.0]),
        ("lanes:forward=2, lanes:backward=3", [2.0, 3.0]),
        ("lanes=6, lanes:bus=2", [2.0, 2.0]),
        ("lanes=6, lanes:psv:backward=1", [3.0, 2.0]),
        ("lanes=3, oneway=yes, lanes:bus=1, lanes:taxi=1", [2.0, 0.0]),
        ("lanes=3, oneway=yes, bus:lanes=yes|yes|designated", [2.0, 0.0]),
        ("lanes=3, oneway=yes, lanes:bus:backward=1", [2.0, 0.0]),
        ("lanes=1, oneway=yes, lanes:bus=1", [1.0, 0.0]),
        ("lanes=many", [0.0, 0.0]),
    ] {
        let way = with(&format!("primary, {tags}"), tags::car_way).unwrap().unwrap();
        assert_eq!(way.sides.map(|side| side.and_then(|side| side.lanes).unwrap_or(0.0)), expected, "{tags}");
    }
}

fn assert_speeds(table: &[(&str, f64)]) {
    for &(text, expected) in table {
        assert!(
            (maxspeed_kmh(text).unwrap_or(0.0) - expected).abs() < 0.05,
            "{text}: {:?}",
            maxspeed_kmh(text)
        );
    }
}

#[test]
fn fault_13_a_list_of_speeds_gives_the_lowest() {
    assert_speeds(&[
        ("70|100", 70.0),
        ("100;70", 70.0),
        ("50; 20 mph", 32.2),
        ("0|60", 60.0),
        ("70100", 0.0),
    ]);
}

#[test]
fn fault_14_zone_codes_are_speeds() {
    assert_speeds(&[
        ("RO:urban", 50.0),
        ("RO:rural", 90.0),
        ("DE:rural", 100.0),
        ("RU:urban", 60.0),
        ("IT:motorway", 130.0),
    ]);
    assert_speeds(&[
        ("GB:nsl_single", 96.6),
        ("UK:nsl_dual", 112.7),
        ("DE:living_street", 7.0),
        ("DE:zone:30", 30.0),
    ]);
}

#[test]
fn speeds_and_durations_in_every_spelling() {
    assert_speeds(&[
        ("50", 50.0),
        ("50 km/h", 50.0),
        ("30mph", 48.3),
        ("10 knots", 18.5),
        ("none", 140.0),
        ("walk", 5.0),
    ]);
    assert_speeds(&[("signals", 0.0), ("0", 0.0), ("-5", 0.0), ("inf", 0.0), ("fast", 0.0), ("", 0.0)]);
    let way = with("primary, maxspeed=60, maxspeed:backward=40", tags::car_way).unwrap().unwrap();
    assert_eq!(way.sides.map(|side| side.unwrap().maxspeed), [Some(60.0), Some(40.0)]);
    let durations = ["25", "1:05", "0:10:30", "PT1H15M", "P1DT30S", "soon", "0", "PT"].map(duration_minutes);
    assert_eq!(durations, [Some(25.0), Some(65.0), Some(10.5), Some(75.0), Some(1440.5), None, None, None]);
}

#[test]
fn who_may_pass_a_node() {
    use Access::{Closed, Local, Open};
    for (tags, expected) in [
        ("barrier=bollard", (Closed, false, true)),
        ("barrier=bollard, bollard=rising", (Open, false, true)),
        ("barrier=bollard, motorcar=yes", (Open, false, true)),
        ("barrier=gate", (Open, true, true)),
        ("barrier=lift_gate", (Open, true, true)),
        ("barrier=gate, access=no", (Closed, false, false)),
        ("barrier=gate, access=private, foot=yes", (Local, false, true)),
        ("barrier=toll_booth", (Open, false, true)),
        ("barrier=cattle_grid", (Open, false, true)),
        ("barrier=kerb", (Closed, false, true)),
        ("barrier=kerb, kerb=lowered", (Open, false, true)),
        ("barrier=kerb, crossing", (Open, false, true)),
        ("barrier=height_restrictor, maxheight=1.7", (Closed, false, true)),
        ("barrier=height_restrictor, maxheight=7'2\"", (Open, false, true)),
        ("barrier=wall", (Closed, false, false)),
        ("barrier=fence, foot=yes", (Closed, false, true)),
    ] {
        let passage = with(tags, tags::passage);
        assert_eq!((passage.car, passage.gate, passage.foot), expected, "{tags}");
    }
}

#[test]
fn which_restrictions_bind_cars() {
    for (tags, expected) in [
        ("restriction=no_left_turn", Some(Rule::Ban)),
        ("restriction=only_straight_on", Some(Rule::Only)),
        ("restriction:motorcar=no_u_turn", Some(Rule::Ban)),
        ("restriction=no_entry, except=bicycle;psv", Some(Rule::NoEntry)),
        ("restriction=no_left_turn, except=psv; motorcar", None),
        ("restriction:hgv=no_left_turn", None),
        ("restriction:conditional=no_left_turn @ (07:00-09:00)", None),
        ("restriction=no_right_turn_on_red", None),
        ("restriction=no_parking", None),
    ] {
        assert_eq!(
            with(&format!("type=restriction, {tags}"), tags::turn_rule).ok().flatten(),
            expected,
            "{tags}"
        );
    }
}

fn read(path: &Path) -> Result<Streets, Error> {
    super::read(path, None, &mut ImportLog::new())
}

fn letters(extract: &Streets) -> Vec<String> {
    let letter = |&node: &u32| extract.nodes[node as usize].id as u8 as char;
    extract.ways.iter().map(|way| way.nodes.iter().map(letter).collect()).collect()
}

#[test]
fn fault_12_a_clipped_way_is_split_and_never_bridged() {
    let mut log = ImportLog::new();
    let extract = super::read(&Drawing::new("a b c d e").streets("XabYcdZe").osm(), None, &mut log).unwrap();
    assert_eq!(letters(&extract), ["ab", "cd"]);
    assert_eq!(log.dropped_counts().values().collect::<Vec<_>>(), [&5]);
}

#[test]
fn a_box_cuts_ways_as_an_extract_does() {
    let map = Drawing::new("a b c d e").streets("abcde");
    let cut = |bbox: &str| super::read(&map.osm(), Some(bbox.parse().unwrap()), &mut ImportLog::new());
    let extract = cut("10.001,49,10.01,51").unwrap();
    assert_eq!((letters(&extract), extract.ways[0].offset), (vec!["bcd".to_owned()], 1));
    assert!(cut("49,10,51,11").err().unwrap().cause().contains("the extract spans 10,50,10.01"));
}

#[test]
fn too_many_nodes_are_refused_with_or_without_a_box() {
    let map = Drawing::new("a b c d e").streets("abcde");
    for (bbox, holder) in [(None, "the streets have more"), ("9,49,11,51".parse().ok(), "the box has more")] {
        let read = |most| super::read_at_most(&map.osm(), bbox, most, &mut ImportLog::new());
        assert_eq!(letters(&read(5).unwrap()), ["abcde"]);
        let error = read(4).err().unwrap().to_string();
        assert!(error.contains(holder) && error.contains("--bbox"), "{error}");
    }
}

#[test]
fn xml_faults_name_their_line_and_cause() {
    let map = Drawing::new("");
    let street = r#"<way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="primary"/></way>"#;
    for (text, line, cause) in [
        (String::new(), None, "empty"),
        ("id,lon,lat".into(), None, "neither OSM PBF nor OSM XML"),
        ("BZh91AY".into(), None, "compressed"),
        ("<html></html>".into(), Some(1), "root <html>"),
        ("<osmChange/>".into(), Some(1), "history or change"),
        ("<osm/>".into(), None, "no street"),
        (format!("<osm>{street}</osm>"), None, "lacks their nodes"),
        (format!("<osm>\n{street}\n"), Some(3), "cut short"),
        ("<osm>\n<way id='1'></node></osm>".into(), Some(2), "damaged"),
        ("<osm>\n\n<node id='1' lon='1,5' lat='2'/></osm>".into(), Some(3), "number in `lon`"),
        ("<osm><node id='1' lon='500000' lat='NaN'/></osm>".into(), Some(1), "off the Earth"),
    ] {
        let error = read(&map.file("bad.osm", &text)).err().unwrap();
        assert!(
            error.cause().contains(cause) && error.line_number() == line && error.path().is_some(),
            "{text}: {error}"
        );
    }
}

#[test]
fn xml_may_come_in_any_order_with_entities_and_deleted_ways() {
    let text = "\u{feff}<?xml version='1.0'?><osm>
        <way id='-2' action='delete'><nd ref='97'/><nd ref='98'/><tag k='highway' v='primary'/></way>
        <way id='-1'><nd ref='98'/><nd ref='97'/><tag k='highway' v='primary'/><tag k='name' v='A &amp; &#66;'/></way>
        <node id='98' lat='1' lon='1.001'/><node id='97' lat='1' lon='1'/></osm>";
    let extract = read(&Drawing::new("").file("edited.osm", text)).unwrap();
    assert_eq!((letters(&extract), &*extract.ways[0].name), (vec!["ba".to_owned()], "A & B"));
}

fn varint(mut value: u64) -> Vec<u8> {
    let mut bytes = Vec::new();
    while value > 127 {
        bytes.push(value as u8 | 128);
        value >>= 7;
    }
    [bytes, vec![value as u8]].concat()
}

fn number(field: u64, value: u64) -> Vec<u8> {
    [varint(field << 3), varint(value)].concat()
}

fn bytes(field: u64, content: &[u8]) -> Vec<u8> {
    [&varint(field << 3 | 2), &varint(content.len() as u64), content].concat()
}

/// `field` 1 holds raw data, and 7 zstd.
fn blob(kind: &str, field: u64, content: &[u8]) -> Vec<u8> {
    let body = bytes(field, content);
    let header = [bytes(1, kind.as_bytes()), number(3, body.len() as u64)].concat();
    [(header.len() as u32).to_be_bytes().to_vec(), header, body].concat()
}

/// A street from `a`, a plain node, to `b`, a dense one, whose name is not UTF-8; and a relation. Signed numbers are
/// stored doubled.
fn pbf(feature: &str, field: u64, member_type: u8) -> Vec<u8> {
    let strings: [&[u8]; 7] = [b"", b"name", b"Caf\xe9", b"highway", b"primary", b"oneway", b"yes"];
    let strings = bytes(1, &strings.map(|text| bytes(1, text)).concat());
    let node = bytes(1, &[number(1, 2 * 97), number(8, 0), number(9, 0)].concat());
    let dense =
        bytes(2, &[bytes(1, &varint(2 * 98)), bytes(8, &[0]), bytes(9, &varint(2 * 10_000))].concat());
    let way = bytes(
        3,
        &[number(1, 7), bytes(2, &[1, 3, 5]), bytes(3, &[2, 4, 6]), bytes(8, &[194, 1, 2])].concat(),
    );
    let relation =
        bytes(4, &[number(1, 1), bytes(8, &[0]), bytes(9, &[2]), bytes(10, &[member_type])].concat());
    let block = |groups: [Vec<u8>; 2]| {
        blob("OSMData", field, &[strings.clone(), groups.map(|group| bytes(2, &group)).concat()].concat())
    };
    [blob("OSMHeader", 1, &bytes(4, feature.as_bytes())), block([node, dense]), block([way, relation])]
        .concat()
}

#[test]
fn pbf_keeps_the_tags_behind_a_bad_string() {
    let extract = read(&Drawing::new("").file("map.pbf", pbf("DenseNodes", 1, 1))).unwrap();
    assert_eq!((letters(&extract), extract.point(1)), (vec!["ab".to_owned()], Point::new(0.001, 0.0)));
    assert_eq!(
        (&*extract.ways[0].name, extract.ways[0].car.as_ref().unwrap().sides[1]),
        ("Caf\u{fffd}", None)
    );
}

#[test]
fn blocks_that_are_not_kept_are_read_again() {
    let (map, whole) = (Drawing::new(""), pbf("DenseNodes", 1, 1));
    let (header, data) = whole.split_at(blob("OSMHeader", 1, &bytes(4, b"DenseNodes")).len());
    let filler = blob("OSMData", 1, &bytes(1, &bytes(1, b""))).repeat(100);
    let file = map.file("long.pbf", [header, &filler, data].concat());
    for bbox in [None, "-1,-1,1,1".parse().ok()] {
        assert_eq!(letters(&super::read(&file, bbox, &mut ImportLog::new()).unwrap()), ["ab"]);
    }
}

#[test]
fn pbf_faults_are_errors() {
    let (map, whole) = (Drawing::new(""), pbf("DenseNodes", 1, 1));
    for (file, cause) in [
        (pbf("HistoricalInformation", 1, 1), "history"),
        (pbf("Teleports", 1, 1), "Teleports"),
        (pbf("DenseNodes", 7, 1), "zstd"),
        (pbf("DenseNodes", 1, 9), "damaged element"),
        ([&whole[..], &[0, 0]].concat(), "cut short"),
    ] {
        let error = read(&map.file("bad.pbf", file)).err().unwrap();
        assert!(error.cause().contains(cause), "{error}");
    }
    for length in 0..whole.len() {
        assert!(read(&map.file("cut.pbf", &whole[..length])).is_err(), "cut at {length}");
    }
}

#[test]
fn damaged_files_give_an_error_or_sound_streets() {
    let map = Drawing::new("a b c").streets("ab bc").restrict("no_u_turn", "ab", "b", "bc");
    let mut random = fastrand::Rng::with_seed(5);
    for whole in [pbf("DenseNodes", 1, 1), std::fs::read(map.osm()).unwrap()] {
        for _ in 0..500 {
            let mut file = whole.clone();
            (0..2).for_each(|_| file[random.usize(..whole.len())] = random.u8(..));
            match read(&map.file("damaged", file)) {
                Ok(extract) => assert!(extract.nodes.iter().all(|node| node.point.is_on_earth())),
                Err(error) => assert!(error.path().is_some()),
            }
        }
    }
}
