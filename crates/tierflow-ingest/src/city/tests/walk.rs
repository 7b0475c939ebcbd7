//! Walks on small drawn maps.

use tierflow_city::ImportLog;
use tierflow_city::config::Config;
use tierflow_city::geo::Point;
use tierflow_city::walk::WalkNetwork;

use crate::city::testing::{Drawing, walk_minutes};

fn network(map: &Drawing) -> WalkNetwork {
    WalkNetwork::new(
        &crate::osm::read(&map.osm(), None, &mut ImportLog::new()).unwrap(),
        &Config::default().walk,
    )
}

/// The walks from the first letter to the others, as their letters and metres, to the nearest 10.
fn walks(map: &Drawing, letters: &str, max_minutes: f64) -> Vec<(char, f64)> {
    let (letters, points): (Vec<char>, Vec<Point>) =
        letters.chars().map(|letter| (letter, map.point(letter))).unzip();
    let walks = network(map).walks(&points[..1], &points[1..], max_minutes).remove(0);
    assert!(walks.iter().all(|walk| (walk.minutes - walk.km / 4.8 * 60.0).abs() < 1e-9));
    walks.iter().map(|walk| (letters[walk.to + 1], (walk.km * 100.0).round() * 10.0)).collect()
}

#[test]
fn walks_follow_the_streets_where_there_are_any() {
    let picture = "
          p
        a     q   b


        c r       d




          z";
    let map = Drawing::new(picture).streets("abdc");
    // To `z`, which is off the streets, 900 m in a straight line count as 1170.
    assert_eq!(walks(&map, "pqrz", 60.0), [('q', 500.0), ('z', 1170.0), ('r', 2000.0)]);
    assert_eq!(walks(&map, "pqrz", 14.0), [('q', 500.0)]);
}

#[test]
fn a_one_way_footway_is_walked_one_way() {
    let map = Drawing::new("a p q b").ways("ab", "highway=footway, oneway:foot=yes");
    // With more starts than ends, the search runs backwards from the ends.
    let found = network(&map).walks(&[map.point('a'), map.point('b')], &[map.point('p')], 60.0);
    assert_eq!(found.iter().map(Vec::len).collect::<Vec<_>>(), [1, 0]);
    assert_eq!((walks(&map, "pq", 60.0), walks(&map, "qp", 60.0)), (vec![('q', 200.0)], vec![]));
}

#[test]
fn a_lone_platform_traps_no_one() {
    let map = Drawing::new("p q\na       b").streets("ab").ways("pq", "railway=platform");
    assert_eq!(walks(&map, "pb", 60.0), [('b', 900.0)]);
}

/// The level is pruned and its chains are joined, yet it must give the times of a search on the whole network.
#[test]
fn the_level_agrees_with_the_search() {
    let mut random = fastrand::Rng::with_seed(3);
    for _ in 0..10 {
        let mut map = Drawing::new("a b c d e\n u v w x\nf g h i j\n y     z\nk l m n o").streets("abcde");
        for _ in 0..12 {
            let way: String = (0..3).map(|_| random.char('a'..='o')).collect();
            map = map.ways(&way, random.choice(["highway=path", "highway=path, oneway:foot=yes"]).unwrap());
        }
        let (zones, import) = (["u", "v", "w", "x"], map.import("uvwx"));
        let points = ['u', 'v', 'w', 'x'].map(|letter| map.point(letter));
        for (from, walks) in zones.iter().zip(network(&map).walks(&points, &points, 1e3)) {
            for (at, to) in zones.iter().enumerate().filter(|(_, to)| *to != from) {
                let searched = walks.iter().find(|walk| walk.to == at).map_or(-1.0, |walk| walk.minutes);
                let in_level = walk_minutes(&import, from, to).unwrap_or(-1.0);
                assert!((searched - in_level).abs() < 0.01, "{from} to {to}: {searched} against {in_level}");
            }
        }
    }
}
