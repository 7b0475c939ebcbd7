//! Adding up a solution to its summary.

use crate::carried::Carried;
use crate::edges::graphs;
use crate::findings::Findings;
use crate::links::Link;
use crate::results::Results;
use crate::summary::{FORMAT, Mode, Purpose, Revenue, Seconds, Summary, Totals, Trips, Worst};
use crate::zones::{Zone, Zones};
use rayon::prelude::*;
use std::collections::BTreeMap;
use tierflow_fit::Agreement;
use tierflow_fit::internal::is_road;
use tierflow_model::{GraphLevel, Model};
use tierflow_solver::{EdgeResults, Solution, Status};

pub(crate) fn summary(results: &Results, findings: &Findings) -> Summary {
    let (model, solution) = (results.model, results.solution);
    let (certificate, trips) = (solution.certificate(), solution.trips());
    let totals =
        |((graph, results), carried): (_, &Vec<_>)| totals(model, graph, results, carried, &findings.links);
    let levels: Vec<Totals> =
        graphs(model, solution).into_par_iter().zip(&findings.carried).map(totals).collect();
    let riders: f64 =
        levels.iter().filter(|level| level.boardings.is_some()).map(|level| level.departures).sum();
    let mut options = BTreeMap::<_, BTreeMap<_, _>>::new();
    for option in solution.options() {
        options
            .entry(option.level().to_owned())
            .or_default()
            .insert(option.name().to_owned(), option.trips());
    }
    let stopped_by = match solution.status() {
        Status::Converged => None,
        Status::IterationLimit => Some("the limit on iterations"),
        Status::TimeLimit => Some("the limit on time"),
        Status::Interrupted => Some("an interrupt"),
        _ => Some("lack of progress"),
    };
    Summary {
        format: FORMAT,
        title: results.title.clone(),
        scenario: results.scenario.clone(),
        status: if stopped_by.is_some() { "stopped" } else { "converged" }.into(),
        stopped_by: stopped_by.map(String::from),
        method: solution.method().into(),
        iterations: certificate.iteration(),
        sweeps: certificate.sweeps(),
        primal: finite(certificate.primal()),
        dual: finite(certificate.dual()),
        relative_gap: finite(certificate.relative_gap()),
        flow_residual: solution.flow_residual(),
        limit_excess: solution.limit_excess(),
        first_level: model.levels()[0].name().into(),
        destination_choice: model.levels()[0].as_destination().is_some(),
        uncalibrated: results
            .import_log
            .as_ref()
            .is_some_and(|log| log["warnings"].to_string().contains("uncalibrated")),
        trips: Trips {
            total: trips.total(),
            assigned: trips.assigned(),
            intrazonal: trips.intrazonal(),
            unreachable: trips.unreachable(),
            at_home: trips.at_home(),
        },
        options,
        modes: findings.zones.modes.iter().map(|all| mode(all.name, (all.trips, all.minutes))).collect(),
        boardings_per_trip: (riders > 0.0)
            .then(|| levels.iter().filter_map(|l| l.boardings).sum::<f64>() / riders),
        revenue: Some(revenue(model, solution, &levels)),
        levels,
        counts: Agreement::new(findings.sites.iter().map(|site| (site.count.observed(), site.modelled))),
        counts_unplaced: results.unplaced().len(),
        purposes: purposes(&findings.zones),
        seconds: Seconds {
            read: results.read_seconds,
            solve: certificate.seconds() + results.sensitivity.map_or(0.0, |found| found.seconds()),
            write: 0.0,
        },
    }
}

fn finite(value: f64) -> Option<f64> {
    value.is_finite().then_some(value)
}

fn mode(name: &str, (trips, minutes): (f64, f64)) -> Mode {
    Mode { name: name.into(), trips, mean_minutes: finite(minutes / trips) }
}

fn purposes(zones: &Zones) -> Vec<Purpose> {
    let purpose = |rows: &[Zone]| {
        let sums = |at| {
            rows.iter()
                .filter_map(|zone| zone.by_mode.get(at))
                .fold((0.0, 0.0), |a, b: &(f64, f64)| (a.0 + b.0, a.1 + b.1))
        };
        Purpose {
            name: rows[0].group.into(),
            trips: rows.iter().map(|zone| zone.trips).sum(),
            modes: zones.modes.iter().enumerate().map(|(at, all)| mode(all.name, sums(at))).collect(),
        }
    };
    zones.groups().filter(|rows| !rows[0].by_mode.is_empty()).map(purpose).collect()
}

fn revenue(model: &Model, solution: &Solution, levels: &[Totals]) -> Vec<Revenue> {
    let is_boarded = |name: &str| levels.iter().any(|level| level.name == name && level.boardings.is_some());
    let is_choice =
        |name: &str| model.find_level(name).is_some_and(|at| model.levels()[at].as_choice().is_some());
    let paid = solution.revenue().iter().map(|paid| {
        // On a choice level, money is charged by zone; an option's toll is in minutes.
        let kind = match paid.level() {
            name if is_choice(name) && paid.money() != 0.0 => "parking",
            name if is_boarded(name) => "fares",
            _ => "tolls",
        };
        Revenue {
            name: paid.level().into(),
            kind: kind.into(),
            money: paid.money(),
            hours: paid.minutes() / 60.0,
        }
    });
    paid.collect()
}

fn totals(
    model: &Model,
    graph: &GraphLevel,
    results: &EdgeResults,
    carried: &[Carried],
    links: &[Link],
) -> Totals {
    let (mut minutes, mut km, mut boardings, mut departures) = (0.0, None, 0.0, 0.0);
    let class = model.classes().iter().find(|class| class.name() == results.name());
    for (at, (carried, &flow)) in carried.iter().zip(results.flow()).enumerate() {
        if !graph.nodes()[graph.ends(at).0].is_through() {
            departures += flow;
        }
        if flow > 0.0 && !carried.is_nested {
            minutes += flow * carried.time(results.cost()[at]);
            boardings += flow * carried.boardings;
            if let Some(length) = carried.length {
                *km.get_or_insert(0.0) += flow * length;
            }
        }
    }
    let hours = Some(minutes / 60.0);
    // The people and the vehicles in one unit of flow. A class flows in vehicles; with no demand of its own, it
    // carries the travellers of an option.
    let (occupancy, road) = (graph.occupancy(), is_road(model, graph));
    let (people, per_vehicle) = match class {
        Some(class) if class.demand().pairs().len() > 0 => (None, Some(1.0)),
        Some(_) => (Some(occupancy), road.then_some(1.0)),
        None => (Some(1.0), road.then_some(occupancy)),
    };
    let loaded = links.iter().filter(|link| link.level == results.name());
    let worst =
        loaded.filter_map(|link| Some((link.volume_capacity?, link))).max_by(|a, b| a.0.total_cmp(&b.0));
    Totals {
        name: results.name().into(),
        person_hours: hours.zip(people).map(|(hours, people)| hours * people),
        person_km: km.zip(people).map(|(km, people)| km * people),
        vehicle_hours: hours.zip(per_vehicle).map(|(hours, flow)| hours / flow),
        vehicle_km: km.zip(per_vehicle).map(|(km, flow)| km / flow),
        boardings: (boardings > 0.0).then_some(boardings),
        worst: worst.map(|(volume_capacity, link)| Worst {
            volume_capacity,
            id: link.id.into(),
            name: link.label().into(),
        }),
        departures,
    }
}
