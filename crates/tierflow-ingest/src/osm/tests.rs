//! Files that are whole, cut or damaged.

use std::path::Path;

use tierflow_city::geo::Point;
use tierflow_city::streets::Access;

use super::*;
use crate::city::testing::Drawing;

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
        ("PK\x03\x04".into(), None, "compressed"),
        ("<html></html>".into(), Some(1), "root <html>"),
        ("<osmChange/>".into(), Some(1), "history or change"),
        (format!("<osm>{street}\n<way id='1' version='2' visible='false'/></osm>"), Some(2), "history"),
        (
            "<osm><node id='1' version='1' lon='1' lat='1'/><node id='1' version='2' lon='1' lat='2'/></osm>"
                .into(),
            Some(1),
            "history",
        ),
        (
            format!("<osm>{street}\n<remark> runtime error: Query timed out </remark></osm>"),
            Some(2),
            "incomplete",
        ),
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

#[test]
fn what_is_listed_twice_counts_once_with_all_its_tags() {
    let (bollard, bare) = (
        "<node id='98' lon='1.001' lat='1'><tag k='barrier' v='bollard'/></node>",
        "<node id='98' lon='1.001' lat='1'/>",
    );
    let way = |nodes: &[u8]| {
        let nodes: String = nodes.iter().map(|node| format!("<nd ref='{node}'/>")).collect();
        format!("<way id='1'>{nodes}<tag k='highway' v='primary'/></way>")
    };
    let (whole, clipped) = (way(b"abc"), way(b"ab"));
    for copies in [[bollard, bare, &whole, &clipped], [bare, bollard, &clipped, &whole]] {
        let text = format!(
            "<osm><node id='97' lon='1' lat='1'/><node id='99' lon='1.002' lat='1'/>{}</osm>",
            copies.concat()
        );
        let streets = read(&Drawing::new("").file("twice.osm", text)).unwrap();
        assert_eq!(
            (letters(&streets), streets.nodes[1].passage.car),
            (vec!["abc".to_owned()], Access::Closed)
        );
    }
}

#[test]
fn a_road_is_joined_across_the_date_line() {
    let node = |id, lon| format!("<node id='{id}' lon='{lon}' lat='-16.8'/>");
    let way = |id, from, to| {
        format!("<way id='{id}'><nd ref='{from}'/><nd ref='{to}'/><tag k='highway' v='primary'/></way>")
    };
    let parts = [
        node(97, 179.99),
        node(98, 180.0),
        node(99, -180.0),
        node(100, -179.99),
        way(1, 97, 98),
        way(2, 99, 100),
    ];
    let streets = read(&Drawing::new("").file("fiji.osm", format!("<osm>{}</osm>", parts.concat()))).unwrap();
    assert_eq!(letters(&streets), ["ab", "bd"]);
}

#[test]
fn an_extract_that_lacks_many_nodes_is_warned_of() {
    let mut log = ImportLog::new();
    super::read(&Drawing::new("a b").streets("ab XY YZ").osm(), None, &mut log).unwrap();
    assert!(log.warnings()[0].contains("67% of the streets"), "{:?}", log.warnings());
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
