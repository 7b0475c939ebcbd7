//! The directions in which links are driven.

use rustc_hash::FxHashMap;
use tierflow_city::ImportLog;
use tierflow_files::table::quoted;
use tierflow_files::{Error, Result};

use super::records::{Direction, Link, Network};

/// Two rows are the directions of one road if their lengths differ by no more than this share.
const SAME_LENGTH: f64 = 0.02;

/// How the rows are read.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Reading {
    /// By the table, unless it lists both directions of its two-way links.
    Judged,
    AsListed,
    All(Direction),
}

impl Reading {
    pub fn parse(text: Option<&str>) -> Result<Self> {
        match text {
            None => Ok(Self::Judged),
            Some("as-listed") => Ok(Self::AsListed),
            Some("one-way") => Ok(Self::All(Direction::Forward)),
            Some("two-way") => Ok(Self::All(Direction::Both)),
            Some(other) => Err(Error::new(format!("unknown direction {}", quoted(other)))
                .advice("give as-listed, one-way or two-way")),
        }
    }
}

/// One direction of a link.
pub(super) struct Arc {
    pub link: usize,
    pub from: usize,
    pub to: usize,
    pub id: String,
    /// The other direction goes by the same link id.
    pub is_half: bool,
}

/// Those of the links for which another runs the same length between the same nodes, the other way.
fn with_opposite<'a>(links: &[&'a Link]) -> Vec<&'a Link> {
    let by_ends: FxHashMap<(usize, usize), &Link> =
        links.iter().map(|&link| ((link.from, link.to), link)).collect();
    let is_alike = |a: &Link, b: &Link| {
        a.length.zip(b.length).is_none_or(|(a, b)| (a - b).abs() <= SAME_LENGTH * a.max(b))
    };
    let has_opposite = |link: &&Link| {
        link.from != link.to && by_ends.get(&(link.to, link.from)).is_some_and(|other| is_alike(link, other))
    };
    links.iter().copied().filter(has_opposite).collect()
}

/// Whether the rows that call themselves two-way are single directions, as most come in opposite pairs.
fn lists_each_direction(network: &Network, log: &mut ImportLog) -> bool {
    let is_two_way = |link: &&Link| link.direction == Some(Direction::Both) && link.is_reverse.is_none();
    let two_way: Vec<&Link> = network.links.iter().filter(is_two_way).collect();
    let paired = with_opposite(&two_way);
    let Some(first) = paired.first() else { return false };
    let is_usual = 2 * paired.len() > two_way.len();
    let (count, all, first) = (paired.len(), two_way.len(), quoted(&first.id));
    let outcome = match is_usual {
        true => "So each row was taken as one direction; set --direction as-listed if that is wrong",
        false => "They were kept as parallel roads; set --direction one-way if each row is one direction",
    };
    log.warn(format!(
        "{count} of the {all} two-way links, such as {first}, have another row for the way back. {outcome}."
    ));
    log.assumed(
        "two-way links taken as one-way, as each direction has a row",
        if is_usual { all } else { 0 },
    );
    is_usual
}

/// Links that say nothing are one-way, which is doubtful if most of them have no way back.
fn doubt_silence(network: &Network, log: &mut ImportLog) {
    let silent: Vec<&Link> = network.links.iter().filter(|link| link.direction.is_none()).collect();
    log.assumed("links taken as one-way, as `directed` is blank", silent.len());
    if silent.len() == network.links.len() && 2 * with_opposite(&silent).len() < silent.len() {
        log.warn(
            "No link has a `directed`, so all were taken as one-way, though most have no row for the way back; \
             set --direction two-way if that is wrong.",
        );
    }
}

/// The arcs, in the order of their links.
pub(super) fn arcs(network: &Network, reading: Reading, log: &mut ImportLog) -> Vec<Arc> {
    let mut are_single = false;
    if reading == Reading::Judged {
        doubt_silence(network, log);
        are_single = lists_each_direction(network, log);
    }
    let mut arcs = Vec::new();
    for (at, link) in network.links.iter().enumerate() {
        let direction = match (reading, link.direction) {
            _ if link.is_reverse.is_some() => Direction::Forward,
            (Reading::All(direction), _) => direction,
            (_, Some(Direction::Both)) if are_single => Direction::Forward,
            (_, listed) => listed.unwrap_or(Direction::Forward),
        };
        let is_half = direction == Direction::Both || link.is_reverse.is_some();
        let mut add = |from, to, is_reverse: bool| {
            let id = if is_reverse { format!("{}:reverse", link.id) } else { link.id.clone() };
            arcs.push(Arc { link: at, from, to, id, is_half });
        };
        if direction != Direction::Backward {
            add(link.from, link.to, link.is_reverse == Some(true));
        }
        if direction != Direction::Forward {
            add(link.to, link.from, is_half);
        }
    }
    arcs
}
