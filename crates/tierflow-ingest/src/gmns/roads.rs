//! Gives each arc its time, length and columns.

use rustc_hash::FxHashMap;
use tierflow_city::ImportLog;
use tierflow_city::links;
use tierflow_files::table::quoted;
use tierflow_files::{Error, Result};

use super::arcs::Arc;
use super::records::{Link, Network, median};
use super::units::Units;
use crate::network::length_column;

/// km/h, for a link whose facility type has no link with a speed.
const DEFAULT_SPEED: f64 = 50.0;
/// The km/h of free-flowing traffic.
const POSSIBLE_SPEED: std::ops::RangeInclusive<f64> = 2.0..=160.0;
const MOST_LANES: f64 = 12.0;
/// A length is doubted if it is this many times that of the link's line, or the reverse, and off by this many km.
const MISFIT: (f64, f64) = (5.0, 1.0);

pub(super) fn links(
    network: &Network,
    arcs: &[Arc],
    units: &Units,
    capacities: &[Option<f64>],
    toll_weight: f64,
    log: &mut ImportLog,
) -> Result<Vec<links::Link>> {
    let mut by_facility: FxHashMap<&str, Vec<f64>> = FxHashMap::default();
    network.links.iter().for_each(|link| by_facility.entry(&link.facility).or_default().extend(link.speed));
    let usual: FxHashMap<_, _> =
        by_facility.into_iter().map(|(kind, all)| (kind, median(all.into_iter()))).collect();
    let directed = |arc: &Arc| {
        let link = &network.links[arc.link];
        let km = link.length.map(|length| length * units.km).or_else(|| units.measure(network, link));
        let speed =
            link.speed.or(usual[link.facility.as_str()]).map_or(DEFAULT_SPEED, |speed| speed * units.speed);
        let minutes = link.time.or(km.map(|km| 60.0 * km / speed)).ok_or_else(|| {
            Error::new(format!(
                "link {} has no length, and the coordinates do not give one",
                quoted(&link.id)
            ))
            .advice("fill in `length`, or name the system of the coordinates with --crs")
        })?;
        let columns = [
            ("kind", if network.is_connector(link) { "connector" } else { "street" }.into()),
            ("road", if arc.is_half { &link.id } else { "" }.into()),
            ("name", link.name.as_str().into()),
            ("facility_type", link.facility.as_str().into()),
            ("length", km.map(length_column).unwrap_or_default().into()),
            ("toll", if link.toll == 0.0 { String::new() } else { link.toll.to_string() }.into()),
            ("geometry", geometry(network, link, arc.from).into()),
        ];
        Ok(links::Link {
            id: arc.id.clone(),
            from: arc.from,
            to: arc.to,
            minutes,
            fixed: link.fixed + toll_weight * link.toll,
            capacity: capacities[arc.link],
            b: link.b,
            power: link.power,
            km,
            is_closed: false,
            is_motorway: link.is_motorway(),
            columns: columns.into(),
        })
    };
    let links = arcs.iter().map(directed).collect::<Result<_>>()?;
    doubt_gaps(network, toll_weight, log);
    doubt_values(network, units, log);
    Ok(links)
}

/// The link's line as well-known text; nothing for a straight one.
fn geometry(network: &Network, link: &Link, from: usize) -> String {
    if link.geometry.len() < 3 {
        return String::new();
    }
    let points: Vec<String> = network.line_from(link, from).iter().map(|(x, y)| format!("{x} {y}")).collect();
    format!("LINESTRING ({})", points.join(", "))
}

fn doubt_gaps(network: &Network, toll_weight: f64, log: &mut ImportLog) {
    let mut doubt = |phrase: &str, is_doubtful: &dyn Fn(&Link) -> bool| {
        let count = network.links.iter().filter(|link| is_doubtful(link)).count();
        log.assumed(phrase, count);
        if count > 0 {
            log.warn(format!("There are {count} {phrase}."));
        }
    };
    doubt("links without a length, measured on the map", &|link| link.length.or(link.time).is_none());
    doubt("links without a speed, given that of their type or else 50 km/h", &|link| {
        link.speed.or(link.time).is_none()
    });
    doubt("links whose toll is left out, for lack of a --toll-weight", &|link| {
        link.toll != 0.0 && toll_weight == 0.0
    });
}

/// Names the values that cannot be physically true. They are kept, as a network may use them on purpose.
fn doubt_values(network: &Network, units: &Units, log: &mut ImportLog) {
    let mut doubt = |what: &str, advice: &str, value: &dyn Fn(&Link) -> Option<String>| {
        let mut found = network.roads().filter_map(|link| Some((link, value(link)?)));
        if let Some((link, value)) = found.next() {
            let (count, id) = (1 + found.count(), quoted(&link.id));
            log.warn(format!("{count} links have {what}, such as {value} on link {id}; {advice}."));
        }
    };
    let km = |link: &Link| link.length.map(|length| length * units.km);
    let timed = |link: &Link| {
        link.time.filter(|&minutes| minutes > 0.0).zip(km(link)).map(|(minutes, km)| 60.0 * km / minutes)
    };
    let speed = |link: &Link| {
        if link.time.is_some() { timed(link) } else { link.speed.map(|speed| speed * units.speed) }
    };
    // Times that are given outright, on a few metres, say nothing about speed.
    doubt("a speed that no traffic has", "check it, and --speed-unit and --length-unit", &|link| {
        let is_telling = link.time.is_none() || km(link) > Some(0.2);
        speed(link)
            .filter(|speed| is_telling && !POSSIBLE_SPEED.contains(speed))
            .map(|speed| format!("{speed:.1} km/h"))
    });
    doubt("more lanes than any road", "check `lanes`", &|link| {
        link.lanes.filter(|&lanes| lanes > MOST_LANES).map(|lanes| lanes.to_string())
    });
    doubt("a length far from that on the map", "check it, and the positions of the nodes", &|link| {
        let (km, drawn) = km(link).zip(units.measure(network, link)).filter(|_| link.from != link.to)?;
        let (short, long) = (km.min(drawn), km.max(drawn));
        (long > MISFIT.0 * short + MISFIT.1).then(|| format!("{km:.2} km against {drawn:.2}"))
    });
}
