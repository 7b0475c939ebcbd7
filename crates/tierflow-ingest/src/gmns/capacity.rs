//! Capacities. GMNS has them per lane, but osm2gmns and AequilibraE write them for all lanes together.

use std::collections::BTreeMap;

use tierflow_city::ImportLog;
use tierflow_files::table::quoted;
use tierflow_files::{Error, Result};

use super::records::{Link, Network, median};

/// The cars per hour that a lane can carry: headways under 1.3 s do not last, and a car every 72 s is no limit.
const PER_LANE: std::ops::RangeInclusive<f64> = 50.0..=2800.0;

/// What the column `capacity` counts.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Per {
    Lane,
    Link,
}

impl Per {
    pub fn parse(text: &str) -> Result<Self> {
        match text {
            "lane" => Ok(Self::Lane),
            "link" => Ok(Self::Link),
            _ => Err(Error::new(format!("unknown measure of capacity {}", quoted(text)))
                .advice("give lane or link")),
        }
    }
}

/// The roads whose capacity rests on that column, with its value and their lanes.
fn stated(network: &Network) -> impl Iterator<Item = (&Link, f64, f64)> {
    let roads = network.roads().filter(|link| link.total_capacity.is_none());
    roads.filter_map(|link| {
        Some((link, link.capacity.filter(|&capacity| capacity > 0.0)?, link.lanes.unwrap_or(1.0)))
    })
}

/// Whether, within most facility types, the column grows in proportion to the lanes.
fn grows_with_lanes(network: &Network) -> bool {
    let mut groups = BTreeMap::<(&str, u32), Vec<f64>>::new();
    for (link, capacity, lanes) in stated(network).filter(|(link, ..)| !link.facility.is_empty()) {
        groups.entry((&link.facility, lanes.ceil() as u32)).or_default().push(capacity);
    }
    let usual: Vec<_> =
        groups.into_iter().filter_map(|(key, all)| Some((key, median(all.into_iter())?))).collect();
    let votes = usual.windows(2).filter(|pair| pair[0].0.0 == pair[1].0.0).map(|pair| {
        let exponent = (pair[1].1 / pair[0].1).ln() / (f64::from(pair[1].0.1) / f64::from(pair[0].0.1)).ln();
        if (exponent - 1.0).abs() < 0.25 { 1 } else { -1 }
    });
    votes.sum::<i32>() > 0
}

/// Per link only where that makes possible nearly all that is impossible per lane, and this is no lone slip.
fn judge(network: &Network, log: &mut ImportLog) -> Per {
    let too_high = || stated(network).filter(|&(_, capacity, _)| capacity > *PER_LANE.end());
    let mended: Vec<_> =
        too_high().filter(|&(_, capacity, lanes)| capacity / lanes <= *PER_LANE.end()).collect();
    let wide = stated(network).filter(|&(.., lanes)| lanes > 1.0).count();
    let grows = grows_with_lanes(network);
    let explains = 10 * mended.len() >= 9 * too_high().count() && (grows || 2 * mended.len() >= wide);
    if let Some((link, capacity, lanes)) = mended.first().filter(|_| explains) {
        log.warn(format!(
            "`capacity` was taken to be for all lanes together, as no lane carries what {} links have, such as {capacity} on \
             link {} with its {lanes} lanes; set --capacity-per lane if that is wrong.",
            mended.len(),
            quoted(&link.id),
        ));
        return Per::Link;
    } else if grows {
        log.warn("`capacity` grows with the lanes, yet was taken to be per lane; set --capacity-per link if that is wrong.");
    }
    Per::Lane
}

/// The vehicles per hour of each link. `default` is per lane, for the roads that have none.
pub(super) fn of_links(
    network: &Network,
    per: Option<Per>,
    default: Option<f64>,
    log: &mut ImportLog,
) -> Vec<Option<f64>> {
    let per = per.unwrap_or_else(|| judge(network, log));
    let each = |capacity: f64, lanes: f64| if per == Per::Link { capacity / lanes } else { capacity };
    let impossible: Vec<_> =
        stated(network).filter(|&(_, capacity, lanes)| !PER_LANE.contains(&each(capacity, lanes))).collect();
    if let Some(&(link, capacity, lanes)) = impossible.first() {
        log.warn(format!(
            "{} links have a capacity that no lane has, such as {} cars per lane and hour on link {}; \
             check that it is per hour, and set --capacity-per link if it is for all lanes.",
            impossible.len(),
            each(capacity, lanes),
            quoted(&link.id),
        ));
    }
    let (mut laneless, mut defaulted, mut unlimited) = (0, 0, 0);
    let capacity = |link: &Link| {
        let lanes = link.lanes.unwrap_or(1.0);
        let listed = link.capacity.map(|capacity| if per == Per::Lane { capacity * lanes } else { capacity });
        let given = link.total_capacity.or(listed).filter(|&capacity| capacity > 0.0);
        if network.is_connector(link) {
            return given;
        }
        let capacity = given.or(default.map(|each| each * lanes));
        let by_lanes = link.total_capacity.is_none() && (per == Per::Lane || given.is_none());
        laneless += usize::from(link.lanes.is_none() && capacity.is_some() && by_lanes);
        defaulted += usize::from(given.is_none() && capacity.is_some());
        unlimited += usize::from(capacity.is_none());
        capacity
    };
    let capacities = network.links.iter().map(capacity).collect();
    log.assumed("links given one lane", laneless);
    log.assumed("links given the capacity of --lane-capacity", defaulted);
    log.assumed("links without a capacity, which never congest", unlimited);
    if 2 * laneless > network.roads().count() {
        log.warn(format!("There are {laneless} links without `lanes`, given one lane."));
    }
    if unlimited > 0 {
        log.warn(format!("There are {unlimited} links without a capacity, which never congest; --lane-capacity N gives them one."));
    }
    capacities
}
