//! The links as streets for walkers and cyclists.

use rustc_hash::FxHashSet;
use tierflow_city::ImportLog;
use tierflow_city::geo::Point;
use tierflow_city::streets::{Class, Cycling, Node, Passage, Space, Streets, Way};

use super::records::{Link, Network, Users};

/// The class whose traffic a cyclist shares, by the words in the name of a facility type.
const CLASSES: [(&[&str], Class); 4] = [
    (&["trunk", "highway"], Class::Trunk),
    (&["primary", "principal", "major_arterial", "major arterial"], Class::Primary),
    (&["secondary", "arterial"], Class::Secondary),
    (&["tertiary", "collector"], Class::Tertiary),
];

/// The test of whether a link is open to a use. A network that names the use nowhere is one of cars alone, and says
/// nothing about it.
fn admits(network: &Network, has: fn(Users) -> bool) -> (bool, impl Fn(&Link) -> bool) {
    let is_named = network.links.iter().chain(&network.paths).any(|link| link.users.is_some_and(has));
    (is_named, move |link: &Link| match link.users {
        Some(users) if is_named || !users.car => has(users),
        _ => !link.is_motorway(),
    })
}

/// Every link that is open to either is one way, in both directions. Positions must be degrees.
pub(super) fn streets(network: &Network, log: &mut ImportLog) -> Streets {
    let (has_walkers, on_foot) = admits(network, |users| users.foot);
    let (_, by_bike) = admits(network, |users| users.bike);
    if !has_walkers {
        log.note("No link names walkers in `allowed_uses`, so they use all but motorways and ramps.");
    }
    let (mut nodes, mut ways) = (Vec::new(), Vec::new());
    let mut add_node = |(lon, lat)| {
        nodes.push(Node { id: nodes.len() as i64, point: Point::new(lon, lat), passage: Passage::FREE });
        nodes.len() as u32 - 1
    };
    let places: Vec<Option<u32>> =
        network.nodes.iter().map(|node| node.position.map(&mut add_node)).collect();
    let mut seen = FxHashSet::default();
    let links =
        network.links.iter().map(|link| (link, true)).chain(network.paths.iter().map(|link| (link, false)));
    for (link, has_cars) in links {
        let (foot, bike) = (on_foot(link), by_bike(link));
        let Some((from, to)) = places[link.from].zip(places[link.to]).filter(|_| foot || bike) else {
            continue;
        };
        // The two directions of a road are one street.
        if !seen.insert((from.min(to), from.max(to), link.geometry.len(), foot, bike, has_cars)) {
            continue;
        }
        let line = network.line_from(link, link.from);
        let bends =
            line.get(1..line.len().saturating_sub(1)).unwrap_or_default().iter().copied().map(&mut add_node);
        let class = CLASSES
            .iter()
            .find(|(words, _)| link.is_of_type(words))
            .map_or(Class::Residential, |class| class.1);
        ways.push(Way {
            id: ways.len() as i64 + 1,
            offset: 0,
            nodes: [from].into_iter().chain(bends).chain([to]).collect(),
            name: link.name.as_str().into(),
            car: None,
            foot: [foot; 2],
            bike: bike.then_some(Cycling {
                open: [true; 2],
                space: if has_cars { Space::Shared(class) } else { Space::Apart },
            }),
            ferry: None,
        });
    }
    Streets { nodes, ways, ..Streets::default() }
}
